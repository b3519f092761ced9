/* The resources behind memory that other processes may have too. Each allocation has one to itself. */
#pragma once

#include "guest/transport/transport.h"
#include "protocol/util/util.h"

struct vt_physical_device;

struct vt_shared_resource {
    struct vt_shared_resource *next;
    struct vt_shmem shmem;
    uint32_t users; /* the kernel gives one process one handle, however often it imports a dma-buf */
};

/* False without memory. */
bool vt_shared_resources_init(struct vt_physical_device *physical);
/* For the end of the context: it does not ask the host to let go first. */
void vt_shared_resources_fini(struct vt_physical_device *physical);

/* Zeroed pages. It fails with one of Vulkan's two out-of-memory results. */
VkResult vt_shared_resource_create(struct vt_physical_device *physical, VkDeviceSize size,
                                   struct vt_shared_resource **shared);
/* `fd` stays the caller's. It may fail with VK_ERROR_INVALID_EXTERNAL_HANDLE too. */
VkResult vt_shared_resource_import(struct vt_physical_device *physical, int fd,
                                   struct vt_shared_resource **shared);
/* Only once the host has been told to free the memory over it. With NULL, it only tidies up. */
void vt_shared_resource_put(struct vt_physical_device *physical, struct vt_shared_resource *shared);
