/* A real desktop for the host's windows, and a user in front of it. */
#include "tests/window/desk.h"

#include <glob.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xcb/xtest.h>

#include "tests/window/xorg.h"

#define KEYCODE_OFFSET 8
/* Other people's programs run without our sanitizer. */
#define UNSANITIZED "LD_PRELOAD"

static void await_server(const struct desk *desk)
{
    free(xcb_get_input_focus_reply(desk->xcb, xcb_get_input_focus(desk->xcb), NULL));
}

static void set_input_focus(const struct desk *desk, xcb_window_t window)
{
    xcb_set_input_focus(desk->xcb, XCB_INPUT_FOCUS_NONE, window, XCB_CURRENT_TIME);
    await_server(desk);
}

/* The topmost window that is shown. */
static xcb_window_t top_window(const struct desk *desk, xcb_window_t parent)
{
    xcb_connection_t *xcb = desk->xcb;
    xcb_query_tree_reply_t *tree = xcb_query_tree_reply(xcb, xcb_query_tree(xcb, parent), NULL);
    assert_non_null(tree);
    xcb_window_t top = XCB_NONE;
    for (int i = 0; i < xcb_query_tree_children_length(tree); i++) {
        xcb_window_t child = xcb_query_tree_children(tree)[i];
        xcb_get_window_attributes_reply_t *attributes =
            xcb_get_window_attributes_reply(xcb, xcb_get_window_attributes(xcb, child), NULL);
        if (attributes && attributes->map_state == XCB_MAP_STATE_VIEWABLE)
            top = child;
        free(attributes);
    }
    free(tree);
    return top;
}

static void await_manager(const struct desk *desk, const char *pattern)
{
    glob_t found;
    VT_TEST_WAIT_UNTIL(!glob(pattern, 0, NULL, &found) || vt_test_has_ended(desk->manager));
    if (desk->manager->ended)
        VT_TEST_FAIL("%s has ended:\n%s", desk->manager->name, vt_test_err(desk->manager));
    globfree(&found);
}

static void start_openbox(struct desk *desk)
{
    const char *config = vt_test_temp_path("rc.xml");
    const char *ready = vt_test_temp_path("ready");
    vt_test_write_file(config, "<openbox_config xmlns='http://openbox.org/3.4/rc'>"
                               "<keyboard><keybind key='F9'><action name='Raise'/></keybind></keyboard>"
                               "<mouse><context name='Client'><mousebind button='Left' action='Press'>"
                               "<action name='Focus'/></mousebind></context></mouse></openbox_config>");
    const char *home = vt_test_format("HOME=%s", vt_test_temp_dir());
    desk->manager = vt_test_start(VT_ARGS("openbox", "--sm-disable", "--config-file", config, "--startup",
                                          vt_test_format("touch %s", ready)),
                                  vt_test_join(desk->x11->env, VT_ARGS(home, UNSANITIZED)));
    await_manager(desk, ready);
}

static void start_compositor(struct desk *desk, const char *const *argv, const char *folder)
{
    const char *runtime = vt_test_format("XDG_RUNTIME_DIR=%s", folder);
    const char *socket = vt_test_format("%s/wayland-1", folder);
    const char *const *env = VT_ARGS(runtime, vt_test_format("HOME=%s", folder), "WLR_BACKENDS=x11",
                                     "WLR_RENDERER=pixman", "SWAYSOCK", UNSANITIZED);
    desk->manager = vt_test_start(argv, vt_test_join(desk->x11->env, env));
    close(vt_test_connect(desk->manager, socket));
    desk->env =
        vt_test_join(VT_ARGS(vt_test_format("WAYLAND_DISPLAY=%s", socket), runtime), VT_ARGS("DISPLAY"));
    VT_TEST_WAIT_UNTIL(top_window(desk, desk->root));
    set_input_focus(desk, top_window(desk, desk->root));
}

