/* A queue of items of one size. It uses malloc, since it grows in calls that cannot report a failure. */
#pragma once

#include <stdlib.h>
#include <string.h>

/* Zeroed, it is empty. */
struct vt_fifo {
    char *data;
    size_t first;
    size_t count;
    size_t capacity;
};

static inline void *vt_fifo_at(const struct vt_fifo *fifo, size_t index, size_t size)
{
    return fifo->data + (fifo->first + index) * size;
}

/* Room for a new last item, or NULL. It may move the others. */
static inline void *vt_fifo_push(struct vt_fifo *fifo, size_t size)
{
    if (fifo->first + fifo->count == fifo->capacity && fifo->first > fifo->count) {
        memmove(fifo->data, vt_fifo_at(fifo, 0, size), fifo->count * size);
        fifo->first = 0;
    } else if (fifo->first + fifo->count == fifo->capacity) {
        const size_t capacity = 2 * fifo->capacity + 8;
        char *data = reallocarray(fifo->data, capacity, size);
        if (!data)
            return NULL;
        fifo->data = data;
        fifo->capacity = capacity;
    }
    return vt_fifo_at(fifo, fifo->count++, size);
}

static inline void vt_fifo_pop(struct vt_fifo *fifo)
{
    fifo->first++;
    fifo->count--;
}

static inline void vt_fifo_fini(struct vt_fifo *fifo)
{
    free(fifo->data);
    *fifo = (struct vt_fifo){0};
}
