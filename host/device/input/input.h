/* The guest's keyboard, pointers and touch screen, which vhost-user-input serves and the sinks feed. No call
 * blocks, and each takes a NULL `input` and then does nothing. */
#pragma once

#include "host/common/config.h"
#include "host/common/loop.h"
#include "host/ipc/input.h"

/* A key is down in the guest while any source holds it. */
enum vt_input_source {
    VT_INPUT_FROM_WINDOWS,
    VT_INPUT_FROM_VNC,
    VT_INPUT_SOURCE_COUNT,
};

struct vt_input;
struct vt_vhost_backend;

/* Takes `listener`, also when it fails and returns NULL. A connection gets the first that is free of the
 * keyboard, the absolute pointer, the relative pointer and the touch screen. */
struct vt_input *vt_input_create(struct vt_loop *loop, const struct vt_config *config, int listener);
void vt_input_destroy(struct vt_input *input);
/* In the same order. */
struct vt_vhost_backend *vt_input_backend(struct vt_input *input, uint32_t index);

/* `event` is not trusted: one that makes no sense is dropped. */
void vt_input_take(struct vt_input *input, enum vt_input_source source, const struct vt_input_event *event);
/* The size of a scanout's picture, whichever sink has it; 0 x 0 if it is off. */
void vt_input_set_screen(struct vt_input *input, uint32_t scanout, uint32_t width, uint32_t height);
