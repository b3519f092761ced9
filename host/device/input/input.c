/* The guest's input devices. */
#include "host/device/input/input.h"

#include <stddef.h>

struct vt_input *vt_input_create(struct vt_loop *loop, const struct vt_config *config, int listener)
{
    return NULL;
}

void vt_input_destroy(struct vt_input *input)
{
}

void vt_input_take(struct vt_input *input, enum vt_input_source source, const struct vt_input_event *event)
{
}

void vt_input_set_screen(struct vt_input *input, uint32_t scanout, uint32_t width, uint32_t height)
{
}
