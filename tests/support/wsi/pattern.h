/* A test picture that shows swapped channels, a wrong transfer function, a wrong stride and a stale frame. */
#pragma once

#include "tests/support/image.h"

struct vt_pattern {
    uint32_t seed;     /* pictures of different seeds differ almost everywhere */
    uint32_t progress; /* this many columns from the left come from the next seed */
};

/* 0x00RRGGBB, and never near black. */
uint32_t vt_pattern_pixel(struct vt_pattern pattern, uint32_t x, uint32_t y);

/* Writes tightly packed texels of `format`, of 8 bytes at most, whose encoded values are the pattern's. An
 * SRGB format thus gets the same bytes as its twin, and both must put the same pixels on screen. */
void vt_pattern_encode(struct vt_pattern pattern, VkFormat format, VkExtent2D extent, void *texels);

/* Whether `screen` is black but for one rectangle of `extent`, which holds the pattern as exactly as
 * `format` can: 8-bit channels must be equal. Returns NULL if so, and otherwise what differs. */
const char *vt_pattern_compare(struct vt_pattern pattern, VkFormat format, VkExtent2D extent,
                               const struct vt_test_image *screen);
