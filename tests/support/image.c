/* Holds pictures, and reads and writes them as files. */
#include "tests/support/image.h"

#include <png.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

struct vt_test_image *vt_test_image_create(uint32_t width, uint32_t height)
{
    struct vt_test_image *image = vt_test_alloc(sizeof(*image));
    *image = (struct vt_test_image){width, height, calloc((size_t)width * height, sizeof(uint32_t))};
    assert_non_null(image->pixels);
    return image;
}

struct vt_test_image *vt_test_image_read_png(const char *path)
{
    png_image png = {.version = PNG_IMAGE_VERSION};
    if (!png_image_begin_read_from_file(&png, path))
        VT_TEST_FAIL("cannot read %s: %s", path, png.message);
    png.format = PNG_FORMAT_BGRA;
    struct vt_test_image *image = vt_test_image_create(png.width, png.height);
    if (!png_image_finish_read(&png, NULL, image->pixels, 0, NULL))
        VT_TEST_FAIL("cannot read %s: %s", path, png.message);
    for (size_t i = 0; i < (size_t)image->width * image->height; i++)
        image->pixels[i] &= 0xffffff;
    return image;
}

struct vt_test_image *vt_test_image_read_ppm(const char *path)
{
    char lines[3][32];
    FILE *file = fopen(path, "re");
    for (size_t i = 0; i < VT_COUNT(lines); i++) {
        if (!file || !fgets(lines[i], sizeof(lines[i]), file))
            VT_TEST_FAIL("cannot read %s", path);
    }
    char *rest;
    uint32_t width = (uint32_t)strtoul(lines[1], &rest, 10);
    struct vt_test_image *image = vt_test_image_create(width, (uint32_t)strtoul(rest, NULL, 10));
    /* Some releases of QEMU pad each row to four bytes. */
    struct stat status;
    assert_int_equal(fstat(fileno(file), &status), 0);
    const size_t stride = (size_t)(status.st_size - ftell(file)) / image->height;
    assert_in_range(stride, 3 * (size_t)width, 3 * (size_t)width + 3);
    for (size_t y = 0; y < image->height; y++) {
        uint32_t *row = image->pixels + y * width;
        const uint8_t *bytes = (const uint8_t *)row;
        assert_int_equal(fread(row, stride, 1, file), 1);
        for (size_t x = width; x--;)
            row[x] = (uint32_t)(bytes[3 * x] << 16 | bytes[3 * x + 1] << 8 | bytes[3 * x + 2]);
    }
    fclose(file);
    return image;
}

void vt_test_image_write_png(const struct vt_test_image *image, const char *path)
{
    struct vt_test_image *opaque = vt_test_image_create(image->width, image->height);
    for (size_t i = 0; i < (size_t)image->width * image->height; i++)
        opaque->pixels[i] = image->pixels[i] | 0xff000000;
    png_image png = {.version = PNG_IMAGE_VERSION,
                     .width = image->width,
                     .height = image->height,
                     .format = PNG_FORMAT_BGRA};
    if (!png_image_write_to_file(&png, path, 0, opaque->pixels, 0, NULL))
        VT_TEST_FAIL("cannot write %s: %s", path, png.message);
    vt_test_image_release(opaque);
}

void vt_test_image_release(struct vt_test_image *image)
{
    free(image->pixels);
    *image = (struct vt_test_image){0};
}

uint32_t vt_test_image_pixel(const struct vt_test_image *image, uint32_t x, uint32_t y)
{
    if (x >= image->width || y >= image->height)
        VT_TEST_FAIL("(%u, %u) is outside a picture of %ux%u", x, y, image->width, image->height);
    return image->pixels[(size_t)y * image->width + x];
}

size_t vt_test_image_count(const struct vt_test_image *image, uint32_t color)
{
    size_t count = 0;
    for (size_t i = 0; i < (size_t)image->width * image->height; i++)
        count += image->pixels[i] == color;
    return count;
}
