/* Output structures that tell where Vitrine's surface and display answers came from.
 *
 * They need no extension of their own. Other drivers skip them, so a `source` that is still
 * VT_SOURCE_UNKNOWN after the call means that the device is not Vitrine's. */
#pragma once

#include <vulkan/vulkan_core.h>

/* Far above every range that the Vulkan registry has assigned. */
#define VT_STRUCTURE_TYPE_SURFACE_SOURCE ((VkStructureType)0x56540001)
#define VT_STRUCTURE_TYPE_DISPLAY_SOURCE ((VkStructureType)0x56540002)
#define VT_STRUCTURE_TYPE_SURFACE_DETAILS ((VkStructureType)0x56540003)

enum vt_source {
    VT_SOURCE_UNKNOWN = 0,
    VT_SOURCE_HEADLESS_PROBE = 1,    /* surfaces: the host's driver, on a headless surface */
    VT_SOURCE_WINDOW_PROBE = 2,      /* surfaces: the host's driver, on an unmapped window */
    VT_SOURCE_FORMAT_PROPERTIES = 3, /* surfaces: the host could make none, so format properties decided */
    VT_SOURCE_HOST_WINDOW = 4,       /* a window on the host's desktop, and its surface */
    VT_SOURCE_HOST_MONITOR = 5,      /* a VkDisplayKHR of the host's driver, and its surface */
    VT_SOURCE_VIRTUAL_DISPLAY = 6,   /* displays: the scanout's preferred size, then the common modes */
};

/* What became of one of the host's lists. The application sees `kept + added` entries, in that order. */
struct vt_list_source {
    uint32_t kept;    /* the host's own, in the host's order */
    uint32_t dropped; /* the host's, but Vitrine cannot present them */
    uint32_t added;   /* required by the specification, and missing from the host's list */
};

/* Extends VkSurfaceCapabilities2KHR. */
struct vt_surface_source {
    VkStructureType sType;
    void *pNext;
    enum vt_source source;
    struct vt_list_source formats;
    struct vt_list_source present_modes;
    /* Whether the host's driver gave the compatibility list of the mode in VkSurfacePresentModeEXT. */
    VkBool32 compatibility_from_host;
};

/* Why an entry of the host's is not listed. */
enum vt_drop_reason {
    VT_DROP_REPEATED = 0,
    VT_DROP_UNKNOWN = 1,        /* Vitrine does not implement it */
    VT_DROP_NOT_RENDERABLE = 2, /* the GPU cannot render to the format, or convert it */
    VT_DROP_NOT_CARRIED = 3,    /* only a host window or monitor would get the colour space intact */
    VT_DROP_NOT_ENABLED = 4,    /* the instance lacks VK_EXT_swapchain_colorspace */
    VT_DROP_OLD_HOST = 5,       /* the host's Vitrine takes sRGB alone */
    VT_DROP_TOO_MANY = 6,
};

struct vt_dropped {
    uint32_t value;       /* a VkFormat or a VkPresentModeKHR */
    uint32_t color_space; /* of a format */
    enum vt_drop_reason reason;
};

#define VT_MAX_DROPPED 32u

/* What reaches the host's swapchain, and comes back from it. */
#define VT_CARRIES_FORMAT 1u /* frames keep their format, colour space and present mode */
#define VT_CARRIES_HDR_METADATA 2u
#define VT_CARRIES_PRESENT_TIMES 4u /* its presents pace the guest's, and give their times */
#define VT_CARRIES_VBLANKS 8u
#define VT_CARRIES_POWER 16u

/* Extends VkSurfaceCapabilities2KHR. Each array has the first of those that vt_surface_source counts. */
struct vt_surface_details {
    VkStructureType sType;
    void *pNext;
    uint32_t carries;
    struct vt_dropped dropped_formats[VT_MAX_DROPPED];
    struct vt_dropped dropped_present_modes[VT_MAX_DROPPED];
};

/* Extends VkDisplayProperties2KHR. */
struct vt_display_source {
    VkStructureType sType;
    void *pNext;
    enum vt_source source;
    uint32_t scanout;
};
