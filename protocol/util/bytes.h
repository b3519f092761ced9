/* Bounds-checked writing and reading of a message's bytes. */
#pragma once

#include <string.h>

#include "protocol/util/util.h"

/* A zeroed set of callbacks, which stands for malloc. */
extern const VkAllocationCallbacks vt_system_alloc;

/* A buffer that grows through `alloc`. It may start in storage of the caller's. */
struct vt_writer {
    uint8_t *data;
    size_t size;
    size_t capacity;
    bool failed; /* memory ran out; sticky until the next reset */
    bool owns_data;
    const VkAllocationCallbacks *alloc;
    VkSystemAllocationScope scope;
};

/* Makes room for `extra` more bytes, or sets `failed`. */
bool vt_writer_grow(struct vt_writer *writer, uint64_t extra);
/* Frees what it allocated, and leaves it empty and usable. */
void vt_writer_release(struct vt_writer *writer);

/* Appends `size` bytes for the caller to fill, or returns NULL. */
static inline void *vt_writer_extend(struct vt_writer *writer, uint64_t size)
{
    if (VT_UNLIKELY(size >= writer->capacity - writer->size) && !vt_writer_grow(writer, size))
        return NULL;
    writer->size += (size_t)size;
    return writer->data + writer->size - size;
}

/* Most fields are a few words long, which a call to memcpy would take longer to dispatch than to copy. */
static VT_ALWAYS_INLINE void vt_copy(void *to, const void *from, size_t size)
{
    if (size >= 8 && size <= 16) {
        memcpy(to, from, 8);
        memcpy((char *)to + size - 8, (const char *)from + size - 8, 8);
    } else if (size == 4) {
        memcpy(to, from, 4);
    } else if (size) {
        memcpy(to, from, size);
    }
}

static inline void vt_write(struct vt_writer *writer, const void *bytes, uint64_t size)
{
    void *room = vt_writer_extend(writer, size);
    if (room)
        vt_copy(room, bytes, (size_t)size);
}

static inline void vt_write_u8(struct vt_writer *writer, uint8_t value)
{
    vt_write(writer, &value, sizeof(value));
}

static inline void vt_write_u32(struct vt_writer *writer, uint32_t value)
{
    vt_write(writer, &value, sizeof(value));
}

static inline void vt_write_u64(struct vt_writer *writer, uint64_t value)
{
    vt_write(writer, &value, sizeof(value));
}

/* Starts a span that its 32-bit length precedes. Returns what vt_writer_end_span needs. */
static inline size_t vt_writer_begin_span(struct vt_writer *writer)
{
    vt_write_u32(writer, 0);
    return writer->size;
}

static inline void vt_writer_end_span(struct vt_writer *writer, size_t start)
{
    uint32_t length = (uint32_t)(writer->size - start);
    writer->failed |= length != writer->size - start;
    if (!writer->failed)
        memcpy(writer->data + start - sizeof(length), &length, sizeof(length));
}

/* Reads bytes that nobody else can change. A short read gives zeros and sets `failed`, which is sticky. */
struct vt_reader {
    const uint8_t *at;
    size_t left;
    bool failed;
};

/* The next `size` bytes, or NULL. */
static VT_ALWAYS_INLINE const void *vt_reader_take(struct vt_reader *reader, uint64_t size)
{
    if (VT_UNLIKELY(size > reader->left)) {
        reader->failed = true;
        reader->left = 0;
        return NULL;
    }
    reader->at += size;
    reader->left -= (size_t)size;
    return reader->at - size;
}

static VT_ALWAYS_INLINE void vt_read(struct vt_reader *reader, void *bytes, size_t size)
{
    const void *from = vt_reader_take(reader, size);
    if (from)
        vt_copy(bytes, from, size);
    else
        memset(bytes, 0, size);
}

static VT_ALWAYS_INLINE uint8_t vt_read_u8(struct vt_reader *reader)
{
    uint8_t value;
    vt_read(reader, &value, sizeof(value));
    return value;
}

static VT_ALWAYS_INLINE uint32_t vt_read_u32(struct vt_reader *reader)
{
    uint32_t value;
    vt_read(reader, &value, sizeof(value));
    return value;
}

static VT_ALWAYS_INLINE uint64_t vt_read_u64(struct vt_reader *reader)
{
    uint64_t value;
    vt_read(reader, &value, sizeof(value));
    return value;
}

/* A reader of the span that comes next. If that is cut short, both readers have failed. */
static inline struct vt_reader vt_read_span(struct vt_reader *reader)
{
    uint32_t length = vt_read_u32(reader);
    const uint8_t *start = vt_reader_take(reader, length);
    return (struct vt_reader){start ? start : reader->at, start ? length : 0, reader->failed};
}
