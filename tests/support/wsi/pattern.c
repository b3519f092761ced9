/* The test picture, and its form in each surface format. */
#include "tests/support/wsi/pattern.h"

#include <stdlib.h>
#include <string.h>

/* Where red, green and blue lie in a little-endian texel. All other bits are alpha, and opaque. */
struct layout {
    VkFormat formats[2];
    uint32_t size;
    uint8_t shift[3];
    uint8_t bits[3];
};

static const struct layout layouts[] = {
    {{VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB}, 4, {16, 8, 0}, {8, 8, 8}},
    {{VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB}, 4, {0, 8, 16}, {8, 8, 8}},
    {{VK_FORMAT_A8B8G8R8_UNORM_PACK32, VK_FORMAT_A8B8G8R8_SRGB_PACK32}, 4, {0, 8, 16}, {8, 8, 8}},
    {{VK_FORMAT_B8G8R8_UNORM, VK_FORMAT_B8G8R8_SRGB}, 3, {16, 8, 0}, {8, 8, 8}},
    {{VK_FORMAT_R8G8B8_UNORM, VK_FORMAT_R8G8B8_SRGB}, 3, {0, 8, 16}, {8, 8, 8}},
    {{VK_FORMAT_A2R10G10B10_UNORM_PACK32}, 4, {20, 10, 0}, {10, 10, 10}},
    {{VK_FORMAT_A2B10G10R10_UNORM_PACK32}, 4, {0, 10, 20}, {10, 10, 10}},
    {{VK_FORMAT_R16G16B16A16_UNORM}, 8, {0, 16, 32}, {16, 16, 16}},
    {{VK_FORMAT_R16G16B16A16_SFLOAT}, 8, {0, 16, 32}, {15, 15, 15}},
    {{VK_FORMAT_B10G11R11_UFLOAT_PACK32}, 4, {0, 11, 22}, {11, 11, 10}},
    {{VK_FORMAT_R5G6B5_UNORM_PACK16}, 2, {11, 5, 0}, {5, 6, 5}},
    {{VK_FORMAT_B5G6R5_UNORM_PACK16}, 2, {0, 5, 11}, {5, 6, 5}},
    {{VK_FORMAT_A1R5G5B5_UNORM_PACK16}, 2, {10, 5, 0}, {5, 5, 5}},
    {{VK_FORMAT_R5G5B5A1_UNORM_PACK16}, 2, {11, 6, 1}, {5, 5, 5}},
    {{VK_FORMAT_B5G5R5A1_UNORM_PACK16}, 2, {1, 6, 11}, {5, 5, 5}},
    {{VK_FORMAT_R4G4B4A4_UNORM_PACK16}, 2, {12, 8, 4}, {4, 4, 4}},
    {{VK_FORMAT_B4G4R4A4_UNORM_PACK16}, 2, {4, 8, 12}, {4, 4, 4}},
};

#define EXPONENT_BITS 5

static const struct layout *layout_of(VkFormat format)
{
    for (size_t i = 0; i < VT_COUNT(layouts); i++) {
        if (layouts[i].formats[0] == format || layouts[i].formats[1] == format)
            return &layouts[i];
    }
    VT_TEST_FAIL("the pattern cannot be written in format %d", format);
}

static bool is_float(VkFormat format)
{
    return format == VK_FORMAT_R16G16B16A16_SFLOAT || format == VK_FORMAT_B10G11R11_UFLOAT_PACK32;
}

uint32_t vt_pattern_pixel(struct vt_pattern pattern, uint32_t x, uint32_t y)
{
    uint32_t seed = pattern.seed + (x < pattern.progress);
    uint32_t red = 64 + (x * 3 + seed * 67) % 192;
    uint32_t green = (y * 5 + seed * 29) % 256;
    uint32_t blue = ((x / 8 + y / 8) % 2 * 128 + x + 2 * y + seed * 101) % 256;
    return red << 16 | green << 8 | blue;
}

static uint32_t channel_of(uint32_t pixel, int channel)
{
    return pixel >> (16 - 8 * channel) & 0xff;
}

static uint64_t encode_channel(uint32_t value, uint32_t bits, bool as_float)
{
    if (!as_float)
        return (value * ((1u << bits) - 1) + 127) / 255;
    if (!value)
        return 0;

    /* Rounds a binary32's mantissa, and moves its exponent's bias from 127 to 15. */
    float real = (float)value / 255;
    uint32_t word, dropped = 23 - (bits - EXPONENT_BITS);
    memcpy(&word, &real, sizeof(word));
    return (word - (112u << 23) + (1u << (dropped - 1))) >> dropped;
}

void vt_pattern_encode(struct vt_pattern pattern, VkFormat format, VkExtent2D extent, void *texels)
{
    const struct layout *layout = layout_of(format);
    uint64_t codes[3][256], alpha = UINT64_MAX;
    for (int c = 0; c < 3; c++) {
        alpha &= ~(((UINT64_C(1) << layout->bits[c]) - 1) << layout->shift[c]);
        for (uint32_t value = 0; value < 256; value++)
            codes[c][value] = encode_channel(value, layout->bits[c], is_float(format)) << layout->shift[c];
    }
    if (is_float(format))
        alpha = encode_channel(255, 15, true) << 48;

    char *out = texels;
    for (uint32_t y = 0; y < extent.height; y++) {
        for (uint32_t x = 0; x < extent.width; x++, out += layout->size) {
            uint32_t pixel = vt_pattern_pixel(pattern, x, y);
            uint64_t texel = alpha;
            for (int c = 0; c < 3; c++)
                texel |= codes[c][channel_of(pixel, c)];
            /* A constant size makes the usual case one store, which counts under emulation. */
            if (layout->size == 4)
                memcpy(out, &texel, 4);
            else
                memcpy(out, &texel, layout->size);
        }
    }
}

static bool is_close(uint32_t shown, uint32_t wanted, const struct layout *layout, bool as_float)
{
    for (int c = 0; c < 3 && shown != wanted; c++) {
        int bits = layout->bits[c] - (as_float ? EXPONENT_BITS : 0);
        int tolerance = bits == 8 ? 0 : 1 + (128 >> bits);
        if (abs((int)channel_of(shown, c) - (int)channel_of(wanted, c)) > tolerance)
            return false;
    }
    return true;
}

const char *vt_pattern_compare(struct vt_pattern pattern, VkFormat format, VkExtent2D extent,
                               const struct vt_test_image *screen)
{
    const struct layout *layout = layout_of(format);
    size_t area = (size_t)screen->width * screen->height;
    size_t lit = area - vt_test_image_count(screen, 0);
    if (lit != (size_t)extent.width * extent.height)
        return vt_test_format("%zu pixels are lit, not %ux%u", lit, extent.width, extent.height);

    size_t first = 0;
    while (!screen->pixels[first])
        first++;
    uint32_t left = first % screen->width, top = first / screen->width;
    if (left + extent.width > screen->width || top + extent.height > screen->height)
        return vt_test_format("the picture starts at %u,%u, where it does not fit", left, top);

    for (uint32_t y = 0; y < extent.height; y++) {
        for (uint32_t x = 0; x < extent.width; x++) {
            uint32_t shown = screen->pixels[first + (size_t)y * screen->width + x];
            uint32_t wanted = vt_pattern_pixel(pattern, x, y);
            if (!is_close(shown, wanted, layout, is_float(format)))
                return vt_test_format("pixel %u,%u in format %d is %06x, not %06x", x, y, format, shown,
                                      wanted);
        }
    }
    return NULL;
}
