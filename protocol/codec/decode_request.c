/* Decoding of the guest's requests: the walk through the tables, and the rare steps of decode_field.h. */
#include <errno.h>
#include <stdarg.h>

#include "protocol/codec/decode_field.h"

/* An array that the guest left out as ignored is replaced with zeros up to this count. */
#define MAX_ZERO_FILL 256

bool vt_decoder_fail_short(struct vt_decoder *decoder, const char *where)
{
    return vt_fail(&decoder->error, EPROTO, "the command is cut short in %s", where);
}

bool vt_decoder_fail(struct vt_decoder *decoder, const char *where, const char *format, ...)
{
    /* Past the end all reads give zeros, which would be blamed for the wrong thing. */
    if (decoder->in.failed)
        return vt_decoder_fail_short(decoder, where);
    char what[VT_REASON_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(what, sizeof(what), format, args);
    va_end(args);
    return vt_fail(&decoder->error, EPROTO, "%.100s %s", where, what);
}

bool vt_decoder_fail_size(struct vt_decoder *decoder, const char *where)
{
    return vt_decoder_fail(decoder, where, "needs more memory than --max-command-size allows");
}

/* Appends a cleared structure to a chain. One that this build does not know there is passed over. */
static bool extend_chain(struct vt_decoder *decoder, const struct vt_layout *base, uint32_t stype,
                         uint64_t depth, VkBaseOutStructure **last, const struct vt_layout **layout)
{
    if (depth > decoder->max_chain_depth)
        return vt_decoder_fail(decoder, base->name,
                               "has a pNext chain longer than --max-chain-depth %" PRIu64,
                               decoder->max_chain_depth);
    *layout = vt_layout_find_extension(base, stype);
    if (!*layout)
        return true;
    VkBaseOutStructure *item = vt_arena_zalloc(decoder->arena, 1, (*layout)->size);
    if (!item)
        return vt_decoder_fail_size(decoder, base->name);
    item->sType = (*layout)->stype;
    (*last)->pNext = item;
    *last = item;
    return true;
}

/* Only the first structure of a type is kept: checks look at the first, and some drivers at the last. */
bool vt_get_links(struct vt_decoder *decoder, const struct vt_layout *base, VkBaseOutStructure *value,
                  uint32_t stype)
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
        if (!vt_get_fields(decoder, layout, last) || !vt_decoder_check(decoder, layout, last))
            return false;
        decoder->in = rest;
    }
    return true;
}

/* A string stays where it is, in the private copy of the command. */
bool vt_get_string(struct vt_decoder *decoder, const struct vt_field *field, void *element)
{
    struct vt_reader span = vt_read_span(&decoder->in);
    if (!span.left && field->kind == VT_KIND_STRING)
        return field->flags & VT_FIELD_NULL_ELEMENTS ||
               vt_decoder_fail(decoder, field->name, "is null, but is required");
    if (!span.left || span.at[span.left - 1])
        return vt_decoder_fail(decoder, field->name, "is an unterminated string");
    if (field->kind == VT_KIND_STRING)
        *(const void **)element = span.at;
    else if (span.left <= field->repeat)
        memcpy(element, span.at, span.left);
    else
        return vt_decoder_fail(decoder, field->name, "is longer than its %u bytes", field->repeat);
    return true;
}

bool vt_get_shapes(struct vt_decoder *decoder, const struct vt_field *field, char *elements, uint64_t count)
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

/* No count ever reaches a driver with NULL for its array, unless the specification gives that a meaning. */
bool vt_get_absent(struct vt_decoder *decoder, const struct vt_field *field, void *owner, uint64_t count)
{
    if (!(field->flags & VT_FIELD_OPTIONAL))
        return vt_decoder_fail(decoder, field->name, "is null, but its count is %" PRIu64, count);
    if (!field->unless || !(field->flags & VT_FIELD_COUNTED))
        return true;
    void *zeros = NULL;
    if (field->kind == VT_KIND_BYTES && count <= MAX_ZERO_FILL)
        zeros = vt_arena_zalloc(decoder->arena, count, field->size);
    vt_field_set_pointer(field, owner, zeros);
    if (!zeros)
        *(uint32_t *)((char *)owner + field->count_offset) = 0;
    return true;
}

bool vt_get_fields(struct vt_decoder *decoder, const struct vt_layout *layout, void *value)
{
    for (const struct vt_field *field = layout->fields; field->place; field += field->covers) {
        if (VT_UNLIKELY(!vt_get_field(decoder, field, value)))
            return false;
    }
    return true;
}

bool vt_decode_by_tables(struct vt_decoder *decoder, const struct vt_command *command, union vt_args *args)
{
    return vt_get_arguments(decoder, command->layout, args);
}

bool vt_decode_request(struct vt_decoder *decoder, const struct vt_command *command, union vt_args *args)
{
    if (vt_unrolled_decoders[command->opcode])
        return vt_unrolled_decoders[command->opcode](decoder, args);
    return vt_decode_by_tables(decoder, command, args);
}
