/* Steps that several groups of cases take. */
#include <stdio.h>
#include <sys/mman.h>

#include "tests/render/client/support/client.h"

const char *reference_read(const char *name, size_t *size)
{
    if (!render_options.reference)
        fail_msg("this case needs --reference, with the outputs of a native run");
    return vt_test_read_file(vt_test_format("%s/%s", render_options.reference, name), size);
}

static void reference_write(const char *name, const void *data, size_t size)
{
    const char *path = vt_test_format("%s/%s", render_options.reference, name);
    FILE *file = fopen(path, "wbe");
    if (!file)
        fail_msg("cannot write %s", path);
    assert_int_equal(fwrite(data, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

void reference_match(const char *name, const void *data, size_t size)
{
    if (!render_options.reference)
        return;
    if (vt_gpu_is_native()) {
        reference_write(name, data, size);
        return;
    }
    size_t native_size = 0;
    const char *native = reference_read(name, &native_size);
    assert_int_equal(size, native_size);
    assert_memory_equal(data, native, size);
}

void assert_words(const void *data, size_t count, uint32_t value)
{
    const uint32_t *words = data;
    for (size_t i = 0; i < count; i++) {
        if (words[i] != value)
            fail_msg("word %zu is 0x%08x, not 0x%08x", i, words[i], value);
    }
}

void assert_marker(const struct vt_buffer *buffer, uint32_t value)
{
    assert_words(buffer->data, 1, value);
}

VkCommandBuffer record_fill(const struct vt_gpu *gpu, VkBuffer buffer, uint32_t value)
{
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdFillBuffer(commands, buffer, 0, VK_WHOLE_SIZE, value);
    vt_cmd_barrier(commands);
    VT_CHECK(vkEndCommandBuffer(commands));
    return commands;
}

VkEvent create_event(const struct vt_gpu *gpu)
{
    const VkEventCreateInfo info = {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
    VkEvent event = VK_NULL_HANDLE;
    VT_CHECK(vkCreateEvent(gpu->device, &info, NULL, &event));
    return event;
}

VkQueryPool create_query_pool(const struct vt_gpu *gpu, VkQueryType type, uint32_t count)
{
    const VkQueryPoolCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
        .queryType = type,
        .queryCount = count,
    };
    VkQueryPool pool = VK_NULL_HANDLE;
    VT_CHECK(vkCreateQueryPool(gpu->device, &info, NULL, &pool));
    vkResetQueryPool(gpu->device, pool, 0, count);
    return pool;
}

VkDeviceAddress buffer_address(const struct vt_gpu *gpu, const struct vt_buffer *buffer)
{
    const VkBufferDeviceAddressInfo info = {VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, NULL,
                                            buffer->handle};
    VkDeviceAddress address = vkGetBufferDeviceAddress(gpu->device, &info);
    assert_int_not_equal(address, 0);
    return address;
}

void check_canvas_pipeline(struct vt_canvas *canvas, VkPipeline pipeline)
{
    VkPipeline usual = canvas->pipeline;
    canvas->pipeline = pipeline;
    VT_CHECK(vt_canvas_render(canvas, CANVAS_COLOR));
    canvas->pipeline = usual;
    vkDestroyPipeline(canvas->gpu->device, pipeline, NULL);
}

void begin_canvas_rendering(const struct vt_canvas *canvas, VkCommandBuffer commands, VkRenderingFlags flags)
{
    const VkRenderingAttachmentInfo color = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageView = canvas->image.view,
        .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
    };
    const VkRenderingInfo info = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
        .flags = flags,
        .renderArea = {.extent = canvas->image.extent},
        .layerCount = 1,
        .colorAttachmentCount = 1,
        .pColorAttachments = &color,
    };
    vkCmdBeginRendering(commands, &info);
}

void check_device_renders(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VT_CHECK(vt_canvas_render(&canvas, 0xff10e070));
    vt_canvas_fini(&canvas);
}

const void *unmapped_page(void)
{
    static char *pages;
    if (!pages) {
        pages = mmap(NULL, 2 * (size_t)VT_PAGE_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        assert_int_equal(mprotect(pages, VT_PAGE_SIZE, PROT_READ | PROT_WRITE), 0);
    }
    return pages + VT_PAGE_SIZE;
}

VkCommandBuffer begin_secondary(const struct vt_gpu *gpu, VkCommandBufferUsageFlags flags,
                                VkCommandBufferInheritanceInfo inheritance)
{
    inheritance.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO;
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL, flags,
                                            &inheritance};
    VkCommandBuffer commands = vt_gpu_allocate_commands(gpu, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    VT_CHECK(vkBeginCommandBuffer(commands, &begin));
    return commands;
}

void describe_canvas_rendering(struct vt_canvas *canvas)
{
    static const VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
    static const VkPipelineRenderingCreateInfo formats = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
        .colorAttachmentCount = 1,
        .pColorAttachmentFormats = &format,
    };
    canvas->graphics.info.pNext = &formats;
    canvas->graphics.info.renderPass = VK_NULL_HANDLE;
}

void set_dynamic_states(struct vt_graphics *graphics, const VkDynamicState *states, uint32_t count)
{
    graphics->dynamic.dynamicStateCount = count;
    graphics->dynamic.pDynamicStates = states;
}

VkCommandBuffer begin_canvas(const struct vt_canvas *canvas, VkPipeline pipeline)
{
    VkCommandBuffer commands = vt_gpu_begin(canvas->gpu);
    vt_canvas_begin_pass(canvas, commands, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    vt_canvas_push_color(canvas, commands, CANVAS_COLOR);
    return commands;
}

void finish_canvas(struct vt_canvas *canvas, VkCommandBuffer commands, uint32_t color)
{
    vkCmdEndRenderPass(commands);
    VT_CHECK(vt_canvas_finish(canvas, commands, color));
}

uint64_t read_proc_size(const char *path, const char *name)
{
    const char *line = strstr(vt_test_read_file(path, NULL), name);
    if (!line)
        VT_TEST_FAIL("%s has no %s", path, name);
    return strtoull(line + strlen(name) + 1, NULL, 10) * KIB;
}

bool is_listed(const char *const *names, const char *name)
{
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names != NULL;
}
