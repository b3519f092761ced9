/* What a viewer's keys type in the guest. libxkbcommon plays the guest's desktop. */
#include <stdio.h>
#include <string.h>
#include <uchar.h>
#include <xkbcommon/xkbcommon-compose.h>
#include <xkbcommon/xkbcommon.h>

#include "host/vnc/input/input.h"
#include "tests/support/process.h"

#define XKB_OFFSET 8

static struct vt_vnc_seat seat;
static struct vt_vnc_keyboard keyboard;

static struct {
    struct xkb_state *keys;
    struct xkb_compose_state *accents;
    bool is_down[KEY_CNT];
    char text[256];
    char presses[256];
} guest;

static void press(uint32_t key)
{
    xkb_keysym_t keysym = xkb_state_key_get_one_sym(guest.keys, key + XKB_OFFSET);
    char *end = guest.text + strlen(guest.text);
    bool is_modifier = xkb_compose_state_feed(guest.accents, keysym) == XKB_COMPOSE_FEED_IGNORED;
    if (!is_modifier && xkb_compose_state_get_status(guest.accents) == XKB_COMPOSE_COMPOSED)
        xkb_compose_state_get_utf8(guest.accents, end, 8);
    else if (xkb_compose_state_get_status(guest.accents) == XKB_COMPOSE_NOTHING)
        xkb_state_key_get_utf8(guest.keys, key + XKB_OFFSET, end, 8);
    if (strlen(guest.presses) < sizeof(guest.presses) - 8)
        sprintf(guest.presses + strlen(guest.presses), "%u ", key);
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
void __wrap_vt_vnc_device_send(struct vt_vnc_device *device, const struct vt_input_event *event);
void __wrap_vt_vnc_device_send(struct vt_vnc_device *device, const struct vt_input_event *event)
{
    assert_int_equal(event->type, VT_INPUT_KEY);
    assert_int_not_equal(guest.is_down[event->key.code], event->key.down);
    guest.is_down[event->key.code] = event->key.down;
    if (event->key.down)
        press(event->key.code);
    xkb_state_update_key(guest.keys, event->key.code + XKB_OFFSET,
                         event->key.down ? XKB_KEY_DOWN : XKB_KEY_UP);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void use_layout(const char *layout)
{
    struct vt_error error;
    seat = (struct vt_vnc_seat){0};
    keyboard = (struct vt_vnc_keyboard){0};
    assert_true(vt_keymap_init(&seat.keymap, layout, &error));

    xkb_state_unref(guest.keys);
    xkb_compose_state_unref(guest.accents);
    memset(&guest, 0, sizeof(guest));
    struct xkb_context *context = xkb_context_new(XKB_CONTEXT_NO_ENVIRONMENT_NAMES);
    struct xkb_keymap *keymap =
        xkb_keymap_new_from_names(context, &(struct xkb_rule_names){.layout = layout}, 0);
    struct xkb_compose_table *table = xkb_compose_table_new_from_locale(context, "en_US.UTF-8", 0);
    assert_true(keymap && table);
    guest.keys = xkb_state_new(keymap);
    guest.accents = xkb_compose_state_new(table, 0);
    xkb_compose_table_unref(table);
    xkb_keymap_unref(keymap);
    xkb_context_unref(context);
}

static void send(uint32_t keysym, uint32_t scancode, bool down)
{
    vt_vnc_keyboard_take(&keyboard, &seat, keysym, scancode, down);
}

static void tap(uint32_t keysym, uint32_t scancode)
{
    send(keysym, scancode, true);
    send(keysym, scancode, false);
}

static void type(const char32_t *text)
{
    for (; *text; text++)
        tap(xkb_utf32_to_keysym(*text), 0);
}

static void expect(const char *text)
{
    assert_string_equal(guest.text, text);
    assert_null(memchr(guest.is_down, true, sizeof(guest.is_down)));
    guest.text[0] = '\0';
}

static void each_layout_types_all_of_ascii(void **state)
{
    char32_t characters[96] = {0};
    char text[96] = "";
    for (int letter = ' '; letter <= '~'; letter++) {
        characters[letter - ' '] = (char32_t)letter;
        text[letter - ' '] = letter;
    }
    const char *const layouts[] = {"us", "us(dvorak)", "gb", "de", "fr", "es", "se", "ch", "it", "jp"};
    for (size_t i = 0; i < VT_COUNT(layouts); i++) {
        use_layout(layouts[i]);
        type(characters);
        expect(text);
    }
}

static void letters_beyond_ascii_arrive(void **state)
{
    use_layout("de");
    type(U"Grüße, 5 €, crème brûlée");
    expect("Grüße, 5 €, crème brûlée");
    use_layout("ru");
    type(U"Привет");
    expect("Привет");
    use_layout("us");
    type(U"aüb");
    expect("ab");
}

/* With the scancodes that TigerVNC and noVNC add. */
static void a_german_viewer_types_into_a_us_guest(void **state)
{
    use_layout("us");
    tap('z', KEY_Y);
    send(XKB_KEY_Shift_L, KEY_LEFTSHIFT, true);
    tap('/', KEY_7);
    tap('"', KEY_2);
    send(XKB_KEY_Shift_L, KEY_LEFTSHIFT, false);
    send(XKB_KEY_ISO_Level3_Shift, 0xb8, true);
    tap('@', KEY_Q);
    tap('[', KEY_8);
    send(XKB_KEY_ISO_Level3_Shift, 0xb8, false);
    tap('#', KEY_BACKSLASH);
    expect("z/\"@[#");
}

static void shortcuts_keep_their_modifiers(void **state)
{
    use_layout("us");
    send(XKB_KEY_Control_L, KEY_LEFTCTRL, true);
    tap('C', KEY_C); /* under Caps Lock */
    tap(XKB_KEY_Cyrillic_es, KEY_C);
    send(XKB_KEY_Shift_R, KEY_RIGHTSHIFT, true);
    tap('V', KEY_V);
    tap(XKB_KEY_Left, 0xcb);
    vt_vnc_keyboard_release(&keyboard, &seat);
    assert_string_equal(guest.presses, "29 46 46 54 47 105 ");
    expect("\3\3\26");
}

static void locks_do_not_count_twice(void **state)
{
    use_layout("us");
    tap(XKB_KEY_Caps_Lock, KEY_CAPSLOCK);
    tap('A', KEY_A);
    tap(XKB_KEY_KP_7, KEY_KP7);
    tap(XKB_KEY_KP_Add, KEY_KPPLUS);
    expect("A7+");
}

static void a_key_comes_up_under_any_name(void **state)
{
    use_layout("us");
    send(XKB_KEY_Shift_L, 0, true);
    send('A', 0, true);
    send('A', 0, true);
    send(XKB_KEY_Shift_L, 0, false);
    send('a', 0, false);
    expect("A");
}

static void raw_keys_go_by_their_places(void **state)
{
    use_layout("us");
    seat.raw_keys = true;
    tap('z', KEY_Y);
    tap('z', 0);
    expect("yz");
}

static void two_viewers_hold_a_key_together(void **state)
{
    use_layout("us");
    struct vt_vnc_keyboard other = {0};
    send(XKB_KEY_Control_L, 0, true);
    vt_vnc_keyboard_take(&other, &seat, XKB_KEY_Control_L, 0, true);
    vt_vnc_keyboard_release(&other, &seat);
    assert_true(guest.is_down[KEY_LEFTCTRL]);
    send(XKB_KEY_Control_L, 0, false);
    expect("");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_layout_types_all_of_ascii),
        cmocka_unit_test(letters_beyond_ascii_arrive),
        cmocka_unit_test(a_german_viewer_types_into_a_us_guest),
        cmocka_unit_test(shortcuts_keep_their_modifiers),
        cmocka_unit_test(locks_do_not_count_twice),
        cmocka_unit_test(a_key_comes_up_under_any_name),
        cmocka_unit_test(raw_keys_go_by_their_places),
        cmocka_unit_test(two_viewers_hold_a_key_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
