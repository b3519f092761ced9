/* Properties of the codec over seeded samples of every command, and what it makes of particular values. */
#include <stdlib.h>

#include "protocol/codec/decode_field.h"
#include "protocol/codec/direct.h"
#include "tests/protocol/sample.h"
#include "tests/support/process.h"

#define SEEDS 60

struct trip {
    struct vt_sampler sampler;
    const struct vt_command *command;
    void *args;
    struct vt_writer request;
    struct vt_decoder decoder;
    union vt_args decoded;
};

/* Without `values`, `got` must have the chains of `sent` and be clear otherwise, as a request's outputs are.
 */
static void compare_struct(const struct vt_layout *layout, const void *sent, const void *got, bool values);

static uint64_t id_at(const struct vt_field *field, const char *element)
{
    uint64_t handle = vt_load(element, field->size);
    return field->kind == VT_KIND_DISPATCHABLE && handle
               ? (*(const struct vt_dispatchable *const *)element)->id
               : handle;
}

static void compare_elements(const struct vt_field *field, const char *sent, const char *got, uint64_t count,
                             bool values)
{
    for (uint64_t i = 0; i < count; i++, sent += field->size, got += field->size) {
        if (field->kind == VT_KIND_STRUCT)
            compare_struct(field->layout, sent, got, values);
        else if (!values)
            assert_true(!got[0] && !memcmp(got, got + 1, field->size - 1u));
        else if (field->handle)
            assert_int_equal(id_at(field, sent), vt_load(got, field->size));
        else if (field->kind == VT_KIND_STRING && *(char *const *)sent)
            assert_string_equal(*(char *const *)sent, *(char *const *)got);
        else
            assert_memory_equal(sent, got, field->size);
    }
}

static void compare_field(const struct vt_field *field, const void *sent, const void *got, bool values)
{
    if (field->when && !field->when(sent))
        return;
    const char *elements = vt_field_elements(field, sent);
    assert_int_equal(!elements, !vt_field_elements(field, got));
    if (elements)
        compare_elements(field, elements, vt_field_elements(field, got), vt_field_count(field, sent), values);
}

static void compare_fields(const struct vt_layout *layout, const void *sent, const void *got, bool values)
{
    for (const struct vt_field *field = layout->fields; field->place; field++)
        compare_field(field, sent, got, values);
}

static void compare_struct(const struct vt_layout *layout, const void *sent, const void *got, bool values)
{
    compare_fields(layout, sent, got, values);
    if (!layout->has_chain)
        return;
    const VkBaseInStructure *other = got;
    VT_FOREACH_STRUCT (item, sent) {
        assert_non_null(other);
        assert_int_equal(item->sType, other->sType);
        if (item != sent)
            compare_fields(vt_layout_find_extension(layout, item->sType), item, other, values);
        other = other->pNext;
    }
    assert_null(other);
}

static bool decode(struct trip *trip, size_t size)
{
    trip->decoder =
        vt_sample_decoder(&trip->sampler.arena, trip->request.data + sizeof(struct vt_header), size);
    return vt_decode_request(&trip->decoder, trip->command, &trip->decoded);
}

static size_t payload_size(const struct trip *trip)
{
    return trip->request.size - sizeof(struct vt_header);
}

static void begin(struct trip *trip, enum vt_opcode opcode, uint64_t seed, const void *args)
{
    *trip = (struct trip){.command = &vt_commands[opcode]};
    vt_sampler_init(&trip->sampler, seed);
    /* By chance alone, a large structure would never come without a chain. */
    trip->sampler.is_complete = seed % 10 == 9;
    trip->args = args ? (void *)args : vt_sample(&trip->sampler, trip->command->layout);
    vt_sample_encode(&trip->request, trip->command, trip->args, true);
    if (!decode(trip, payload_size(trip)))
        VT_TEST_FAIL("%s, seed %u: %s", trip->command->name, (unsigned)seed, trip->decoder.error.text);
}

static void end(struct trip *trip)
{
    vt_writer_release(&trip->request);
    vt_arena_fini(&trip->sampler.arena);
}

static void for_each_sample(uint32_t seeds, void (*check)(struct trip *trip))
{
    for (uint32_t opcode = 0; opcode < VT_OPCODE_LIMIT; opcode++) {
        for (uint32_t seed = 0; vt_commands[opcode].name && seed < seeds; seed++) {
            struct trip trip;
            begin(&trip, opcode, opcode * 1000 + seed, NULL);
            check(&trip);
            end(&trip);
        }
    }
}

