/* Points: how far a queue has come. */
#include "guest/vulkan/core/point.h"

#include "guest/vulkan/core/entrypoints.h"

#define QUEUE_BITS 16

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

uint64_t vt_point_pack(struct vt_point point)
{
    return point.serial << QUEUE_BITS | (uint64_t)(point.queue - point.queue->device->queues);
}

struct vt_point vt_point_unpack(struct vt_device *device, uint64_t word)
{
    if (!(word >> QUEUE_BITS))
        return (struct vt_point){0};
    return (struct vt_point){&device->queues[word % (1u << QUEUE_BITS)], word >> QUEUE_BITS};
}

void vt_point_expose(struct vt_point point)
{
    uint64_t known = point.queue ? atomic_load(&point.queue->awaited) : UINT64_MAX;
    while (point.serial > known && !atomic_compare_exchange_weak(&point.queue->awaited, &known, point.serial))
        continue;
}

bool vt_point_is_exposed(struct vt_point point)
{
    return point.queue && point.serial <= atomic_load(&point.queue->awaited);
}

VkResult vt_queue_poll(struct vt_queue *queue)
{
    if (!vt_host_knows(queue->device->physical, VT_OP_PollQueue))
        return VK_SUCCESS;
    return vt_wire_PollQueue((VkQueue)queue);
}
