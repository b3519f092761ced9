/* An instance's resources behind host-visible memory, from their creation until the worker lets them go.
 * Pages never pass from one context to another. All of this is thread-safe. */
#pragma once

#include <sys/queue.h>

#include "guest/transport/transport.h"
#include "protocol/util/util.h"

/* The most that stays of what a program has freed, so that it is spared the making of new blocks. */
#define VT_MAX_IDLE_MEMORY ((size_t)64 << 20)

struct vt_physical_device;

enum vt_shared_resource_kind {
    VT_SHARED_BLOCK,    /* the suballocator's; an unused one may be given out again */
    VT_SHARED_FRAME,    /* see vt_transport_create_frame */
    VT_SHARED_EXTERNAL, /* other processes may have it too */
};

struct vt_shared_resource {
    struct vt_shmem shmem;
    size_t fresh; /* the suballocator's: from this offset on, nothing was ever handed out */

    /* Private. */
    enum vt_shared_resource_kind kind;
    uint32_t users; /* the kernel gives one process one handle, however often it imports a dma-buf */
    LIST_ENTRY(vt_shared_resource) bucket_link;
    TAILQ_ENTRY(vt_shared_resource) unused_link;
};

/* False without memory. */
bool vt_shared_resources_init(struct vt_physical_device *physical);
/* Before the context hangs up. */
void vt_shared_resources_stop(struct vt_physical_device *physical);
/* For the end of the context: it does not ask the host to let go first. */
void vt_shared_resources_fini(struct vt_physical_device *physical);
/* Drops all in the same way, for a child of fork() that goes on with a new worker. */
void vt_shared_resources_forget(struct vt_physical_device *physical);

/* These three give zeroed pages, and fail with one of Vulkan's two out-of-memory results. */
VkResult vt_shared_resource_create_block(struct vt_physical_device *physical, size_t size,
                                         struct vt_shared_resource **shared);
VkResult vt_shared_resource_create_frame(struct vt_physical_device *physical, uint32_t width, uint32_t height,
                                         struct vt_shared_resource **shared);
VkResult vt_shared_resource_create_external(struct vt_physical_device *physical, VkDeviceSize size,
                                            struct vt_shared_resource **shared);
/* The smallest unused block of a size in that range, as its last user left it, or NULL. */
struct vt_shared_resource *vt_shared_resource_reuse_block(struct vt_physical_device *physical, size_t least,
                                                          size_t most);
/* `fd` stays the caller's. It may fail with VK_ERROR_INVALID_EXTERNAL_HANDLE too. */
VkResult vt_shared_resource_import(struct vt_physical_device *physical, int fd,
                                   struct vt_shared_resource **shared);
/* Only once the host has been told to free the memory over it. Its pages go back as soon as the GPU has
 * finished all that was submitted before, with no further call. */
void vt_shared_resource_put(struct vt_physical_device *physical, struct vt_shared_resource *shared);

/* Counts `size` bytes that are idle elsewhere against VT_MAX_IDLE_MEMORY, in place of the last such figure.
 */
void vt_shared_resources_set_idle_elsewhere(struct vt_physical_device *physical, size_t size);
/* The bytes of all that are unused. */
size_t vt_shared_resources_idle(struct vt_physical_device *physical);
/* How many have been released so far. */
uint64_t vt_shared_resources_release_count(struct vt_physical_device *physical);
/* Releases all that are unused. With `may_wait`, it gives a GPU that is in the way 2 s to finish. */
void vt_shared_resources_trim(struct vt_physical_device *physical, bool may_wait);
