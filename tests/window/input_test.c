/* What a user does in the host's windows reaches the device process, on each kind of desktop. */
#include <stdlib.h>
#include <string.h>
#include <xcb/xfixes.h>
#include <xcb/xinput.h>

#include "host/display/window/input_queue.h"
#include "tests/display/host_window.h"
#include "tests/window/scene.h"
#include "tests/window/xorg.h"

#define HOT_KEY "+29 +56 -29 -56"
#define GRABBED_TITLE "Vitrine window 0 - Ctrl+Alt+G releases the mouse"

static const struct vt_window_size window = {300, 200};
static const struct vt_config one_window = {.window_count = 1, .windows = {{300, 200}}, .takes_input = true};

static struct scene *begin(struct vt_config config, struct desk_area *area)
{
    struct scene *scene = scene_start(config, NULL);
    *area = scene_show(scene, 0, window, window);
    scene_focus(scene, *area);
    return scene;
}

static void click_at(const struct scene *scene, struct desk_area area, int x, int y)
{
    desk_point(scene->desk, area.x + x, area.y + y);
    desk_click(scene->desk, 1);
}

/* Comes from a neighbouring pixel, so that each call is a move. */
static bool point_again(const struct scene *scene, struct desk_area area, int x, int y)
{
    desk_point(scene->desk, area.x + x + 1, area.y + y);
    desk_point(scene->desk, area.x + x, area.y + y);
    return rig_pump(scene->rig);
}

static void keys_buttons_and_wheels_arrive(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    const struct desk *desk = scene->desk;
    desk_key(desk, KEY_LEFTSHIFT, true);
    desk_tap(desk, KEY_A);
    desk_key(desk, KEY_LEFTSHIFT, false);
    desk_tap(desk, KEY_G);
    desk_tap(desk, KEY_KPENTER);
    scene_expect(scene, "+42 +30 -30 -42 +34 -34 +96 -96");

    desk_point(desk, area.x + 17, area.y + 23);
    for (uint8_t button = 1; button <= 5; button++)
        desk_click(desk, button);
    scene_expect(scene, "+b0@0:17,23 -b0 +b2@0:17,23 -b2 +b1@0:17,23 -b1 wheel:0,120 wheel:0,-120");
    /* wlroots takes no other buttons from an X server. */
    for (uint8_t button = 6; desk->kind != DESK_SWAY && button <= 9; button++)
        desk_click(desk, button);
    if (desk->kind != DESK_SWAY)
        scene_expect(scene, "wheel:-120,0 wheel:120,0 +b3@0:17,23 -b3 +b4@0:17,23 -b4");
    scene_stop(scene, 0);
}

static void places_follow_scaling_and_bars(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    click_at(scene, area, 0, 0);
    scene_expect(scene, "+b0@0:0,0 -b0");
    click_at(scene, area, 299, 199);
    scene_expect(scene, "+b0@0:299,199 -b0");

    /* A click on a bar goes to the nearest edge. */
    desk_point(scene->desk, area.x + 10, area.y + 100);
    area = scene_show(scene, 0, (struct vt_window_size){50, 100}, (struct vt_window_size){100, 200});
    click_at(scene, area, 21, 41);
    scene_expect(scene, "+b0@0:10,20 -b0");
    click_at(scene, area, -30, 199);
    scene_expect(scene, "+b0@0:0,99 -b0");
    area = scene_show(scene, 0, (struct vt_window_size){900, 300}, (struct vt_window_size){300, 100});
    desk_point(scene->desk, area.x + 100, area.y + 50);
    /* A pixel of X11 stands for its middle, and one of these compositors for its corner. */
    bool is_x11 = scene->desk->kind != DESK_WESTON && scene->desk->kind != DESK_SWAY;
    scene_await_place(scene, is_x11 ? "0:301,151" : "0:300,150");

    /* A drag goes on outside the window. */
    desk_button(scene->desk, 1, true);
    desk_point(scene->desk, SCENE_WIDTH - 1, SCENE_HEIGHT - 1);
    scene_await_place(scene, "0:899,299");
    scene_expect(scene, is_x11 ? "+b0@0:301,151" : "+b0@0:300,150");
    desk_button(scene->desk, 1, false);
    scene_expect(scene, "-b0");
    scene_stop(scene, 0);
}

