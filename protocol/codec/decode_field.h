/* The request decoder's steps for one field. Every byte is hostile, and the first fault stops the command.
 *
 * decode_request.c runs them in a loop over the tables. For the commands of every draw, decoders.c unrolls
 * that loop over constant tables, so that the compiler leaves only what each field needs. It adds no logic.
 */
#pragma once

#include <inttypes.h>

#include "protocol/codec/codec.h"

/* The rare steps, in decode_request.c. Like all here, they return false once the decoder has its error. */
bool vt_decoder_fail(struct vt_decoder *decoder, const char *where, const char *format, ...)
    __attribute__((cold)) VT_PRINTF(3, 4);
bool vt_decoder_fail_short(struct vt_decoder *decoder, const char *where) __attribute__((cold));
bool vt_decoder_fail_size(struct vt_decoder *decoder, const char *where) __attribute__((cold));
bool vt_get_fields(struct vt_decoder *decoder, const struct vt_layout *layout, void *value);
bool vt_get_links(struct vt_decoder *decoder, const struct vt_layout *base, VkBaseOutStructure *value,
                  uint32_t stype);
bool vt_get_string(struct vt_decoder *decoder, const struct vt_field *field, void *element);
bool vt_get_shapes(struct vt_decoder *decoder, const struct vt_field *field, char *elements, uint64_t count);
bool vt_get_absent(struct vt_decoder *decoder, const struct vt_field *field, void *owner, uint64_t count);

static VT_ALWAYS_INLINE bool vt_decoder_check(struct vt_decoder *decoder, const struct vt_layout *layout,
                                              const void *value)
{
    if (VT_UNLIKELY(decoder->in.failed))
        return vt_decoder_fail_short(decoder, layout->name);
    if (VT_UNLIKELY(layout->check && !layout->check(value)))
        return vt_decoder_fail(decoder, layout->name, "is malformed: %s", layout->complaint);
    return true;
}

static VT_ALWAYS_INLINE bool vt_get_chain(struct vt_decoder *decoder, const struct vt_layout *base,
                                          VkBaseOutStructure *value)
{
    value->sType = base->stype;
    uint32_t stype = vt_read_u32(&decoder->in);
    return stype == VT_CHAIN_END || vt_get_links(decoder, base, value, stype);
}

static VT_ALWAYS_INLINE bool vt_get_struct(struct vt_decoder *decoder, const struct vt_layout *layout,
                                           void *value)
{
    bool has_fields =
        layout->unrolled ? layout->unrolled(decoder, value) : vt_get_fields(decoder, layout, value);
    return has_fields && (!layout->has_chain || vt_get_chain(decoder, layout, value)) &&
           vt_decoder_check(decoder, layout, value);
}

static VT_ALWAYS_INLINE bool vt_get_handle(struct vt_decoder *decoder, const struct vt_field *field,
                                           void *element)
{
    uint64_t id = vt_read_u64(&decoder->in);
    uint64_t handle = 0;
    if (!id)
        return field->flags & VT_FIELD_NULL_ELEMENTS ||
               vt_decoder_fail(decoder, field->name, "is null, but must be a %s",
                               vt_handle_names[field->handle]);
    if (field->handle == VT_HANDLE_CommandBuffer && id == decoder->recording.id) {
        vt_store(element, field->size, decoder->recording.handle);
        return true;
    }
    bool is_known = decoder->resolve(decoder, field, id, &handle, &decoder->error);
    if (VT_UNLIKELY(!is_known) && !(field->flags & VT_FIELD_LENIENT))
        return vt_decoder_fail(decoder, field->name, "must be a %s, but id 0x%" PRIx64 " is %s",
                               vt_handle_names[field->handle], id, decoder->error.text);
    vt_store(element, field->size, handle);
    return true;
}

