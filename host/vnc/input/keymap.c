/* The guest's keyboard layout. */
#include "host/vnc/input/keymap.h"

#include <errno.h>
#include <linux/input-event-codes.h>
#include <stdarg.h>
#include <uchar.h>
#include <xkbcommon/xkbcommon.h>

/* From Linux's number for a key to XKB's. */
#define XKB_OFFSET 8u
/* XKB has keys that no keyboard has: one for the third level, and five among the codes that Linux skips. */
#define IS_IMAGINARY(key) ((key) == 84 || ((key) > KEY_F24 && (key) < KEY_PLAYCD))

/* What every layout's dead keys make, by the common Compose table. */
static const struct {
    uint32_t accent;
    const char32_t *results;
    const char *bases;
} accents[] = {
    {XKB_KEY_dead_grave, U"`àèìòùÀÈÌÒÙ", " aeiouAEIOU"},
    {XKB_KEY_dead_acute, U"'áéíóúýÁÉÍÓÚÝ", " aeiouyAEIOUY"},
    {XKB_KEY_dead_circumflex, U"^âêîôûÂÊÎÔÛ", " aeiouAEIOU"},
    {XKB_KEY_dead_tilde, U"~ãñõÃÑÕ", " anoANO"},
    {XKB_KEY_dead_diaeresis, U"\"äëïöüÿÄËÏÖÜ", " aeiouyAEIOU"},
    {XKB_KEY_dead_cedilla, U"çÇ", "cC"},
    {XKB_KEY_dead_abovering, U"åÅ", "aA"},
    {XKB_KEY_dead_caron, U"čďěňřšťžČĎĚŇŘŠŤŽ", "cdenrstzCDENRSTZ"},
};

static void say_nothing(struct xkb_context *context, enum xkb_log_level level, const char *format,
                        va_list arguments)
{
}

static bool read_level(struct vt_keymap *keymap, struct xkb_keymap *source, uint32_t level)
{
    struct xkb_state *state = xkb_state_new(source);
    if (!state)
        return false;
    if (level & VT_LEVEL_ALTGR)
        xkb_state_update_key(state, keymap->altgr + XKB_OFFSET, XKB_KEY_DOWN);
    if (level & VT_LEVEL_SHIFT)
        xkb_state_update_key(state, KEY_LEFTSHIFT + XKB_OFFSET, XKB_KEY_DOWN);
    for (uint32_t key = 1; key < VT_KEYMAP_KEYS; key++) {
        uint32_t keysym = IS_IMAGINARY(key) ? 0 : xkb_state_key_get_one_sym(state, key + XKB_OFFSET);
        keymap->keysyms[key][level] = keysym;
        if (!level && keysym == XKB_KEY_ISO_Level3_Shift)
            keymap->altgr = (uint16_t)key;
    }
    xkb_state_unref(state);
    return true;
}

bool vt_keymap_init(struct vt_keymap *keymap, const char *layout, struct vt_error *error)
{
    *keymap = (struct vt_keymap){0};
    struct xkb_context *context =
        xkb_context_new(XKB_CONTEXT_NO_ENVIRONMENT_NAMES | XKB_CONTEXT_NO_DEFAULT_INCLUDES);
    if (!context)
        return vt_fail(error, ENOMEM, "%s", strerror(ENOMEM));
    xkb_context_set_log_fn(context, say_nothing);
    xkb_context_include_path_append_default(context);
    const struct xkb_rule_names names = {"evdev", "pc105", layout, "", ""};
    struct xkb_keymap *source = xkb_keymap_new_from_names(context, &names, XKB_KEYMAP_COMPILE_NO_FLAGS);
    bool is_read = source;
    for (uint32_t level = 0; is_read && level < VT_LEVEL_COUNT; level++) {
        if (keymap->altgr || !(level & VT_LEVEL_ALTGR))
            is_read = read_level(keymap, source, level);
    }
    xkb_keymap_unref(source);
    xkb_context_unref(context);
    if (!is_read)
        return vt_fail(error, ENOENT,
                       "there is no keyboard layout '%s'; give --vnc-keyboard one such as de or "
                       "'us(dvorak)', and install xkb-data",
                       layout);
    return true;
}

/* The character of a keysym, which may have several; or 0. */
static uint32_t character_of(uint32_t keysym)
{
    uint32_t character = xkb_keysym_to_utf32(keysym);
    return character >= ' ' && character != 0x7f ? character : 0;
}

bool vt_keysym_is_text(uint32_t keysym)
{
    return character_of(keysym) || (keysym >= XKB_KEY_dead_grave && keysym <= XKB_KEY_dead_greek);
}

static bool is_keypad(uint32_t keysym)
{
    return keysym >= XKB_KEY_KP_Space && keysym <= XKB_KEY_KP_Equal;
}

/* The keypad's digits and arrows depend on the guest's Num Lock, so their equivalents elsewhere stand in. */
static uint32_t without_num_lock(uint32_t keysym)
{
    if (keysym >= XKB_KEY_KP_Home && keysym <= XKB_KEY_KP_End)
        return XKB_KEY_Home + (keysym - XKB_KEY_KP_Home);
    if (keysym == XKB_KEY_KP_Insert)
        return XKB_KEY_Insert;
    if (keysym == XKB_KEY_KP_Delete)
        return XKB_KEY_Delete;
    if ((keysym >= XKB_KEY_KP_0 && keysym <= XKB_KEY_KP_9) || keysym == XKB_KEY_KP_Decimal ||
        keysym == XKB_KEY_KP_Separator)
        return character_of(keysym);
    return keysym;
}

/* Lower is better. */
static int cost_of(struct vt_keystroke stroke, struct vt_keystroke near)
{
    /* Not every guest's layout has the keys beyond a US keyboard's, even where XKB's does. */
    bool is_rare = stroke.key == KEY_102ND || stroke.key > KEY_COMPOSE;
    return 4 * is_rare + __builtin_popcount(stroke.level ^ near.level) + (stroke.key == near.key ? 0 : 8);
}

struct vt_keystroke vt_keymap_find(const struct vt_keymap *keymap, uint32_t keysym, struct vt_keystroke near)
{
    struct vt_keystroke best = {0};
    keysym = without_num_lock(keysym);
    uint32_t character = is_keypad(keysym) ? 0 : character_of(keysym);
    for (uint16_t key = 1; keysym && key < VT_KEYMAP_KEYS; key++) {
        for (uint32_t level = 0; level < VT_LEVEL_COUNT; level++) {
            const struct vt_keystroke stroke = {key, level};
            uint32_t given = keymap->keysyms[key][level];
            bool fits = given == keysym ||
                        (character && given && !is_keypad(given) && character_of(given) == character);
            if (fits && (!best.key || cost_of(stroke, near) < cost_of(best, near)))
                best = stroke;
        }
    }
    return best;
}

bool vt_keymap_compose(const struct vt_keymap *keymap, uint32_t keysym, struct vt_keystroke strokes[2])
{
    uint32_t character = character_of(keysym);
    for (size_t i = 0; i < VT_COUNT(accents); i++) {
        for (size_t at = 0; accents[i].results[at]; at++) {
            if (accents[i].results[at] != character)
                continue;
            strokes[0] = vt_keymap_find(keymap, accents[i].accent, (struct vt_keystroke){0});
            strokes[1] = vt_keymap_find(keymap, (uint32_t)accents[i].bases[at], (struct vt_keystroke){0});
            return strokes[0].key && strokes[1].key;
        }
    }
    return false;
}
