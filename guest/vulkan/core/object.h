/* The state that the guest keeps for some non-dispatchable objects, in their slots. */
#pragma once

#include "guest/vulkan/core/device.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wire/call.h"

#define vt_slot_of(context, handle) vt_id_slot(&(context)->ids, VT_ID(handle))
#define vt_state_of(device, handle) (vt_slot_of(vt_context_of(device), handle)->state)

static inline const VkAllocationCallbacks *vt_object_allocator(VkDevice device,
                                                               const VkAllocationCallbacks *own)
{
    return vt_allocator(own, &((struct vt_device *)device)->alloc);
}

/* Cleared state for an object that is about to be created, or NULL. */
static inline void *vt_state_create(VkDevice device, const VkAllocationCallbacks *alloc, size_t size)
{
    return vt_zalloc(vt_object_allocator(device, alloc), size, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
}

/* Gives the state to the object at `handle` if its creation succeeded, else frees it. Returns `result`. */
static inline VkResult vt_state_attach(VkDevice device, const VkAllocationCallbacks *alloc, void *state,
                                       VkResult result, const void *handle)
{
    if (result == VK_SUCCESS)
        vt_state_of(device, vt_load(handle, sizeof(uint64_t))) = state;
    else
        vt_free(vt_object_allocator(device, alloc), state);
    return result;
}

/* Before the object itself is destroyed. The null id is ignored. */
static inline void vt_state_destroy(VkDevice device, const VkAllocationCallbacks *alloc, uint64_t id)
{
    if (id)
        vt_free(vt_object_allocator(device, alloc), vt_state_of(device, id));
}

/* An object that the host never hears of, with `size` bytes of cleared state if that is not 0. */
static inline VkResult vt_local_create(VkDevice device, const VkAllocationCallbacks *alloc, size_t size,
                                       void *handle)
{
    void *state = size ? vt_state_create(device, alloc, size) : NULL;
    uint64_t id = state || !size ? vt_id_create(&vt_context_of(device)->ids) : 0;
    vt_store(handle, sizeof(id), id);
    return vt_state_attach(device, alloc, state, id ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY, handle);
}

static inline void vt_local_destroy(VkDevice device, const VkAllocationCallbacks *alloc, uint64_t id)
{
    vt_state_destroy(device, alloc, id);
    vt_id_destroy(&vt_context_of(device)->ids, id);
}
