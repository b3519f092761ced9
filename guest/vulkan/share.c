/* The resources behind memory that other processes may have too. */
#include "guest/vulkan/share.h"

#include "guest/transport/ram.h"
#include "guest/transport/sharing.h"
#include "guest/vulkan/entrypoints.h"
#include "guest/vulkan/instance.h"

void vt_shares_init(struct vt_shares *shares)
{
    *shares = (struct vt_shares){0};
    pthread_mutex_init(&shares->lock, NULL);
}

static void destroy(struct vt_context *context, struct vt_share **link)
{
    struct vt_share *share = *link;
    *link = share->next;
    vt_transport_destroy_shmem(context->transport, &share->shmem);
    vt_free(&context->alloc, share);
}

void vt_shares_fini(struct vt_physical_device *physical)
{
    while (physical->shares.first)
        destroy(physical->base.context, &physical->shares.first);
    pthread_mutex_destroy(&physical->shares.lock);
}

/* With the lock held. Takes over `shmem`, and destroys it on failure. */
static VkResult add(struct vt_physical_device *physical, struct vt_shmem shmem, struct vt_share **out)
{
    struct vt_context *context = physical->base.context;
    struct vt_share *share = vt_zalloc(&context->alloc, sizeof(*share), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!share) {
        vt_transport_destroy_shmem(context->transport, &shmem);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    if (!vt_context_register(context, &shmem)) {
        vt_free(&context->alloc, share);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    *share = (struct vt_share){physical->shares.first, shmem, 1};
    *out = physical->shares.first = share;
    return VK_SUCCESS;
}

VkResult vt_share_create(struct vt_physical_device *physical, VkDeviceSize size, struct vt_share **share)
{
    struct vt_context *context = physical->base.context;
    struct vt_shmem shmem;
    /* The transport lets small resources eat into the guest's reserve, and there may be many of these. */
    if (vt_context_is_lost(context) || size > SIZE_MAX / 2 ||
        (!vt_transport_is_local(context->transport) && size > vt_ram_room()) ||
        vt_transport_create_exportable(context->transport, (size_t)VT_MAX(size, 1), &shmem))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    pthread_mutex_lock(&physical->shares.lock);
    VkResult result = add(physical, shmem, share);
    pthread_mutex_unlock(&physical->shares.lock);
    return result;
}

/* With the lock held. */
static VkResult import(struct vt_physical_device *physical, int fd, struct vt_share **out)
{
    struct vt_shmem shmem;
    if (vt_transport_import(physical->base.context->transport, fd, &shmem))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    struct vt_share *known = physical->shares.first;
    while (known && known->shmem.id != shmem.id)
        known = known->next;
    if (!known && !vt_pool_has(&physical->pool, shmem.id))
        return add(physical, shmem, out);
    vt_transport_unmap(&shmem);
    /* A frame that this instance has presented ends with its swapchain. */
    if (!known)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    known->users++;
    *out = known;
    return VK_SUCCESS;
}

VkResult vt_share_import(struct vt_physical_device *physical, int fd, struct vt_share **share)
{
    if (vt_context_is_lost(physical->base.context))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    pthread_mutex_lock(&physical->shares.lock);
    VkResult result = import(physical, fd, share);
    pthread_mutex_unlock(&physical->shares.lock);
    return result;
}

/* One that the GPU may still be writing stays until the next time. */
void vt_share_put(struct vt_physical_device *physical, struct vt_share *share)
{
    pthread_mutex_lock(&physical->shares.lock);
    if (share)
        share->users--;
    for (struct vt_share **link = &physical->shares.first; *link;) {
        if ((*link)->users ||
            vt_wire_ReleaseResource((VkInstance)physical->instance, (*link)->shmem.id) == VK_NOT_READY)
            link = &(*link)->next;
        else
            destroy(physical->base.context, link);
    }
    pthread_mutex_unlock(&physical->shares.lock);
}