static void check_request(struct trip *trip)
{
    struct vt_header header;
    memcpy(&header, trip->request.data, sizeof(header));
    assert_int_equal(header.opcode, trip->command->opcode | VT_WANTS_REPLY);
    assert_int_equal(header.length, payload_size(trip));
    for (const struct vt_field *field = trip->command->layout->fields; field->place; field++) {
        compare_field(field, trip->args, &trip->decoded, !(field->flags & (VT_FIELD_OUT | VT_FIELD_NEW)));
        for (uint64_t i = 0; (field->flags & VT_FIELD_NEW) && i < vt_field_count(field, trip->args); i++)
            assert_int_equal(trip->decoder.new_ids[i],
                             id_at(field, (char *)vt_field_pointer(field, trip->args) + i * field->size));
    }
}

static void requests_round_trip(void **state)
{
    for_each_sample(SEEDS, check_request);
}

static uint32_t direct_successes[VT_OPCODE_LIMIT];

/* In a buffer of just that size, so that a sanitizer sees any step past it. */
static bool encodes_alike(const struct trip *trip, size_t room)
{
    const uint32_t opcode = trip->command->opcode;
    struct vt_writer out = {calloc(1, room), 0, room};
    bool has_encoded =
        vt_encode_directly(&out, vt_direct_encoders[opcode], opcode | VT_WANTS_REPLY, trip->args);
    assert_int_equal(out.size, has_encoded ? trip->request.size : 0);
    if (has_encoded)
        assert_memory_equal(out.data, trip->request.data, out.size);
    free(out.data);
    return has_encoded;
}

static void check_direct(struct trip *trip)
{
    if (!vt_direct_encoders[trip->command->opcode])
        return;
    direct_successes[trip->command->opcode] += encodes_alike(trip, trip->request.size);
    for (size_t room = 1; room < trip->request.size; room += 1 + trip->request.size / 8)
        assert_false(encodes_alike(trip, room));
    assert_false(encodes_alike(trip, trip->request.size - 1));
}

static void generated_encoders_give_the_tables_bytes(void **state)
{
    for_each_sample(SEEDS, check_direct);
    uint32_t recorded = 0, direct = 0;
    for (uint32_t opcode = 0; opcode < VT_OPCODE_LIMIT; opcode++) {
        if (vt_direct_encoders[opcode] && !direct_successes[opcode])
            VT_TEST_FAIL("%s always falls back to the tables", vt_commands[opcode].name);
        bool is_recorded = vt_commands[opcode].name && vt_commands[opcode].route == VT_ROUTE_RECORD;
        recorded += is_recorded;
        direct += is_recorded && vt_direct_encoders[opcode];
    }
    print_message("%u of %u recorded commands have an encoder\n", direct, recorded);
    assert_true(10 * direct >= 9 * recorded);
}

/* Gives handles that can be encoded again. */
static bool resolve_as_guest(struct vt_decoder *decoder, const struct vt_field *field, uint64_t id,
                             uint64_t *handle, struct vt_error *error)
{
    struct vt_dispatchable *object = vt_arena_zalloc(decoder->arena, 1, sizeof(*object));
    object->id = id;
    *handle = field->kind == VT_KIND_DISPATCHABLE ? (uintptr_t)object : id;
    return true;
}

/* What a decoder makes of the request: the command once more, or its complaint. */
static struct vt_writer outcome_of(struct trip *trip, __typeof__(vt_decode_request) *decode_request)
{
    struct vt_arena arena;
    vt_arena_init(&arena, 1u << 20);
    struct vt_decoder decoder =
        vt_sample_decoder(&arena, trip->request.data + sizeof(struct vt_header), payload_size(trip));
    decoder.resolve = resolve_as_guest;
    struct vt_writer outcome = {.alloc = &vt_system_alloc};
    union vt_args args;
    if (decode_request(&decoder, trip->command, &args))
        vt_sample_encode(&outcome, trip->command, &args, false);
    else
        vt_write(&outcome, decoder.error.text, strlen(decoder.error.text));
    vt_arena_fini(&arena);
    return outcome;
}

static void decode_both_ways(struct trip *trip)
{
    struct vt_writer unrolled = outcome_of(trip, vt_decode_request);
    struct vt_writer walked = outcome_of(trip, vt_decode_by_tables);
    assert_int_equal(unrolled.size, walked.size);
    assert_memory_equal(unrolled.data, walked.data, walked.size);
    vt_writer_release(&unrolled);
    vt_writer_release(&walked);
}

static void check_unrolled(struct trip *trip)
{
    if (!vt_unrolled_decoders[trip->command->opcode])
        return;
    decode_both_ways(trip);
    for (size_t at = sizeof(struct vt_header); at < trip->request.size; at++) {
        const uint8_t byte = trip->request.data[at];
        trip->request.data[at] = byte ? 0 : 1;
        decode_both_ways(trip);
        trip->request.data[at] = byte;
    }
}