static void losing_the_focus_releases_everything(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    const struct desk *desk = scene->desk;
    desk_key(desk, KEY_LEFTCTRL, true);
    desk_key(desk, KEY_RIGHTSHIFT, true);
    desk_button(desk, 3, true);
    scene_expect(scene, "+29 +54 +b1@0:150,100");
    desk_set_focus(desk, false);
    VT_TEST_WAIT_UNTIL(rig_pump(scene->rig) && vt_test_count_text(scene->heard, "-") == 3);
    assert_true(strstr(scene->heard, "-54") && strstr(scene->heard, "-29") && strstr(scene->heard, "-b1"));
    scene->heard[0] = '\0';
    desk_button(desk, 3, false);

    /* Keys that are still down when it returns are not pressed again, yet they count for a hot key. */
    desk_set_focus(desk, true);
    desk_key(desk, KEY_RIGHTSHIFT, false);
    desk_key(desk, KEY_LEFTALT, true);
    desk_tap(desk, KEY_G);
    desk_key(desk, KEY_LEFTALT, false);
    desk_key(desk, KEY_LEFTCTRL, false);
    scene_await_place(scene, "mouse");
    scene_expect(scene, "+56 -56");

    /* The grab ends with the focus. */
    desk_key(desk, KEY_S, true);
    scene_expect(scene, "+31");
    desk_set_focus(desk, false);
    scene_expect(scene, "-31");
    desk_key(desk, KEY_S, false);
    desk_set_focus(desk, true);
    /* The key's release can be heard before the desktop has ended the grab, which swallows a move. */
    VT_TEST_WAIT_UNTIL(point_again(scene, area, 5, 6) && strcmp(scene->place, "mouse") != 0);
    scene_await_place(scene, "0:5,6");
    scene_stop(scene, 0);
}

static bool has_title(const struct desk *desk, const char *title)
{
    if (desk->kind == DESK_SWAY)
        return strstr(desk_tell_sway(desk, VT_ARGS("-t", "get_tree")), vt_test_format("\"%s\"", title));
    xcb_connection_t *xcb = desk->xcb;
    xcb_get_input_focus_reply_t *focus = xcb_get_input_focus_reply(xcb, xcb_get_input_focus(xcb), NULL);
    xcb_get_property_reply_t *name = xcb_get_property_reply(
        xcb, xcb_get_property(xcb, false, focus->focus, XCB_ATOM_WM_NAME, XCB_ATOM_STRING, 0, 64), NULL);
    bool matches = name && (size_t)xcb_get_property_value_length(name) == strlen(title) &&
                   !memcmp(xcb_get_property_value(name), title, strlen(title));
    free(focus);
    free(name);
    return matches;
}

static void await_motion(struct scene *scene, int x, int y)
{
    const struct vt_input_delta *motion = &scene->motion;
    if (!VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, rig_pump(scene->rig) && motion->x == x && motion->y == y))
        VT_TEST_FAIL("the mouse has moved by %d,%d, not %d,%d", motion->x, motion->y, x, y);
    scene->motion = (struct vt_input_delta){0};
}

static void grab(struct scene *scene)
{
    desk_hot_key(scene->desk, KEY_G);
    scene_await_place(scene, "mouse");
    scene_expect(scene, HOT_KEY);
}

/* Weston's pointer has stayed in the window, and drops each move until Weston hears of the lock's end. Those
 * must not leave it to the right of the X server's. */
static bool points_by_places(struct scene *scene, struct desk_area area)
{
    if (scene->desk->kind != DESK_WESTON)
        desk_point(scene->desk, area.x + 100, area.y + 100);
    desk_move(scene->desk, -1, 0);
    desk_move(scene->desk, 1, 0);
    return rig_pump(scene->rig) && strcmp(scene->place, "mouse") != 0;
}

static void a_grab_makes_the_pointer_relative_and_keeps_it(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    const struct desk *desk = scene->desk;
    grab(scene);
    /* By the time that a key has come through, the compositor has heard of the lock. */
    desk_tap(desk, KEY_A);
    scene_expect(scene, "+30 -30");
    if (desk->kind == DESK_SWAY)
        VT_TEST_WAIT_UNTIL(has_title(desk, GRABBED_TITLE));
    desk_move(desk, 160, -7);
    await_motion(scene, 160, -7);
    /* Weston 16 lets its pointer go a pixel past the X server's, so desk_find_pointer() could not undo that.
     */
    if (desk->kind == DESK_WESTON) {
        desk_move(desk, 0, 7);
        await_motion(scene, 0, 7);
    }
    /* The pointer would have left the window. */
    desk_click(desk, 1);
    desk_click(desk, 4);
    scene_expect(scene, "+b0@mouse -b0 wheel:0,120");

    desk_hot_key(desk, KEY_G);
    scene_expect(scene, HOT_KEY);
    VT_TEST_WAIT_UNTIL(points_by_places(scene, area));
    scene_stop(scene, 0);
}

