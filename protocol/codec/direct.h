/* Encoding without the tables. Most commands are plain data, for which the generator writes straight code. It
 * gives the same bytes as vt_encode_request, and leaves to that whatever has a chain or does not fit. */
#pragma once

#include "protocol/codec/codec.h"

/* Writes a command's parameters from `at` on. Returns where they end, or NULL. */
typedef uint8_t *vt_direct_encoder(uint8_t *at, const uint8_t *end, const void *args);

/* Generated, and indexed by opcode. NULL for a command that only the tables can encode. encoders.h has them
 * for inlining. */
extern vt_direct_encoder *const vt_direct_encoders[VT_OPCODE_LIMIT];
/* One element of vkUpdateDescriptorSets's writes, for join.h. */
uint8_t *vt_encode_descriptor_write(uint8_t *at, const uint8_t *end, const VkWriteDescriptorSet *write);

/* Appends a command with its header. If it returns false, the writer is as it was. */
static VT_ALWAYS_INLINE bool vt_encode_directly(struct vt_writer *out, vt_direct_encoder *encode,
                                                uint32_t opcode, const void *args)
{
    size_t room = VT_MIN(out->capacity - out->size, (size_t)UINT32_MAX);
    if (room < sizeof(struct vt_header))
        return false;
    uint8_t *start = out->data + out->size;
    const uint8_t *end = encode(start + sizeof(struct vt_header), start + room, args);
    if (!end)
        return false;
    const struct vt_header header = {opcode, (uint32_t)(end - start - (ptrdiff_t)sizeof(header))};
    memcpy(start, &header, sizeof(header));
    out->size += (size_t)(end - start);
    return true;
}

/* The steps of that code. Each returns where its bytes end, and NULL once anything has not fitted. */

static VT_ALWAYS_INLINE uint8_t *vt_put(uint8_t *at, const uint8_t *end, const void *bytes, size_t size)
{
    if (VT_UNLIKELY(!at || size > (size_t)(end - at)))
        return NULL;
    memcpy(at, bytes, size);
    return at + size;
}

static VT_ALWAYS_INLINE uint8_t *vt_put_array(uint8_t *at, const uint8_t *end, const void *elements,
                                              uint64_t count, size_t size)
{
    /* One is the usual count, and a fixed size is copied without a call. */
    if (count == 1)
        return vt_put(at, end, elements, size);
    return count <= SIZE_MAX / size ? vt_put(at, end, elements, (size_t)count * size) : NULL;
}

static VT_ALWAYS_INLINE uint8_t *vt_put_dispatchable(uint8_t *at, const uint8_t *end, const void *handle)
{
    const struct vt_dispatchable *object = handle;
    return vt_put(at, end, &(uint64_t){object ? object->id : 0}, sizeof(uint64_t));
}
