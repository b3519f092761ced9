/* Whether a GPU and the processor see each other's writes to imported pages. */
#pragma once

#include "host/driver/loader.h"

/* Small enough to stay in a processor's caches between the rounds. */
#define VT_COHERENCE_SIZE ((size_t)12 * VT_PAGE_SIZE)

struct vt_coherence_trial {
    const struct vt_driver *driver;
    VkDevice device;
    uint32_t family;
    VkBuffer buffer; /* of VT_COHERENCE_SIZE, for transfers both ways */
    void *pages;     /* those that the buffer is bound to */
};

bool vt_coherence_prove(const struct vt_coherence_trial *trial, struct vt_error *error);
