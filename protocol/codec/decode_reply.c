/* Decoding of the host's replies, into the application's own structures. */
#include "protocol/codec/codec.h"

static void get_elements(struct vt_reader *in, const struct vt_field *field, char *elements, uint64_t count);

static void get_fields(struct vt_reader *in, const struct vt_layout *layout, void *value)
{
    for (const struct vt_field *field = layout->fields; field->place; field += field->covers) {
        if (field->place == VT_PLACE_RUN)
            vt_read(in, vt_field_address(field, value), field->run);
        else
            get_elements(in, field, vt_field_address(field, value), field->repeat);
    }
}

/* The reply keeps the order of the application's chain, less what either side does not know. */
static void get_chain(struct vt_reader *in, const struct vt_layout *base, VkBaseOutStructure *item)
{
    for (uint32_t stype; (stype = vt_read_u32(in)) != VT_CHAIN_END;) {
        struct vt_reader span = vt_read_span(in);
        const struct vt_layout *layout = vt_layout_find_extension(base, stype);
        item = item && layout ? vt_find_struct(item->pNext, (VkStructureType)stype) : NULL;
        if (item)
            get_fields(&span, layout, item);
    }
}

static void get_elements(struct vt_reader *in, const struct vt_field *field, char *elements, uint64_t count)
{
    if (field->kind == VT_KIND_TEXT) {
        struct vt_reader span = vt_read_span(in);
        memset(elements, 0, field->repeat);
        vt_read(&span, elements, VT_MIN(span.left, field->repeat - 1u));
    } else if (field->kind == VT_KIND_SIZE) {
        for (uint64_t i = 0; i < count; i++) {
            uint64_t size = vt_read_u64(in);
            vt_store(elements + i * field->size, field->size, VT_MIN(size, SIZE_MAX));
        }
    } else if (field->kind == VT_KIND_STRUCT) {
        for (uint64_t i = 0; i < count; i++) {
            void *element = elements + i * field->size;
            get_fields(in, field->layout, element);
            if (field->layout->has_chain)
                get_chain(in, field->layout, element);
        }
    } else {
        vt_read(in, elements, (size_t)count * field->size);
    }
}

const uint8_t *vt_decode_reply(struct vt_reader *in, const struct vt_command *command, void *args)
{
    if (command->counter) {
        void *counter = vt_field_pointer(command->counter, args);
        uint64_t count = vt_read_u64(in);
        uint64_t room =
            vt_field_pointer(command->list, args) ? vt_load(counter, command->counter->size) : SIZE_MAX;
        in->failed |= count > room;
        vt_store(counter, command->counter->size, count > room ? 0 : count);
    }
    const uint8_t *made = NULL;
    for (const struct vt_field *field = command->layout->fields; field->place; field++) {
        char *elements = field->flags & (VT_FIELD_OUT | VT_FIELD_NEW) ? vt_field_elements(field, args) : NULL;
        if (elements && (field->flags & VT_FIELD_NEW))
            made = vt_reader_take(in, vt_field_count(field, args));
        else if (elements)
            get_elements(in, field, elements, vt_field_count(field, args));
    }
    return in->failed ? NULL : made;
}
