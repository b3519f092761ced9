/* Semaphores. The decoder gives a handler a pointer to one of these in place of the driver's handle.
 *
 * The driver's semaphore outlives the guest's until no submission can touch it. That is later than the fence
 * says: Mesa's submit thread goes on to release its timeline points after it has signalled the fence. */
#pragma once

#include "host/worker/core/logical_device.h"

struct vt_semaphore {
    VkSemaphore handle;
    struct vt_logical_device *device;
    _Atomic uint32_t users;

    /* The main ring's. */
    bool is_timeline;
    bool is_passed; /* the guest has signalled it, so the driver must not hear of the next wait */
    /* The latest submission that signals or waits for a binary one. */
    struct vt_queue *last_queue;
    uint64_t last_number;
    bool has_signal; /* it signals */
};

static inline struct vt_semaphore *vt_semaphore_of(VkSemaphore decoded)
{
    return (struct vt_semaphore *)(uintptr_t)decoded;
}

/* From any thread. The last user destroys it. */
void vt_semaphore_put(struct vt_semaphore *semaphore);
