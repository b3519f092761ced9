/* The files through which a test and the scripted driver talk. They lie beside the driver's library. */
#pragma once

#include "protocol/abi/display.h"
#include "protocol/abi/frame.h"

#define VT_SCRIPT_FILE "script"    /* a vt_script, read anew for each query */
#define VT_FRAME_FILE "monitor.%u" /* a vt_script_frame and its pixels, while a swapchain shows one */
#define VT_LOG_FILE "log.%u"       /* with VT_SCRIPT_FEATURES: a vt_script_present for each of a monitor's */
#define VT_POWER_FILE "power"      /* a digit for each VkDisplayPowerStateEXT that was set */

#define VT_SCRIPT_MAX_FORMATS 64u
#define VT_SCRIPT_MAX_PRESENT_MODES 16u
#define VT_SCRIPT_MAX_MONITORS 4u
#define VT_SCRIPT_MAX_LISTED_MODES 8u

enum vt_script_quirk {
    /* Each count is one short of what the fill call then finds. */
    VT_SCRIPT_GROWING = 1 << 0,
    /* Every fill call returns VK_INCOMPLETE, even with room to spare. */
    VT_SCRIPT_ENDLESS_INCOMPLETE = 1 << 1,
    /* The compatibility and scaling structures are left as they came. */
    VT_SCRIPT_UNWRITTEN_COMPATIBILITY = 1 << 2,
    /* Surface queries return VK_ERROR_SURFACE_LOST_KHR, and display queries VK_ERROR_OUT_OF_HOST_MEMORY. */
    VT_SCRIPT_FAILING = 1 << 3,
    /* Queries, and the creation of the display process's instance, block until the quirk is taken away. */
    VT_SCRIPT_STALLED = 1 << 4,
    /* vkQueuePresentKHR does. */
    VT_SCRIPT_STALLED_PRESENT = 1 << 5,
    /* vkQueuePresentKHR returns VK_ERROR_SURFACE_LOST_KHR. */
    VT_SCRIPT_FAILING_PRESENT = 1 << 6,
    /* Read at the start: there is no VK_EXT_headless_surface, and so no probe surface at all. */
    VT_SCRIPT_NO_HEADLESS = 1 << 7,
    /* Read at the start: there is no VK_EXT_surface_maintenance1. */
    VT_SCRIPT_NO_MAINTENANCE1 = 1 << 8,
    /* Read at the start: it has HDR metadata, present-wait, display timing and control, and switches modes. A
     * monitor's vertical blank N is at N periods on CLOCK_MONOTONIC. */
    VT_SCRIPT_FEATURES = 1 << 9,
    /* No present completes. */
    VT_SCRIPT_HELD = 1 << 10,
    /* As with NVIDIA's driver where /dev/nvidia-modeset is missing: there are X11 surfaces, which is read at
     * the start, and the query of their present modes returns VK_ERROR_UNKNOWN. */
    VT_SCRIPT_NO_MODESET = 1 << 11,
    /* vkGetPhysicalDeviceSurfaceSupportKHR returns VK_ERROR_SURFACE_LOST_KHR. */
    VT_SCRIPT_FAILING_SUPPORT = 1 << 12,
    /* With VT_SCRIPT_FEATURES: it has VK_EXT_present_timing too. */
    VT_SCRIPT_STAGES = 1 << 13,
};

struct vt_script_present_mode {
    VkPresentModeKHR mode;
    uint32_t compatible_count;
    VkPresentModeKHR compatible[VT_SCRIPT_MAX_PRESENT_MODES];
    VkFlags scaling;
    VkFlags gravity;
};

struct vt_script_surface {
    uint32_t min_image_count;
    uint32_t format_count;
    VkSurfaceFormatKHR formats[VT_SCRIPT_MAX_FORMATS];
    uint32_t present_mode_count;
    struct vt_script_present_mode present_modes[VT_SCRIPT_MAX_PRESENT_MODES];
};

struct vt_script_monitor {
    uint32_t mode_count; /* any number; 0 while it is unplugged */
    /* The first modes, of which the very first is native. vt_script_mode makes up those left zero, and the
     * rest. */
    struct vt_display_mode modes[VT_SCRIPT_MAX_LISTED_MODES];
    uint32_t width_mm;
    uint32_t height_mm;
    char name[64];
};

struct vt_script {
    uint32_t quirks;
    struct vt_script_surface probe;   /* headless and X11 surfaces */
    struct vt_script_surface monitor; /* display-plane surfaces */
    struct vt_script_monitor monitors[VT_SCRIPT_MAX_MONITORS];
};

/* What a monitor shows. Its pixels follow, as 0x00RRGGBB. */
struct vt_script_frame {
    struct vt_display_mode mode;
    VkFormat format;
};

/* With VT_SCRIPT_FEATURES, a counter rises by this much a refresh, so that no clock could pass for it. */
#define VT_SCRIPT_COUNTER_STEP 1000u
/* With VT_SCRIPT_STAGES: how long a pixel takes to light up, and the intervals in a refresh. */
#define VT_SCRIPT_VISIBLE_AFTER (3 * VT_MS)
#define VT_SCRIPT_INTERVALS 2u
/* It makes any mode whose width is a multiple of this. */
#define VT_SCRIPT_MODE_GRAIN 8u

struct vt_script_present {
    uint32_t swapchain; /* counted from 1 */
    struct vt_display_mode mode;
    VkSurfaceFormatKHR format;
    VkPresentModeKHR present_mode;
    uint32_t first_word; /* of its texels */
    uint64_t hash;       /* of all of them */
    uint64_t time;
    struct vt_hdr hdr; /* zeros if none has been set */
};

#define VT_SCRIPT_HASH_START UINT64_C(0xcbf29ce484222325)

/* FNV-1a. */
static inline uint64_t vt_script_hash(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * UINT64_C(0x100000001b3);
    return hash;
}

/* The modes that it makes up all differ, and are in no order. */
static inline struct vt_display_mode vt_script_mode(const struct vt_script_monitor *monitor, uint32_t index)
{
    if (index < VT_SCRIPT_MAX_LISTED_MODES && monitor->modes[index].width)
        return monitor->modes[index];
    return (struct vt_display_mode){640 + index * 37 % 509, 480 + index * 53 % 251, 50000 + index * 7};
}
