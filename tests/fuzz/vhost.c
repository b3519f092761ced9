/* Fuzzes the vhost-user messages: any bytes with any descriptors, while a guest keeps the rings busy. */
#include <sys/socket.h>

#include "tests/device/rig/machine.h"
#include "tests/fuzz/fuzz.h"

enum step_kind {
    SEND,        /* the argument is a vt_machine_fds */
    OFFER,       /* a command, on the queue that the argument picks */
    WRITE_RINGS, /* the bytes, at 64 times the argument */
    SERVE_CONSOLES,
    CONSOLE_BABBLES,
    STEP_KINDS,
};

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
    default:
        send(machine->gpu_socket, step->bytes, step->size, MSG_DONTWAIT | MSG_NOSIGNAL);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct vt_config config = vt_rig_config();
    struct vt_rig *rig = vt_rig_start(&config, NULL);
    struct vt_machine *machine = vt_machine_create(rig);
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

/* The seeds are what the scripted QEMU sends: negotiation, a start, and then a pause or a reset. */
void vt_fuzz_seeds(vt_fuzz_emit *emit)
{
    static struct vt_fuzz_seed seed;
    for (unsigned variant = 0; variant < 4; variant++) {
        const struct vt_config config = vt_rig_config();
        struct vt_rig *rig = vt_rig_start(&config, NULL);
        struct vt_machine *machine = vt_machine_create(rig);
        machine->record = record;
        machine->record_data = &seed;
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
        vt_machine_destroy(machine);
        vt_rig_stop(rig);
        vt_fuzz_finish_seed(&seed, emit);
    }
}