static void start_weston(struct desk *desk)
{
    const char *config = vt_test_temp_path("weston.ini");
    vt_test_write_file(config, "[shell]\npanel-position=none\nbackground-color=0xff000000\nlocking=false\n"
                               "animation=none\nstartup-animation=none\nclose-animation=none\n"
                               "[input-method]\npath=\n");
    start_compositor(desk,
                     VT_ARGS("weston", "--backend=x11-backend.so", "--use-pixman", "--idle-time=0",
                             "--socket=wayland-1", vt_test_format("--config=%s", config),
                             vt_test_format("--width=%u", desk->width),
                             vt_test_format("--height=%u", desk->height)),
                     vt_test_temp_dir());
}

static void start_sway(struct desk *desk)
{
    const char *folder = vt_test_temp_dir();
    const char *config = vt_test_format("%s/config", folder);
    vt_test_write_file(config, vt_test_format("output * mode %ux%u\nxwayland disable\nswaybg_command -\n"
                                              "for_window [app_id=vitrine-host] floating enable\n"
                                              "focus_follows_mouse no\nbindsym F9 nop\n",
                                              desk->width, desk->height));
    /* sway 1.7 refuses to run as root. */
    const char *const *as_user = getuid() ? NULL : VT_ARGS("unshare", "--map-user=1000", "--map-group=1000");
    start_compositor(desk, vt_test_join(as_user, VT_ARGS("sway", "--config", config)), folder);
    const char *pattern = vt_test_format("%s/sway-ipc.*", folder);
    await_manager(desk, pattern);
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    desk->sway_socket = vt_test_format("%s", found.gl_pathv[0]);
    globfree(&found);
    desk_tell_sway(desk, VT_ARGS("nop"));
}

struct desk *desk_start(enum desk_kind kind, uint32_t width, uint32_t height)
{
    struct desk *desk = vt_test_alloc(sizeof(*desk));
    *desk = (struct desk){kind, width, height};
    if (kind == DESK_XORG || kind == DESK_SWAY)
        desk->x11 = xorg_start(width, height, &desk->devices);
    else
        desk->x11 = vt_test_xvfb_start(width, height, NULL);
    desk->env = desk->x11->env;
    desk->xcb = xcb_connect(desk->x11->name, NULL);
    assert_int_equal(xcb_connection_has_error(desk->xcb), 0);
    desk->root = xcb_setup_roots_iterator(xcb_get_setup(desk->xcb)).data->root;
    if (kind == DESK_WESTON)
        start_weston(desk);
    else if (kind == DESK_SWAY)
        start_sway(desk);
    else if (kind != DESK_BARE_X11)
        start_openbox(desk);
    desk_point(desk, (int)width - 1, (int)height - 1);
    return desk;
}

void desk_stop(struct desk *desk)
{
    xcb_disconnect(desk->xcb);
    if (desk->manager)
        vt_test_stop(desk->manager);
    vt_test_stop(desk->x11->process);
    if (desk->devices)
        xorg_close_devices(desk->devices);
}

static void fake(const struct desk *desk, uint8_t type, uint8_t detail, int x, int y)
{
    xcb_test_fake_input(desk->xcb, type, detail, XCB_CURRENT_TIME, XCB_NONE, (int16_t)x, (int16_t)y, 0);
    await_server(desk);
}

void desk_key(const struct desk *desk, uint32_t code, bool down)
{
    fake(desk, down ? XCB_KEY_PRESS : XCB_KEY_RELEASE, (uint8_t)(code + KEYCODE_OFFSET), 0, 0);
}

void desk_tap(const struct desk *desk, uint32_t code)
{
    desk_key(desk, code, true);
    desk_key(desk, code, false);
}

void desk_hot_key(const struct desk *desk, uint32_t code)
{
    desk_key(desk, KEY_LEFTCTRL, true);
    desk_key(desk, KEY_LEFTALT, true);
    desk_tap(desk, code);
    desk_key(desk, KEY_LEFTALT, false);
    desk_key(desk, KEY_LEFTCTRL, false);
}

/* As far as the server has delivered its events. */
static bool is_left_button_down(const struct desk *desk)
{
    xcb_query_pointer_reply_t *pointer =
        xcb_query_pointer_reply(desk->xcb, xcb_query_pointer(desk->xcb, desk->root), NULL);
    assert_non_null(pointer);
    bool is_down = pointer->mask & XCB_BUTTON_MASK_1;
    free(pointer);
    return is_down;
}

