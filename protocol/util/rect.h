/* Rectangles of pixels, whose far edges are below 2^32. */
#pragma once

#include <linux/virtio_gpu.h>

#include "protocol/util/util.h"

static inline bool vt_rect_is_empty(struct virtio_gpu_rect rect)
{
    return !rect.width || !rect.height;
}

/* The result may be empty. */
static inline struct virtio_gpu_rect vt_rect_intersect(struct virtio_gpu_rect a, struct virtio_gpu_rect b)
{
    uint32_t left = VT_MAX(a.x, b.x);
    uint32_t top = VT_MAX(a.y, b.y);
    uint32_t right = VT_MIN(a.x + a.width, b.x + b.width);
    uint32_t bottom = VT_MIN(a.y + a.height, b.y + b.height);
    if (left >= right || top >= bottom)
        return (struct virtio_gpu_rect){0};
    return (struct virtio_gpu_rect){left, top, right - left, bottom - top};
}

/* The smallest rectangle that holds both. An empty one adds nothing. */
static inline struct virtio_gpu_rect vt_rect_unite(struct virtio_gpu_rect a, struct virtio_gpu_rect b)
{
    if (vt_rect_is_empty(a) || vt_rect_is_empty(b))
        return vt_rect_is_empty(a) ? b : a;
    uint32_t left = VT_MIN(a.x, b.x);
    uint32_t top = VT_MIN(a.y, b.y);
    return (struct virtio_gpu_rect){left, top, VT_MAX(a.x + a.width, b.x + b.width) - left,
                                    VT_MAX(a.y + a.height, b.y + b.height) - top};
}

static inline bool vt_extent_is_same(VkExtent2D a, VkExtent2D b)
{
    return a.width == b.width && a.height == b.height;
}

/* The largest extent of the picture's shape within `room`. The picture is not empty. */
static inline VkExtent2D vt_extent_fit(VkExtent2D picture, VkExtent2D room)
{
    uint64_t across = (uint64_t)room.width * picture.height;
    uint64_t down = (uint64_t)room.height * picture.width;
    if (across < down)
        return (VkExtent2D){room.width, (uint32_t)VT_MAX(1, across / picture.width)};
    return (VkExtent2D){(uint32_t)VT_MAX(1, down / picture.height), room.height};
}
