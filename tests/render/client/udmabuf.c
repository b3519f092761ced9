/* An allocation beyond what the host's udmabuf module allows. The caller sets the limit, and reads the
 * message. */
#include "tests/render/client/client.h"

static void an_allocation_past_the_modules_limit(const struct vt_gpu *gpu)
{
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VT_EXPECT(
        VK_ERROR_OUT_OF_DEVICE_MEMORY,
        vt_gpu_try_allocate(gpu, 100 * MIB, vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED), NULL, &memory));
    check_coherence(gpu, 64 * KIB);
}

const struct render_case udmabuf_cases[] = {
    RENDER_CASE(an_allocation_past_the_modules_limit, NULL),
    {NULL},
};
