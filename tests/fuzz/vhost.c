/* Fuzzes the vhost-user messages: any bytes with any descriptors, while a guest keeps the rings busy. */
#include <sys/socket.h>

#include "host/device/frontend/vhost_requests.h"
#include "tests/device/rig/machine.h"
#include "tests/fuzz/fuzz.h"

enum step_kind {
    SEND,        /* the argument is a vt_machine_fds */
    OFFER,       /* a command, on the queue that the argument picks */
    WRITE_RINGS, /* the bytes, at 64 times the argument */
    SERVE_CONSOLES,
    CONSOLE_BABBLES,
    /* The argument picks the child, of which the first is the virgl process. */
    CHILD_STOPS,
    CHILD_ENDS,
    TIME_PASSES,
    STEP_KINDS,
};

/* Where the seeds have their context page. */
#define CONTEXT_PAGE VT_MACHINE_FREE

static const struct vt_client *find_vm(const struct vt_rig *rig)
{
    return LIST_FIRST(&rig->device.clients);
}

static const struct vt_vhost_ring *find_rings(const struct vt_rig *rig)
{
    const struct vt_vhost_requests *requests = find_vm(rig)->data;
    return requests->backend->rings;
}

static uint16_t count_requests(const struct vt_rig *rig)
{
    const struct vt_vhost_ring *rings = find_rings(rig);
    return rings[VT_CONTROL_QUEUE].queue.next_available + rings[VT_CURSOR_QUEUE].queue.next_available;
}

/* QEMU stops the cursor's ring last. */
static bool is_stopped(const struct vt_rig *rig)
{
    return find_vm(rig)->is_paused && !find_rings(rig)[VT_CURSOR_QUEUE].queue.descriptors;
}

/* Only the device writes the page here, and it must not while the rings are stopped. */
static void act_beside_qemu(struct vt_machine *machine, const struct vt_fuzz_step *step)
{
    struct vt_rig *rig = machine->rig;
    struct vt_rig_child *child = &rig->children[step->argument % rig->child_count];
    uint8_t before[offsetof(struct vt_context_page, refusal)];
    memcpy(before, vt_machine_ram(machine, CONTEXT_PAGE), sizeof(before));
    const bool was_stopped = is_stopped(rig);
    const uint64_t pause = rig->device.pause_count;
    if (step->kind % STEP_KINDS == CHILD_STOPS)
        vt_rig_stop_child(rig, child);
    else if (step->kind % STEP_KINDS == CHILD_ENDS)
        vt_rig_end_child(rig, child, (int)(vt_fuzz_word(step) % 32));
    else
        vt_rig_expire_timers(rig);
    vt_rig_pump(rig);
    if (was_stopped && is_stopped(rig) && pause == rig->device.pause_count)
        VT_RIG_CHECK(memcmp(before, vt_machine_ram(machine, CONTEXT_PAGE), sizeof(before)) == 0);
}

/* A worker runs exactly while its own guest does. */
static void check_workers(const struct vt_rig *rig)
{
    for (const struct vt_rig_child *child = rig->children; child < rig->children + rig->child_count;
         child++) {
        if (child->kind == VT_CHILD_WORKER && child->socket >= 0 && !child->killed)
            VT_RIG_CHECK(find_vm(rig)->is_paused == (child->pause != 0));
    }
}

