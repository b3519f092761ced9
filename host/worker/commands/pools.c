/* Command and descriptor pools, whose children's ids end with them. */
#include <unistd.h>

#include "host/worker/core/call.h"

#define RETRIES 100u
#define RETRY_MICROSECONDS 10000u

static void adopt(struct vt_call *call, enum vt_handle_type pool, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        vt_objects_adopt(&call->worker->objects, (uint32_t)call->ids[pool],
                         (uint32_t)call->decoder.new_ids[i]);
}

void vt_run_AllocateCommandBuffers(struct vt_call *call, struct vt_args_AllocateCommandBuffers *args)
{
    vt_call_driver(call, args);
    adopt(call, VT_HANDLE_CommandPool, args->pAllocateInfo->commandBufferCount);
}

static bool lacks_memory(VkResult result)
{
    return result == VK_ERROR_OUT_OF_DEVICE_MEMORY || result == VK_ERROR_OUT_OF_HOST_MEMORY;
}

/* A guest goes on without an answer only for sets like those that it has given back. If others have taken
 * that memory meanwhile, waiting for it is better than losing the device. */
void vt_run_AllocateDescriptorSets(struct vt_call *call, struct vt_args_AllocateDescriptorSets *args)
{
    vt_call_driver(call, args);
    for (uint32_t i = 0; i < RETRIES && !call->wants_reply && lacks_memory(args->result); i++) {
        usleep(RETRY_MICROSECONDS);
        vt_call_driver(call, args);
    }
    adopt(call, VT_HANDLE_DescriptorPool, args->pAllocateInfo->descriptorSetCount);
}

static void free_children(struct vt_call *call, void *args, enum vt_handle_type pool)
{
    const struct vt_held *held = (const struct vt_held *)call->held.data;
    for (size_t i = 0; i < call->held.size / sizeof(*held); i++) {
        if (held[i].object->parent != (uint32_t)call->ids[pool]) {
            vt_call_fail(call, "it frees an object of another pool");
            return;
        }
    }
    vt_call_driver(call, args);
}

void vt_run_FreeCommandBuffers(struct vt_call *call, struct vt_args_FreeCommandBuffers *args)
{
    free_children(call, args, VT_HANDLE_CommandPool);
}

void vt_run_FreeDescriptorSets(struct vt_call *call, struct vt_args_FreeDescriptorSets *args)
{
    free_children(call, args, VT_HANDLE_DescriptorPool);
}

void vt_run_ResetDescriptorPool(struct vt_call *call, struct vt_args_ResetDescriptorPool *args)
{
    vt_call_driver(call, args);
    vt_objects_remove_children(&call->worker->objects, vt_call_object(call, VT_HANDLE_DescriptorPool),
                               &call->credit);
}
