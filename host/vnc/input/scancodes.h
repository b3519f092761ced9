/* The keys of QEMU's extended key event, which are numbered as in the PC's scancode set 1. */
#pragma once

#include <stdint.h>

/* Linux's KEY_*, or 0. */
uint16_t vt_vnc_key_of_scancode(uint32_t scancode);
