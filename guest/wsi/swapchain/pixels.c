/* The one pass that the guest's CPU may make over a frame. */
#include "guest/wsi/swapchain/pixels.h"

#include <sys/mman.h>
#include <unistd.h>

#define SWAP_RED_AND_BLUE(pixel) (((pixel)&0xff00ff00u) | ((pixel) >> 16 & 0xffu) | ((pixel)&0xffu) << 16)

typedef uint32_t four_pixels __attribute__((vector_size(16), aligned(4), may_alias));
typedef uint16_t short_pixel __attribute__((may_alias));

/* Zeroed for a format that is none of these. */
static struct vt_packing packing_of(VkFormat format)
{
    switch (format) {
    case VK_FORMAT_B8G8R8A8_UNORM:
    case VK_FORMAT_B8G8R8A8_SRGB:
        return VT_PACKING_XRGB8888;
    case VK_FORMAT_R8G8B8A8_UNORM:
    case VK_FORMAT_R8G8B8A8_SRGB:
        return VT_PACKING_XBGR8888;
    case VK_FORMAT_A2R10G10B10_UNORM_PACK32:
        return (struct vt_packing){0x3ff00000, 0xffc00, 0x3ff, 4};
    case VK_FORMAT_A2B10G10R10_UNORM_PACK32:
        return (struct vt_packing){0x3ff, 0xffc00, 0x3ff00000, 4};
    default:
        return (struct vt_packing){0};
    }
}

bool vt_packing_fits(struct vt_packing packing, VkFormat format)
{
    const struct vt_packing own = packing_of(format);
    return memcmp(&own, &packing, sizeof(own)) == 0;
}

VkFormat vt_packing_deep_format(struct vt_packing packing)
{
    if (vt_packing_fits(packing, VK_FORMAT_A2R10G10B10_UNORM_PACK32))
        return VK_FORMAT_A2R10G10B10_UNORM_PACK32;
    return vt_packing_fits(packing, VK_FORMAT_A2B10G10R10_UNORM_PACK32) ? VK_FORMAT_A2B10G10R10_UNORM_PACK32
                                                                        : VK_FORMAT_UNDEFINED;
}

static void fill_table(struct vt_repacking *repacking, uint32_t from, uint32_t to)
{
    uint32_t *table = repacking->table[__builtin_ctz(from) / 8];
    uint32_t shift = to ? __builtin_ctz(to) : 0;
    for (uint64_t value = 0; value < 256; value++)
        table[value] = (uint32_t)((value * (to >> shift) + 127) / 255) << shift;
}

void vt_repacking_init(struct vt_repacking *repacking, VkFormat format, struct vt_packing target)
{
    const struct vt_packing from = packing_of(format);
    repacking->size = target.size;
    if (vt_packing_fits(target, format)) {
        repacking->way = VT_REPACK_NOTHING;
    } else if (vt_packing_fits((struct vt_packing){target.blue, target.green, target.red, target.size},
                               format)) {
        repacking->way = VT_REPACK_RED_AND_BLUE;
    } else {
        repacking->way = VT_REPACK_BY_TABLE;
        fill_table(repacking, from.red, target.red);
        fill_table(repacking, from.green, target.green);
        fill_table(repacking, from.blue, target.blue);
        fill_table(repacking, 0xff000000, ~(target.red | target.green | target.blue));
    }
}

void vt_pixels_init(struct vt_pixels *pixels, const struct vt_shmem *frame, VkExtent2D extent,
                    uint32_t row_length, const struct vt_repacking *repacking)
{
    size_t stride = (size_t)vt_align((uint64_t)repacking->size * row_length, 4);
    *pixels = (struct vt_pixels){
        frame, repacking, extent.width, frame->data, stride, stride * extent.height, frame->fd};
}

void vt_pixels_close_fd(struct vt_pixels *pixels)
{
    if (!pixels->frame)
        return;
    /* The frame belongs to the swapchain's own memory, which nobody else exports. */
    if (pixels->data == pixels->frame->data)
        vt_shmem_close_fd((struct vt_shmem *)pixels->frame);
    else if (pixels->fd >= 0)
        close(pixels->fd);
    pixels->fd = -1;
}

void vt_pixels_fini(struct vt_pixels *pixels)
{
    if (pixels->frame && pixels->data != pixels->frame->data) {
        vt_pixels_close_fd(pixels);
        munmap(pixels->data, pixels->size);
    }
}

bool vt_pixels_share(struct vt_pixels *pixels)
{
    if (pixels->fd >= 0)
        return true;

    int fd = memfd_create("vitrine-pixels", MFD_CLOEXEC);
    if (fd < 0)
        return false;
    void *copy = MAP_FAILED;
    if (ftruncate(fd, (off_t)pixels->size) == 0)
        copy = mmap(NULL, pixels->size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (copy == MAP_FAILED) {
        close(fd);
        return false;
    }
    pixels->data = copy;
    pixels->fd = fd;
    return true;
}

/* The two arrays may be the same. */
static void swap_red_and_blue(uint32_t *to, const uint32_t *from, size_t count)
{
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        *(four_pixels *)&to[i] = SWAP_RED_AND_BLUE(*(const four_pixels *)&from[i]);
    for (; i < count; i++)
        to[i] = SWAP_RED_AND_BLUE(from[i]);
}

/* `to` may be anywhere up to `from`, in the same array. */
static void repack_row(const struct vt_repacking *repacking, char *to, const uint32_t *from, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint32_t pixel = 0;
        for (uint32_t byte = 0; byte < 4; byte++)
            pixel |= repacking->table[byte][from[i] >> 8 * byte & 0xff];
        if (repacking->size == sizeof(pixel))
            ((uint32_t *)to)[i] = pixel;
        else
            ((short_pixel *)to)[i] = (uint16_t)pixel;
    }
}

void vt_pixels_update(struct vt_pixels *pixels, uint32_t first_row, uint32_t count)
{
    if (!pixels->is_fresh)
        return;
    pixels->is_fresh = false;
    size_t width = pixels->width;
    size_t words = pixels->repacking->way == VT_REPACK_NOTHING ? pixels->stride / sizeof(uint32_t) : width;
    const uint32_t *from = (const uint32_t *)pixels->frame->data + first_row * words;
    char *to = pixels->data + first_row * pixels->stride;
    pixels->was_copied = pixels->repacking->way != VT_REPACK_NOTHING || to != (const char *)from;
    if (pixels->repacking->way == VT_REPACK_BY_TABLE) {
        for (uint32_t row = 0; row < count; row++)
            repack_row(pixels->repacking, to + row * pixels->stride, from + row * width, width);
    } else if (pixels->repacking->way == VT_REPACK_RED_AND_BLUE) {
        swap_red_and_blue((uint32_t *)to, from, count * width);
    } else if (pixels->was_copied) {
        memcpy(to, from, count * pixels->stride);
    }
}
