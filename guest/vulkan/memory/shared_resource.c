/* The resources behind memory that other processes may have too. */
#include "guest/vulkan/memory/shared_resource.h"

#include "guest/transport/ram.h"
#include "guest/transport/sharing.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/core/instance.h"
#include "guest/vulkan/memory/suballocator.h"

struct vt_shared_resources {
    pthread_mutex_t lock;
    struct vt_shared_resource *first;
};

bool vt_shared_resources_init(struct vt_physical_device *physical)
{
    struct vt_shared_resources *all =
        vt_zalloc(&physical->instance->alloc, sizeof(*all), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (all)
        pthread_mutex_init(&all->lock, NULL);
    physical->shared_resources = all;
    return all != NULL;
}

static void destroy(struct vt_context *context, struct vt_shared_resource **link)
{
    struct vt_shared_resource *shared = *link;
    *link = shared->next;
    vt_transport_destroy_shmem(context->transport, &shared->shmem);
    vt_free(&context->alloc, shared);
}

void vt_shared_resources_fini(struct vt_physical_device *physical)
{
    if (!physical->shared_resources)
        return;
    while (physical->shared_resources->first)
        destroy(physical->base.context, &physical->shared_resources->first);
    pthread_mutex_destroy(&physical->shared_resources->lock);
    vt_free(&physical->instance->alloc, physical->shared_resources);
}

/* With the lock held. Takes over `shmem`, and destroys it on failure. */
static VkResult add(struct vt_physical_device *physical, struct vt_shmem shmem,
                    struct vt_shared_resource **out)
{
    struct vt_context *context = physical->base.context;
    struct vt_shared_resource *shared =
        vt_zalloc(&context->alloc, sizeof(*shared), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!shared) {
        vt_transport_destroy_shmem(context->transport, &shmem);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    if (!vt_context_register(context, &shmem)) {
        vt_free(&context->alloc, shared);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    *shared = (struct vt_shared_resource){physical->shared_resources->first, shmem, 1};
    *out = physical->shared_resources->first = shared;
    return VK_SUCCESS;
}

VkResult vt_shared_resource_create(struct vt_physical_device *physical, VkDeviceSize size,
                                   struct vt_shared_resource **shared)
{
    struct vt_context *context = physical->base.context;
    struct vt_shmem shmem;
    /* The transport lets small resources eat into the guest's reserve, and there may be many of these. */
    if (vt_context_is_lost(context) || size > SIZE_MAX / 2 ||
        (!vt_transport_is_local(context->transport) && size > vt_ram_room()) ||
        vt_transport_create_exportable(context->transport, (size_t)VT_MAX(size, 1), &shmem))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    pthread_mutex_lock(&physical->shared_resources->lock);
    VkResult result = add(physical, shmem, shared);
    pthread_mutex_unlock(&physical->shared_resources->lock);
    return result;
}

/* With the lock held. */
static VkResult import(struct vt_physical_device *physical, int fd, struct vt_shared_resource **out)
{
    struct vt_shmem shmem;
    if (vt_transport_import(physical->base.context->transport, fd, &shmem))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    struct vt_shared_resource *known = physical->shared_resources->first;
    while (known && known->shmem.id != shmem.id)
        known = known->next;
    if (!known && !vt_suballocator_has(physical->suballocator, shmem.id))
        return add(physical, shmem, out);
    vt_transport_unmap(&shmem);
    /* A frame that this instance has presented ends with its swapchain. */
    if (!known)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    known->users++;
    *out = known;
    return VK_SUCCESS;
}

VkResult vt_shared_resource_import(struct vt_physical_device *physical, int fd,
                                   struct vt_shared_resource **shared)
{
    if (vt_context_is_lost(physical->base.context))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    pthread_mutex_lock(&physical->shared_resources->lock);
    VkResult result = import(physical, fd, shared);
    pthread_mutex_unlock(&physical->shared_resources->lock);
    return result;
}

/* One that the GPU may still be writing stays until the next time. */
void vt_shared_resource_put(struct vt_physical_device *physical, struct vt_shared_resource *shared)
{
    pthread_mutex_lock(&physical->shared_resources->lock);
    if (shared)
        shared->users--;
    for (struct vt_shared_resource **link = &physical->shared_resources->first; *link;) {
        if ((*link)->users ||
            vt_wire_ReleaseResource((VkInstance)physical->instance, (*link)->shmem.id) == VK_NOT_READY)
            link = &(*link)->next;
        else
            destroy(physical->base.context, link);
    }
    pthread_mutex_unlock(&physical->shared_resources->lock);
}
