/* Events, where the application and the device see each other's progress. An event's state is its struct
 * event. */
#include "guest/vulkan/command/effects.h"
#include "guest/vulkan/core/command_buffer.h"
#include "guest/vulkan/core/object.h"

/* Either status is VK_EVENT_SET, VK_EVENT_RESET or UNKNOWN. */
#define UNKNOWN VK_ERROR_UNKNOWN

struct event {
    struct vt_cause cause; /* of its latest change */
    VkResult before;       /* that */
    VkResult after;
};

/* Changes that are under way together have a certain order only on one queue. */
void vt_event_follow(void *event, bool is_set, const struct vt_cause *cause)
{
    struct event *self = event;
    bool has_settled = vt_point_has_passed(self->cause.point);
    bool is_in_order =
        has_settled || (self->cause.point.queue == cause->point.queue && self->after != UNKNOWN);
    self->before = has_settled ? self->after : UNKNOWN;
    self->after = is_set ? VK_EVENT_SET : VK_EVENT_RESET;
    if (!is_in_order)
        self->after = UNKNOWN;
    if (has_settled || cause->point.queue)
        self->cause = *cause;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateEvent(VkDevice device, const VkEventCreateInfo *pCreateInfo,
                                              const VkAllocationCallbacks *pAllocator, VkEvent *pEvent)
{
    struct event *event = vt_state_create(device, pAllocator, sizeof(*event));
    if (!event)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    event->after = VK_EVENT_RESET;
    return vt_state_attach(device, pAllocator, event, vt_wire_CreateEvent(device, pCreateInfo, NULL, pEvent),
                           pEvent);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyEvent(VkDevice device, VkEvent event,
                                           const VkAllocationCallbacks *pAllocator)
{
    if (!event)
        return;
    vt_free(vt_object_allocator(device, pAllocator), vt_effects_disown(device, VT_ID(event)));
    vt_wire_DestroyEvent(device, event, NULL);
}

static void change_now(VkDevice device, VkEvent event, bool is_set)
{
    pthread_mutex_t *lock = &((struct vt_device *)device)->lock;
    pthread_mutex_lock(lock);
    vt_event_follow(vt_state_of(device, event), is_set, &(struct vt_cause){0});
    pthread_mutex_unlock(lock);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_SetEvent(VkDevice device, VkEvent event)
{
    vt_device_catch_up((struct vt_device *)device, VK_SUCCESS);
    change_now(device, event, true);
    return vt_wire_SetEvent(device, event);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_ResetEvent(VkDevice device, VkEvent event)
{
    change_now(device, event, false);
    return vt_wire_ResetEvent(device, event);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetEventStatus(VkDevice device, VkEvent event)
{
    struct vt_device *owner = (struct vt_device *)device;
    if (vt_context_check(owner->base.context) != VK_SUCCESS)
        return VK_ERROR_DEVICE_LOST;
    pthread_mutex_lock(&owner->lock);
    const struct event known = *(struct event *)vt_state_of(device, event);
    pthread_mutex_unlock(&owner->lock);

    VkResult status = UNKNOWN;
    if (vt_point_has_passed(known.cause.point))
        status = known.after;
    else if (vt_cause_is_unseen(&known.cause))
        status = known.before;
    if (status == UNKNOWN)
        status = vt_wire_GetEventStatus(device, event);
    return vt_device_catch_up(owner, status);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdSetEvent(VkCommandBuffer commandBuffer, VkEvent event,
                                          VkPipelineStageFlags stageMask)
{
    vt_effects_add(commandBuffer, (struct vt_effect){VT_ID(event), VT_EFFECT_EVENT_SET});
    vt_wire_CmdSetEvent(commandBuffer, event, stageMask);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdSetEvent2(VkCommandBuffer commandBuffer, VkEvent event,
                                           const VkDependencyInfo *pDependencyInfo)
{
    vt_effects_add(commandBuffer, (struct vt_effect){VT_ID(event), VT_EFFECT_EVENT_SET});
    vt_wire_CmdSetEvent2(commandBuffer, event, pDependencyInfo);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdResetEvent(VkCommandBuffer commandBuffer, VkEvent event,
                                            VkPipelineStageFlags stageMask)
{
    vt_effects_add(commandBuffer, (struct vt_effect){VT_ID(event), VT_EFFECT_EVENT_RESET});
    vt_wire_CmdResetEvent(commandBuffer, event, stageMask);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdResetEvent2(VkCommandBuffer commandBuffer, VkEvent event,
                                             VkPipelineStageFlags2 stageMask)
{
    vt_effects_add(commandBuffer, (struct vt_effect){VT_ID(event), VT_EFFECT_EVENT_RESET});
    vt_wire_CmdResetEvent2(commandBuffer, event, stageMask);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdWaitEvents(VkCommandBuffer commandBuffer, uint32_t eventCount,
                                            const VkEvent *pEvents, VkPipelineStageFlags srcStageMask,
                                            VkPipelineStageFlags dstStageMask, uint32_t memoryBarrierCount,
                                            const VkMemoryBarrier *pMemoryBarriers,
                                            uint32_t bufferMemoryBarrierCount,
                                            const VkBufferMemoryBarrier *pBufferMemoryBarriers,
                                            uint32_t imageMemoryBarrierCount,
                                            const VkImageMemoryBarrier *pImageMemoryBarriers)
{
    ((struct vt_command_buffer *)commandBuffer)->waits_for_events = true;
    vt_wire_CmdWaitEvents(commandBuffer, eventCount, pEvents, srcStageMask, dstStageMask, memoryBarrierCount,
                          pMemoryBarriers, bufferMemoryBarrierCount, pBufferMemoryBarriers,
                          imageMemoryBarrierCount, pImageMemoryBarriers);
}