static void a_grab_shows_in_the_title_and_takes_the_desktops_shortcuts(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    const struct desk *desk = scene->desk;
    for (int i = 0; i < 2; i++) {
        VT_TEST_WAIT_UNTIL(has_title(desk, "Vitrine window 0"));
        desk_tap(desk, DESK_SHORTCUT);
        click_at(scene, area, 150, 100);
        scene_expect(scene, "+b0@0:150,100 -b0");
        grab(scene);
        VT_TEST_WAIT_UNTIL(has_title(desk, GRABBED_TITLE));
        desk_tap(desk, DESK_SHORTCUT);
        scene_expect(scene, "+67 -67");
        desk_hot_key(desk, KEY_G);
        scene_expect(scene, HOT_KEY);
    }
    scene_stop(scene, 0);
}

static bool hears_pen_at(struct scene *scene, int x, int y)
{
    xorg_move_pen(scene->desk->devices, x, y);
    return rig_pump(scene->rig) && scene->motion.y;
}

static void a_grabbed_tablet_moves_by_distances(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    grab(scene);
    /* The X server may take the pen's first moves before the grab. */
    int y = 200;
    VT_TEST_WAIT_UNTIL(hears_pen_at(scene, 300, ++y));
    xorg_move_pen(scene->desk->devices, 310, y);
    VT_TEST_WAIT_UNTIL(rig_pump(scene->rig) && scene->motion.x == 10);
    scene->motion = (struct vt_input_delta){0};
    xorg_move_pen(scene->desk->devices, 350, y - 30);
    await_motion(scene, 40, -30);
    scene_stop(scene, 0);
}

static void touch(const struct scene *scene, enum xorg_touch action, uint32_t id, struct desk_area area,
                  int x, int y)
{
    xorg_touch(scene->desk->devices, action, id, area.x + x, area.y + y);
}

static void fingers_land_slide_and_lift(void **state)
{
    struct scene *scene = scene_start(one_window, NULL);
    struct desk_area area =
        scene_show(scene, 0, (struct vt_window_size){100, 100}, (struct vt_window_size){200, 200});
    touch(scene, XORG_LAND, 7, area, 21, 41);
    touch(scene, XORG_LAND, 8, area, -20, 41); /* on a bar */
    touch(scene, XORG_LAND, 9, area, 101, 121);
    scene_expect(scene, "+f0@0:10,20 +f1@0:50,60");
    touch(scene, XORG_SLIDE, 8, area, 30, 30);
    touch(scene, XORG_SLIDE, 9, area, 221, 141);
    touch(scene, XORG_LIFT, 7, area, 21, 41);
    touch(scene, XORG_LIFT, 8, area, 30, 30);
    touch(scene, XORG_LAND, 10, area, 1, 1);
    scene_expect(scene, "+f1@0:99,70 -f0 +f0@0:0,0");

    desk_set_focus(scene->desk, false);
    scene_expect(scene, "-f0 -f1");
    touch(scene, XORG_LIFT, 9, area, 221, 141);
    touch(scene, XORG_LIFT, 10, area, 1, 1);
    desk_set_focus(scene->desk, true);
    scene_stop(scene, 0);
}

static void an_eleventh_finger_is_ignored(void **state)
{
    struct scene *scene = scene_start(one_window, NULL);
    struct desk_area area = scene_show(scene, 0, window, window);
    for (uint32_t i = 0; i <= VT_INPUT_MAX_FINGERS; i++) {
        touch(scene, XORG_LAND, i, area, (int)i, 5);
        scene_expect(scene, i < VT_INPUT_MAX_FINGERS ? vt_test_format("+f%u@0:%u,5", i, i) : "");
    }
    touch(scene, XORG_LIFT, VT_INPUT_MAX_FINGERS, area, 0, 5);
    for (uint32_t i = 0; i < VT_INPUT_MAX_FINGERS; i++) {
        touch(scene, XORG_LIFT, i, area, (int)i, 5);
        scene_expect(scene, vt_test_format("-f%u", i));
    }
    scene_stop(scene, 0);
}

