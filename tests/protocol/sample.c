/* Seeded, well-formed arguments for any command or structure. */
#include "tests/protocol/sample.h"

#include <stdlib.h>

#define MAX_COUNT 64
#define MAX_ATTEMPTS 10000

static void fill_struct(struct vt_sampler *sampler, const struct vt_layout *layout, void *value);

void vt_sampler_init(struct vt_sampler *sampler, uint64_t seed)
{
    *sampler = (struct vt_sampler){.seed = seed};
    vt_arena_init(&sampler->arena, UINT32_MAX);
}

/* SplitMix64. The golden streams depend on it. */
uint64_t vt_sampler_next(struct vt_sampler *sampler)
{
    uint64_t value = sampler->seed += UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

static uint32_t below(struct vt_sampler *sampler, uint32_t limit)
{
    return (uint32_t)(vt_sampler_next(sampler) % limit);
}

static bool leaves_out(struct vt_sampler *sampler, const struct vt_field *field, enum vt_field_flag flag)
{
    return !sampler->is_complete && (field->flags & flag) && !field->unless && !below(sampler, 4);
}

/* Small numbers are frequent, for they select the members that depend on an enumerant. */
static void fill_numbers(struct vt_sampler *sampler, char *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += 4) {
        uint64_t word = sampler->is_tame    ? below(sampler, 3)
                        : below(sampler, 2) ? below(sampler, 12)
                                            : vt_sampler_next(sampler);
        vt_store(bytes + at, VT_MIN(size - at, 4), word);
    }
}

static void fill_text(struct vt_sampler *sampler, char *text, uint32_t room)
{
    uint32_t length = below(sampler, sampler->is_complete ? 8 : room);
    for (uint32_t i = 0; i < length; i++)
        text[i] = (char)('a' + below(sampler, 26));
}

static void fill_element(struct vt_sampler *sampler, const struct vt_field *field, char *element)
{
    if (field->kind == VT_KIND_STRUCT) {
        fill_struct(sampler, field->layout, element);
    } else if (field->kind == VT_KIND_SIZE) {
        *(size_t *)element = 4 * (size_t)below(sampler, 9);
    } else if (field->kind == VT_KIND_BYTES || field->kind == VT_KIND_IMAGE_LAYOUT) {
        fill_numbers(sampler, element, field->size);
    } else if (leaves_out(sampler, field, VT_FIELD_NULL_ELEMENTS)) {
        return;
    } else if (field->kind == VT_KIND_STRING) {
        *(char **)element = vt_arena_zalloc(&sampler->arena, 32, 1);
        fill_text(sampler, *(char **)element, 32);
    } else {
        uint64_t id = sampler->choose_id ? sampler->choose_id(field) : 1 + below(sampler, 1000);
        struct vt_dispatchable *object = vt_arena_zalloc(&sampler->arena, 1, sizeof(*object));
        object->id = id;
        vt_store(element, field->size, field->kind == VT_KIND_HANDLE ? id : (uintptr_t)object);
    }
}

static void fill_elements(struct vt_sampler *sampler, const struct vt_field *field, char *elements,
                          uint64_t count)
{
    if (field->kind == VT_KIND_TEXT)
        fill_text(sampler, elements, field->repeat);
    for (uint64_t i = 0; field->kind != VT_KIND_TEXT && i < count; i++)
        fill_element(sampler, field, elements + i * field->size);
}

static void set_member(void *owner, size_t offset, uint32_t value)
{
    memcpy((char *)owner + offset, &value, sizeof(value));
}

/* Fails if some count came out too large. */
static bool fill_fields(struct vt_sampler *sampler, const struct vt_layout *layout, void *value)
{
    const struct vt_field *field = layout->fields;
    for (; field->place && field->place != VT_PLACE_POINTER; field++) {
        if (!field->when || field->when(value))
            fill_elements(sampler, field, vt_field_address(field, value), field->repeat);
    }
    for (const struct vt_field *array = field; array->place; array++) {
        bool is_zero = array->when && !array->when(value) && !vt_field_count(array, value);
        if ((array->flags & VT_FIELD_COUNTED) && !is_zero)
            set_member(value, array->count_offset,
                       sampler->is_complete ? 1 + below(sampler, 2) : below(sampler, 4));
        if (array->flags & VT_FIELD_STRIDED)
            set_member(value, array->stride_offset, array->size);
    }
    for (; field->place; field++) {
        if ((field->when && !field->when(value)) || leaves_out(sampler, field, VT_FIELD_OPTIONAL))
            continue;
        uint64_t count = vt_field_count(field, value);
        if (count > MAX_COUNT)
            return false;
        char *elements = vt_arena_zalloc(&sampler->arena, count, field->size);
        vt_field_set_pointer(field, value, elements);
        fill_elements(sampler, field, elements, count);
    }
    return true;
}

static bool fill_chain(struct vt_sampler *sampler, const struct vt_layout *base, VkBaseOutStructure *value)
{
    VkBaseOutStructure *last = value;
    uint32_t choices = 0;
    while (base->extensions && base->extensions[choices])
        choices++;
    for (uint32_t count = choices && !sampler->is_complete ? below(sampler, 4) : 0; count; count--) {
        const struct vt_layout *layout = base->extensions[below(sampler, choices)];
        if (vt_find_struct(value, layout->stype))
            continue;
        last = last->pNext = vt_arena_zalloc(&sampler->arena, 1, layout->size);
        last->sType = layout->stype;
        if (!fill_fields(sampler, layout, last) || (layout->check && !layout->check(last)))
            return false;
    }
    return true;
}

static void fill_struct(struct vt_sampler *sampler, const struct vt_layout *layout, void *value)
{
    bool was_tame = sampler->is_tame;
    for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        memset(value, 0, layout->size);
        if (layout->has_chain)
            ((VkBaseOutStructure *)value)->sType = layout->stype;
        bool is_good = fill_fields(sampler, layout, value) && fill_chain(sampler, layout, value) &&
                       (!layout->check || layout->check(value));
        sampler->is_tame = was_tame || (!is_good && attempt > 8);
        if (is_good)
            return;
    }
    fprintf(stderr, "no sample of %s passes its check\n", layout->name);
    abort();
}

void *vt_sample(struct vt_sampler *sampler, const struct vt_layout *layout)
{
    void *value = vt_arena_take(&sampler->arena, 1, layout->size);
    fill_struct(sampler, layout, value);
    return value;
}

void vt_sample_encode(struct vt_writer *out, const struct vt_command *command, const void *args,
                      bool wants_reply)
{
    out->alloc = &vt_system_alloc;
    vt_encode_request(&(struct vt_encoder){out}, command, args, wants_reply);
}

static bool keep_id(struct vt_decoder *decoder, const struct vt_field *field, uint64_t id, uint64_t *handle,
                    struct vt_error *error)
{
    *handle = id;
    return true;
}

struct vt_decoder vt_sample_decoder(struct vt_arena *arena, const void *payload, size_t size)
{
    return (struct vt_decoder){
        .in = {payload, size}, .arena = arena, .max_chain_depth = 16, .resolve = keep_id};
}
