/* The memory and queues of real drivers. Those of RADV, ANV and NVK follow Mesa 25.0's sources, and AMDVLK's
 * follow those of April 2025. NVIDIA's types, heaps and families follow users' vulkaninfo reports; its import
 * rules are not published, and are guessed on the strict side. Sparse binding, protected memory and video
 * queues are left out. */
#include "tests/render/layer/profiles.h"

#include <stdlib.h>

#include "tests/render/layer/dispatch.h"

#define LOCAL VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
#define MAPPED (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)
#define CACHED (MAPPED | VK_MEMORY_PROPERTY_HOST_CACHED_BIT)
#define AMD (VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD | VK_MEMORY_PROPERTY_DEVICE_UNCACHED_BIT_AMD)

#define VIDEO(mib)                                                                                           \
    {                                                                                                        \
        UINT64_C(mib) << 20, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT                                                 \
    }
#define SYSTEM(mib)                                                                                          \
    {                                                                                                        \
        UINT64_C(mib) << 20, 0                                                                               \
    }

#define TRANSFER VK_QUEUE_TRANSFER_BIT
#define COMPUTE (VK_QUEUE_COMPUTE_BIT | TRANSFER)
#define GRAPHICS (VK_QUEUE_GRAPHICS_BIT | COMPUTE)