static void a_scaled_output_gets_every_pixel(void **state)
{
    const struct vt_config config = {.window_count = 1, .windows = {{150, 100}}, .takes_input = true};
    struct scene *scene = scene_start(config, NULL);
    desk_tell_sway(scene->desk, VT_ARGS("output * scale 2"));
    struct desk_area area = scene_show(scene, 0, window, window);
    /* At half the resolution, this pixel would be blurred away. */
    const uint32_t dot = 0x00ff00;
    vt_display_link_update(scene->rig->link, 0, (struct virtio_gpu_rect){101, 51, 1, 1}, &dot, 0);
    VT_TEST_WAIT_UNTIL(rig_pump(scene->rig) && desk_find(scene->desk, dot).width == 1);
    area = desk_find(scene->desk, dot);
    click_at(scene, area, 0, 0);
    scene_expect(scene, "+b0@0:101,51 -b0");
    desk_tell_sway(scene->desk, VT_ARGS("output * scale 1"));
    scene_stop(scene, 0);
}

static void each_window_has_its_scanout(void **state)
{
    const struct vt_config config = {
        .window_count = 2, .windows = {{300, 200}, {200, 100}}, .takes_input = true};
    struct scene *scene = scene_start(config, NULL);
    const struct desk *desk = scene->desk;
    struct desk_area second = scene_show(scene, 1, config.windows[1], config.windows[1]);
    if (desk->kind == DESK_SWAY)
        desk_tell_sway(desk, VT_ARGS("[title=\"window 1\"] move position 10 10"));
    else
        host_window_place(desk->x11, 1, 400, 200, 100);
    struct desk_area first = scene_show(scene, 0, window, window);
    VT_TEST_WAIT_UNTIL(desk_find(desk, scene->color - 1).x != second.x);
    second = scene_await_area(scene, scene->color - 1, 200, 100);

    click_at(scene, first, 250, 150);
    desk_key(desk, KEY_A, true);
    scene_expect(scene, "+b0@0:250,150 -b0 +30");
    click_at(scene, second, 3, 4);
    scene_expect(scene, "-30 +b0@1:3,4 -b0");
    desk_key(desk, KEY_A, false);

    /* A window that closes lets go, and the other goes on. */
    desk_key(desk, KEY_B, true);
    scene_expect(scene, "+48");
    if (desk->kind == DESK_SWAY)
        desk_tell_sway(desk, VT_ARGS("[title=\"window 1\"] kill"));
    else
        host_window_close(desk->x11, 1);
    scene_expect(scene, "-48");
    desk_key(desk, KEY_B, false);
    scene_await_area(scene, scene->color - 1, 0, 0);
    click_at(scene, first, 1, 2);
    scene_expect(scene, "+b0@0:1,2 -b0");
    scene_stop(scene, 0);
}

/* Another client hears the same repeats, and so knows when there have been some. */
static void a_held_key_does_not_repeat(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    xcb_connection_t *xcb = scene->desk->xcb;
    xcb_query_pointer_reply_t *pointer =
        xcb_query_pointer_reply(xcb, xcb_query_pointer(xcb, scene->desk->root), NULL);
    const struct {
        xcb_input_event_mask_t head;
        uint32_t events;
    } mask = {{XCB_INPUT_DEVICE_ALL_MASTER, 1}, XCB_INPUT_XI_EVENT_MASK_KEY_PRESS};
    free(xcb_input_xi_query_version_reply(xcb, xcb_input_xi_query_version(xcb, 2, 2), NULL));
    xcb_input_xi_select_events(xcb, pointer->child, 1, &mask.head);
    free(pointer);
    desk_key(scene->desk, KEY_A, true);
    for (int presses = 0; presses < 3;) {
        xcb_generic_event_t *event;
        VT_TEST_WAIT_UNTIL((event = xcb_poll_for_event(xcb)));
        presses += event->response_type == XCB_GE_GENERIC;
        free(event);
    }
    desk_key(scene->desk, KEY_A, false);
    scene_expect(scene, "+30 -30");
    scene_stop(scene, 0);
}

