/* Allocations that udmabuf's limits bear on. The caller sets the limits, and reads the message. */
#include <sys/mman.h>

#include "tests/render/client/support/client.h"

#define FRAME_SIZE (UINT64_C(1920) * 1080 * 4)
#define FRAMES 8u /* more than fit in the RAM that is left unscattered */

static VkResult try_mappable(const struct vt_gpu *gpu, VkDeviceSize size, VkDeviceMemory *memory)
{
    return vt_gpu_try_allocate(gpu, size, vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED), NULL, memory);
}

static void an_allocation_past_the_modules_limit(const struct vt_gpu *gpu)
{
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, try_mappable(gpu, 100 * MIB, &memory));
    check_coherence(gpu, 64 * KIB);
}

const struct render_case udmabuf_cases[] = {
    RENDER_CASE(an_allocation_past_the_modules_limit, NULL),
    {NULL},
};

/* Takes nearly all of a guest's free RAM, and gives back every other page. The rest goes with the process. */
static void scatter_free_pages(void)
{
    const size_t size = (size_t)(read_proc_size("/proc/meminfo", "MemFree") - 32 * MIB);
    char *pages =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert_true(pages != MAP_FAILED);
    madvise(pages, size, MADV_NOHUGEPAGE);
    assert_int_equal(madvise(pages, size, MADV_POPULATE_WRITE), 0);
    for (size_t at = 0; at + VT_PAGE_SIZE <= size; at += (size_t)2 * VT_PAGE_SIZE)
        assert_int_equal(madvise(pages + at, VT_PAGE_SIZE, MADV_DONTNEED), 0);
}

/* Returns the first failure. The frames go with the device. */
static VkResult take_frames(const struct vt_gpu *gpu)
{
    VkResult result = VK_SUCCESS;
    VkDeviceMemory memory;
    for (uint32_t i = 0; i < FRAMES && result == VK_SUCCESS; i++)
        result = try_mappable(gpu, FRAME_SIZE, &memory);
    return result;
}

static void a_scattered_frame_is_refused(const struct vt_gpu *gpu)
{
    scatter_free_pages();
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, take_frames(gpu));
    check_coherence(gpu, 64 * KIB);
}

static void scattered_memory_is_coherent(const struct vt_gpu *gpu)
{
    scatter_free_pages();
    /* First, since a small guest cannot spare it beside the frames. */
    check_coherence(gpu, 72 * MIB);
    VT_CHECK(take_frames(gpu));
    check_coherence(gpu, FRAME_SIZE);
}

const struct render_case scattered_cases[] = {
    RENDER_CASE(a_scattered_frame_is_refused, NULL),
    RENDER_CASE(scattered_memory_is_coherent, NULL),
    {NULL},
};
