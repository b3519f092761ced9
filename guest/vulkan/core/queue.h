/* VkQueue, which numbers its submissions. */
#pragma once

#include <pthread.h>

#include "guest/vulkan/core/dispatchable.h"
#include "protocol/util/spin.h"

/* VK_DEVICE_QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT_KHR, which older headers lack. */
#define VT_QUEUE_INTERNALLY_SYNCHRONIZED 4u

struct vt_device;

struct vt_queue {
    struct vt_object base;
    struct vt_device *device;
    uint32_t family;
    uint32_t index;
    VkDeviceQueueCreateFlags flags;
    uint32_t slot;                     /* among the context page's serials, or VT_MAX_QUEUES */
    const _Atomic uint32_t *completed; /* that slot, or a word of its device's `serials` */
    _Atomic uint64_t submitted;        /* the serial of its latest submission */
    uint64_t gated;           /* the latest that waited for a value before its signal was submitted */
    _Atomic uint64_t awaited; /* the latest whose signal some batch waits for; see point.h */
    uint32_t unchecked;       /* about how many batches it has sent since it asked about its backlog */
    struct vt_spin spin;
    pthread_mutex_t lock; /* around a submission, with VT_QUEUE_INTERNALLY_SYNCHRONIZED */
};
