/* A command's arguments as text, for VITRINE_DEBUG=trace. */
#include <inttypes.h>

#include "protocol/codec/codec.h"

#define MAX_ELEMENTS 16

static void print_struct(FILE *stream, struct vt_encoder encoder, const struct vt_layout *layout,
                         const void *value);

static void print_string(FILE *stream, const char *text, size_t room)
{
    if (!text) {
        fputs("NULL", stream);
        return;
    }
    fputc('"', stream);
    for (size_t i = 0; i < room && text[i]; i++) {
        unsigned char c = (unsigned char)text[i];
        fprintf(stream, c < 0x20 || c > 0x7e || c == '"' || c == '\\' ? "\\x%02x" : "%c", c);
    }
    fputc('"', stream);
}

static void print_number(FILE *stream, const struct vt_field *field, const char *element)
{
    if (field->size > sizeof(uint64_t)) {
        for (size_t i = 0; i < field->size; i += 4) /* a union */
            fprintf(stream, "%s0x%" PRIx64, i ? ":" : "", vt_load(element + i, 4));
    } else if (field->notation == VT_NOTATION_FLOAT) {
        fprintf(stream, "%g",
                field->size == sizeof(float) ? *(const float *)element : *(const double *)element);
    } else if (field->notation == VT_NOTATION_SIGNED && field->size == sizeof(int32_t)) {
        fprintf(stream, "%" PRId32, *(const int32_t *)element);
    } else {
        fprintf(stream, "%" PRIu64, vt_load(element, field->size));
    }
}

static void print_element(FILE *stream, const struct vt_encoder *encoder, const struct vt_field *field,
                          const char *element)
{
    if (field->layout) {
        fputc('{', stream);
        print_struct(stream, *encoder, field->layout, element);
        fputc('}', stream);
    } else if (field->kind == VT_KIND_STRING) {
        print_string(stream, *(const char *const *)element, SIZE_MAX);
    } else if (field->kind == VT_KIND_DISPATCHABLE) {
        const struct vt_dispatchable *object = *(void *const *)element;
        fprintf(stream, "0x%" PRIx64, object ? object->id : 0);
    } else if (field->kind == VT_KIND_HANDLE) {
        fprintf(stream, "0x%" PRIx64, vt_load(element, field->size));
    } else {
        print_number(stream, field, element);
    }
}

static void print_field(FILE *stream, const struct vt_encoder *encoder, const struct vt_field *field,
                        const void *owner)
{
    const char *elements = vt_field_elements(field, owner);
    if (field->unless & encoder->ignored) {
        fputs("ignored", stream);
    } else if (!elements || field->kind == VT_KIND_TEXT) {
        print_string(stream, elements, field->repeat);
    } else if (field->repeat == 1 && !field->count && !(field->flags & VT_FIELD_COUNTED)) {
        print_element(stream, encoder, field, elements);
    } else {
        uint64_t count = vt_field_count(field, owner);
        fputc('[', stream);
        for (uint64_t i = 0; i < VT_MIN(count, MAX_ELEMENTS); i++) {
            fputs(i ? ", " : "", stream);
            print_element(stream, encoder, field, elements + i * vt_field_stride(field, owner));
        }
        if (count > MAX_ELEMENTS)
            fprintf(stream, ", and %" PRIu64 " more", count - MAX_ELEMENTS);
        fputc(']', stream);
    }
}

static void print_fields(FILE *stream, const struct vt_encoder *encoder, const struct vt_layout *layout,
                         const void *value)
{
    const char *separator = "";
    for (const struct vt_field *field = layout->fields; field->place; field++) {
        if (field->when && !field->when(value))
            continue;
        fprintf(stream, "%s%s=", separator, field->name);
        print_field(stream, encoder, field, value);
        separator = ", ";
    }
}

static void print_struct(FILE *stream, struct vt_encoder encoder, const struct vt_layout *layout,
                         const void *value)
{
    if (layout->is_scope && encoder.find_ignored)
        encoder.ignored = encoder.find_ignored(encoder.context, layout, value);
    print_fields(stream, &encoder, layout, value);
    VT_FOREACH_STRUCT (item, layout->extensions ? ((const VkBaseInStructure *)value)->pNext : NULL) {
        const struct vt_layout *other = vt_layout_find_extension(layout, item->sType);
        if (other) {
            fprintf(stream, ", %s={", other->name);
            print_fields(stream, &encoder, other, item);
            fputc('}', stream);
        }
    }
}

void vt_print_call(FILE *stream, const struct vt_encoder *encoder, const struct vt_command *command,
                   const void *args)
{
    fprintf(stream, "%s(", command->name);
    print_struct(stream, *encoder, command->layout, args);
    fputc(')', stream);
}
