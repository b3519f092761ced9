/* Takes pictures as a server has them, cheaply enough to look at every frame. A picture is asked for first
 * and taken later, so that frames can be presented meanwhile. */
#pragma once

#include "tests/support/wsi/window.h"

struct vt_capture;

/* On X11 it sees the window. On Wayland it sees Weston's one output, which is of `screen`. It uses the
 * window's connection, so a picture follows all that was sent there before. */
struct vt_capture *vt_capture_create(const struct vt_window *window, VkExtent2D screen);
void vt_capture_destroy(struct vt_capture *capture);

void vt_capture_ask(struct vt_capture *capture);
/* Valid until the next. */
const struct vt_test_image *vt_capture_take(struct vt_capture *capture);
