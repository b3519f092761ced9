/* Allocation callbacks that count, check the calling thread, and fail on request. */
#pragma once

#include <pthread.h>

#include "tests/support/wsi/window.h"

struct vt_failing_allocator {
    VkAllocationCallbacks callbacks;
    pthread_t thread;
    _Atomic bool used_elsewhere; /* some other thread made a call */
    long live;

    /* Only Vitrine's allocations count or fail; the loader has tests of its own. */
    uint32_t made;
    uint32_t fail_first, fail_last; /* counting from 1; zero fails none */
    bool failed;
};

/* The structure must not move afterwards. */
void vt_failing_allocator_init(struct vt_failing_allocator *allocator);
/* Fails the case on a leak, or on a call from another thread. */
void vt_failing_allocator_fini(struct vt_failing_allocator *allocator);
/* Makes every allocation from now on fail, or none. */
void vt_failing_allocator_exhaust(struct vt_failing_allocator *allocator, bool exhausted);
