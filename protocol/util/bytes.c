/* The growth of a writer's buffer. */
#include "protocol/util/bytes.h"

#include <stdlib.h>

const VkAllocationCallbacks vt_system_alloc;

static void free_data(struct vt_writer *writer)
{
    if (!writer->owns_data)
        return;
    if (writer->alloc->pfnFree)
        writer->alloc->pfnFree(writer->alloc->pUserData, writer->data);
    else
        free(writer->data);
}

bool vt_writer_grow(struct vt_writer *writer, uint64_t extra)
{
    const VkAllocationCallbacks *alloc = writer->alloc;
    uint8_t *data = NULL;
    size_t capacity = 0;
    if (!writer->failed && vt_range_fits(writer->size, extra, SIZE_MAX / 4)) {
        capacity = VT_MAX(2 * writer->size, writer->size + (size_t)extra + 1024);
        data = alloc->pfnAllocation ? alloc->pfnAllocation(alloc->pUserData, capacity, 8, writer->scope)
                                    : malloc(capacity);
    }
    if (!data) {
        writer->failed = true;
        return false;
    }
    vt_copy(data, writer->data, writer->size);
    free_data(writer);
    writer->data = data;
    writer->capacity = capacity;
    writer->owns_data = true;
    return true;
}

void vt_writer_release(struct vt_writer *writer)
{
    free_data(writer);
    *writer = (struct vt_writer){.alloc = writer->alloc, .scope = writer->scope};
}
