/* A viewer's keyboard, as the guest's. A viewer says which character it means, whatever its own layout, and
 * the guest gets the key and the modifiers that give that character in the guest's. */
#include <xkbcommon/xkbcommon.h>

#include "host/common/log.h"
#include "host/vnc/input/input.h"
#include "host/vnc/input/scancodes.h"

static bool holds(const struct vt_vnc_keyboard *keyboard, uint16_t key)
{
    for (uint32_t i = 0; key && i < keyboard->held_count; i++) {
        if (keyboard->held[i].key == key)
            return true;
    }
    return false;
}

static uint32_t held_level(const struct vt_vnc_keyboard *keyboard, const struct vt_keymap *keymap)
{
    bool shift = holds(keyboard, KEY_LEFTSHIFT) || holds(keyboard, KEY_RIGHTSHIFT);
    return (shift ? VT_LEVEL_SHIFT : 0) | (holds(keyboard, keymap->altgr) ? VT_LEVEL_ALTGR : 0);
}

static bool is_in_shortcut(const struct vt_vnc_keyboard *keyboard, const struct vt_keymap *keymap)
{
    static const uint16_t keys[] = {KEY_LEFTCTRL, KEY_RIGHTCTRL, KEY_LEFTALT,
                                    KEY_RIGHTALT, KEY_LEFTMETA,  KEY_RIGHTMETA};
    for (size_t i = 0; i < VT_COUNT(keys); i++) {
        if (keys[i] != keymap->altgr && holds(keyboard, keys[i]))
            return true;
    }
    return false;
}

static void set_key(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat, uint16_t key, bool down)
{
    if (!key || keyboard->is_down[key] == down)
        return;
    keyboard->is_down[key] = down;
    vt_vnc_seat_hold(seat, VT_INPUT_KEY, key, down);
}

static void set_level(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat, uint32_t level)
{
    bool shift = level & VT_LEVEL_SHIFT;
    bool right = holds(keyboard, KEY_RIGHTSHIFT);
    set_key(keyboard, seat, seat->keymap.altgr, level & VT_LEVEL_ALTGR);
    set_key(keyboard, seat, KEY_LEFTSHIFT, shift && (!right || holds(keyboard, KEY_LEFTSHIFT)));
    set_key(keyboard, seat, KEY_RIGHTSHIFT, shift && right);
}

static void end_typing(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat)
{
    keyboard->typing.key = 0;
    set_level(keyboard, seat, held_level(keyboard, &seat->keymap));
}

static void strike(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat, struct vt_keystroke stroke)
{
    set_key(keyboard, seat, stroke.key, false);
    set_level(keyboard, seat, stroke.level);
    set_key(keyboard, seat, stroke.key, true);
    keyboard->typing = stroke;
}

/* This and press() return the key that stays down, or 0. */

static uint16_t press_text(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat, uint32_t keysym,
                           uint16_t physical)
{
    const struct vt_keymap *keymap = &seat->keymap;
    const struct vt_keystroke as_held = {physical, held_level(keyboard, keymap)};
    bool is_shortcut = is_in_shortcut(keyboard, keymap);
    struct vt_keystroke stroke = vt_keymap_find(keymap, keysym, as_held);
    struct vt_keystroke pair[2];
    if (is_shortcut && !stroke.key) {
        /* Ctrl with a letter of another script means the Latin one in its place. */
        stroke = as_held;
    } else if (is_shortcut && xkb_keysym_to_lower(keysym) != xkb_keysym_to_upper(keysym)) {
        /* The viewer's Caps Lock must not make Ctrl+C into Ctrl+Shift+C. */
        stroke.level = (stroke.level & ~VT_LEVEL_SHIFT) | (as_held.level & VT_LEVEL_SHIFT);
    } else if (!stroke.key && vt_keymap_compose(keymap, keysym, pair)) {
        for (size_t i = 0; i < VT_COUNT(pair); i++) {
            strike(keyboard, seat, pair[i]);
            set_key(keyboard, seat, pair[i].key, false);
        }
        end_typing(keyboard, seat);
        return 0;
    }
    if (stroke.key) {
        strike(keyboard, seat, stroke);
    } else if (!keyboard->has_lacked) {
        /* It may be part of a password, so the log does not name it. */
        vt_log("a viewer typed a character that the guest's layout lacks; set --vnc-keyboard, or "
               "--vnc-raw-keys");
        keyboard->has_lacked = true;
    }
    return stroke.key;
}

