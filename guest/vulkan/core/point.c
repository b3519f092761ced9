/* Points: how far a queue has come. */
#include "guest/vulkan/core/point.h"

bool vt_point_has_passed(struct vt_point point)
{
    const struct vt_queue *queue = point.queue;
    if (!queue)
        return true;
    /* The host publishes 32 bits, and is never that many submissions behind. */
    uint32_t low = atomic_load_explicit(queue->completed, memory_order_acquire);
    uint64_t submitted = atomic_load_explicit(&queue->submitted, memory_order_acquire);
    return submitted - (uint32_t)((uint32_t)submitted - low) >= point.serial;
}

static bool is_past(void *point)
{
    return vt_point_has_passed(*(struct vt_point *)point);
}

VkResult vt_point_wait(struct vt_point point, uint64_t timeout)
{
    if (!point.queue)
        return VK_SUCCESS;
    return vt_context_wait(point.queue->base.context, &(struct vt_wait){is_past, &point, &point.queue->spin},
                           timeout);
}
