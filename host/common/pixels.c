/* The eight formats of virtio-gpu's 2D resources, and rectangles in them. */
#include "host/common/pixels.h"

#include "protocol/util.h"

/* A format's name lists its bytes from the lowest address up. */
enum byte_order {
    ORDER_UNKNOWN,
    ORDER_BGRA,
    ORDER_ARGB,
    ORDER_RGBA,
    ORDER_ABGR
};

static enum byte_order order_of(uint32_t format)
{
    switch (format) {
    case VIRTIO_GPU_FORMAT_B8G8R8A8_UNORM:
    case VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM:
        return ORDER_BGRA;
    case VIRTIO_GPU_FORMAT_A8R8G8B8_UNORM:
    case VIRTIO_GPU_FORMAT_X8R8G8B8_UNORM:
        return ORDER_ARGB;
    case VIRTIO_GPU_FORMAT_R8G8B8A8_UNORM:
    case VIRTIO_GPU_FORMAT_R8G8B8X8_UNORM:
        return ORDER_RGBA;
    case VIRTIO_GPU_FORMAT_A8B8G8R8_UNORM:
    case VIRTIO_GPU_FORMAT_X8B8G8R8_UNORM:
        return ORDER_ABGR;
    default:
        return ORDER_UNKNOWN;
    }
}

bool vt_format_is_2d(uint32_t format)
{
    return order_of(format) != ORDER_UNKNOWN;
}

void vt_pixels_convert(uint32_t *pixels, size_t count, uint32_t format)
{
    enum byte_order order = order_of(format);
    if (order == ORDER_BGRA)
        return;
    for (size_t i = 0; i < count; i++) {
        uint32_t pixel = order == ORDER_ABGR ? pixels[i] : __builtin_bswap32(pixels[i]);
        pixels[i] = order == ORDER_ARGB ? pixel : pixel >> 8 | pixel << 24;
    }
}

struct virtio_gpu_rect vt_rect_intersect(struct virtio_gpu_rect a, struct virtio_gpu_rect b)
{
    uint32_t left = VT_MAX(a.x, b.x);
    uint32_t top = VT_MAX(a.y, b.y);
    uint32_t right = VT_MIN(a.x + a.width, b.x + b.width);
    uint32_t bottom = VT_MIN(a.y + a.height, b.y + b.height);
    if (left >= right || top >= bottom)
        return (struct virtio_gpu_rect){0};
    return (struct virtio_gpu_rect){left, top, right - left, bottom - top};
}

struct virtio_gpu_rect vt_rect_unite(struct virtio_gpu_rect a, struct virtio_gpu_rect b)
{
    if (vt_rect_is_empty(a) || vt_rect_is_empty(b))
        return vt_rect_is_empty(a) ? b : a;
    uint32_t left = VT_MIN(a.x, b.x);
    uint32_t top = VT_MIN(a.y, b.y);
    return (struct virtio_gpu_rect){left, top, VT_MAX(a.x + a.width, b.x + b.width) - left,
                                    VT_MAX(a.y + a.height, b.y + b.height) - top};
}
