/* A ring's two byte streams. */
#include "protocol/abi/ring.h"

#include <string.h>

void vt_ring_init(struct vt_ring *ring, void *memory, uint32_t request_size)
{
    struct vt_stream_state *states = memory;
    uint8_t *data = (uint8_t *)memory + VT_PAGE_SIZE;
    ring->requests = (struct vt_stream){&states[0], data, request_size};
    ring->replies = (struct vt_stream){&states[1], data + request_size, VT_RING_REPLY_SIZE};
}

ssize_t vt_stream_write(struct vt_stream *stream, const void *bytes, size_t size)
{
    /* The reader's line is fetched only when the room that is already known runs out. */
    if (stream->limit - stream->position < size) {
        uint32_t read = atomic_load_explicit(&stream->shared->read, memory_order_acquire);
        if (stream->position - read > stream->size)
            return -1;
        stream->limit = read + stream->size;
    }
    uint32_t count = (uint32_t)VT_MIN(size, stream->limit - stream->position);
    uint32_t offset = stream->position & (stream->size - 1);
    uint32_t before_end = VT_MIN(count, stream->size - offset);
    memcpy(stream->data + offset, bytes, before_end);
    if (count > before_end)
        memcpy(stream->data, (const char *)bytes + before_end, count - before_end);
    vt_stream_advance(stream, count);
    return (ssize_t)count;
}

ssize_t vt_stream_read(struct vt_stream *stream, void *bytes, size_t size)
{
    uint32_t available = vt_stream_unread(stream);
    if (available > stream->size)
        return -1;
    uint32_t count = (uint32_t)VT_MIN(size, available);
    if (!count)
        return 0;
    uint32_t offset = stream->position & (stream->size - 1);
    uint32_t before_end = VT_MIN(count, stream->size - offset);
    memcpy(bytes, stream->data + offset, before_end);
    if (count > before_end)
        memcpy((char *)bytes + before_end, stream->data, count - before_end);
    stream->position += count;
    atomic_store_explicit(&stream->shared->read, stream->position, memory_order_release);
    return (ssize_t)count;
}

bool vt_stream_has_data(void *stream)
{
    struct vt_stream *self = stream;
    /* Fetches the bytes along with the position, and not after it. */
    __builtin_prefetch(self->data + (self->position & (self->size - 1)));
    return vt_stream_unread(self) != 0;
}

bool vt_stream_has_room(void *stream)
{
    struct vt_stream *self = stream;
    return self->position - atomic_load_explicit(&self->shared->read, memory_order_acquire) != self->size;
}
