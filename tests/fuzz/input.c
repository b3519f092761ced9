/* Fuzzes the input backend from all three sides: the sinks' events, QEMU's messages and the guest's rings.
 * Unless QEMU or the guest has cheated, the events must make sense, and nothing may stay down. */
#include "tests/fuzz/fuzz.h"
#include "tests/input/bench.h"

#define MAX_FLOOD 600u

/* The argument's low two bits pick a device or a source, and the rest is the step's own. */
enum step_kind {
    TAKE,        /* the bytes are events */
    FLOOD,       /* the same, over and over */
    SET_SCREEN,  /* two 16-bit sides */
    INTERRUPT,   /* the guest reads once */
    WAIT,        /* time passes */
    PAUSE,       /* or resume */
    REBOOT,      /* and the new driver probes */
    SET_LED,     /* a buffer on the status queue */
    SEND,        /* any bytes, with a vt_bench_fd */
    WRITE_RINGS, /* the bytes after the first two, at that address */
    STEP_KINDS,
};

static void take_events(struct vt_bench *bench, const struct vt_fuzz_step *step, size_t count)
{
    size_t available = step->size / sizeof(struct vt_input_event);
    for (size_t i = 0; available && i < count; i++) {
        struct vt_input_event event;
        memcpy(&event, step->bytes + i % available * sizeof(event), sizeof(event));
        vt_input_take(bench->input, step->argument % VT_INPUT_SOURCE_COUNT, &event);
    }
}

static void write_rings(struct vt_driver *driver, const struct vt_fuzz_step *step)
{
    size_t address = vt_fuzz_word(step) % VT_BENCH_RAM_SIZE;
    if (step->size > 2)
        memcpy(driver->ram + address, step->bytes + 2, VT_MIN(step->size - 2u, VT_BENCH_RAM_SIZE - address));
}

static void take_step(struct vt_bench *bench, const struct vt_fuzz_step *step)
{
    struct vt_driver *driver = &bench->drivers[step->argument % VT_INPUT_DEVICE_COUNT];
    unsigned rest = step->argument / VT_INPUT_DEVICE_COUNT;
    uint32_t word = vt_fuzz_word(step);
    union vt_vhost_payload reply;
    switch (step->kind % STEP_KINDS) {
    case TAKE:
        take_events(bench, step, step->size / sizeof(struct vt_input_event));
        break;
    case FLOOD:
        take_events(bench, step, MAX_FLOOD);
        break;
    case SET_SCREEN:
        vt_input_set_screen(bench->input, rest, word & 0xffff, word >> 16);
        break;
    case INTERRUPT:
        vt_driver_interrupt(driver);
        break;
    case WAIT:
        vt_rig_expire_timers(bench->rig);
        break;
    case PAUSE:
        if (driver->is_running)
            vt_driver_pause(driver);
        else
            vt_driver_resume(driver);
        break;
    case REBOOT:
        vt_driver_pause(driver);
        vt_driver_query(driver, (uint8_t)word, (uint8_t)(word >> 8), sizeof(struct virtio_input_config));
        vt_driver_load(driver);
        break;
    case SET_LED:
        vt_driver_offer(driver, VT_STATUS_QUEUE, (uint16_t)rest);
        break;
    case SEND:
        bench->is_tampered_with = true;
        vt_driver_send(driver, step->bytes, step->size, rest % VT_BENCH_FD_COUNT);
        vt_driver_reply(driver, &reply);
        break;
    default:
        bench->is_tampered_with = true;
        write_rings(driver, step);
    }
}

static void check_that_all_comes_up(struct vt_bench *bench)
{
    for (uint32_t source = 0; source < VT_INPUT_SOURCE_COUNT; source++)
        vt_input_take(bench->input, source, &VT_RELEASE);
    for (struct vt_driver *driver = bench->drivers; driver < bench->drivers + VT_INPUT_DEVICE_COUNT;
         driver++) {
        if (!driver->is_running)
            vt_driver_resume(driver);
        vt_driver_read(driver);
        VT_RIG_CHECK(!vt_driver_holds_anything(driver));
    }
}