static void take_step(struct vt_machine *machine, const struct vt_fuzz_step *step)
{
    union vt_vhost_payload reply;
    switch (step->kind % STEP_KINDS) {
    case SEND:
        vt_machine_send(machine, step->bytes, step->size, step->argument % VT_FDS_COUNT);
        vt_machine_reply(machine, &reply);
        break;
    case OFFER:
        vt_machine_offer(machine, step->argument % VT_QUEUE_COUNT,
                         vt_encode(step->bytes, VT_MIN(step->size, sizeof((struct vt_command){0}.bytes))));
        break;
    case WRITE_RINGS:
        memcpy(vt_machine_ram(machine, step->argument * UINT64_C(64)), step->bytes, step->size);
        break;
    case SERVE_CONSOLES:
        vt_machine_serve_consoles(machine);
        break;
    case CONSOLE_BABBLES:
        send(machine->gpu_socket, step->bytes, step->size, MSG_DONTWAIT | MSG_NOSIGNAL);
        break;
    default:
        act_beside_qemu(machine, step);
    }
    check_workers(machine->rig);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct vt_config config = vt_rig_config();
    config.virgl = true;
    struct vt_rig *rig = vt_rig_start(&config, NULL);
    rig->stops_late = true;
    vt_rig_virgl_greet(&rig->children[0]);
    struct vt_machine *machine = vt_machine_create(rig);
    rig->count_requests = count_requests;
    for (struct vt_fuzz_step step; !rig->loop.done && vt_fuzz_next_step(&data, &size, &step);)
        take_step(machine, &step);
    vt_machine_destroy(machine);
    vt_rig_stop(rig);
    return 0;
}

static void record(void *seed, enum vt_machine_fds fds, const void *bytes, size_t size)
{
    vt_fuzz_add_step(seed, SEND, fds, bytes, size);
}

static void add_offer(struct vt_fuzz_seed *seed, uint32_t queue, struct vt_command command)
{
    vt_fuzz_add_step(seed, OFFER, queue, command.bytes, command.size);
}

static void add_negotiation(struct vt_machine *machine)
{
    const uint64_t acknowledge = VT_BIT(VT_VHOST_PROTOCOL_F_REPLY_ACK);
    const uint64_t no_fd = VT_VHOST_RING_NO_FD;
    const struct vt_vhost_config config = {.size = sizeof(struct virtio_gpu_config)};
    const uint32_t config_size = offsetof(struct vt_vhost_config, bytes) + config.size;
    vt_machine_tell(machine, VT_VHOST_GET_FEATURES, NULL, 0, VT_FDS_NONE);
    vt_machine_tell(machine, VT_VHOST_GET_PROTOCOL_FEATURES, NULL, 0, VT_FDS_NONE);
    vt_machine_tell(machine, VT_VHOST_SET_PROTOCOL_FEATURES, &acknowledge, sizeof(acknowledge), VT_FDS_NONE);
    vt_machine_tell(machine, VT_VHOST_GET_QUEUE_NUM, NULL, 0, VT_FDS_NONE);
    vt_machine_tell(machine, VT_VHOST_SET_OWNER, NULL, 0, VT_FDS_NONE);
    vt_machine_tell(machine, VT_VHOST_SET_VRING_ERR, &no_fd, sizeof(no_fd), VT_FDS_NONE);
    vt_machine_tell(machine, VT_VHOST_GET_CONFIG, &config, config_size, VT_FDS_NONE);
    vt_machine_tell(machine, VT_VHOST_SET_CONFIG, &config, config_size, VT_FDS_NONE);
}

static void add_drawing(struct vt_fuzz_seed *seed)
{
    const struct virtio_gpu_rect whole = {0, 0, VT_CURSOR_SIZE, VT_CURSOR_SIZE};
    add_offer(seed, VT_CONTROL_QUEUE, vt_encode_create_2d(1, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 64, 64));
    add_offer(seed, VT_CONTROL_QUEUE, vt_encode_plain_backing(1, VT_MACHINE_HIGH, 4 * VT_PAGE_SIZE));
    add_offer(seed, VT_CONTROL_QUEUE, vt_encode_transfer_2d(1, whole, 0));
    add_offer(seed, VT_CONTROL_QUEUE, vt_encode_set_scanout(0, 1, whole));
    add_offer(seed, VT_CONTROL_QUEUE, vt_fenced(vt_encode_flush(1, whole), 1));
    add_offer(seed, VT_CURSOR_QUEUE, vt_encode_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, 0, 1, 5, 6));
    add_offer(seed, VT_CONTROL_QUEUE, VT_ENCODE(GET_DISPLAY_INFO, 0, 0, 0));
    vt_fuzz_add_step(seed, SERVE_CONSOLES, 0, NULL, 0);
}

