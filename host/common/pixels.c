/* The eight formats of virtio-gpu's 2D resources. */
#include "host/common/pixels.h"

#include <pixman.h>

/* virtio-gpu names a pixel's bytes from the lowest address up, and pixman its bits from the highest down. */
static pixman_format_code_t pixman_format_of(uint32_t format)
{
    switch (format) {
    case VIRTIO_GPU_FORMAT_B8G8R8A8_UNORM:
    case VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM:
        return PIXMAN_a8r8g8b8;
    case VIRTIO_GPU_FORMAT_A8R8G8B8_UNORM:
    case VIRTIO_GPU_FORMAT_X8R8G8B8_UNORM:
        return PIXMAN_b8g8r8a8;
    case VIRTIO_GPU_FORMAT_R8G8B8A8_UNORM:
    case VIRTIO_GPU_FORMAT_R8G8B8X8_UNORM:
        return PIXMAN_a8b8g8r8;
    case VIRTIO_GPU_FORMAT_A8B8G8R8_UNORM:
    case VIRTIO_GPU_FORMAT_X8B8G8R8_UNORM:
        return PIXMAN_r8g8b8a8;
    default:
        return 0;
    }
}

bool vt_format_is_2d(uint32_t format)
{
    return pixman_format_of(format) != 0;
}

bool vt_pixels_convert(uint32_t *pixels, uint32_t width, struct virtio_gpu_rect rect, uint32_t format)
{
    pixman_format_code_t code = pixman_format_of(format);
    if (code == PIXMAN_a8r8g8b8)
        return true;
    uint32_t *corner = pixels + (size_t)rect.y * width + rect.x;
    int stride = (int)(width * sizeof(*pixels));
    /* Each pixel depends on the one in its own place alone, so both images can have the same memory. */
    pixman_image_t *from = pixman_image_create_bits(code, (int)rect.width, (int)rect.height, corner, stride);
    pixman_image_t *to =
        pixman_image_create_bits(PIXMAN_a8r8g8b8, (int)rect.width, (int)rect.height, corner, stride);
    if (from && to)
        pixman_image_composite32(PIXMAN_OP_SRC, from, NULL, to, 0, 0, 0, 0, 0, 0, (int)rect.width,
                                 (int)rect.height);
    if (from)
        pixman_image_unref(from);
    if (to)
        pixman_image_unref(to);
    return from && to;
}
