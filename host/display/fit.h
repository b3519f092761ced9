/* Where a picture lies in a window or on a monitor. Painting and input must agree on it. */
#pragma once

#include "host/common/config.h"
#include "protocol/util.h"

/* The largest area of the picture's shape within `room`, in its middle. The picture is not empty. */
static inline VkRect2D vt_fit(struct vt_window_size picture, struct vt_window_size room)
{
    uint64_t across = (uint64_t)room.width * picture.height;
    uint64_t down = (uint64_t)room.height * picture.width;
    VkExtent2D size = {room.width, room.height};
    if (across < down)
        size.height = (uint32_t)VT_MAX(1, across / picture.width);
    else
        size.width = (uint32_t)VT_MAX(1, down / picture.height);
    return (VkRect2D){{(int32_t)(room.width - size.width) / 2, (int32_t)(room.height - size.height) / 2},
                      size};
}
