/* A ring: a stream of requests and a stream of replies in shared pages. Streams carry bytes, not messages,
 * so a command may be larger than its ring. */
#pragma once

#include <sys/types.h>

#include "protocol/abi/context.h"
#include "protocol/util/bytes.h"

/* Positions count bytes from the start and wrap at 2^32. Each part has a cache line to itself. */
struct vt_stream_state {
    _Alignas(64) _Atomic uint32_t written;
    _Alignas(64) _Atomic uint32_t read;
    _Alignas(64) struct vt_doorbell data; /* the reader sleeps here */
    _Alignas(64) struct vt_doorbell room; /* the writer sleeps here */
};

/* A ring is a page with the two states, the requests' bytes, and the replies' bytes. */
#define VT_RING_REPLY_SIZE (64u << 10)
#define VT_MAIN_REQUEST_SIZE (256u << 10)
#define VT_SIDE_REQUEST_SIZE (64u << 10)
#define VT_RING_SIZE(request_size) (VT_PAGE_SIZE + (request_size) + VT_RING_REPLY_SIZE)
/* The main ring follows the context page. A side ring has a resource to itself. */
#define VT_FIRST_RESOURCE_SIZE (VT_PAGE_SIZE + VT_RING_SIZE(VT_MAIN_REQUEST_SIZE))
#define VT_MAX_SIDE_RINGS 64u

/* The main ring's commands are those of thread 0 until a vtSwitchThread. A reply to any other thread comes
 * after this word, which is no reply's length, and the thread's number. */
#define VT_REPLY_TAG UINT32_MAX

/* One side's end of a stream. It never reads its own position back from the shared page. */
struct vt_stream {
    struct vt_stream_state *shared;
    uint8_t *data;
    uint32_t size; /* a power of two */
    uint32_t position;
    uint32_t limit; /* a writer's: how far it may go, when it last looked */
};

struct vt_ring {
    struct vt_stream requests;
    struct vt_stream replies;
};

void vt_ring_init(struct vt_ring *ring, void *memory, uint32_t request_size);

/* Copy as many of `size` bytes as they can, and return that number; -1 if the peer's position is
 * impossible. The reader sees written bytes only once they are published. */
ssize_t vt_stream_write(struct vt_stream *stream, const void *bytes, size_t size);
ssize_t vt_stream_read(struct vt_stream *stream, void *bytes, size_t size);

/* For writing in place: the room that is known of, up to the ring's end. It may be empty. The writer starts
 * out with the last `kept` bytes, which must have been written in place too, and be unpublished. */
static inline struct vt_writer vt_stream_room(const struct vt_stream *stream, uint32_t kept)
{
    uint32_t start = stream->position - kept;
    uint32_t offset = start & (stream->size - 1);
    return (struct vt_writer){stream->data + offset, kept,
                              VT_MIN(stream->limit - start, stream->size - offset)};
}

static inline void vt_prefetch_for_writing(const void *line)
{
#ifdef __x86_64__
    __asm__("prefetchw %0" : : "m"(*(const char *)line)); /* the builtin needs a -m flag for this */
#else
    __builtin_prefetch(line, 1);
#endif
}

/* The reader's core still holds the lines ahead, from the last time round. A store that has to wait for one
 * holds up every later store, so they are asked for this far in advance. */
#define VT_WRITE_AHEAD 768u

/* Takes the next `size` bytes as written. */
static inline void vt_stream_advance(struct vt_stream *stream, uint32_t size)
{
    stream->position += size;
    vt_prefetch_for_writing(stream->data + ((stream->position + VT_WRITE_AHEAD) & (stream->size - 1)));
    vt_prefetch_for_writing(stream->data + ((stream->position + VT_WRITE_AHEAD - 64) & (stream->size - 1)));
}

static inline void vt_stream_publish(struct vt_stream *stream)
{
    atomic_store_explicit(&stream->shared->written, stream->position, memory_order_release);
}

/* For the reader. It is whatever the writer's position makes it, and may be impossible. */
static inline uint32_t vt_stream_unread(const struct vt_stream *stream)
{
    return atomic_load_explicit(&stream->shared->written, memory_order_acquire) - stream->position;
}

/* Conditions to wait for, on a struct vt_stream. */
bool vt_stream_has_data(void *stream);
bool vt_stream_has_room(void *stream);

static inline void vt_full_fence(void)
{
#ifdef __SANITIZE_THREAD__
    __sync_synchronize(); /* GCC's ThreadSanitizer refuses the standard spelling */
#else
    atomic_thread_fence(memory_order_seq_cst);
#endif
}

/* After publishing news: returns whether sleepers on `doorbell->count` must now be woken. */
static inline bool vt_doorbell_ring(struct vt_doorbell *doorbell)
{
    /* With the sleeper's fence, either it sees the news or this sees it. */
    vt_full_fence();
    if (!atomic_load_explicit(&doorbell->sleeping, memory_order_relaxed) ||
        !atomic_exchange(&doorbell->sleeping, 0))
        return false;
    atomic_fetch_add(&doorbell->count, 1);
    return true;
}

/* Before the last look at the condition: returns the count to sleep on. */
static inline uint32_t vt_doorbell_arm(struct vt_doorbell *doorbell)
{
    uint32_t count = atomic_load(&doorbell->count);
    atomic_store(&doorbell->sleeping, 1);
    vt_full_fence();
    return count;
}