/* Openbox freezes the pointer at each press of the left button, until it has passed the press on. If the
 * button is down again by then, the server drops the release and the press in between, and two clicks become
 * one. */
void desk_button(const struct desk *desk, uint8_t button, bool down)
{
    fake(desk, down ? XCB_BUTTON_PRESS : XCB_BUTTON_RELEASE, button, 0, 0);
    if (button == XCB_BUTTON_INDEX_1 && !down)
        VT_TEST_WAIT_UNTIL(!is_left_button_down(desk));
}

void desk_click(const struct desk *desk, uint8_t button)
{
    desk_button(desk, button, true);
    desk_button(desk, button, false);
}

void desk_point(const struct desk *desk, int x, int y)
{
    fake(desk, XCB_MOTION_NOTIFY, false, x, y);
}

void desk_find_pointer(const struct desk *desk)
{
    if (desk->kind != DESK_WESTON)
        return;
    desk_point(desk, (int)desk->width - 1, (int)desk->height - 1);
    desk_point(desk, 0, 0);
}

void desk_move(const struct desk *desk, int dx, int dy)
{
    fake(desk, XCB_MOTION_NOTIFY, true, dx, dy);
}

const char *desk_tell_sway(const struct desk *desk, const char *const *words)
{
    struct vt_test_process *message =
        vt_test_start(vt_test_join(VT_ARGS("swaymsg", "-s", desk->sway_socket), words), VT_ARGS(UNSANITIZED));
    vt_test_assert_status(message, 0);
    return vt_test_out(message);
}

/* Weston 10 forgets a FocusIn unless it reads the KeymapNotify after it at the same time, and the server
 * writes the two apart. So Weston stands still until both are there. */
static void focus_weston(const struct desk *desk, xcb_window_t window)
{
    vt_test_signal(desk->manager, SIGSTOP);
    siginfo_t change;
    assert_int_equal(waitid(P_PID, (id_t)desk->manager->pid, &change, WSTOPPED | WEXITED | WNOWAIT), 0);
    set_input_focus(desk, window);
    vt_test_signal(desk->manager, SIGCONT);
}

void desk_set_focus(const struct desk *desk, bool focused)
{
    static xcb_window_t last;
    if (desk->kind == DESK_SWAY) {
        desk_tell_sway(desk, VT_ARGS("workspace", focused ? "1" : "2"));
        return;
    }
    if (!focused) {
        xcb_get_input_focus_reply_t *focus =
            xcb_get_input_focus_reply(desk->xcb, xcb_get_input_focus(desk->xcb), NULL);
        assert_non_null(focus);
        last = focus->focus;
        free(focus);
    }
    /* A window manager would undo a focus on nothing, so another program's window takes it. */
    xcb_window_t target = last;
    if (!focused) {
        const uint32_t unmanaged = true;
        target = xcb_generate_id(desk->xcb);
        xcb_create_window(desk->xcb, 0, target, desk->root, -1, -1, 1, 1, 0, XCB_WINDOW_CLASS_INPUT_ONLY,
                          XCB_COPY_FROM_PARENT, XCB_CW_OVERRIDE_REDIRECT, &unmanaged);
        xcb_map_window(desk->xcb, target);
    }
    if (focused && desk->kind == DESK_WESTON)
        focus_weston(desk, target);
    else
        set_input_focus(desk, target);
}

struct desk_area desk_find(const struct desk *desk, uint32_t color)
{
    struct vt_test_image *screen = vt_test_x11_capture(desk->x11->name);
    int left = INT32_MAX, top = INT32_MAX, right = 0, bottom = 0;
    for (int y = 0; y < (int)screen->height; y++) {
        for (int x = 0; x < (int)screen->width; x++) {
            if (screen->pixels[y * screen->width + x] != color)
                continue;
            left = VT_MIN(left, x);
            top = VT_MIN(top, y);
            right = VT_MAX(right, x + 1);
            bottom = y + 1;
        }
    }
    vt_test_image_release(screen);
    return right ? (struct desk_area){left, top, right - left, bottom - top} : (struct desk_area){0};
}
