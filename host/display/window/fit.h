/* Where a picture lies in a window or on a monitor. Painting and input must agree on it. */
#pragma once

#include "host/common/config.h"
#include "protocol/util/rect.h"

/* The largest area of the picture's shape within `room`, in its middle. The picture is not empty. */
static inline VkRect2D vt_fit(struct vt_window_size picture, struct vt_window_size room)
{
    VkExtent2D size =
        vt_extent_fit((VkExtent2D){picture.width, picture.height}, (VkExtent2D){room.width, room.height});
    return (VkRect2D){{(int32_t)(room.width - size.width) / 2, (int32_t)(room.height - size.height) / 2},
                      size};
}
