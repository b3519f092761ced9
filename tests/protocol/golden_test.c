/* Pins the wire format: a sample of each command, reply and structure must have the bytes that are
 * committed in wire_v1.txt, under every registry. "golden-test --print" prints the lines of this build, for
 * adding those of new commands; a line that is there never changes. */
#include <stdlib.h>

#include "protocol/abi/context.h"
#include "protocol/abi/ring.h"
#include "tests/protocol/sample.h"
#include "tests/support/process.h"

static const char *golden; /* NULL when printing */
static size_t checked;

static void check_line(const char *kind, uint32_t number, const char *name, struct vt_writer *bytes)
{
    char *line = vt_test_alloc(2 * bytes->size + 64);
    int key_length = sprintf(line, "\n%s %u ", kind, number);
    for (size_t i = 0; i < bytes->size; i++)
        sprintf(line + key_length + 2 * i, "%02x", bytes->data[i]);
    vt_writer_release(bytes);
    checked++;
    if (!golden)
        printf("%s %s\n", line + 1, name);
    else if (!strstr(golden, vt_test_format("%s ", line)))
        VT_TEST_FAIL("wire_v1.txt has other bytes for %s, or none:%s", name, line);
}

/* What was committed must also decode. */
static void check_request(const char *kind, uint32_t number, const struct vt_command *command,
                          struct vt_writer *reply)
{
    struct vt_sampler sampler;
    vt_sampler_init(&sampler, number);
    sampler.is_complete = true;
    void *value = vt_sample(&sampler, command->layout);
    struct vt_writer request = {0};
    vt_sample_encode(&request, command, value, false);
    if (reply) {
        reply->alloc = request.alloc;
        vt_encode_reply(reply, command, value);
    }
    struct vt_decoder decoder = vt_sample_decoder(&sampler.arena, request.data + sizeof(struct vt_header),
                                                  request.size - sizeof(struct vt_header));
    assert_true(
        vt_decode_request(&decoder, command, vt_test_alloc(sizeof(union vt_args) + command->layout->size)));
    check_line(kind, number, command->layout->name, &request);
    vt_arena_fini(&sampler.arena);
}

static void commands_and_replies_are_as_committed(void **state)
{
    checked = 0;
    for (uint32_t opcode = 0; opcode < VT_OPCODE_LIMIT; opcode++) {
        struct vt_writer reply = {0};
        if (vt_commands[opcode].name)
            check_request("command", opcode, &vt_commands[opcode], &reply);
        if (reply.size)
            check_line("reply", opcode, vt_commands[opcode].name, &reply);
    }
    assert_true(checked > 300);
}

/* Each is written as if it were a command with opcode 0. */
static void structures_are_as_committed(void **state)
{
    checked = 0;
    for (const struct vt_layout *layout = vt_layouts; layout < vt_layouts + VT_LAYOUT_COUNT; layout++) {
        if (layout->has_chain)
            check_request("structure", layout->stype, &(struct vt_command){layout}, NULL);
    }
    assert_true(checked > 400);
}

static void shared_pages_are_laid_out_as_in_version_1(void **state)
{
    const size_t offsets[][2] = {
        {offsetof(struct vt_context_page, state), 0},
        {offsetof(struct vt_context_page, version), 4},
        {offsetof(struct vt_context_page, heartbeat), 8},
        {offsetof(struct vt_context_page, display_generation), 12},
        {offsetof(struct vt_context_page, register_ticket), 16},
        {offsetof(struct vt_context_page, register_error), 20},
        {offsetof(struct vt_context_page, further_gpus), 28},
        {offsetof(struct vt_context_page, news), 64},
        {offsetof(struct vt_context_page, reason), 128},
        {offsetof(struct vt_context_page, refusal), 384},
        {offsetof(struct vt_context_page, completed), 640},
        {offsetof(struct vt_stream_state, read), 64},
        {offsetof(struct vt_stream_state, data), 128},
        {offsetof(struct vt_stream_state, room), 192},
        {sizeof(struct vt_stream_state), 256},
        {VT_RING_REPLY_SIZE, 65536},
        {VT_MAIN_REQUEST_SIZE, 262144},
        {VT_SIDE_REQUEST_SIZE, 65536},
        {VT_WIRE_VERSION_MIN, 1},
    };
    for (size_t i = 0; i < VT_COUNT(offsets); i++)
        assert_int_equal(offsets[i][0], offsets[i][1]);
}

int main(int argc, char **argv)
{
    if (argc == 2 && !strcmp(argv[1], "--print")) {
        commands_and_replies_are_as_committed(NULL);
        structures_are_as_committed(NULL);
        return 0;
    }
    golden = vt_test_read_file(vt_test_source_path("tests/protocol/wire_v1.txt"), NULL);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commands_and_replies_are_as_committed),
        cmocka_unit_test(structures_are_as_committed),
        cmocka_unit_test(shared_pages_are_laid_out_as_in_version_1),
    };
    return cmocka_run_group_tests_name("golden", tests, NULL, NULL);
}
