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

/* VK_KHR_present_id2, VK_KHR_present_wait2 and VK_EXT_present_timing. Zeros in a build that lacks them. */
struct vt_timing_survey {
    uint32_t abilities; /* a bit for each of vt_timing_words */
    uint32_t stages;
    bool has_swapchain; /* which the rest takes */
    uint32_t domains;   /* a bit for each of vt_domain_words */
    uint64_t refresh_duration;
    uint64_t refresh_interval;
};

struct vt_surface_survey {
    const char *kind;
    const char *absence; /* why there is no such surface here, or NULL */
    VkResult result;     /* the rest is valid on VK_SUCCESS, and with no absence */
    struct vt_surface_source source;
    struct vt_surface_details details;
    VkPresentScalingFlagsEXT scaling; /* in FIFO, as in every mode */
    bool counts_vblanks;
    struct vt_timing_survey timing;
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

/* timing.c, for a surface whose other queries have been answered. */
void vt_survey_timing(const struct vt_loader *loader, VkSurfaceKHR surface, struct vt_surface_survey *out);

void vt_survey_print_text(const struct vt_survey *survey);
void vt_survey_print_json(const struct vt_survey *survey);
