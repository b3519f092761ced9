/* Encoding: the guest's requests and the host's replies, which write values in the same way. */
#include "protocol/codec/codec.h"

static void put_fields(struct vt_encoder *encoder, const struct vt_layout *layout, const void *value);

/* Each structure has a length, so that a peer which does not know it can pass over it. */
static VT_NOINLINE void put_chain(struct vt_encoder *encoder, const struct vt_layout *base,
                                  const VkBaseInStructure *value)
{
    VT_FOREACH_STRUCT (item, value->pNext) {
        const struct vt_layout *layout = vt_layout_find_extension(base, item->sType);
        if (!layout)
            continue;
        vt_write_u32(encoder->out, item->sType);
        size_t span = vt_writer_begin_span(encoder->out);
        put_fields(encoder, layout, item);
        vt_writer_end_span(encoder->out, span);
    }
}

static VT_ALWAYS_INLINE void put_struct(struct vt_encoder *encoder, const struct vt_layout *layout,
                                        const void *value)
{
    uint32_t outer = encoder->ignored;
    if (layout->is_scope && encoder->find_ignored)
        encoder->ignored = encoder->find_ignored(encoder->context, layout, value);
    put_fields(encoder, layout, value);
    if (layout->extensions && ((const VkBaseInStructure *)value)->pNext)
        put_chain(encoder, layout, value);
    if (layout->has_chain)
        vt_write_u32(encoder->out, VT_CHAIN_END);
    encoder->ignored = outer;
}

/* The length counts the terminator, so that 0 can stand for NULL. */
static VT_NOINLINE void put_string(struct vt_writer *out, const char *text, size_t room)
{
    size_t span = vt_writer_begin_span(out);
    if (text) {
        vt_write(out, text, room ? strnlen(text, room - 1) : strlen(text));
        vt_write_u8(out, 0);
    }
    vt_writer_end_span(out, span);
}

static VT_ALWAYS_INLINE void put_element(struct vt_encoder *encoder, const struct vt_field *field,
                                         const void *element)
{
    struct vt_writer *out = encoder->out;
    switch (field->kind) {
    case VT_KIND_DISPATCHABLE: {
        const struct vt_dispatchable *object = *(void *const *)element;
        vt_write_u64(out, object ? object->id : 0);
        break;
    }
    case VT_KIND_STRUCT:
        put_struct(encoder, field->layout, element);
        break;
    case VT_KIND_SIZE:
        vt_write_u64(out, *(const size_t *)element);
        break;
    case VT_KIND_IMAGE_LAYOUT:
        vt_write_u32(out, vt_layout_for_host((uint32_t)vt_load(element, sizeof(uint32_t))));
        break;
    case VT_KIND_STRING:
        put_string(out, *(const char *const *)element, 0);
        break;
    default:
        vt_write(out, element, field->size);
        break;
    }
}

static VT_ALWAYS_INLINE void put_elements(struct vt_encoder *encoder, const struct vt_field *field,
                                          const char *elements, uint64_t count, size_t stride)
{
    if ((field->kind == VT_KIND_BYTES || field->kind == VT_KIND_HANDLE) && stride == field->size) {
        vt_write(encoder->out, elements, count * field->size);
    } else if (field->kind == VT_KIND_TEXT) {
        put_string(encoder->out, elements, field->repeat);
    } else {
        for (uint64_t i = 0; i < count && !encoder->out->failed; i++)
            put_element(encoder, field, elements + i * stride);
    }
}

/* Of an output, the request holds only the structures that the application chained to it. */
static VT_NOINLINE void put_shapes(struct vt_writer *out, const struct vt_field *field, const char *elements,
                                   uint64_t count)
{
    if (!field->layout || !field->layout->has_chain)
        return;
    for (uint64_t i = 0; i < count; i++) {
        VT_FOREACH_STRUCT (item, ((const VkBaseInStructure *)(elements + i * field->size))->pNext) {
            if (vt_layout_find_extension(field->layout, item->sType))
                vt_write_u32(out, item->sType);
        }
        vt_write_u32(out, VT_CHAIN_END);
    }
}

static void put_pointer(struct vt_encoder *encoder, const struct vt_field *field, const void *owner)
{
    const char *elements = field->unless & encoder->ignored ? NULL : vt_field_pointer(field, owner);
    const void *const *pointers = NULL;
    if (VT_UNLIKELY(field->pointers_offset) && !elements)
        memcpy((void *)&pointers, (const char *)owner + field->pointers_offset, sizeof(pointers));
    vt_write_u8(encoder->out, elements || pointers);
    for (uint64_t i = 0; pointers && i < vt_field_count(field, owner); i++)
        put_element(encoder, field, pointers[i]);
    if (!elements)
        return;
    uint64_t count = vt_field_count(field, owner);
    if (field->flags & VT_FIELD_OUT)
        put_shapes(encoder->out, field, elements, count);
    else
        put_elements(encoder, field, elements, count, vt_field_stride(field, owner));
}

static void put_fields(struct vt_encoder *encoder, const struct vt_layout *layout, const void *value)
{
    static const union vt_args zeros;
    for (const struct vt_field *field = layout->fields; field->place; field += field->covers) {
        const void *address = vt_field_address(field, value);
        if (field->place == VT_PLACE_RUN)
            vt_write(encoder->out, address, field->run);
        else if (field->when && !field->when(value))
            continue;
        else if (field->place == VT_PLACE_POINTER)
            put_pointer(encoder, field, value);
        else if (field->repeat > 1)
            put_elements(encoder, field, address, field->repeat, field->size);
        else if (!(field->flags & VT_FIELD_OUT))
            put_element(encoder, field, field->unless & encoder->ignored ? &zeros : address);
    }
}

void vt_encode_request(struct vt_encoder *encoder, const struct vt_command *command, const void *args,
                       bool wants_reply)
{
    vt_write_u32(encoder->out, command->opcode | (wants_reply ? VT_WANTS_REPLY : 0));
    size_t span = vt_writer_begin_span(encoder->out);
    put_struct(encoder, command->layout, args);
    vt_writer_end_span(encoder->out, span);
}

void vt_encode_reply(struct vt_writer *out, const struct vt_command *command, const void *args)
{
    struct vt_encoder encoder = {.out = out};
    if (command->counter)
        vt_write_u64(out, vt_load(vt_field_pointer(command->counter, args), command->counter->size));
    for (const struct vt_field *field = command->layout->fields; field->place; field++) {
        const char *elements =
            field->flags & (VT_FIELD_OUT | VT_FIELD_NEW) ? vt_field_elements(field, args) : NULL;
        uint64_t count = elements ? vt_field_count(field, args) : 0;
        if (field->flags & VT_FIELD_NEW) {
            for (uint64_t i = 0; i < count; i++)
                vt_write_u8(out, vt_load(elements + i * field->size, field->size) != 0);
        } else if (elements) {
            put_elements(&encoder, field, elements, count, field->size);
        }
    }
}
