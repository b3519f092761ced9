/* Pictures read back from a screen. They live until the program ends, or until they are released. */
#pragma once

#include "tests/support/process.h"

struct vt_test_image {
    uint32_t width;
    uint32_t height;
    uint32_t *pixels; /* 0x00RRGGBB, row after row from the top */
};

struct vt_test_image *vt_test_image_create(uint32_t width, uint32_t height);
struct vt_test_image *vt_test_image_read_png(const char *path);
/* With a header of three lines, as QEMU writes it. */
struct vt_test_image *vt_test_image_read_ppm(const char *path);
void vt_test_image_write_png(const struct vt_test_image *image, const char *path);
/* Gives the pixels back early, for loops that take many pictures. */
void vt_test_image_release(struct vt_test_image *image);

uint32_t vt_test_image_pixel(const struct vt_test_image *image, uint32_t x, uint32_t y);
size_t vt_test_image_count(const struct vt_test_image *image, uint32_t color);
