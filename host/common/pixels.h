/* The eight formats of virtio-gpu's 2D resources. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "protocol/util/rect.h"

bool vt_format_is_2d(uint32_t format);

/* Converts `rect` of a picture with rows of `width` pixels in place, from a 2D format to ARGB8888. The unused
 * byte counts as alpha, as it does in Linux's cursors. Fails without memory. */
bool vt_pixels_convert(uint32_t *pixels, uint32_t width, struct virtio_gpu_rect rect, uint32_t format);
