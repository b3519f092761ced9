/* Where an image lies in a resource's pages, and the formats that both Vulkan and virgl have. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "host/ipc/virgl.h"

/* virgl numbers its formats as virtio-gpu does its 2D ones. This is 0 for a format that it lacks. An sRGB
 * format gives its UNORM form, which has the same bytes and is what a DRM format code names. */
uint32_t vt_format_from_vulkan(uint32_t vulkan_format);
/* The bytes of a pixel, or 0 for a format that cannot be shared. */
uint32_t vt_format_pixel_size(uint32_t format);

/* Whether there are rows, and they lie within `size` bytes without overlapping. */
bool vt_rows_fit(const struct vt_rows *rows, uint64_t size);
