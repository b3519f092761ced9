/* The guest's keyboard layout: which key, with which modifiers, gives a keysym. */
#pragma once

#include "protocol/util/error.h"

/* Every key that X11 and so xkeyboard-config's layouts can name. */
#define VT_KEYMAP_KEYS 248u

/* A level is a set of these. */
#define VT_LEVEL_SHIFT 1u
#define VT_LEVEL_ALTGR 2u
#define VT_LEVEL_COUNT 4u

struct vt_keymap {
    uint32_t keysyms[VT_KEYMAP_KEYS][VT_LEVEL_COUNT]; /* by Linux's KEY_* */
    uint16_t altgr;                                   /* its key, or 0 */
};

struct vt_keystroke {
    uint16_t key; /* 0 for none */
    uint32_t level;
};

/* `layout` is an XKB layout, with a variant in brackets if any: "de", or "de(nodeadkeys)". */
bool vt_keymap_init(struct vt_keymap *keymap, const char *layout, struct vt_error *error);

/* Whether it is a character or an accent, and so depends on the level. */
bool vt_keysym_is_text(uint32_t keysym);
/* Of several ways, it takes one with the key of `near`, and else one whose level is nearest to that of
 * `near`. */
struct vt_keystroke vt_keymap_find(const struct vt_keymap *keymap, uint32_t keysym, struct vt_keystroke near);
/* The same for a character that takes a dead key and then another key. */
bool vt_keymap_compose(const struct vt_keymap *keymap, uint32_t keysym, struct vt_keystroke strokes[2]);