/* For a keysym that is no text. */
static uint16_t find_key(const struct vt_keymap *keymap, uint32_t keysym, uint16_t physical)
{
    /* A viewer sends its capitals as such, so the guest's Caps Lock would turn them back. */
    if (keysym == XKB_KEY_Caps_Lock)
        return 0;
    if (keysym == XKB_KEY_ISO_Level3_Shift || keysym == XKB_KEY_Mode_switch)
        return keymap->altgr;
    uint16_t key = vt_keymap_find(keymap, keysym, (struct vt_keystroke){physical}).key;
    if (!key && keysym == XKB_KEY_Alt_R)
        return KEY_LEFTALT;
    return key ? key : physical;
}

static uint16_t press(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat, uint32_t keysym,
                      uint16_t physical)
{
    bool is_raw = seat->raw_keys && physical;
    /* A viewer may send back-tab without Shift. */
    if (!is_raw && (vt_keysym_is_text(keysym) || keysym == XKB_KEY_ISO_Left_Tab))
        return press_text(keyboard, seat, keysym, physical);
    uint16_t key = is_raw ? physical : find_key(&seat->keymap, keysym, physical);
    end_typing(keyboard, seat);
    set_key(keyboard, seat, key, true);
    return key;
}

static struct vt_vnc_held_key *find_held(struct vt_vnc_keyboard *keyboard, uint32_t keysym, uint32_t scancode)
{
    for (uint32_t i = 0; i < keyboard->held_count; i++) {
        struct vt_vnc_held_key *held = &keyboard->held[i];
        if (held->scancode == scancode && (scancode || held->keysym == keysym))
            return held;
    }
    return NULL;
}

/* Some viewers name a key by what it gives when it goes up: "a" after "A", if Shift went first. */
static struct vt_vnc_held_key *find_equivalent(struct vt_vnc_keyboard *keyboard,
                                               const struct vt_keymap *keymap, uint32_t keysym)
{
    uint16_t key = vt_keymap_find(keymap, keysym, (struct vt_keystroke){0}).key;
    for (uint32_t i = 0; i < keyboard->held_count; i++) {
        struct vt_vnc_held_key *held = &keyboard->held[i];
        if ((key && held->key == key) || xkb_keysym_to_lower(held->keysym) == xkb_keysym_to_lower(keysym))
            return held;
    }
    /* With two layouts in play there may be no telling, and the latest character must not stay down. */
    for (uint32_t i = keyboard->held_count; i-- && vt_keysym_is_text(keysym);) {
        if (vt_keysym_is_text(keyboard->held[i].keysym))
            return &keyboard->held[i];
    }
    return NULL;
}

static void lift(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat, struct vt_vnc_held_key *held)
{
    uint16_t key = held->key;
    keyboard->held_count--;
    memmove(held, held + 1, (size_t)(keyboard->held + keyboard->held_count - held) * sizeof(*held));
    if (!holds(keyboard, key))
        set_key(keyboard, seat, key, false);
    if (!keyboard->typing.key || keyboard->typing.key == key)
        end_typing(keyboard, seat);
}

void vt_vnc_keyboard_take(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat, uint32_t keysym,
                          uint32_t scancode, bool down)
{
    struct vt_vnc_held_key *held = find_held(keyboard, keysym, scancode);
    if (!down && !held && !scancode)
        held = find_equivalent(keyboard, &seat->keymap, keysym);
    if (!down && held)
        lift(keyboard, seat, held);
    /* A key that is held already is the viewer's repeat, and the guest makes its own. */
    if (!down || held || keyboard->held_count == VT_VNC_MAX_HELD)
        return;
    uint16_t key = press(keyboard, seat, keysym, vt_vnc_key_of_scancode(scancode));
    /* So is a key that gives another character since Shift has changed. */
    for (uint32_t i = 0; key && !scancode && i < keyboard->held_count; i++) {
        if (keyboard->held[i].key == key && vt_keysym_is_text(keysym)) {
            keyboard->held[i].keysym = keysym;
            return;
        }
    }
    keyboard->held[keyboard->held_count++] = (struct vt_vnc_held_key){keysym, scancode, key};
}

void vt_vnc_keyboard_release(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat)
{
    while (keyboard->held_count)
        lift(keyboard, seat, &keyboard->held[keyboard->held_count - 1]);
    end_typing(keyboard, seat);
}
