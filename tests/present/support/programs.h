/* How to run vkcube and mpv, and to tell that what they draw is right. */
#pragma once

#include "tests/support/process.h"
#include "tests/support/wsi/pattern.h"

/* Takes a screenshot, which the caller releases. */
typedef struct vt_test_image *(*vt_capture_fn)(const void *target);

/* Fails the case, showing the output, if it has ended. */
void vt_assert_running(struct vt_test_process *process);

/* Waits until the screen has shown vkcube's cube in two different positions. */
void vt_expect_spinning_cube(struct vt_test_process *vkcube, vt_capture_fn capture, const void *target);

/* The beginning of a shell command with which mpv draws through Vitrine. */
const char *vt_mpv_on_vitrine(void);
/* A shell command with which mpv shows a picture of `extent` pixel for pixel, for ever. The picture goes in
 * `folder`. */
const char *vt_mpv_command(const char *folder, VkExtent2D extent);
/* Waits until the screen shows that picture, on black. */
void vt_expect_mpv_picture(struct vt_test_process *mpv, VkExtent2D extent, vt_capture_fn capture,
                           const void *target);
