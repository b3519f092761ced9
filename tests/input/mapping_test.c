/* What the guest's drivers read for what the sinks send. */
#include <stdlib.h>

#include "tests/input/cases.h"

#define MAX VT_INPUT_PLACE_MAX

static void a_key_is_down_while_any_source_holds_it(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    VT_SEND(bench, VT_KEY(KEY_A, 1), VT_KEY(KEY_A, 7), VT_KEY(KEY_B, 0));
    VT_SEND_FROM(bench, VT_INPUT_FROM_VNC, VT_KEY(KEY_A, 0), VT_KEY(KEY_A, 1));
    VT_SEND(bench, VT_KEY(KEY_A, 0));
    VT_EXPECT(bench, KEYBOARD, "key30=1 | ");
    VT_SEND_FROM(bench, VT_INPUT_FROM_VNC, VT_KEY(KEY_A, 0));
    VT_EXPECT(bench, KEYBOARD, "key30=0 | ");
    vt_bench_finish(bench);
}

static void a_source_that_goes_lets_go_of_its_own(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    VT_SEND_FROM(bench, VT_INPUT_FROM_VNC, VT_KEY(KEY_B, 1), VT_FINGER(0, 1, 2));
    VT_SEND(bench, VT_KEY(KEY_A, 1), VT_BUTTON(BTN_LEFT, 1), VT_MOTION(1, 0), VT_BUTTON(BTN_RIGHT, 1),
            VT_FINGER(0, 3, 4));
    for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++)
        vt_driver_read(&bench->drivers[i]);
    VT_SEND(bench, VT_RELEASE);
    VT_EXPECT(bench, KEYBOARD, "key30=0 | ");
    VT_EXPECT(bench, TABLET, "left=0 | ");
    VT_EXPECT(bench, MOUSE, "right=0 | ");
    VT_EXPECT(bench, TOUCH, "slot=1 id=-1 | ");
    vt_bench_finish(bench);
}

static void buttons_and_wheels_follow_the_pointer_that_moved(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    VT_SEND(bench, VT_PLACE(0, 10, 20), VT_BUTTON(BTN_LEFT, 1), VT_WHEEL(0, 120), VT_MOTION(-3, 4),
            VT_BUTTON(BTN_LEFT, 0), VT_BUTTON(BTN_RIGHT, 1), VT_WHEEL(-240, 0));
    VT_EXPECT(bench, TABLET, "x=10 y=20 | left=1 | wheel=1 fine=120 | left=0 | ");
    VT_EXPECT(bench, MOUSE, "dx=-3 dy=4 | right=1 | hwheel=-2 hfine=-240 | ");
    vt_bench_finish(bench);
}

static void fine_turns_add_up_to_steps(void **state)
{
    struct vt_bench *bench = vt_bench_boot(64, false);
    VT_SEND(bench, VT_WHEEL(0, 50), VT_WHEEL(0, 50), VT_WHEEL(0, 50), VT_WHEEL(0, -100), VT_WHEEL(0, -20));
    VT_EXPECT(bench, TABLET, "fine=50 | fine=50 | wheel=1 fine=50 | fine=-100 | wheel=-1 fine=-20 | ");
    vt_bench_finish(bench);
}

static void two_fingers_have_a_slot_each(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    VT_SEND(bench, VT_FINGER(7, 1, 2), VT_FINGER(3, 3, 4), VT_FINGER(7, 5, 6), VT_FINGER(3, 7, 8), VT_LIFT(7),
            VT_LIFT(3), VT_LIFT(3));
    VT_EXPECT(bench, TOUCH,
              "slot=0 id=0 mx=1 my=2 touch=1 x=1 y=2 | slot=1 id=1 mx=3 my=4 | slot=0 mx=5 my=6 x=5 y=6 | "
              "slot=1 mx=7 my=8 | slot=0 id=-1 x=7 y=8 | slot=1 id=-1 touch=0 | ");
    vt_bench_finish(bench);
}

static void an_eleventh_finger_waits_for_a_slot(void **state)
{
    struct vt_bench *bench = vt_bench_boot(4, false);
    for (uint32_t finger = 0; finger < VT_INPUT_MAX_FINGERS; finger++)
        VT_SEND(bench, VT_FINGER(finger, 1, 1));
    vt_driver_read(&bench->drivers[VT_INPUT_DEVICE_TOUCH]);
    VT_SEND_FROM(bench, VT_INPUT_FROM_VNC, VT_FINGER(0, 2, 2));
    VT_SEND(bench, VT_LIFT(4));
    VT_SEND_FROM(bench, VT_INPUT_FROM_VNC, VT_FINGER(0, 3, 3));
    VT_EXPECT(bench, TOUCH, "slot=4 id=-1 | slot=4 id=10 mx=3 my=3 | ");
    vt_bench_finish(bench);
}