/* The link is not read while the events come, as if the device process had stalled. */
static void a_flood_is_merged_and_leaves_no_key_down(void **state)
{
    const struct vt_display_request question = {VT_ASK_PROBE_SURFACE};
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    const struct desk *desk = scene->desk;
    desk_key(desk, KEY_A, true);
    for (int i = 0; i < 3000; i++)
        desk_point(desk, i % 300, i / 300);
    desk_click(desk, 1);
    desk_key(desk, KEY_A, false);
    assert_int_equal(rig_ask(scene->rig, question).head.status, VT_DISPLAY_OK);
    scene_expect(scene, "+30 +b0@0:299,9 -b0 -30");
    assert_in_range(scene->event_count, 1, 1000);

    desk_key(desk, KEY_LEFTSHIFT, true);
    for (uint32_t i = 0; i < 2 * VT_INPUT_QUEUE_SIZE; i++)
        desk_tap(desk, KEY_A);
    desk_key(desk, KEY_LEFTSHIFT, false);
    assert_int_equal(rig_ask(scene->rig, question).head.status, VT_DISPLAY_OK);
    VT_TEST_WAIT_UNTIL(rig_pump(scene->rig) && strstr(scene->heard, "release"));
    desk_tap(desk, KEY_B);
    VT_TEST_WAIT_UNTIL(rig_pump(scene->rig) && strstr(scene->heard, "+48 -48"));
    scene->heard[0] = '\0';
    scene_stop(scene, 0);
}

static bool shows_cursor(const struct scene *scene, struct desk_area area)
{
    const struct desk *desk = scene->desk;
    rig_pump(scene->rig);
    if (desk->kind == DESK_WESTON) {
        struct vt_test_image *screen = vt_test_x11_capture(desk->x11->name);
        size_t plain = vt_test_image_count(screen, scene->color);
        vt_test_image_release(screen);
        return plain != (size_t)area.width * area.height;
    }
    xcb_connection_t *xcb = desk->xcb;
    free(xcb_xfixes_query_version_reply(xcb, xcb_xfixes_query_version(xcb, 4, 0), NULL));
    xcb_xfixes_get_cursor_image_reply_t *cursor =
        xcb_xfixes_get_cursor_image_reply(xcb, xcb_xfixes_get_cursor_image(xcb), NULL);
    assert_non_null(cursor);
    uint32_t bits = 0;
    for (int i = 0; i < cursor->width * cursor->height; i++)
        bits |= xcb_xfixes_get_cursor_image_cursor_image(cursor)[i];
    free(cursor);
    return bits >> 24;
}

static void the_hosts_cursor_shows_only_where_the_guest_has_none(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    VT_TEST_WAIT_UNTIL(!shows_cursor(scene, area));
    scene_stop(scene, 0);

    struct vt_config config = one_window;
    config.mouse_as_finger = true;
    scene = begin(config, &area);
    VT_TEST_WAIT_UNTIL(shows_cursor(scene, area));
    grab(scene);
    VT_TEST_WAIT_UNTIL(!shows_cursor(scene, area));
    desk_hot_key(scene->desk, KEY_G);
    scene_expect(scene, HOT_KEY);
    VT_TEST_WAIT_UNTIL(shows_cursor(scene, area));

    /* Nor does such a finger land on a bar. */
    desk_point(scene->desk, area.x + 10, area.y + 10);
    area = scene_show(scene, 0, (struct vt_window_size){100, 200}, (struct vt_window_size){100, 200});
    click_at(scene, area, -1, 7);
    click_at(scene, area, 0, 7);
    scene_expect(scene, "+b0@0:0,7 -b0");
    scene_stop(scene, 0);
}

static void full_screen_comes_and_goes(void **state)
{
    struct desk_area area;
    struct scene *scene = begin(one_window, &area);
    desk_hot_key(scene->desk, KEY_F);
    scene_expect(scene, HOT_KEY);
    scene_await_area(scene, scene->color, 640, 426);
    area = scene_show(scene, 0, (struct vt_window_size){160, 120}, (struct vt_window_size){640, 480});
    click_at(scene, area, 639, 41);
    scene_expect(scene, "+b0@0:159,10 -b0");
    desk_hot_key(scene->desk, KEY_F);
    scene_expect(scene, HOT_KEY);
    scene_show(scene, 0, window, window);
    scene_stop(scene, 0);
}

