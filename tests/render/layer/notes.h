/* What a test layer remembers of the driver's objects. Any thread may call these. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct note {
    uint32_t types;      /* those that a resource may lie in, or an allocation's own */
    bool refuses_import; /* of a resource */
    char *pages;         /* the imported ones that an allocation has, or that a buffer is bound to */
    size_t mapped_size;  /* of those that are to be unmapped with the allocation */
    const void *parent;  /* a resource's memory, or a descriptor set's pool */
    void *state;         /* the layer's own structure for a fence, a semaphore or a command buffer */
};

/* A new object's note replaces that of an old one with the same handle. An unknown object has a note of
 * zeros. */
void note_write(const void *handle, struct note note);
struct note note_read(const void *handle);