#define PROGRAMS_COMMANDS 7

static void add_programs(struct vt_fuzz_seed *seed)
{
    const uint32_t render_target = 2;
    add_offer(seed, VT_CONTROL_QUEUE, VT_ENCODE(CTX_CREATE, 1, 0, 0));
    add_offer(seed, VT_CONTROL_QUEUE, vt_encode_create_3d(2, VT_BIND_SHARED, 32, 32));
    add_offer(seed, VT_CONTROL_QUEUE, vt_encode_plain_backing(2, CONTEXT_PAGE, VT_PAGE_SIZE));
    add_offer(seed, VT_CONTROL_QUEUE, VT_ENCODE(CTX_ATTACH_RESOURCE, 1, 2, 0));
    add_offer(seed, VT_CONTROL_QUEUE, vt_encode_hello(1, 2));
    add_offer(seed, VT_CONTROL_QUEUE, vt_fenced(vt_encode_device(1, VT_DEVICE_WAIT, 2, 64, 0, 0), 1));
    add_offer(seed, VT_CONTROL_QUEUE, vt_encode_create_3d(3, render_target, 8, 8));
}

static struct vt_machine *begin_seed(struct vt_fuzz_seed *seed)
{
    const struct vt_config config = vt_rig_config();
    struct vt_machine *machine = vt_machine_create(vt_rig_start(&config, NULL));
    machine->record = record;
    machine->record_data = seed;
    return machine;
}

static void finish_seed(struct vt_machine *machine, vt_fuzz_emit *emit)
{
    struct vt_rig *rig = machine->rig;
    struct vt_fuzz_seed *seed = machine->record_data;
    vt_machine_destroy(machine);
    vt_rig_stop(rig);
    vt_fuzz_finish_seed(seed, emit);
}

/* The rings stop on a Vulkan and an OpenGL program, and then restart at the base that the device gave, or at
 * 0. */
static void emit_stop_seed(struct vt_fuzz_seed *seed, enum step_kind event, bool is_pause, vt_fuzz_emit *emit)
{
    struct vt_machine *machine = begin_seed(seed);
    vt_machine_start(machine);
    add_programs(seed);
    vt_machine_pause(machine);
    vt_fuzz_add_step(seed, event, 1, NULL, 0);
    vt_fuzz_add_step(seed, event, 0, NULL, 0);
    if (event == TIME_PASSES)
        vt_fuzz_add_step(seed, CHILD_ENDS, 1, NULL, 0);
    /* The recording machine has run none of the commands. */
    machine->queues[VT_CONTROL_QUEUE].base = is_pause ? PROGRAMS_COMMANDS : 0;
    vt_machine_start(machine);
    vt_fuzz_add_step(seed, CHILD_ENDS, 1, NULL, 0);
    finish_seed(machine, emit);
}

/* The seeds are what the scripted QEMU sends: negotiation, a start, and then a pause or a reset. */
void vt_fuzz_seeds(vt_fuzz_emit *emit)
{
    static struct vt_fuzz_seed seed;
    for (unsigned variant = 0; variant < 4; variant++) {
        struct vt_machine *machine = begin_seed(&seed);
        if (variant == 0) {
            add_negotiation(machine);
        } else {
            vt_machine_start(machine);
            add_drawing(&seed);
        }
        if (variant == 2)
            vt_machine_pause(machine);
        if (variant == 3)
            vt_machine_reset(machine, true);
        if (variant >= 2)
            vt_machine_start(machine);
        finish_seed(machine, emit);
    }
    for (enum step_kind event = CHILD_STOPS; event <= TIME_PASSES; event++)
        emit_stop_seed(&seed, event, true, emit);
    emit_stop_seed(&seed, CHILD_STOPS, false, emit);
}
