/* The input devices' configuration and life cycle, floods, and a guest or a QEMU that misbehaves. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/input/cases.h"

static bool has_code(struct vt_driver *driver, uint8_t type, unsigned code, uint32_t size)
{
    const struct virtio_input_config config = vt_driver_query(driver, VIRTIO_INPUT_CFG_EV_BITS, type, size);
    return code / 8 < config.size && (config.u.bitmap[code / 8] & (1u << code % 8));
}

/* QEMU 7.2 reads 128 bytes, and 10 reads all 136. */
static void each_connection_is_another_device(void **state)
{
    const char *const names[] = {"Vitrine Keyboard", "Vitrine Tablet", "Vitrine Mouse",
                                 "Vitrine Touchscreen"};
    struct vt_bench *bench = vt_bench_start(4, false);
    for (uint32_t size = 128; size <= 136; size += 8) {
        for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++) {
            struct vt_driver *driver = &bench->drivers[i];
            bool is_pointer = i == VT_INPUT_DEVICE_TABLET || i == VT_INPUT_DEVICE_MOUSE;
            struct virtio_input_config config = vt_driver_query(driver, VIRTIO_INPUT_CFG_ID_NAME, 0, size);
            assert_string_equal(config.u.string, names[i]);
            assert_int_equal(config.size, strlen(names[i]));
            assert_int_equal(has_code(driver, EV_KEY, KEY_MICMUTE, size), i == VT_INPUT_DEVICE_KEYBOARD);
            assert_int_equal(has_code(driver, EV_LED, LED_CAPSL, size), i == VT_INPUT_DEVICE_KEYBOARD);
            assert_int_equal(has_code(driver, EV_KEY, BTN_TASK, size), is_pointer);
            assert_int_equal(has_code(driver, EV_REL, REL_HWHEEL_HI_RES, size), is_pointer);
            assert_int_equal(has_code(driver, EV_REL, REL_X, size), i == VT_INPUT_DEVICE_MOUSE);
            config = vt_driver_query(driver, VIRTIO_INPUT_CFG_ABS_INFO, ABS_MT_SLOT, size);
            assert_int_equal(config.u.abs.max, i == VT_INPUT_DEVICE_TOUCH ? VT_INPUT_MAX_FINGERS - 1 : 0);
            assert_int_equal(vt_driver_query(driver, 0xff, 0xff, size).size, 0);
        }
    }
    vt_bench_finish(bench);
}

static void a_fifth_connection_is_turned_away_until_a_device_is_free(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    int fifth = vt_bench_connect();
    vt_rig_pump(bench->rig);
    char byte;
    assert_int_equal(read(fifth, &byte, 1), 0);
    close(fifth);
    vt_test_assert_contains(bench->rig->log, "all four input devices");
    bench->rig->log[0] = '\0';

    struct vt_driver *mouse = &bench->drivers[VT_INPUT_DEVICE_MOUSE];
    close(mouse->socket);
    vt_rig_pump(bench->rig);
    mouse->socket = vt_bench_connect();
    vt_driver_load(mouse);
    VT_SEND(bench, VT_MOTION(1, 2));
    VT_EXPECT(bench, MOUSE, "dx=1 dy=2 | ");
    vt_bench_finish(bench);
}

static void status_buffers_come_back(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    struct vt_driver *keyboard = &bench->drivers[VT_INPUT_DEVICE_KEYBOARD];
    for (uint16_t i = 0; i < 20; i++) {
        vt_driver_offer(keyboard, VT_STATUS_QUEUE, i % 4);
        assert_int_equal(keyboard->queues[VT_STATUS_QUEUE].ring.used->idx, i + 1);
    }
    vt_bench_finish(bench);
}

static void a_pause_loses_nothing_even_within_a_report(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    struct vt_driver *touch = &bench->drivers[VT_INPUT_DEVICE_TOUCH];
    VT_SEND(bench, VT_FINGER(0, 1, 2));
    vt_driver_pause(touch);
    uint8_t *before = memcpy(vt_test_alloc(VT_BENCH_RAM_SIZE), touch->ram, VT_BENCH_RAM_SIZE);
    VT_SEND(bench, VT_LIFT(0));
    vt_rig_expire_timers(bench->rig);
    assert_memory_equal(before, touch->ram, VT_BENCH_RAM_SIZE);
    vt_driver_resume(touch);
    VT_EXPECT(bench, TOUCH, "slot=0 id=0 mx=1 my=2 touch=1 x=1 y=2 | slot=0 id=-1 touch=0 | ");
    vt_bench_finish(bench);
}