/* The first step's kind chooses the set-up. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct vt_fuzz_step step = {0};
    vt_fuzz_next_step(&data, &size, &step);
    struct vt_bench *bench = vt_bench_start(step.kind & 1 ? 16 : 4, step.kind & 2);
    for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++)
        vt_driver_load(&bench->drivers[i]);
    while (vt_fuzz_next_step(&data, &size, &step))
        take_step(bench, &step);
    if (!bench->is_tampered_with)
        check_that_all_comes_up(bench);
    VT_RIG_CHECK(!bench->rig->loop.done);
    vt_bench_stop(bench);
    return 0;
}

static void record(void *seed, enum vt_bench_fd fd, const void *bytes, size_t size)
{
    vt_fuzz_add_step(seed, SEND, fd * VT_INPUT_DEVICE_COUNT, bytes, size);
}

static void add_messages(struct vt_fuzz_seed *seed)
{
    struct vt_bench *bench = vt_bench_start(4, false);
    struct vt_driver *keyboard = &bench->drivers[VT_INPUT_DEVICE_KEYBOARD];
    bench->record = record;
    bench->record_data = seed;
    vt_driver_pause(keyboard);
    vt_driver_resume(keyboard);
    const struct vt_vhost_single_region region = {0, {VT_BENCH_RAM_SIZE, VT_BENCH_RAM_SIZE}};
    vt_driver_tell(keyboard, VT_VHOST_ADD_MEM_REG, &region, sizeof(region), VT_BENCH_RAM);
    vt_driver_tell(keyboard, VT_VHOST_REM_MEM_REG, &region, sizeof(region), VT_BENCH_NO_FD);
    vt_driver_query(keyboard, VIRTIO_INPUT_CFG_EV_BITS, EV_KEY, 128);
    vt_driver_tell(keyboard, VT_VHOST_RESET_DEVICE, NULL, 0, VT_BENCH_NO_FD);
    vt_bench_stop(bench);
}

void vt_fuzz_seeds(vt_fuzz_emit *emit)
{
    static struct vt_fuzz_seed seed;
    const struct vt_input_event events[] = {
        VT_KEY(KEY_A, 1),        VT_PLACE(1, 100, 200),
        VT_BUTTON(BTN_LEFT, 1),  VT_PLACE(0, 300, 400),
        VT_BUTTON(BTN_RIGHT, 1), VT_WHEEL(30, -120),
        VT_FINGER(0, 1, 2),      VT_FINGER(1, 3, 4),
        VT_FINGER(0, 5, 6),      VT_LIFT(0),
        VT_MOTION(-1, 1),        VT_BUTTON(BTN_LEFT, 0),
        VT_KEY(KEY_A, 0),
    };
    const uint16_t sides[] = {1280, 800};
    const uint8_t axis[] = {VIRTIO_INPUT_CFG_ABS_INFO, ABS_X};
    const uint16_t descriptor_flags[] = {offsetof(struct vring_desc, flags), VRING_DESC_F_INDIRECT};
    for (unsigned variant = 0; variant < 4; variant++) {
        vt_fuzz_add_step(&seed, variant, 0, NULL, 0);
        vt_fuzz_add_step(&seed, SET_SCREEN, 0, sides, sizeof(sides));
        vt_fuzz_add_step(&seed, SET_SCREEN, VT_INPUT_DEVICE_COUNT, sides, sizeof(sides));
        vt_fuzz_add_step(&seed, variant == 1 ? FLOOD : TAKE, 0, events, sizeof(events));
        for (unsigned kind = INTERRUPT; kind <= SET_LED; kind++)
            vt_fuzz_add_step(&seed, kind, variant + kind, axis, sizeof(axis));
        if (variant == 0)
            add_messages(&seed);
        if (variant == 3)
            vt_fuzz_add_step(&seed, WRITE_RINGS, 0, descriptor_flags, sizeof(descriptor_flags));
        vt_fuzz_add_step(&seed, TAKE, 1, events, sizeof(events));
        vt_fuzz_finish_seed(&seed, emit);
    }
}