static VT_ALWAYS_INLINE bool vt_get_element(struct vt_decoder *decoder, const struct vt_field *field,
                                            void *element)
{
    switch (field->kind) {
    case VT_KIND_HANDLE:
    case VT_KIND_DISPATCHABLE:
        return vt_get_handle(decoder, field, element);
    case VT_KIND_STRUCT:
        return vt_get_struct(decoder, field->layout, element);
    case VT_KIND_STRING:
    case VT_KIND_TEXT:
        return vt_get_string(decoder, field, element);
    case VT_KIND_SIZE: {
        uint64_t size = vt_read_u64(&decoder->in);
        *(size_t *)element = (size_t)size;
        return size == (size_t)size || vt_decoder_fail_size(decoder, field->name);
    }
    default:
        vt_read(&decoder->in, element, field->size);
        return true;
    }
}

static VT_ALWAYS_INLINE bool vt_get_elements(struct vt_decoder *decoder, const struct vt_field *field,
                                             char *elements, uint64_t count)
{
    if (field->kind == VT_KIND_TEXT)
        count = 1;
    for (uint64_t i = 0; i < count; i++) {
        if (!vt_get_element(decoder, field, elements + i * field->size))
            return false;
    }
    return true;
}

static VT_ALWAYS_INLINE void *vt_get_bytes(struct vt_decoder *decoder, uint64_t count, size_t size)
{
    void *elements = vt_arena_take(decoder->arena, count, size);
    /* One is the usual count, and a fixed size is copied without a call. */
    if (elements && count == 1)
        vt_read(&decoder->in, elements, size);
    else if (elements)
        vt_read(&decoder->in, elements, (size_t)count * size);
    return elements;
}

static VT_ALWAYS_INLINE bool vt_get_pointer(struct vt_decoder *decoder, const struct vt_field *field,
                                            void *owner)
{
    uint64_t count = vt_field_count(field, owner);
    if (!vt_read_u8(&decoder->in))
        return !count || vt_get_absent(decoder, field, owner, count);
    /* An input element takes a byte at least, which keeps a small command from claiming much memory. */
    if (!(field->flags & VT_FIELD_OUT) && count > decoder->in.left)
        return vt_decoder_fail(decoder, field->name,
                               "has a count of %" PRIu64 ", which the command is too short for", count);
    if (field->flags & VT_FIELD_STRIDED)
        *(uint32_t *)((char *)owner + field->stride_offset) = field->size;

    bool is_plain = field->kind == VT_KIND_BYTES && !(field->flags & VT_FIELD_OUT);
    char *elements = is_plain ? vt_get_bytes(decoder, count, field->size)
                              : vt_arena_zalloc(decoder->arena, count, field->size);
    if (!elements)
        return vt_decoder_fail_size(decoder, field->name);
    vt_field_set_pointer(field, owner, elements);
    if (is_plain)
        return true;
    if (field->flags & VT_FIELD_OUT)
        return vt_get_shapes(decoder, field, elements, count);
    if (field->flags & VT_FIELD_NEW) {
        decoder->new_ids = vt_get_bytes(decoder, count, sizeof(uint64_t));
        return decoder->new_ids || vt_decoder_fail_size(decoder, field->name);
    }
    return vt_get_elements(decoder, field, elements, count);
}

static VT_ALWAYS_INLINE bool vt_get_field(struct vt_decoder *decoder, const struct vt_field *field,
                                          void *owner)
{
    void *address = vt_field_address(field, owner);
    if (field->place == VT_PLACE_RUN) {
        vt_read(&decoder->in, address, field->run);
        return true;
    }
    if (field->when && !field->when(owner))
        return true;
    if (field->place == VT_PLACE_POINTER)
        return vt_get_pointer(decoder, field, owner);
    if (field->repeat > 1)
        return vt_get_elements(decoder, field, address, field->repeat);
    return field->flags & VT_FIELD_OUT || vt_get_element(decoder, field, address);
}

static VT_ALWAYS_INLINE bool vt_get_arguments(struct vt_decoder *decoder, const struct vt_layout *layout,
                                              void *args)
{
    memset(args, 0, layout->size);
    decoder->new_ids = NULL;
    if (!vt_get_struct(decoder, layout, args))
        return false;
    return !decoder->in.left ||
           vt_decoder_fail(decoder, "the command", "has %zu bytes too many", decoder->in.left);
}

/* Generated, and indexed by opcode: vt_get_arguments for that command, or NULL. */
extern bool (*const vt_unrolled_decoders[VT_OPCODE_LIMIT])(struct vt_decoder *decoder, union vt_args *args);