/* clang-format off */
static const struct profile profiles[] = {
    {
        "",
        .memory = {3, {{MAPPED, 1}, {LOCAL, 0}, {CACHED, 1}}, 2, {VIDEO(4096), SYSTEM(8192)}},
        .buffer_types = 0x7, .linear_types = 0x7, .optimal_types = 0x2,
        .pointer = {true, .types = 0x4, .admits_linear = true, .admits_optimal = true},
        .families = {{GRAPHICS, 2}, {COMPUTE, 1}},
    },
    /* Navi 21 without a resizable BAR. Types 1, 4 and 6 lie in the first 4 GiB of the GPU's addresses. The kernel
     * takes only anonymous memory by pointer, and RADV admits a dma-buf only for an image with a modifier. */
    {
        "radv", VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
        {11, {{LOCAL, 0}, {LOCAL, 0}, {MAPPED, 1}, {LOCAL | MAPPED, 2}, {LOCAL | MAPPED, 2}, {CACHED, 1},
              {CACHED, 1}, {LOCAL | AMD, 0}, {MAPPED | AMD, 1}, {LOCAL | MAPPED | AMD, 2}, {CACHED | AMD, 1}},
         3, {VIDEO(16128), SYSTEM(16000), VIDEO(256)}},
        .buffer_types = 0x7ad, .descriptor_types = 0x52, .linear_types = 0x7ad, .optimal_types = 0x7ad,
        .pointer = {true, .refuses_memfds = true, .types = 0x20, .admits_linear = true, .admits_optimal = true},
        .dma_buf = {true, .types = 0x420},
        .families = {{GRAPHICS, 1}, {COMPUTE, 4}},
    },
    /* AMDVLK repeats its types for descriptor buffers. Its dma-bufs are left out, and it is given a kernel that takes
     * a memfd by pointer, since only what is external for host pointers is narrowed. */
    {
        "amdvlk", VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
        {16, {{LOCAL, 0}, {MAPPED, 1}, {LOCAL | MAPPED, 2}, {CACHED, 1},
              {LOCAL | AMD, 0}, {MAPPED | AMD, 1}, {LOCAL | MAPPED | AMD, 2}, {CACHED | AMD, 1},
              {LOCAL, 0}, {MAPPED, 1}, {LOCAL | MAPPED, 2}, {CACHED, 1},
              {LOCAL | AMD, 0}, {MAPPED | AMD, 1}, {LOCAL | MAPPED | AMD, 2}, {CACHED | AMD, 1}},
         3, {VIDEO(16128), SYSTEM(16000), VIDEO(256)}},
        .buffer_types = 0xf, .descriptor_types = 0xf00, .linear_types = 0xf, .optimal_types = 0xf,
        .pointer = {true, .types = 0xaaaa, .admits_linear = true, .admits_optimal = true, .narrows = true},
        .families = {{GRAPHICS, 1}, {COMPUTE, 4}, {TRANSFER, 2}},
    },
    /* ANV repeats its types for descriptor buffers, and imports into every one. */
    {
        "anv-arc", VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
        {6, {{LOCAL, 0}, {CACHED, 1}, {LOCAL | MAPPED, 0}, {LOCAL, 0}, {CACHED, 1}, {LOCAL | MAPPED, 0}},
         2, {VIDEO(16288), SYSTEM(24000)}},
        .buffer_types = 0x7, .descriptor_types = 0x38, .linear_types = 0x7, .optimal_types = 0x7,
        .pointer = {true, .types = 0x3f, .admits_linear = true},
        .dma_buf = {true, .types = 0x3f, .admits_linear = true},
        .families = {{GRAPHICS, 1}, {COMPUTE, 1}, {TRANSFER, 1}},
    },
    {
        "anv-integrated", VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
        {6, {{LOCAL, 0}, {LOCAL | MAPPED, 0}, {LOCAL | CACHED, 0}, {LOCAL, 0}, {LOCAL | MAPPED, 0},
             {LOCAL | CACHED, 0}},
         1, {VIDEO(12000)}},
        .buffer_types = 0x7, .descriptor_types = 0x38, .linear_types = 0x7, .optimal_types = 0x7,
        .pointer = {true, .types = 0x3f, .admits_linear = true},
        .dma_buf = {true, .types = 0x3f, .admits_linear = true},
        .families = {{GRAPHICS, 1}},
    },
    {
        "nvk", VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
        {3, {{LOCAL, 0}, {LOCAL | MAPPED, 1}, {CACHED, 2}}, 3, {VIDEO(8192), VIDEO(256), SYSTEM(12000)}},
        .buffer_types = 0x7, .descriptor_types = 0x7, .linear_types = 0x7, .optimal_types = 0x7,
        .dma_buf = {true, .types = 0x7, .admits_linear = true},
        .families = {{GRAPHICS, 1}},
    },
    {
        "nvidia", VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
        {6, {{0, 1}, {LOCAL, 0}, {LOCAL, 0}, {MAPPED, 1}, {CACHED, 1}, {LOCAL | MAPPED, 2}},
         3, {VIDEO(8192), SYSTEM(12000), VIDEO(246)}},
        .buffer_types = 0x3b, .descriptor_types = 0x3b, .linear_types = 0x3b, .optimal_types = 0x3,
        .pointer = {true, .types = 0x18},
        .dma_buf = {true},
        .families = {{GRAPHICS, 16}, {TRANSFER, 2}, {COMPUTE, 8}},
        .driver = VK_DRIVER_ID_NVIDIA_PROPRIETARY,
    },
};
/* clang-format on */

const struct profile *profile(void)
{
    const char *name = getenv("VT_TEST_GPU");
    for (size_t i = 0; i < VT_COUNT(profiles); i++) {
        if (!strcmp(profiles[i].name, name ? name : ""))
            return &profiles[i];
    }
    layer_abort("VT_TEST_GPU names no profile");
}

const struct import_rules *profile_rules(VkExternalMemoryHandleTypeFlags handle_type)
{
    static const struct import_rules none;
    if (handle_type == VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT)
        return &profile()->pointer;
    return handle_type == VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT ? &profile()->dma_buf : &none;
}

bool profile_admits_image(VkExternalMemoryHandleTypeFlags handle_type, VkImageTiling tiling)
{
    const struct import_rules *rules = profile_rules(handle_type);
    return tiling == VK_IMAGE_TILING_LINEAR ? rules->admits_linear : rules->admits_optimal;
}
