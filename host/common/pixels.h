/* The eight formats of virtio-gpu's 2D resources, and rectangles in them. */
#pragma once

#include <linux/virtio_gpu.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool vt_format_is_2d(uint32_t format);
/* Converts in place, to ARGB8888. The unused byte counts as alpha, as it does in Linux's cursors. */
void vt_pixels_convert(uint32_t *pixels, size_t count, uint32_t format);

/* Both have their far edges below 2^32. The result may be empty. */
struct virtio_gpu_rect vt_rect_intersect(struct virtio_gpu_rect a, struct virtio_gpu_rect b);
/* The smallest rectangle that holds both. An empty one adds nothing. */
struct virtio_gpu_rect vt_rect_unite(struct virtio_gpu_rect a, struct virtio_gpu_rect b);

static inline bool vt_rect_is_empty(struct virtio_gpu_rect rect)
{
    return !rect.width || !rect.height;
}
