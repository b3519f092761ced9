/* live_test tigervnc|x11|wayland: a user works in the desktop of qemu/run --desktop, through TigerVNC or the
 * host's window, and sees only the host's screen. That screen stays in the build folder as live-WAY.png. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xkbcommon/xkbcommon-keysyms.h>

#include "tests/support/vm.h"
#include "tests/vnc/tigervnc.h"
#include "tests/window/desk.h"

#define BOOT_SECONDS 900
#define WALLPAPER 0x204060u
#define TYPED 0x12c456u
#define CLICKED 0xc41256u

static const char *way;
static struct desk *desk;
static struct vt_test_process *launcher;

static void type_character(char character)
{
    xcb_get_keyboard_mapping_reply_t *map = xcb_get_keyboard_mapping_reply(
        desk->xcb, xcb_get_keyboard_mapping(desk->xcb, 8, KEY_SPACE + 1), NULL);
    assert_non_null(map);
    const xcb_keysym_t wanted = character == '\n' ? XKB_KEY_Return : (xcb_keysym_t)character;
    int at = 0;
    while (at < xcb_get_keyboard_mapping_keysyms_length(map) &&
           xcb_get_keyboard_mapping_keysyms(map)[at] != wanted)
        at++;
    bool is_shifted = at % map->keysyms_per_keycode;
    if (is_shifted)
        desk_key(desk, KEY_LEFTSHIFT, true);
    desk_tap(desk, (uint32_t)at / map->keysyms_per_keycode);
    if (is_shifted)
        desk_key(desk, KEY_LEFTSHIFT, false);
    free(map);
}

static void type(const char *text)
{
    for (; *text; text++)
        type_character(*text);
}

static struct desk_area await_color(uint32_t color)
{
    struct desk_area area;
    if (!VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, (area = desk_find(desk, color), area.width > 32))) {
        vt_test_image_write_png(vt_test_x11_capture(desk->x11->name), vt_test_build_path("live-failure.png"));
        VT_TEST_FAIL("%06x is not on the screen; see live-failure.png", color);
    }
    return area;
}

/* As qemu/run says it. */
static void connect_viewer(void)
{
    const char *lead = "to see the desktop, run: vncviewer ";
    vt_test_wait_for_text(launcher, lead);
    const char *address = strstr(vt_test_err(launcher), lead) + strlen(lead);
    tigervnc_start(desk->x11, vt_test_format("%.*s", (int)strcspn(address, "\n"), address), NULL, NULL);
}

static int boot(void **state)
{
    bool is_remote = strcmp(way, "tigervnc") == 0;
    desk = desk_start(strcmp(way, "wayland") == 0 ? DESK_WESTON : DESK_OPENBOX, 1440, 900);
    /* Another qemu/run, as of a fresh clone, installs and builds by itself. */
    const char *other = getenv("VITRINE_TEST_LAUNCHER");
    const char *const *argv = other ? VT_ARGS(other) : vt_test_vm_launcher();
    launcher = vt_test_start(vt_test_join(argv, VT_ARGS("--desktop")),
                             vt_test_join(vt_test_host_env(NULL), is_remote ? NULL : desk->env));
    const char *ready = "the desktop is ready";
    (void)VT_TEST_HOLDS_WITHIN(BOOT_SECONDS,
                               strstr(vt_test_err(launcher), ready) || vt_test_has_ended(launcher));
    vt_test_assert_contains(vt_test_err(launcher), ready);
    if (is_remote)
        connect_viewer();
    return 0;
}

static void click(int x, int y)
{
    desk_point(desk, x, y);
    desk_click(desk, 1);
}

static void a_typed_command_shows_its_result(void **state)
{
    struct desk_area screen = await_color(WALLPAPER);
    desk_find_pointer(desk);
    click(screen.x + screen.width / 4, screen.y + screen.height / 2);
    type("vitrine-info | head -n 4 | grep 'Vitrine (' && printf '\\e[48;2;18;196;86m%40s\\e[m\\n'\n");
    struct desk_area bar = await_color(TYPED);
    assert_true(bar.x + bar.width < screen.x + screen.width / 2);
}

/* The terminal reports the cell under a click, and the shell draws a bar from there. */
static void a_click_lands_where_it_is_made(void **state)
{
    type("printf '\\e[?1000;1006h\\e[48;2;1;2;3m%40s\\e[m\\n'; IFS=';' read -sd M b x y; read -sd m; "
         "printf '\\e[?1000l\\e7\\e[%d;%dH\\e[48;2;196;18;86m%8s\\e[m\\e8' $y $x\n");
    struct desk_area line = await_color(0x010203);
    const int x = line.x + 150;
    const int y = line.y + 200;
    click(x, y);
    desk_point(desk, x, y + 100);
    struct desk_area bar;
    VT_TEST_WAIT_UNTIL((bar = desk_find(desk, CLICKED), bar.width == line.width / 5));
    assert_in_range(x, bar.x, bar.x + bar.width / 8 - 1);
    assert_in_range(y, bar.y, bar.y + bar.height - 1);
}

static size_t count_changes(const struct vt_test_image *before, struct desk_area area)
{
    struct vt_test_image *now = vt_test_x11_capture(desk->x11->name);
    size_t count = 0;
    for (int y = area.y; y < area.y + area.height; y++) {
        for (int x = area.x; x < area.x + area.width; x++)
            count += vt_test_image_pixel(now, x, y) != vt_test_image_pixel(before, x, y);
    }
    vt_test_image_release(now);
    return count;
}

static void the_demo_moves_beside_it(void **state)
{
    struct desk_area right = await_color(WALLPAPER);
    right.width /= 2;
    right.x += right.width;
    for (int i = 0; i < 3; i++) {
        const struct vt_test_image *before = vt_test_x11_capture(desk->x11->name);
        VT_TEST_WAIT_UNTIL(count_changes(before, right) > 5000);
        vt_test_image_write_png(before, vt_test_build_path(vt_test_format("live-%s.png", way)));
    }
}

static void the_compositor_and_the_demo_use_the_hosts_gpu(void **state)
{
    type("grep -q 'GL renderer: virgl' /run/desktop.log && grep -q 'GPU.*Vitrine' /run/desktop.log && "
         "printf '\\e[48;2;4;5;6m%40s\\e[m\\n'\n");
    await_color(0x040506);
}

static void closing_the_terminal_ends_it(void **state)
{
    type("exit\n");
    vt_test_assert_status(launcher, 0);
    desk_stop(desk);
}

int main(int argc, char **argv)
{
    way = argc > 1 ? argv[1] : "tigervnc";
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_typed_command_shows_its_result),
        cmocka_unit_test(a_click_lands_where_it_is_made),
        cmocka_unit_test(the_demo_moves_beside_it),
        cmocka_unit_test(the_compositor_and_the_demo_use_the_hosts_gpu),
        cmocka_unit_test(closing_the_terminal_ends_it),
    };
    return cmocka_run_group_tests(tests, boot, NULL);
}
