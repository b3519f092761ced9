/* What vitrine-info learns about the device, and the two ways to print it. */
#pragma once

#include <vitrine/origin.h>

#include "guest/info/diagnose.h"
#include "protocol/abi/context.h"

#define VT_INFO_MAX_FORMATS 128u
#define VT_INFO_MAX_PRESENT_MODES 16u

struct vt_mode_survey {
    VkPresentModeKHR mode;
    bool compatibility_from_host;
    uint32_t compatible_count;
    VkPresentModeKHR compatible[VT_INFO_MAX_PRESENT_MODES];
};

struct vt_surface_survey {
    const char *kind;
    const char *absence; /* why there is no such surface here, or NULL */
    VkResult result;     /* the rest is valid on VK_SUCCESS, and with no absence */
    struct vt_surface_source source;
    struct vt_surface_details details;
    VkPresentScalingFlagsEXT scaling; /* in FIFO, as in every mode */
    bool counts_vblanks;
    VkSurfaceCapabilitiesKHR capabilities;
    uint32_t format_count;
    VkSurfaceFormatKHR formats[VT_INFO_MAX_FORMATS];
    uint32_t mode_count;
    struct vt_mode_survey modes[VT_INFO_MAX_PRESENT_MODES];
};

struct vt_display_survey {
    VkDisplayPropertiesKHR properties;
    struct vt_display_source source;
    uint32_t mode_count;
    VkDisplayModePropertiesKHR *modes;
    struct vt_surface_survey surface; /* on its plane, in its first mode */
};

struct vt_survey {
    const struct vt_info_route *route;
    const struct vt_loader *loader;
    struct vt_surface_survey surfaces[3];
    uint32_t display_count;
    struct vt_display_survey displays[VT_MAX_SCANOUTS];
};

/* `loader` has the device, and outlives the survey. Returns whether every query was answered. */
bool vt_survey_init(struct vt_survey *survey, const struct vt_info_route *route,
                    const struct vt_loader *loader);
void vt_survey_fini(struct vt_survey *survey);

void vt_survey_print_text(const struct vt_survey *survey);
void vt_survey_print_json(const struct vt_survey *survey);
