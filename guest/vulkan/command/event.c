/* Events. An event's state is its struct vt_feedback_source. Most serve only the GPU, so they get feedback
 * once the program has read one. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/feedback/record.h"
#include "guest/vulkan/sync/sync.h"

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateEvent(VkDevice device, const VkEventCreateInfo *pCreateInfo,
                                              const VkAllocationCallbacks *pAllocator, VkEvent *pEvent)
{
    struct vt_device *owner = (struct vt_device *)device;
    struct vt_feedback_source *source = vt_state_create(device, pAllocator, sizeof(*source));
    if (!source)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    source->slot_count = 1;
    VkResult result = vt_wire_CreateEvent(device, pCreateInfo, NULL, pEvent);
    if (result == VK_SUCCESS && atomic_load(&owner->reads_events) &&
        !(pCreateInfo->flags & VK_EVENT_CREATE_DEVICE_ONLY_BIT)) {
        vt_feedback_enable(owner, source);
        vt_feedback_lock(owner);
        vt_feedback_write(owner, source, 0, 1, VT_FEEDBACK_RESET);
        vt_feedback_unlock(owner);
    }
    return vt_state_attach(device, pAllocator, source, result, pEvent);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyEvent(VkDevice device, VkEvent event,
                                           const VkAllocationCallbacks *pAllocator)
{
    if (!event)
        return;
    struct vt_feedback_source *source = vt_state_of(device, event);
    vt_feedback_release((struct vt_device *)device, VT_ID(event), VK_NULL_HANDLE);
    vt_wire_DestroyEvent(device, event, NULL);
    vt_free(vt_object_allocator(device, pAllocator), source);
}

static VkResult change_now(VkDevice device, VkEvent event, enum vt_feedback_state state)
{
    struct vt_device *owner = (struct vt_device *)device;
    vt_feedback_lock(owner);
    vt_feedback_write(owner, vt_state_of(device, event), 0, 1, state);
    VkResult result =
        state == VT_FEEDBACK_SET ? vt_wire_SetEvent(device, event) : vt_wire_ResetEvent(device, event);
    vt_feedback_unlock(owner);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_SetEvent(VkDevice device, VkEvent event)
{
    vt_device_catch_up((struct vt_device *)device, VK_SUCCESS);
    return change_now(device, event, VT_FEEDBACK_SET);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_ResetEvent(VkDevice device, VkEvent event)
{
    return change_now(device, event, VT_FEEDBACK_RESET);
}

static VkResult ask_host(struct vt_device *device, VkEvent event)
{
    struct vt_feedback_source *source = vt_state_of(device, event);
    atomic_store(&device->reads_events, true);
    if (!source->feedback)
        vt_feedback_enable(device, source);
    const struct vt_feedback_ticket ticket = vt_feedback_ask(device, source);
    VkResult status = vt_wire_GetEventStatus((VkDevice)device, event);
    if (status >= 0)
        vt_feedback_learn(device, source, ticket, 0,
                          status == VK_EVENT_SET ? VT_FEEDBACK_SET : VT_FEEDBACK_RESET, NULL);
    return status;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetEventStatus(VkDevice device, VkEvent event)
{
    struct vt_device *owner = (struct vt_device *)device;
    if (vt_context_check(owner->base.context) != VK_SUCCESS)
        return VK_ERROR_DEVICE_LOST;
    const enum vt_feedback_state state = vt_feedback_read(owner, vt_state_of(device, event), 0, NULL);
    if (state == VT_FEEDBACK_UNKNOWN)
        return vt_device_catch_up(owner, ask_host(owner, event));
    return vt_device_catch_up(owner, state == VT_FEEDBACK_SET ? VK_EVENT_SET : VK_EVENT_RESET);
}

/* The program may be waiting for it, so its feedback follows at once. */
static void note_change(VkCommandBuffer commands, VkEvent event, enum vt_feedback_state state)
{
    vt_feedback_record_op(commands, (struct vt_feedback_op){VT_ID(event), 0, 1, state});
    vt_feedback_flush(commands);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdSetEvent(VkCommandBuffer commandBuffer, VkEvent event,
                                          VkPipelineStageFlags stageMask)
{
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdSetEvent(commandBuffer, event, stageMask);
    note_change(commandBuffer, event, VT_FEEDBACK_SET);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdSetEvent2(VkCommandBuffer commandBuffer, VkEvent event,
                                           const VkDependencyInfo *pDependencyInfo)
{
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdSetEvent2(commandBuffer, event, pDependencyInfo);
    note_change(commandBuffer, event, VT_FEEDBACK_SET);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdResetEvent(VkCommandBuffer commandBuffer, VkEvent event,
                                            VkPipelineStageFlags stageMask)
{
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdResetEvent(commandBuffer, event, stageMask);
    note_change(commandBuffer, event, VT_FEEDBACK_RESET);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdResetEvent2(VkCommandBuffer commandBuffer, VkEvent event,
                                             VkPipelineStageFlags2 stageMask)
{
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdResetEvent2(commandBuffer, event, stageMask);
    note_change(commandBuffer, event, VT_FEEDBACK_RESET);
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
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdWaitEvents(commandBuffer, eventCount, pEvents, srcStageMask, dstStageMask, memoryBarrierCount,
                          pMemoryBarriers, bufferMemoryBarrierCount, pBufferMemoryBarriers,
                          imageMemoryBarrierCount, pImageMemoryBarriers);
}
