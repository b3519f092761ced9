/* Decoding of the guest's requests. Every byte is hostile, and the first fault stops the command. */
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>

#include "protocol/codec.h"

/* An array that the guest left out as ignored is replaced with zeros up to this count. */
#define MAX_ZERO_FILL 256

static bool get_fields(struct vt_decoder *decoder, const struct vt_layout *layout, void *value);

static __attribute__((cold))
VT_PRINTF(3, 4) bool fail(struct vt_decoder *decoder, const char *where, const char *format, ...)
{
    /* Past the end all reads give zeros, which would be blamed for the wrong thing. */
    if (decoder->in.failed)
        return vt_fail(&decoder->error, EPROTO, "the command is cut short in %s", where);
    char what[VT_REASON_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(what, sizeof(what), format, args);
    va_end(args);
    return vt_fail(&decoder->error, EPROTO, "%.100s %s", where, what);
}

static bool fail_size(struct vt_decoder *decoder, const char *where)
{
    return fail(decoder, where, "needs more memory than --max-command-size allows");
}

/* Appends a cleared structure to a chain. One that this build does not know there is passed over. */
static bool extend_chain(struct vt_decoder *decoder, const struct vt_layout *base, uint32_t stype,
                         uint64_t depth, VkBaseOutStructure **last, const struct vt_layout **layout)
{
    if (depth > decoder->max_chain_depth)
        return fail(decoder, base->name, "has a pNext chain longer than --max-chain-depth %" PRIu64,
                    decoder->max_chain_depth);
    *layout = vt_layout_find_extension(base, stype);
    if (!*layout)
        return true;
    VkBaseOutStructure *item = vt_arena_zalloc(decoder->arena, 1, (*layout)->size);
    if (!item)
        return fail_size(decoder, base->name);
    item->sType = (*layout)->stype;
    (*last)->pNext = item;
    *last = item;
    return true;
}

static VT_ALWAYS_INLINE bool check(struct vt_decoder *decoder, const struct vt_layout *layout,
                                   const void *value)
{
    if (VT_UNLIKELY(decoder->in.failed || (layout->check && !layout->check(value))))
        return fail(decoder, layout->name, "is malformed: %s", layout->complaint);
    return true;
}

/* Only the first structure of a type is kept: checks look at the first, and some drivers at the last. */
static VT_NOINLINE bool get_links(struct vt_decoder *decoder, const struct vt_layout *base,
                                  VkBaseOutStructure *value, uint32_t stype)
{
    VkBaseOutStructure *last = value;
    for (uint64_t depth = 1; stype != VT_CHAIN_END; depth++, stype = vt_read_u32(&decoder->in)) {
        const struct vt_layout *layout = NULL;
        struct vt_reader span = vt_read_span(&decoder->in);
        bool is_repeat = vt_find_struct(value->pNext, (VkStructureType)stype) != NULL;
        if (!extend_chain(decoder, base, is_repeat ? VT_CHAIN_END : stype, depth, &last, &layout))
            return false;
        if (!layout)
            continue;
        struct vt_reader rest = decoder->in;
        decoder->in = span;
        if (!get_fields(decoder, layout, last) || !check(decoder, layout, last))
            return false;
        decoder->in = rest;
    }
    return true;
}

static VT_ALWAYS_INLINE bool get_chain(struct vt_decoder *decoder, const struct vt_layout *base,
                                       VkBaseOutStructure *value)
{
    value->sType = base->stype;
    uint32_t stype = vt_read_u32(&decoder->in);
    return stype == VT_CHAIN_END || get_links(decoder, base, value, stype);
}

static VT_ALWAYS_INLINE bool get_struct(struct vt_decoder *decoder, const struct vt_layout *layout,
                                        void *value)
{
    return get_fields(decoder, layout, value) && (!layout->has_chain || get_chain(decoder, layout, value)) &&
           check(decoder, layout, value);
}

static VT_ALWAYS_INLINE bool get_handle(struct vt_decoder *decoder, const struct vt_field *field,
                                        void *element)
{
    uint64_t id = vt_read_u64(&decoder->in);
    uint64_t handle = 0;
    if (!id)
        return field->flags & VT_FIELD_NULL_ELEMENTS ||
               fail(decoder, field->name, "is null, but must be a %s", vt_handle_names[field->handle]);
    bool is_known = decoder->resolve(decoder, field, id, &handle, &decoder->error);
    if (VT_UNLIKELY(!is_known) && !(field->flags & VT_FIELD_LENIENT))
        return fail(decoder, field->name, "must be a %s, but id 0x%" PRIx64 " is %s",
                    vt_handle_names[field->handle], id, decoder->error.text);
    vt_store(element, field->size, handle);
    return true;
}

/* A string stays where it is, in the private copy of the command. */
static VT_NOINLINE bool get_string(struct vt_decoder *decoder, const struct vt_field *field, void *element)
{
    struct vt_reader span = vt_read_span(&decoder->in);
    if (!span.left && field->kind == VT_KIND_STRING)
        return field->flags & VT_FIELD_NULL_ELEMENTS ||
               fail(decoder, field->name, "is null, but is required");
    if (!span.left || span.at[span.left - 1])
        return fail(decoder, field->name, "is an unterminated string");
    if (field->kind == VT_KIND_STRING)
        *(const void **)element = span.at;
    else if (span.left <= field->repeat)
        memcpy(element, span.at, span.left);
    else
        return fail(decoder, field->name, "is longer than its %u bytes", field->repeat);
    return true;
}

static VT_ALWAYS_INLINE bool get_element(struct vt_decoder *decoder, const struct vt_field *field,
                                         void *element)
{
    switch (field->kind) {
    case VT_KIND_HANDLE:
    case VT_KIND_DISPATCHABLE:
        return get_handle(decoder, field, element);
    case VT_KIND_STRUCT:
        return get_struct(decoder, field->layout, element);
    case VT_KIND_STRING:
    case VT_KIND_TEXT:
        return get_string(decoder, field, element);
    case VT_KIND_SIZE: {
        uint64_t size = vt_read_u64(&decoder->in);
        *(size_t *)element = (size_t)size;
        return size == (size_t)size || fail_size(decoder, field->name);
    }
    default:
        vt_read(&decoder->in, element, field->size);
        return true;
    }
}

static VT_ALWAYS_INLINE bool get_elements(struct vt_decoder *decoder, const struct vt_field *field,
                                          char *elements, uint64_t count)
{
    if (field->kind == VT_KIND_TEXT)
        count = 1;
    for (uint64_t i = 0; i < count; i++) {
        if (!get_element(decoder, field, elements + i * field->size))
            return false;
    }
    return true;
}

static VT_NOINLINE bool get_shapes(struct vt_decoder *decoder, const struct vt_field *field, char *elements,
                                   uint64_t count)
{
    const struct vt_layout *base = field->layout;
    for (uint64_t i = 0; base && base->has_chain && i < count && !decoder->in.failed; i++) {
        VkBaseOutStructure *last = (VkBaseOutStructure *)(elements + i * field->size);
        last->sType = base->stype;
        uint32_t stype;
        for (uint64_t depth = 1; (stype = vt_read_u32(&decoder->in)) != VT_CHAIN_END; depth++) {
            const struct vt_layout *layout = NULL;
            if (!extend_chain(decoder, base, stype, depth, &last, &layout))
                return false;
        }
    }
    return true;
}

static VT_ALWAYS_INLINE void *get_bytes(struct vt_decoder *decoder, uint64_t count, size_t size)
{
    void *elements = vt_arena_take(decoder->arena, count, size);
    if (elements)
        vt_read(&decoder->in, elements, (size_t)count * size);
    return elements;
}

/* No count ever reaches a driver with NULL for its array, unless the specification gives that a meaning. */
static bool get_absent(struct vt_decoder *decoder, const struct vt_field *field, void *owner, uint64_t count)
{
    if (count && !(field->flags & VT_FIELD_OPTIONAL))
        return fail(decoder, field->name, "is null, but its count is %" PRIu64, count);
    if (!count || !field->unless || !(field->flags & VT_FIELD_COUNTED))
        return true;
    void *zeros = NULL;
    if (field->kind == VT_KIND_BYTES && count <= MAX_ZERO_FILL)
        zeros = vt_arena_zalloc(decoder->arena, count, field->size);
    vt_field_set_pointer(field, owner, zeros);
    if (!zeros)
        *(uint32_t *)((char *)owner + field->count_offset) = 0;
    return true;
}

static bool get_pointer(struct vt_decoder *decoder, const struct vt_field *field, void *owner)
{
    uint64_t count = vt_field_count(field, owner);
    if (!vt_read_u8(&decoder->in))
        return get_absent(decoder, field, owner, count);
    /* An input element takes a byte at least, which keeps a small command from claiming much memory. */
    if (!(field->flags & VT_FIELD_OUT) && count > decoder->in.left)
        return fail(decoder, field->name, "has a count of %" PRIu64 ", which the command is too short for",
                    count);
    if (field->flags & VT_FIELD_STRIDED)
        *(uint32_t *)((char *)owner + field->stride_offset) = field->size;

    bool is_plain = field->kind == VT_KIND_BYTES && !(field->flags & VT_FIELD_OUT);
    char *elements = is_plain ? get_bytes(decoder, count, field->size)
                              : vt_arena_zalloc(decoder->arena, count, field->size);
    if (!elements)
        return fail_size(decoder, field->name);
    vt_field_set_pointer(field, owner, elements);
    if (is_plain)
        return true;
    if (field->flags & VT_FIELD_OUT)
        return get_shapes(decoder, field, elements, count);
    if (field->flags & VT_FIELD_NEW) {
        decoder->new_ids = get_bytes(decoder, count, sizeof(uint64_t));
        return decoder->new_ids || fail_size(decoder, field->name);
    }
    return get_elements(decoder, field, elements, count);
}

static bool get_fields(struct vt_decoder *decoder, const struct vt_layout *layout, void *value)
{
    for (const struct vt_field *field = layout->fields; field->place; field += field->covers) {
        void *address = vt_field_address(field, value);
        bool is_good = true;
        if (field->place == VT_PLACE_RUN)
            vt_read(&decoder->in, address, field->run);
        else if (field->when && !field->when(value))
            continue;
        else if (field->place == VT_PLACE_POINTER)
            is_good = get_pointer(decoder, field, value);
        else if (field->repeat > 1)
            is_good = get_elements(decoder, field, address, field->repeat);
        else if (!(field->flags & VT_FIELD_OUT))
            is_good = get_element(decoder, field, address);
        if (VT_UNLIKELY(!is_good))
            return false;
    }
    return true;
}

bool vt_decode_request(struct vt_decoder *decoder, const struct vt_command *command, union vt_args *args)
{
    /* Most commands need no more than this, and a fixed size is cleared without a call. */
    const size_t usual = 64;
    memset(args, 0, usual);
    if (command->layout->size > usual)
        memset(args, 0, command->layout->size);
    decoder->new_ids = NULL;
    if (!get_struct(decoder, command->layout, args))
        return false;
    return !decoder->in.left || fail(decoder, "the command", "has %zu bytes too many", decoder->in.left);
}