static void a_portrait_window_shrinks_to_the_screen(void **state)
{
    const struct vt_config config = {.window_count = 1, .windows = {{720, 1280}}, .takes_input = true};
    struct scene *scene = scene_start(config, NULL);
    struct desk_area area = scene_show(scene, 0, config.windows[0], (struct vt_window_size){243, 432});
    click_at(scene, area, 81, 216);
    /* Desktops differ in where they put the pointer within that pixel, which covers three of the picture's.
     */
    VT_TEST_WAIT_UNTIL(rig_pump(scene->rig) && strstr(scene->heard, "-b0"));
    char *rest = NULL;
    assert_memory_equal(scene->heard, "+b0@0:", strlen("+b0@0:"));
    assert_in_range(strtol(scene->heard + strlen("+b0@0:"), &rest, 10), 240, 242);
    assert_in_range(strtol(rest + 1, &rest, 10), 640, 642);
    assert_string_equal(rest, " -b0");
    scene->heard[0] = '\0';
    scene_stop(scene, 0);
}

#define ON(kind)                                                                                             \
    static int on_##kind(void **state)                                                                       \
    {                                                                                                        \
        scene_use_desk(DESK_##kind);                                                                         \
        return 0;                                                                                            \
    }
ON(BARE_X11)
ON(OPENBOX)
ON(XORG)
ON(WESTON)
ON(SWAY)

#define EVERYWHERE                                                                                           \
    cmocka_unit_test(keys_buttons_and_wheels_arrive), cmocka_unit_test(places_follow_scaling_and_bars),      \
        cmocka_unit_test(losing_the_focus_releases_everything),                                              \
        cmocka_unit_test(a_grab_makes_the_pointer_relative_and_keeps_it)

int main(int argc, char **argv)
{
    const struct CMUnitTest bare_x11[] = {
        EVERYWHERE,
        cmocka_unit_test(each_window_has_its_scanout),
        cmocka_unit_test(a_held_key_does_not_repeat),
        cmocka_unit_test(a_flood_is_merged_and_leaves_no_key_down),
    };
    const struct CMUnitTest openbox[] = {
        EVERYWHERE,
        cmocka_unit_test(a_grab_shows_in_the_title_and_takes_the_desktops_shortcuts),
        cmocka_unit_test(the_hosts_cursor_shows_only_where_the_guest_has_none),
        cmocka_unit_test(full_screen_comes_and_goes),
        cmocka_unit_test(a_portrait_window_shrinks_to_the_screen),
    };
    const struct CMUnitTest xorg[] = {
        cmocka_unit_test(fingers_land_slide_and_lift),
        cmocka_unit_test(an_eleventh_finger_is_ignored),
        cmocka_unit_test(a_grabbed_tablet_moves_by_distances),
    };
    const struct CMUnitTest weston[] = {
        EVERYWHERE,
        cmocka_unit_test(the_hosts_cursor_shows_only_where_the_guest_has_none),
        cmocka_unit_test(full_screen_comes_and_goes),
        cmocka_unit_test(a_portrait_window_shrinks_to_the_screen),
    };
    const struct CMUnitTest sway[] = {
        EVERYWHERE,
        cmocka_unit_test(a_grab_shows_in_the_title_and_takes_the_desktops_shortcuts),
        cmocka_unit_test(fingers_land_slide_and_lift),
        cmocka_unit_test(each_window_has_its_scanout),
        cmocka_unit_test(full_screen_comes_and_goes),
        cmocka_unit_test(a_scaled_output_gets_every_pixel),
    };
    const char *name = argc > 1 ? argv[1] : "";
    if (argc > 2)
        cmocka_set_test_filter(argv[2]);
    if (!strcmp(name, "bare-x11"))
        return cmocka_run_group_tests(bare_x11, on_BARE_X11, scene_drop_desk);
    if (!strcmp(name, "openbox"))
        return cmocka_run_group_tests(openbox, on_OPENBOX, scene_drop_desk);
    if (!strcmp(name, "xorg"))
        return cmocka_run_group_tests(xorg, on_XORG, scene_drop_desk);
    if (!strcmp(name, "weston"))
        return cmocka_run_group_tests(weston, on_WESTON, scene_drop_desk);
    if (!strcmp(name, "sway"))
        return cmocka_run_group_tests(sway, on_SWAY, scene_drop_desk);
    return EXIT_FAILURE;
}
