/* Commands, replies and command buffers that are far larger than the ring. */
#include "tests/render/client/support/hasher.h"

#define LARGE (64 * MIB)

#define SPIRV_HEADER_WORDS 5u
#define SPIRV_OP_SOURCE 3u
#define SPIRV_OP_SOURCE_EXTENSION 4u
#define PADDING_WORDS 16384u /* in one instruction */

/* The padding comes before the shader's code, which therefore runs only if every instruction arrived. */
static uint32_t *pad_shader(struct vt_spirv code)
{
    size_t before = SPIRV_HEADER_WORDS;
    while ((code.words[before] & 0xffff) != SPIRV_OP_SOURCE)
        before += code.words[before] >> 16;

    uint32_t *words = malloc(code.size + LARGE);
    assert_non_null(words);
    memcpy(words, code.words, before * sizeof(uint32_t));
    uint32_t *padding = words + before;
    memset(padding, 'x', LARGE);
    for (size_t i = 0; i < LARGE / sizeof(uint32_t); i += PADDING_WORDS) {
        padding[i] = PADDING_WORDS << 16 | SPIRV_OP_SOURCE_EXTENSION;
        padding[i + PADDING_WORDS - 1] = 0;
    }
    memcpy(padding + LARGE / sizeof(uint32_t), code.words + before, code.size - before * sizeof(uint32_t));
    return words;
}

static void a_64_mib_shader(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    uint32_t *words = pad_shader(hasher_shader());
    vkDestroyShaderModule(gpu->device, hasher.info.stage.module, NULL);
    hasher.info.stage.module =
        vt_gpu_create_shader(gpu, (struct vt_spirv){words, hasher_shader().size + LARGE});
    free(words);
    hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, VK_NULL_HANDLE));
    hasher_fini(&hasher);
}

/* lavapipe discards a cache's contents. SwiftShader returns them, which makes a reply of 64 MiB too. */
static void a_64_mib_cache(const struct vt_gpu *gpu)
{
    VkPipelineCacheHeaderVersionOne header = {sizeof(header), VK_PIPELINE_CACHE_HEADER_VERSION_ONE,
                                              gpu->properties.vendorID, gpu->properties.deviceID};
    memcpy(header.pipelineCacheUUID, gpu->properties.pipelineCacheUUID, VK_UUID_SIZE);
    uint32_t *sent = malloc(LARGE);
    assert_non_null(sent);
    for (uint32_t i = 0; i < LARGE / sizeof(uint32_t); i++)
        sent[i] = i;
    memcpy(sent, &header, sizeof(header));
    VkPipelineCache cache = create_cache(gpu, sent, LARGE);

    size_t size = 0;
    VT_CHECK(vkGetPipelineCacheData(gpu->device, cache, &size, NULL));
    uint8_t *received = malloc(size);
    assert_non_null(received);
    VT_CHECK(vkGetPipelineCacheData(gpu->device, cache, &size, received));
    assert_memory_equal(received, &header, sizeof(header));
    size = VT_MAX(size, sizeof(header)); /* Mesa 26.2 counts too few */
    if (strstr(gpu->properties.deviceName, "SwiftShader")) {
        assert_true(size >= LARGE);
        assert_true(memcmp(received + size - LARGE, sent, LARGE) == 0);
    }
    reference_match("cache-size", &(const uint64_t){size}, sizeof(uint64_t));
    free(received);
    free(sent);
    vkDestroyPipelineCache(gpu->device, cache, NULL);
}

static void a_16_mib_command_buffer(const struct vt_gpu *gpu)
{
    static uint32_t block[16384];
    const uint32_t blocks = 256;
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, blocks * sizeof(block), 0, VT_MAPPED);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    for (uint32_t i = 0; i < blocks; i++) {
        memset(block, (int)i, sizeof(block));
        vkCmdUpdateBuffer(commands, buffer.handle, i * sizeof(block), sizeof(block), block);
    }
    vt_gpu_run(gpu, commands);
    for (uint32_t i = 0; i < blocks; i++)
        assert_words((const char *)buffer.data + i * sizeof(block), VT_COUNT(block), i * 0x01010101);
    vt_buffer_fini(&buffer, gpu);
}

/* Nothing here needs a reply, so the ring fills and wraps many times. */
static void many_objects_without_a_pause(const struct vt_gpu *gpu)
{
    const size_t count = 50000;
    VkBuffer *buffers = vt_test_alloc(count * sizeof(VkBuffer));
    for (size_t i = 0; i < count; i++)
        buffers[i] = vt_gpu_create_buffer(gpu, 64, 0);
    for (size_t i = 0; i < count; i++)
        vkDestroyBuffer(gpu->device, buffers[i * 7 % count], NULL);
    check_device_renders(gpu);
}

const struct render_case large_cases[] = {
    RENDER_CASE(a_64_mib_shader, NULL),
    RENDER_CASE(a_64_mib_cache, NULL),
    RENDER_CASE(a_16_mib_command_buffer, NULL),
    RENDER_CASE(many_objects_without_a_pause, NULL),
    {NULL},
};