static void nothing_from_before_reaches_a_new_driver(void **state)
{
    enum {
        ANNOUNCED,
        BY_THE_INDEX,
        BY_THE_PROBE,
        AS_LIBKRUN, /* which only disables the rings */
        WAYS
    };
    for (int way = 0; way < WAYS; way++) {
        struct vt_bench *bench = vt_bench_start(4, false);
        struct vt_driver *keyboard = &bench->drivers[VT_INPUT_DEVICE_KEYBOARD];
        VT_SEND(bench, VT_KEY(KEY_Z, 1));
        vt_driver_load(keyboard);
        VT_EXPECT(bench, KEYBOARD, "");
        if (way == BY_THE_INDEX)
            VT_SEND(bench, VT_KEY(KEY_A, 1));
        for (uint32_t i = 0; way == AS_LIBKRUN && i < VT_QUEUE_COUNT; i++)
            vt_driver_tell(keyboard, VT_VHOST_SET_VRING_ENABLE, &(struct vt_vhost_ring_state){i, 0},
                           sizeof(struct vt_vhost_ring_state), VT_BENCH_NO_FD);
        if (way != AS_LIBKRUN)
            vt_driver_pause(keyboard);
        VT_SEND(bench, VT_KEY(KEY_B, 1));
        if (way == ANNOUNCED)
            vt_driver_tell(keyboard, VT_VHOST_RESET_DEVICE, NULL, 0, VT_BENCH_NO_FD);
        if (way == BY_THE_PROBE)
            vt_driver_query(keyboard, VIRTIO_INPUT_CFG_ID_NAME, 0, 136);
        vt_driver_load(keyboard);
        VT_SEND(bench, VT_KEY(KEY_C, 1), VT_RELEASE);
        VT_EXPECT(bench, KEYBOARD, "key46=1 | key46=0 | ");
        vt_bench_finish(bench);
    }
}

static void a_paste_arrives_whole_and_paced(void **state)
{
    const unsigned length = 10000;
    struct vt_bench *bench = vt_bench_boot(64, false);
    char *wanted = vt_test_alloc(length * sizeof("key000=1 | key000=0 | "));
    char *end = wanted;
    for (unsigned i = 0; i < length; i++) {
        unsigned code = KEY_Q + i % 10;
        VT_SEND(bench, VT_KEY(code, 1), VT_KEY(code, 0));
        end += sprintf(end, "key%u=1 | key%u=0 | ", code, code);
    }
    /* The loop has not run, so no time has passed for the backend. */
    assert_int_equal(bench->drivers[VT_INPUT_DEVICE_KEYBOARD].queues[VT_EVENT_QUEUE].ring.used->idx, 8 * 2);
    VT_EXPECT(bench, KEYBOARD, wanted);
    vt_bench_finish(bench);
}

static void waiting_moves_merge_but_never_past_a_click(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++)
        vt_driver_pause(&bench->drivers[i]);
    for (uint32_t i = 1; i <= 50000; i++)
        VT_SEND(bench, VT_PLACE(0, i, 1), VT_FINGER(0, i, 2), VT_FINGER(1, 3, i));
    VT_SEND(bench, VT_BUTTON(BTN_LEFT, 1), VT_PLACE(0, 4, 4), VT_PLACE(0, 5, 5), VT_BUTTON(BTN_LEFT, 0));
    for (uint32_t i = 0; i < 1000; i++)
        VT_SEND(bench, VT_WHEEL(0, 120));
    for (uint32_t i = 0; i < 1000; i++)
        VT_SEND(bench, VT_MOTION(2, -1));
    for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++)
        vt_driver_resume(&bench->drivers[i]);
    VT_EXPECT(bench, TABLET, "x=50000 y=1 | left=1 | x=5 y=5 | left=0 | wheel=1000 fine=120000 | ");
    VT_EXPECT(bench, MOUSE, "dx=2000 dy=-1000 | ");
    VT_EXPECT(bench, TOUCH,
              "slot=0 id=0 mx=1 my=2 touch=1 x=1 y=2 | slot=1 id=1 mx=3 my=1 | "
              "slot=0 mx=50000 my=2 x=50000 y=2 | slot=1 mx=3 my=50000 | ");
    vt_bench_finish(bench);
}

static struct vt_input_event random_event(unsigned short seed[3])
{
    uint32_t value = (uint32_t)nrand48(seed) % 65536;
    uint32_t down = nrand48(seed) % 2;
    switch (nrand48(seed) % 6) {
    case 0:
        return VT_KEY(value % 256, down);
    case 1:
        return VT_BUTTON(BTN_LEFT + value % 8, down);
    case 2:
        return VT_PLACE(0, value, value);
    case 3:
        return VT_MOTION((int32_t)value, 1);
    case 4:
        return VT_WHEEL(1, -(int32_t)value);
    default:
        return down ? VT_FINGER(value % 10, value, value) : VT_LIFT(value % 10);
    }
}