static void the_mouse_acts_as_a_finger(void **state)
{
    struct vt_bench *bench = vt_bench_boot(64, true);
    VT_SEND(bench, VT_PLACE(0, 1, 1), VT_PLACE(0, 2, 3), VT_BUTTON(BTN_LEFT, 1), VT_PLACE(0, 4, 5),
            VT_BUTTON(BTN_LEFT, 0), VT_PLACE(0, 6, 7));
    VT_EXPECT(bench, TOUCH,
              "slot=0 id=0 mx=2 my=3 touch=1 x=2 y=3 | slot=0 mx=4 my=5 x=4 y=5 | slot=0 id=-1 touch=0 | ");
    VT_EXPECT(bench, TABLET, "");

    VT_SEND(bench, VT_WHEEL(0, 120), VT_PLACE(0, 8, 9), VT_BUTTON(BTN_RIGHT, 1), VT_PLACE(0, 9, 9),
            VT_BUTTON(BTN_LEFT, 1), VT_RELEASE);
    VT_EXPECT(bench, TABLET, "x=6 y=7 | wheel=1 fine=120 | x=8 y=9 | right=1 | x=9 y=9 | right=0 | ");
    VT_EXPECT(bench, TOUCH, "slot=0 id=1 mx=9 my=9 touch=1 x=9 y=9 | slot=0 id=-1 touch=0 | ");

    VT_SEND(bench, VT_MOTION(1, 1), VT_BUTTON(BTN_LEFT, 1));
    VT_EXPECT(bench, MOUSE, "dx=1 dy=1 | left=1 | ");
    vt_bench_finish(bench);
}

static void live_scanouts_lie_side_by_side(void **state)
{
    struct vt_bench *bench = vt_bench_boot(64, false);
    vt_input_set_screen(bench->input, 0, 1000, 500);
    vt_input_set_screen(bench->input, 2, 3000, 1000);
    VT_SEND(bench, VT_PLACE(0, 0, 0), VT_PLACE(0, MAX, MAX), VT_PLACE(2, 0, 0), VT_PLACE(2, 32768, 32768),
            VT_PLACE(2, MAX, MAX));
    VT_EXPECT(bench, TABLET,
              "x=0 y=0 | x=16383 y=32767 | x=16384 y=0 | x=40960 y=32768 | x=65535 y=65535 | ");

    /* A click on a dark monitor must not land where the pointer was before. */
    VT_SEND(bench, VT_PLACE(1, 5, 5), VT_BUTTON(BTN_LEFT, 1), VT_BUTTON(BTN_LEFT, 0), VT_WHEEL(0, 120));
    VT_EXPECT(bench, TABLET, "");
    vt_input_set_screen(bench->input, 0, 0, 0);
    VT_SEND(bench, VT_PLACE(2, 123, 456));
    vt_input_set_screen(bench->input, 2, 0, 0);
    VT_SEND(bench, VT_PLACE(1, 7, 8));
    VT_EXPECT(bench, TABLET, "x=123 y=456 | x=7 y=8 | ");
    vt_bench_finish(bench);
}

/* libinput multiplies by the desktop's width, and divides by the axis's length. */
static void every_pixel_of_three_monitors_is_hit(void **state)
{
    const uint32_t widths[] = {1366, 720, 3840};
    const uint64_t total = 1366 + 720 + 3840;
    struct vt_bench *bench = vt_bench_boot(4, false);
    for (uint32_t i = 0; i < VT_COUNT(widths); i++)
        vt_input_set_screen(bench->input, i, widths[i], 768);
    uint64_t pixel = 0;
    for (uint32_t i = 0; i < VT_COUNT(widths); i++) {
        for (uint32_t x = 0; x < widths[i]; x++) {
            VT_SEND(bench, VT_PLACE(i, (2 * x + 1) * 32768 / widths[i], 0));
            const char *text = vt_driver_read(&bench->drivers[VT_INPUT_DEVICE_TABLET]);
            assert_int_equal(strtoul(text + strlen("x="), NULL, 10) * total / 65536, pixel++);
        }
    }
    vt_bench_finish(bench);
}

static void nonsense_is_dropped(void **state)
{
    struct vt_bench *bench = vt_bench_boot(64, false);
    VT_SEND(bench, VT_KEY(0, 1), VT_KEY(BTN_LEFT, 1), VT_KEY(0x10000 + KEY_A, 1), VT_BUTTON(KEY_A, 1),
            VT_BUTTON(BTN_TASK + 1, 1), VT_WHEEL(0, 0), VT_MOTION(0, 0), VT_PLACE(VT_MAX_SCANOUTS, 0, 0),
            VT_PLACE(0, MAX + 1, 0), VT_PLACE(0, 0, UINT32_MAX), VT_FINGER(VT_INPUT_MAX_FINGERS, 0, 0),
            VT_FINGER(0, MAX + 1, 0), VT_LIFT(UINT32_MAX), {.type = 99});
    VT_SEND(bench, VT_MOTION(INT32_MIN, INT32_MAX));
    VT_EXPECT(bench, MOUSE, "dx=-16777216 dy=16777216 | ");
    vt_bench_finish(bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_key_is_down_while_any_source_holds_it),
        cmocka_unit_test(a_source_that_goes_lets_go_of_its_own),
        cmocka_unit_test(buttons_and_wheels_follow_the_pointer_that_moved),
        cmocka_unit_test(fine_turns_add_up_to_steps),
        cmocka_unit_test(two_fingers_have_a_slot_each),
        cmocka_unit_test(an_eleventh_finger_waits_for_a_slot),
        cmocka_unit_test(the_mouse_acts_as_a_finger),
        cmocka_unit_test(live_scanouts_lie_side_by_side),
        cmocka_unit_test(every_pixel_of_three_monitors_is_hit),
        cmocka_unit_test(nonsense_is_dropped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
