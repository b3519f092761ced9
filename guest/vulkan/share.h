/* The resources behind memory that other processes may have too. Each allocation has one to itself. */
#pragma once

#include <pthread.h>

#include "guest/transport/transport.h"
#include "protocol/util.h"

struct vt_physical_device;

struct vt_share {
    struct vt_share *next;
    struct vt_shmem shmem;
    uint32_t users; /* the kernel gives one process one handle, however often it imports a dma-buf */
};

struct vt_shares {
    pthread_mutex_t lock;
    struct vt_share *first;
};

void vt_shares_init(struct vt_shares *shares);
/* For the end of the context: it does not ask the host to let go first. */
void vt_shares_fini(struct vt_physical_device *physical);

/* Zeroed pages. It fails with one of Vulkan's two out-of-memory results. */
VkResult vt_share_create(struct vt_physical_device *physical, VkDeviceSize size, struct vt_share **share);
/* `fd` stays the caller's. It may fail with VK_ERROR_INVALID_EXTERNAL_HANDLE too. */
VkResult vt_share_import(struct vt_physical_device *physical, int fd, struct vt_share **share);
/* Only once the host has been told to free the memory over it. With NULL, it only tidies up. */
void vt_share_put(struct vt_physical_device *physical, struct vt_share *share);