static void unrolled_decoders_agree_with_the_tables(void **state)
{
    assert_non_null(vt_unrolled_decoders[VT_OP_CmdDraw]);
    assert_non_null(vt_unrolled_decoders[VT_OP_UpdateDescriptorSets]);
    for_each_sample(8, check_unrolled);
}

/* The sample's outputs stand for the driver's, and the decoded request's cleared ones for the application's.
 */
static void check_reply(struct trip *trip)
{
    struct vt_writer reply = {.alloc = trip->request.alloc};
    vt_encode_reply(&reply, trip->command, trip->args);
    struct vt_reader in = {reply.data, reply.size};
    const uint8_t *made = vt_decode_reply(&in, trip->command, &trip->decoded);
    assert_false(in.failed);
    assert_int_equal(in.left, 0);
    for (const struct vt_field *field = trip->command->layout->fields; field->place; field++) {
        if (field->flags & (VT_FIELD_OUT | VT_FIELD_COUNTER))
            compare_field(field, trip->args, &trip->decoded, true);
        for (uint64_t i = 0; (field->flags & VT_FIELD_NEW) && i < vt_field_count(field, trip->args); i++)
            assert_int_equal(made[i], 1);
    }
    vt_writer_release(&reply);
}

static void replies_round_trip(void **state)
{
    for_each_sample(SEEDS, check_reply);
}

static void check_wrong_lengths(struct trip *trip)
{
    size_t size = payload_size(trip);
    for (size_t shorter = 0; shorter < size; shorter += 1 + size / 200) {
        assert_false(decode(trip, shorter));
        assert_true(strstr(trip->decoder.error.text, "cut short") ||
                    strstr(trip->decoder.error.text, "too short"));
    }
    vt_write_u8(&trip->request, 0);
    assert_false(decode(trip, size + 1));
    vt_test_assert_contains(trip->decoder.error.text, "1 bytes too many");
}

static void a_request_of_any_other_length_is_refused(void **state)
{
    for_each_sample(3, check_wrong_lengths);
}

/* Two replies whose structures differ only in their padding, and behind their strings' ends. */
static void padding_does_not_travel(void **state)
{
    struct vt_writer replies[2] = {{.alloc = &(VkAllocationCallbacks){0}},
                                   {.alloc = &(VkAllocationCallbacks){0}}};
    for (int i = 0; i < 2; i++) {
        VkPhysicalDeviceProperties2 properties;
        memset(&properties, i ? 0xff : 0x55, sizeof(properties));
        properties.pNext = NULL;
        const struct vt_layout *layout =
            vt_commands[VT_OP_GetPhysicalDeviceProperties2].layout->fields[1].layout->fields[0].layout;
        char *base = (char *)&properties.properties;
        for (const struct vt_field *field = layout->fields; field->place; field++) {
            const struct vt_field *inner = field->kind == VT_KIND_STRUCT ? field->layout->fields : NULL;
            if (!inner)
                memset(base + field->offset, 0,
                       field->kind == VT_KIND_TEXT ? 1 : field->size * field->repeat);
            for (; inner && inner->place; inner++)
                memset(base + field->offset + inner->offset, 0, inner->size * inner->repeat);
        }
        vt_encode_reply(&replies[i], &vt_commands[VT_OP_GetPhysicalDeviceProperties2],
                        &(struct vt_args_GetPhysicalDeviceProperties2){NULL, &properties});
    }
    assert_int_equal(replies[0].size, replies[1].size);
    assert_memory_equal(replies[0].data, replies[1].data, replies[0].size);
    vt_writer_release(&replies[0]);
    vt_writer_release(&replies[1]);
}

static struct vt_dispatchable some_object = {.id = 7};

/* Written out by hand from docs/internals/protocol.md, and so independent of the tables. */
static void a_command_has_the_documented_bytes(void **state)
{
    const VkSemaphoreTypeCreateInfo timeline = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                                VK_SEMAPHORE_TYPE_TIMELINE, 0x0102};
    const VkBaseInStructure unknown = {(VkStructureType)0x7ffffff0, (const void *)&timeline};
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &unknown, 0};
    VkSemaphore semaphore = (VkSemaphore)UINT64_C(0x300000009);
    const uint8_t payload[] = {
        7,    0,    0,    0,    0,  0, 0, 0, /* device */
        1,    0,    0,    0,    0,           /* pCreateInfo is there; flags */
        0x9a, 0xf2, 0x9d, 0x3b, 12, 0, 0, 0, /* a chained sType and its length */
        1,    0,    0,    0,    2,  1, 0, 0, 0,
        0,    0,    0,    0,    0,  0, 0,       /* semaphoreType, initialValue; the chain's end */
        1,    9,    0,    0,    0,  3, 0, 0, 0, /* pSemaphore is there; its id */
    };
    struct trip trip;
    begin(&trip, VT_OP_CreateSemaphore, 0,
          &(struct vt_args_CreateSemaphore){(VkDevice)&some_object, &info, NULL, &semaphore});
    assert_int_equal(payload_size(&trip), sizeof(payload));
    assert_memory_equal(trip.request.data + sizeof(struct vt_header), payload, sizeof(payload));

    /* A host from an older registry passes over the structure. */
    trip.request.data[sizeof(struct vt_header) + 16] = 0x70;
    assert_true(decode(&trip, sizeof(payload)));
    assert_null(((struct vt_args_CreateSemaphore *)&trip.decoded)->pCreateInfo->pNext);
    end(&trip);
}

