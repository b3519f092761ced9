/* A frame that the device process lends, and what is said back about it. Any thread may call these. */
#pragma once

#include "host/ipc/display.h"

/* Whether a frame may be read: the device process parses a guest's bytes, and is not trusted either. */
bool vt_frame_is_valid(const struct vt_frame *frame, int memfd);

static inline VkFormat vt_frame_format(const struct vt_frame *frame)
{
    return frame->params.format ? (VkFormat)frame->params.format : VK_FORMAT_B8G8R8A8_UNORM;
}

/* Gives a scanout's buffer back. */
void vt_frame_return(int link, uint32_t scanout);
/* Asks to be lent the newest frame, whether or not it has changed. */
void vt_frame_request(int link, uint32_t scanout);
/* Does nothing for a frame without a serial. */
void vt_frame_report(int link, uint32_t scanout, struct vt_frame_feedback feedback);
