/* Command pools and buffers. A pool's state is its struct command_pool, and a buffer's its struct
 * vt_command_buffer. */
#include "guest/vulkan/core/command_buffer.h"

#include "guest/vulkan/core/object.h"
#include "guest/vulkan/feedback/record.h"

struct command_pool {
    VkAllocationCallbacks alloc;
    bool writes_feedback;
};

static void begin_feedback(struct vt_command_buffer *buffer, const VkCommandBufferBeginInfo *info)
{
    struct vt_recorded_feedback *feedback = &buffer->feedback;
    *feedback = (struct vt_recorded_feedback){feedback->ops, feedback->can_write};
    feedback->ops.size = 0;
    feedback->ops.failed = false;
    feedback->continues_pass =
        buffer->is_secondary && (info->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT);
    feedback->is_in_pass = feedback->continues_pass;
    if (!feedback->continues_pass || !info->pInheritanceInfo || info->pInheritanceInfo->renderPass)
        return;
    const VkCommandBufferInheritanceRenderingInfo *rendering = vt_find_struct(
        info->pInheritanceInfo->pNext, VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO);
    if (rendering)
        vt_feedback_note_views(buffer->device, rendering->viewMask);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BeginCommandBuffer(VkCommandBuffer commandBuffer,
                                                     const VkCommandBufferBeginInfo *pBeginInfo)
{
    struct vt_command_buffer *buffer = (struct vt_command_buffer *)commandBuffer;
    /* This resets it, and another buffer may have recorded a call of it. */
    if (buffer->is_secondary)
        vt_recordings_send(buffer->base.context);
    vt_recording_open(&buffer->recording);
    buffer->transfers.size = 0;
    buffer->transfers.failed = false;
    begin_feedback(buffer, pBeginInfo);
    vt_wire_BeginCommandBuffer(commandBuffer, pBeginInfo);
    return buffer->recording.commands.failed ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_EndCommandBuffer(VkCommandBuffer commandBuffer)
{
    struct vt_command_buffer *buffer = (struct vt_command_buffer *)commandBuffer;
    if (!buffer->feedback.continues_pass)
        vt_feedback_flush(commandBuffer);
    vt_wire_EndCommandBuffer(commandBuffer);
    bool is_whole =
        vt_recording_close(&buffer->recording) && !buffer->transfers.failed && !buffer->feedback.ops.failed;
    return is_whole ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL vt_CmdExecuteCommands(VkCommandBuffer commandBuffer, uint32_t commandBufferCount,
                                                 const VkCommandBuffer *pCommandBuffers)
{
    struct vt_command_buffer *outer = (struct vt_command_buffer *)commandBuffer;
    for (uint32_t i = 0; i < commandBufferCount; i++) {
        const struct vt_command_buffer *inner = (const struct vt_command_buffer *)pCommandBuffers[i];
        if (inner->transfers.size)
            vt_write(&outer->transfers, inner->transfers.data, inner->transfers.size);
        vt_feedback_record_secondary(outer, inner);
    }
    vt_wire_CmdExecuteCommands(commandBuffer, commandBufferCount, pCommandBuffers);
}

static void destroy_buffer(struct vt_command_buffer *buffer)
{
    if (!buffer)
        return;
    vt_recording_fini(&buffer->recording);
    vt_writer_release(&buffer->transfers);
    vt_writer_release(&buffer->feedback.ops);
    vt_object_fini(&buffer->base);
    vt_free(buffer->recording.alloc, buffer);
}

static struct vt_command_buffer *create_buffer(VkDevice device, const VkCommandBufferAllocateInfo *info)
{
    struct vt_context *context = vt_context_of(device);
    const struct command_pool *pool = vt_state_of(device, info->commandPool);
    const VkAllocationCallbacks *alloc = &pool->alloc;
    struct vt_command_buffer *buffer = vt_zalloc(alloc, sizeof(*buffer), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!buffer)
        return NULL;
    vt_recording_init(&buffer->recording, context, alloc);
    buffer->device = device;
    buffer->transfers = (struct vt_writer){.alloc = alloc, .scope = VK_SYSTEM_ALLOCATION_SCOPE_OBJECT};
    buffer->feedback.ops = buffer->transfers;
    buffer->feedback.can_write = pool->writes_feedback;
    buffer->is_secondary = info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
    if (!vt_object_init(&buffer->base, context)) {
        destroy_buffer(buffer);
        return NULL;
    }
    vt_state_of(device, buffer->base.id) = buffer;
    vt_id_adopt(&context->ids, VT_ID(info->commandPool), buffer->base.id);
    return buffer;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_AllocateCommandBuffers(VkDevice device,
                                                         const VkCommandBufferAllocateInfo *pAllocateInfo,
                                                         VkCommandBuffer *pCommandBuffers)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < pAllocateInfo->commandBufferCount; i++) {
        pCommandBuffers[i] =
            result == VK_SUCCESS ? (VkCommandBuffer)create_buffer(device, pAllocateInfo) : NULL;
        result = pCommandBuffers[i] ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    if (result == VK_SUCCESS)
        result = vt_wire_AllocateCommandBuffers(device, pAllocateInfo, pCommandBuffers);
    for (uint32_t i = 0; result != VK_SUCCESS && i < pAllocateInfo->commandBufferCount; i++) {
        destroy_buffer((struct vt_command_buffer *)pCommandBuffers[i]);
        pCommandBuffers[i] = NULL;
    }
    return result;
}

VKAPI_ATTR void VKAPI_CALL vt_FreeCommandBuffers(VkDevice device, VkCommandPool commandPool,
                                                 uint32_t commandBufferCount,
                                                 const VkCommandBuffer *pCommandBuffers)
{
    vt_wire_FreeCommandBuffers(device, commandPool, commandBufferCount, pCommandBuffers);
    for (uint32_t i = 0; i < commandBufferCount; i++)
        destroy_buffer((struct vt_command_buffer *)pCommandBuffers[i]);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateCommandPool(VkDevice device,
                                                    const VkCommandPoolCreateInfo *pCreateInfo,
                                                    const VkAllocationCallbacks *pAllocator,
                                                    VkCommandPool *pCommandPool)
{
    struct command_pool *pool = vt_state_create(device, pAllocator, sizeof(*pool));
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    bool is_protected = pCreateInfo->flags & VK_COMMAND_POOL_CREATE_PROTECTED_BIT;
    pool->alloc = *vt_object_allocator(device, pAllocator);
    pool->writes_feedback =
        !is_protected && vt_family_writes_feedback((struct vt_device *)device, pCreateInfo->queueFamilyIndex);
    VkResult result = vt_wire_CreateCommandPool(device, pCreateInfo, NULL, pCommandPool);
    return vt_state_attach(device, pAllocator, pool, result, pCommandPool);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyCommandPool(VkDevice device, VkCommandPool commandPool,
                                                 const VkAllocationCallbacks *pAllocator)
{
    if (!commandPool)
        return;
    /* The host forgets the buffers with their pool, and their ids must not be used again before that. */
    struct vt_ids *ids = &vt_context_of(device)->ids;
    vt_wire_DestroyCommandPool(device, commandPool, NULL);
    for (uint64_t id; (id = vt_id_first_child(ids, VT_ID(commandPool)));)
        destroy_buffer(vt_state_of(device, id));
    vt_local_destroy(device, pAllocator, VT_ID(commandPool));
}

#ifdef VK_EXT_device_generated_commands
/* The host's driver reads the other buffer's state as it stands then, so that has to be neither behind nor
 * ahead. */
VKAPI_ATTR void VKAPI_CALL vt_CmdPreprocessGeneratedCommandsEXT(
    VkCommandBuffer commandBuffer, const VkGeneratedCommandsInfoEXT *pGeneratedCommandsInfo,
    VkCommandBuffer stateCommandBuffer)
{
    vt_recordings_send(vt_context_of(commandBuffer));
    vt_wire_CmdPreprocessGeneratedCommandsEXT(commandBuffer, pGeneratedCommandsInfo, stateCommandBuffer);
    vt_recordings_send(vt_context_of(commandBuffer));
}
#endif
