/* The scripted host driver: lavapipe, with the surfaces and monitors that a test describes.
 *
 *     struct vt_test_script *driver = vt_test_script_create();
 *     driver->script.monitors[0].mode_count = 3000;
 *     vt_test_script_apply(driver);
 *     host = vt_test_host_start(driver->manifest, vt_test_join(driver->flags, VT_ARGS("--host-displays")),
 * NULL);
 *
 * vt_test_vm_start takes the same. The host asks its driver anew for each question, so one host can serve
 * many scripts; a guest's instance keeps its snapshots, though. With Meson, use scripted_dep, and name
 * scripted_driver in the test's `depends`. */
#pragma once

#include "tests/display/script.h"
#include "tests/support/image.h"

struct vt_test_script {
    struct vt_script script;
    const char *manifest;
    const char *const *flags; /* for vitrine-host: they let the driver reach `folder` */
    const char *folder;
};

/* Both kinds of surface have B8G8R8A8 UNORM and SRGB, and FIFO and MAILBOX, each compatible with itself
 * alone. The monitors have names and sizes, and are unplugged. */
struct vt_script vt_script_default(void);

/* With the default script, applied. */
struct vt_test_script *vt_test_script_create(void);
/* Takes effect at once, and as a whole. The host notices monitors within a second. */
void vt_test_script_apply(const struct vt_test_script *driver);

/* What a monitor shows now, and how; NULL while it is dark. `frame` may be NULL. */
struct vt_test_image *vt_test_script_capture(const struct vt_test_script *driver, uint32_t monitor,
                                             struct vt_script_frame *frame);

/* A driver with VT_SCRIPT_FEATURES and two monitors of 96x64 that have sRGB, PQ, scRGB and P3, at 60,
 * 48, 59.94 and 144 Hz. FIFO and MAILBOX are compatible, and IMMEDIATE is not. */
struct vt_test_script *vt_test_script_create_hdr(void);
/* All that such a monitor has been given so far. */
const struct vt_script_present *vt_test_script_log(const struct vt_test_script *driver, uint32_t monitor,
                                                   size_t *count);
