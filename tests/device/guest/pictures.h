/* What vulkan_guest draws, for the tests that look at the screen. */
#pragma once

#include "tests/support/wsi/pattern.h"

#define VT_GUEST_FORMAT VK_FORMAT_B8G8R8A8_UNORM
#define VT_GUEST_WINDOW_EXTENT ((VkExtent2D){201, 103})
#define VT_GUEST_WINDOW_PATTERN ((struct vt_pattern){7})
#define VT_GUEST_MONITOR_EXTENT(index) ((index) ? (VkExtent2D){800, 600} : (VkExtent2D){640, 480})
#define VT_GUEST_MONITOR_PATTERN(index) ((struct vt_pattern){20 + (index)})