/* The drivers abort at a release without a press, or at a finger that moves while it is up. */
static void a_flood_is_bounded_and_leaves_nothing_down(void **state)
{
    unsigned short seed[3] = {1, 2, 3};
    struct vt_bench *bench = vt_bench_boot(4, false);
    for (unsigned i = 0; i < 1500000; i++) {
        VT_SEND_FROM(bench, i % VT_INPUT_SOURCE_COUNT, random_event(seed));
        /* At first the guest is slow, and then it stops reading. */
        if (i < 200000 && i % 1000 == 0)
            vt_driver_interrupt(&bench->drivers[i / 1000 % VT_INPUT_DEVICE_COUNT]);
    }
    for (uint32_t source = 0; source < VT_INPUT_SOURCE_COUNT; source++)
        VT_SEND_FROM(bench, source, VT_RELEASE, VT_PLACE(0, 12, 34));
    for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++) {
        struct vt_driver *driver = &bench->drivers[i];
        size_t limit = i == VT_INPUT_DEVICE_KEYBOARD ? VT_CHANGES_KEY_LIMIT : VT_CHANGES_POINTER_LIMIT;
        driver->reports = 0;
        const char *text = vt_driver_read(driver);
        assert_in_range(driver->reports, limit, limit + VT_CHANGES_RESERVE);
        assert_false(vt_driver_holds_anything(driver));
        if (i == VT_INPUT_DEVICE_TABLET)
            assert_string_equal(strrchr(text, 'x'), "x=12 y=34 | ");
    }
    vt_bench_finish(bench);
}

static void a_broken_ring_stops_one_device_until_a_reset(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    struct vt_driver *keyboard = &bench->drivers[VT_INPUT_DEVICE_KEYBOARD];
    keyboard->queues[VT_EVENT_QUEUE].ring.avail->ring[0] = 999;
    VT_SEND(bench, VT_KEY(KEY_A, 1), VT_KEY(KEY_A, 0), VT_PLACE(0, 1, 2));
    VT_EXPECT(bench, KEYBOARD, "");
    VT_EXPECT(bench, TABLET, "x=1 y=2 | ");
    assert_int_equal(vt_test_count_text(bench->rig->log, "stopped a virtqueue"), 1);
    bench->rig->log[0] = '\0';

    vt_driver_pause(keyboard);
    vt_driver_query(keyboard, VIRTIO_INPUT_CFG_ID_NAME, 0, 136);
    vt_driver_load(keyboard);
    VT_SEND(bench, VT_KEY(KEY_B, 1));
    VT_EXPECT(bench, KEYBOARD, "key48=1 | ");
    vt_bench_finish(bench);
}

static void a_gpu_on_this_socket_is_told_so_and_the_rest_go_on(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    struct vt_driver *keyboard = &bench->drivers[VT_INPUT_DEVICE_KEYBOARD];
    vt_driver_tell(keyboard, VT_VHOST_GPU_SET_SOCKET, NULL, 0, VT_BENCH_EVENT_CALL);
    vt_test_assert_contains(bench->rig->log, "must be vhost-user-input-pci");
    bench->rig->log[0] = '\0';
    char byte;
    assert_int_equal(read(keyboard->socket, &byte, 1), 0);
    assert_false(bench->rig->loop.done);
    VT_SEND(bench, VT_KEY(KEY_A, 1), VT_PLACE(0, 1, 2));
    VT_EXPECT(bench, TABLET, "x=1 y=2 | ");
    vt_bench_finish(bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_connection_is_another_device),
        cmocka_unit_test(a_fifth_connection_is_turned_away_until_a_device_is_free),
        cmocka_unit_test(status_buffers_come_back),
        cmocka_unit_test(a_pause_loses_nothing_even_within_a_report),
        cmocka_unit_test(nothing_from_before_reaches_a_new_driver),
        cmocka_unit_test(a_paste_arrives_whole_and_paced),
        cmocka_unit_test(waiting_moves_merge_but_never_past_a_click),
        cmocka_unit_test(a_flood_is_bounded_and_leaves_nothing_down),
        cmocka_unit_test(a_broken_ring_stops_one_device_until_a_reset),
        cmocka_unit_test(a_gpu_on_this_socket_is_told_so_and_the_rest_go_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