static void a_repeated_structure_is_dropped(void **state)
{
    const VkSemaphoreTypeCreateInfo second = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                              .initialValue = 2};
    const VkSemaphoreTypeCreateInfo first = {second.sType, &second, .initialValue = 1};
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &first};
    struct trip trip;
    begin(&trip, VT_OP_CreateSemaphore, 0,
          &(struct vt_args_CreateSemaphore){(VkDevice)&some_object, &info, NULL, &(VkSemaphore){0}});
    const VkSemaphoreTypeCreateInfo *chain =
        ((struct vt_args_CreateSemaphore *)&trip.decoded)->pCreateInfo->pNext;
    assert_int_equal(chain->initialValue, 1);
    assert_null(chain->pNext);
    end(&trip);
}

static void strided_arrays_arrive_packed(void **state)
{
    const uint32_t draws[] = {1, 2, 99, 3, 4, 99};
    struct trip trip;
    begin(&trip, VT_OP_CmdDrawMultiEXT, 0,
          &(struct vt_args_CmdDrawMultiEXT){(VkCommandBuffer)&some_object, 2, (const void *)draws, 1, 0, 12});
    const struct vt_args_CmdDrawMultiEXT *args = (void *)&trip.decoded;
    assert_int_equal(args->stride, sizeof(VkMultiDrawInfoEXT));
    assert_memory_equal(args->pVertexInfo, ((uint32_t[]){1, 2, 3, 4}), 16);
    end(&trip);
}

static void the_present_layout_arrives_as_general(void **state)
{
    const VkClearColorValue color = {{0}};
    struct trip trip;
    begin(&trip, VT_OP_CmdClearColorImage, 0,
          &(struct vt_args_CmdClearColorImage){(VkCommandBuffer)&some_object, (VkImage)1,
                                               VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, &color});
    assert_int_equal(((struct vt_args_CmdClearColorImage *)&trip.decoded)->imageLayout,
                     VK_IMAGE_LAYOUT_GENERAL);
    end(&trip);
}

static void a_reply_cannot_pass_the_applications_capacity(void **state)
{
    uint32_t count = 1;
    VkQueueFamilyProperties families[2] = {{0}};
    struct vt_args_GetPhysicalDeviceQueueFamilyProperties args = {NULL, &count, families};
    uint8_t reply[8 + sizeof(families)];
    memset(reply, 0xff, sizeof(reply));
    vt_store(reply, 8, 2);
    struct vt_reader in = {reply, sizeof(reply)};
    vt_decode_reply(&in, &vt_commands[VT_OP_GetPhysicalDeviceQueueFamilyProperties], &args);
    assert_true(in.failed);
    assert_int_equal(count, 0);
    assert_int_equal(families[1].queueCount, 0);
}

static void check_printing(struct trip *trip)
{
    char *text;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    vt_print_call(stream, &(struct vt_encoder){0}, trip->command, trip->args);
    fclose(stream);
    assert_memory_equal(text, trip->command->name, strlen(trip->command->name));
    assert_null(strchr(text, '\n'));
    for (const struct vt_field *field = trip->command->layout->fields; field->place; field++)
        assert_non_null(strstr(text, field->name));
    free(text);
}

static void every_command_prints_as_one_line(void **state)
{
    for_each_sample(3, check_printing);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_round_trip),
        cmocka_unit_test(generated_encoders_give_the_tables_bytes),
        cmocka_unit_test(unrolled_decoders_agree_with_the_tables),
        cmocka_unit_test(replies_round_trip),
        cmocka_unit_test(a_request_of_any_other_length_is_refused),
        cmocka_unit_test(padding_does_not_travel),
        cmocka_unit_test(a_command_has_the_documented_bytes),
        cmocka_unit_test(a_repeated_structure_is_dropped),
        cmocka_unit_test(strided_arrays_arrive_packed),
        cmocka_unit_test(the_present_layout_arrives_as_general),
        cmocka_unit_test(a_reply_cannot_pass_the_applications_capacity),
        cmocka_unit_test(every_command_prints_as_one_line),
    };
    return cmocka_run_group_tests_name("codec", tests, NULL, NULL);
}
