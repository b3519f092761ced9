/* What the cases of model_test share: the rig's device behind a started machine, and a guest's usual steps.
 */
#pragma once

#include "tests/device/rig/machine.h"
#include "tests/support/process.h"

#define PAGE VT_PAGE_SIZE
/* The address of the guest's free page `n`. */
#define PAGE_AT(n) (VT_MACHINE_FREE + (uint64_t)(n)*PAGE)
#define OK_NODATA VIRTIO_GPU_RESP_OK_NODATA

#define MODEL_CASE(name) cmocka_unit_test_setup_teardown(name, model_set_up, model_tear_down)

extern struct vt_rig *rig;
extern struct vt_machine *machine;

int model_set_up(void **state);
int model_tear_down(void **state);
/* In place of the running ones. The machine is connected, and only with `start` is it started too. */
void model_restart(const struct vt_config *config, const char *no_vulkan, bool start);
/* Likewise, with OpenGL. Returns the virgl process, which has told its capsets if `greet`. */
struct vt_rig_child *start_with_virgl(bool greet);

/* On the control queue. */
int offer(struct vt_command command);
const struct virtio_gpu_ctrl_hdr *answer_to(int head);
/* Offers it, serves the consoles until it is answered, and returns the answer. */
const void *call(struct vt_command command);
#define EXPECT(response, command)                                                                            \
    assert_int_equal(((const struct virtio_gpu_ctrl_hdr *)call(command))->type, response)
#define RUN(command) EXPECT(OK_NODATA, command)
#define AWAIT_CONSOLES(condition) VT_TEST_WAIT_UNTIL((vt_machine_serve_consoles(machine), condition))

/* As Linux does for a thread of that name. */
void add_context(uint32_t context, const char *program);
/* A shared resource of `pages` pages from PAGE_AT(`id`) on, attached to `context`. Returns its first word. */
void *add_shared(uint32_t context, uint32_t id, uint32_t pages);
/* Makes a context whose page is the shared resource of the same id, and says hello. */
struct vt_context_page *say_hello(uint32_t context);
/* The newest child, which has taken its hello. */
struct vt_rig_child *take_worker(void);

/* The log is this one line. Empties it. */
void assert_logged(const char *part);
void assert_lost(const struct vt_context_page *page, const char *part);

int run_context_cases(void);
int run_handover_cases(void);
int run_limit_cases(void);
int run_memory_cases(void);
int run_pause_cases(void);
int run_queue_cases(void);
int run_screen_cases(void);
int run_sharing_cases(void);
int run_texture_cases(void);
int run_virgl_cases(void);
int run_vmm_cases(void);
