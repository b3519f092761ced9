/* The EDID through which a guest's kernel learns a sink's name, size and modes. */
#pragma once

#include "host/ipc/display.h"

#define VT_EDID_MAX_SIZE 1024u

/* Fills zeroed `edid`, and returns its size. */
uint32_t vt_edid_write(uint8_t edid[VT_EDID_MAX_SIZE], const struct vt_output *output, uint32_t scanout);
