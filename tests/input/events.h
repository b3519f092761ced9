/* Input at both ends: what a sink sends, and evdev's events as text. */
#pragma once

#include <linux/input.h>
#include <stddef.h>

#include "host/ipc/input.h"

#define VT_KEY(code, down) ((struct vt_input_event){VT_INPUT_KEY, .key = {code, down}})
#define VT_BUTTON(code, down) ((struct vt_input_event){VT_INPUT_BUTTON, .key = {code, down}})
#define VT_PLACE(scanout, x, y) ((struct vt_input_event){VT_INPUT_PLACE, .place = {scanout, x, y}})
#define VT_MOTION(x, y) ((struct vt_input_event){VT_INPUT_MOTION, .delta = {x, y}})
#define VT_WHEEL(x, y) ((struct vt_input_event){VT_INPUT_WHEEL, .delta = {x, y}})
#define VT_FINGER(finger, x, y) ((struct vt_input_event){VT_INPUT_TOUCH, .touch = {finger, 1, {0, x, y}}})
#define VT_LIFT(finger) ((struct vt_input_event){VT_INPUT_TOUCH, .touch = {finger}})
#define VT_RELEASE ((struct vt_input_event){.type = VT_INPUT_RELEASE})

/* As in "key30=1 " or "x=512 ", and "| " for SYN_REPORT. Valid until the next call. */
const char *vt_event_text(unsigned type, unsigned code, int value);
