/* How a frame is to be shown on a host window or monitor, and the host's feedback on when it appeared. With
 * VT_FEATURE_FRAME_PARAMS, both pass through a present page in one of the guest's shared resources. */
#pragma once

#include <stdatomic.h>

#include "protocol/util/util.h"

/* VK_PRESENT_MODE_FIFO_LATEST_READY_EXT, which older headers lack. */
#define VT_PRESENT_MODE_LATEST_READY 1000361000u

#define VT_FRAME_HAS_HDR 1u
#define VT_FRAME_COUNTS_VBLANKS 2u /* the host is to report each vertical blank, if it can */

enum vt_power {
    VT_POWER_ON = 0,
    VT_POWER_SUSPEND = 1,
    VT_POWER_OFF = 2,
};

/* The members of VkHdrMetadataEXT. */
struct vt_hdr {
    float chromaticities[4][2]; /* red, green, blue and white */
    float max_luminance;
    float min_luminance;
    float max_content_light;
    float max_average_light;
};

/* The texels of a frame with parameters begin at its resource's first byte, in rows of the scanout's width
 * with no gaps. */
struct vt_frame_params {
    uint32_t serial; /* for the present page; 0 if nobody awaits this frame */
    uint32_t format; /* a VkFormat that has a vt_frame_texel_size */
    uint32_t color_space;
    uint32_t present_mode;
    uint32_t flags;
    uint32_t power; /* enum vt_power, once this frame shows */
    struct vt_hdr hdr;
};

/* A stage's bit is its VkPresentStageFlagBitsEXT, which older headers lack. */
enum vt_present_stage {
    VT_PRESENT_RENDERED,
    VT_PRESENT_DEQUEUED,
    VT_PRESENT_PIXEL_OUT,
    VT_PRESENT_PIXEL_VISIBLE,
    VT_PRESENT_STAGES,
};

#define VT_PIXEL_STAGES (1u << VT_PRESENT_PIXEL_OUT | 1u << VT_PRESENT_PIXEL_VISIBLE)

/* The time domains that a swapchain may have. Every one has the first. */
enum vt_time_domain {
    VT_DOMAIN_STAGE,
    VT_DOMAIN_SWAPCHAIN,
    VT_DOMAIN_MONOTONIC,
    VT_DOMAIN_MONOTONIC_RAW,
    VT_DOMAIN_DEVICE,
    VT_DOMAINS,
};

/* For an array of VkTimeDomainKHR. */
#define VT_VULKAN_TIME_DOMAINS                                                                               \
    VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT, VK_TIME_DOMAIN_SWAPCHAIN_LOCAL_EXT,                              \
        VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR, VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_KHR,                          \
        VK_TIME_DOMAIN_DEVICE_KHR

#define VT_VARIABLE_REFRESH UINT8_MAX

/* Every frame up to `serial` has been shown, or never will be. Times are the host's CLOCK_MONOTONIC. */
struct vt_frame_feedback {
    uint32_t serial;
    /* The low four bits are those of VT_PIXEL_STAGES that the driver has timed; the first is at `time`. If
     * there are any, the high four are the time domains of its swapchain, from the second on. */
    uint8_t stages;
    uint8_t intervals;      /* how many the period has, or VT_VARIABLE_REFRESH; 0 if unknown */
    uint16_t visible_after; /* in microseconds from `time` */
    uint64_t time;          /* when this one appeared; 0 unless the host's driver has told */
    uint64_t period;        /* of the refresh, in nanoseconds; 0 if unknown */
};

#define VT_PRESENT_PAGE_FEEDBACKS 16u

/* The guest writes `params`, and the host all else. It lies within one page. */
struct vt_present_page {
    struct vt_frame_params params;
    uint64_t clock;           /* the host's time at the latest VT_DEVICE_FRAME_PARAMS */
    _Atomic uint32_t news;    /* rises after any change below, and then its sleepers are woken */
    _Atomic uint32_t taken;   /* the latest serial that a newer frame can no longer overwrite */
    _Atomic uint32_t vblanks; /* the monitor's, from 1 on; 0 if they are not being counted */
    _Atomic uint32_t
        feedback_count; /* stored after the feedback, which is at that count modulo the array's size */
    struct vt_frame_feedback feedbacks[VT_PRESENT_PAGE_FEEDBACKS];
};

_Static_assert(sizeof(struct vt_present_page) == 480, "the layout is the same in every ABI");

/* In nanoseconds, of a refresh rate in millihertz that is not 0. */
static inline uint64_t vt_period_of(uint32_t refresh)
{
    return (UINT64_C(1000000000000) + refresh / 2) / refresh;
}

static inline bool vt_has_present_mode(const VkPresentModeKHR *modes, uint32_t count, VkPresentModeKHR mode)
{
    for (uint32_t i = 0; i < count; i++) {
        if (modes[i] == mode)
            return true;
    }
    return false;
}

/* In bytes; 0 for a format that no frame with parameters can have. */
uint32_t vt_frame_texel_size(uint32_t format);
/* The SRGB form of a UNORM format and the reverse, which have the same bytes; otherwise UNDEFINED. */
VkFormat vt_format_toggle_srgb(VkFormat format);
bool vt_color_space_is_known(uint32_t color_space);
/* Whether a driver could be given it. */
bool vt_hdr_is_valid(const struct vt_hdr *hdr);
bool vt_frame_params_is_valid(const struct vt_frame_params *params);
