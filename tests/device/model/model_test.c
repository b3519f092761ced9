/* The device and its vhost-user front end, against a scripted QEMU and scripted children. */
#include <stdlib.h>
#include <string.h>

#include "tests/device/model/model.h"

struct vt_rig *rig;
struct vt_machine *machine;

int model_tear_down(void **state)
{
    if (machine) {
        vt_machine_destroy(machine);
        vt_rig_stop(rig);
    }
    machine = NULL;
    return 0;
}

void model_restart(const struct vt_config *config, const char *no_vulkan, bool start)
{
    model_tear_down(NULL);
    rig = vt_rig_start(config, no_vulkan);
    machine = vt_machine_create(rig);
    if (start)
        vt_machine_start(machine);
}

struct vt_rig_child *start_with_virgl(bool greet)
{
    struct vt_config config = vt_rig_config();
    config.virgl = true;
    model_restart(&config, NULL, true);
    if (greet)
        vt_rig_virgl_greet(&rig->children[0]);
    vt_rig_pump(rig);
    return &rig->children[0];
}

int model_set_up(void **state)
{
    const struct vt_config config = vt_rig_config();
    model_restart(&config, NULL, true);
    return 0;
}

int offer(struct vt_command command)
{
    int head = vt_machine_offer(machine, VT_CONTROL_QUEUE, command);
    assert_true(head >= 0);
    return head;
}

const struct virtio_gpu_ctrl_hdr *answer_to(int head)
{
    return vt_machine_answer(machine, VT_CONTROL_QUEUE, head);
}

const void *call(struct vt_command command)
{
    int head = offer(command);
    VT_TEST_WAIT_UNTIL((vt_machine_serve_consoles(machine), answer_to(head)));
    return answer_to(head);
}

void add_context(uint32_t context, const char *program)
{
    struct virtio_gpu_ctx_create create = {{VIRTIO_GPU_CMD_CTX_CREATE, .ctx_id = context},
                                           (uint32_t)strlen(program)};
    memcpy(create.debug_name, program, create.nlen);
    RUN(vt_encode(&create, sizeof(create)));
}

void *add_shared(uint32_t context, uint32_t id, uint32_t pages)
{
    call(vt_encode_create_3d(id, VT_BIND_SHARED, PAGE / VT_BYTES_PER_PIXEL, pages));
    RUN(vt_encode_plain_backing(id, PAGE_AT(id), pages * PAGE));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, context, id, 0));
    return memset(vt_machine_ram(machine, PAGE_AT(id)), 0, PAGE);
}

struct vt_context_page *say_hello(uint32_t context)
{
    RUN(VT_ENCODE(CTX_CREATE, context, 0, 0));
    struct vt_context_page *page = add_shared(context, context, 1);
    RUN(vt_encode_hello(context, context));
    return page;
}

struct vt_rig_child *take_worker(void)
{
    assert_true(rig->child_count > 0);
    struct vt_rig_child *worker = &rig->children[rig->child_count - 1];
    struct vt_worker_message hello;
    assert_true(vt_rig_worker_receive(worker, &hello, NULL, 0));
    assert_int_equal(hello.type, VT_WORKER_HELLO);
    return worker;
}

void assert_logged(const char *part)
{
    vt_test_assert_contains(rig->log, part);
    if (vt_test_count_text(rig->log, "\n") != 1)
        VT_TEST_FAIL("the log has more than one line:\n%s", rig->log);
    rig->log[0] = '\0';
}

void assert_lost(const struct vt_context_page *page, const char *part)
{
    assert_int_equal(page->state, VT_CONTEXT_LOST);
    vt_test_assert_contains(page->reason, part);
}

static void table_agrees_with_an_array(void **state)
{
    enum {
        IDS = 300
    };
    static char present[IDS];
    unsigned short random[3] = {7, 8, 9};
    struct vt_table table = {0};
    uint32_t count = 0;
    for (unsigned step = 0; step < 100000; step++) {
        uint32_t index = (uint32_t)nrand48(random) % IDS;
        uint32_t id = (index + 1) << 20;
        assert_ptr_equal(vt_table_find(&table, id), present[index] ? &present[index] : NULL);
        assert_true(present[index] ? vt_table_remove(&table, id) : vt_table_add(&table, id, &present[index]));
        count += present[index] ? -1U : 1;
        present[index] = !present[index];
    }
    assert_null(vt_table_find(&table, 0));
    for (uint32_t cursor = 0; vt_table_next(&table, &cursor);)
        count--;
    assert_int_equal(count, 0);
    vt_table_fini(&table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(table_agrees_with_an_array)};
    return cmocka_run_group_tests_name("table", tests, NULL, NULL) + run_queue_cases() + run_context_cases() +
           run_limit_cases() + run_screen_cases() + run_virgl_cases() + run_sharing_cases() +
           run_texture_cases() + run_pause_cases() + run_memory_cases() + run_vmm_cases() +
           run_handover_cases();
}
