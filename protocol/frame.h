/* How a frame is to be shown on a host window or monitor, and what the host tells of its fate. With
 * VT_FEATURE_STYLES, both pass through a board in one of the guest's shared resources. */
#pragma once

#include <stdatomic.h>

#include "protocol/util.h"

/* VK_PRESENT_MODE_FIFO_LATEST_READY_EXT, which older headers lack. */
#define VT_PRESENT_MODE_LATEST_READY 1000361000u

#define VT_STYLE_HAS_HDR 1u
#define VT_STYLE_COUNTS_VBLANKS 2u /* the host is to report each vertical blank, if it can */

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

/* A styled frame's texels begin at its resource's first byte, in rows of the scanout's width with no gaps. */
struct vt_frame_style {
    uint32_t serial; /* for the board; 0 if nobody awaits this frame */
    uint32_t format; /* a VkFormat that has a vt_frame_texel_size */
    uint32_t color_space;
    uint32_t present_mode;
    uint32_t flags;
    uint32_t power; /* enum vt_power, once this frame shows */
    struct vt_hdr hdr;
};

/* Every frame up to `serial` has been shown, or never will be. Times are the host's CLOCK_MONOTONIC. */
struct vt_frame_fate {
    uint32_t serial;
    uint32_t reserved;
    uint64_t time;   /* when this one appeared; 0 unless the host's driver has told */
    uint64_t period; /* of the refresh, in nanoseconds; 0 if unknown */
};

#define VT_BOARD_FATES 16u

/* The guest writes `style`, and the host all else. It lies within one page. */
struct vt_frame_board {
    struct vt_frame_style style;
    uint64_t clock;              /* the host's time at the latest VT_DEVICE_STYLE */
    _Atomic uint32_t news;       /* rises after any change below, and then its sleepers are woken */
    _Atomic uint32_t taken;      /* the latest serial that a newer frame can no longer overwrite */
    _Atomic uint32_t vblanks;    /* the monitor's, from 1 on; 0 if they are not being counted */
    _Atomic uint32_t fate_count; /* stored after the fate, which is at that count modulo the array's size */
    struct vt_frame_fate fates[VT_BOARD_FATES];
};

_Static_assert(sizeof(struct vt_frame_board) == 480, "the layout is the same in every ABI");

/* In nanoseconds, of a refresh rate in millihertz that is not 0. */
static inline uint64_t vt_period_of(uint32_t refresh)
{
    return (UINT64_C(1000000000000) + refresh / 2) / refresh;
}

/* In bytes; 0 for a format that no styled frame can have. */
uint32_t vt_frame_texel_size(uint32_t format);
/* The SRGB form of a UNORM format and the reverse, which have the same bytes; otherwise UNDEFINED. */
VkFormat vt_format_twin(VkFormat format);
bool vt_color_space_is_known(uint32_t color_space);
/* Whether a driver could be given it. */
bool vt_hdr_is_valid(const struct vt_hdr *hdr);
bool vt_frame_style_is_valid(const struct vt_frame_style *style);

/* With optimal tiling. lavapipe blits the one format that it lists for an X server of depth 30, and leaves
 * the bits for that out. */
static inline VkFormatFeatureFlags vt_format_real_features(uint32_t vendor, VkFormat format,
                                                           const VkFormatProperties *properties)
{
    VkFormatFeatureFlags features = properties->optimalTilingFeatures;
    if (vendor == VK_VENDOR_ID_MESA && format == VK_FORMAT_A2R10G10B10_UNORM_PACK32 &&
        (features & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT))
        features |= VK_FORMAT_FEATURE_BLIT_SRC_BIT | VK_FORMAT_FEATURE_BLIT_DST_BIT;
    return features;
}
