/* Present pages: reading a frame's parameters from one, and writing its feedback there. */
#pragma once

#include "host/device/core/context.h"

/* Its data is the vt_screens. */
extern const struct vt_frame_listener vt_present_page_listener;

/* VT_DEVICE_FRAME_PARAMS, for two shared resources of the context's. Bad parameters end the context. */
void vt_present_page_take_params(struct vt_context *context, struct vt_present_page_place place,
                                 struct vt_resource *frame);
/* `frame` is about to be drawn on a window or monitor. Returns the parameters for the display process. */
struct vt_frame_params vt_present_page_begin_frame(struct vt_screens *screens, uint32_t index,
                                                   const struct vt_resource *frame);
/* No frame that the scanout was given will be shown any more, so nobody is to wait for one. */
void vt_present_page_settle(struct vt_screens *screens, uint32_t index);
/* Tells the VM's present pages what a pause has kept back. */
void vt_present_page_resume(struct vt_screens *screens);
