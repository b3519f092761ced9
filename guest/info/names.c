/* The words for the values in a report. */
#include "guest/info/names.h"

#include <stdio.h>

#include "protocol/abi/frame.h"

#define NAME(prefix, name, suffix)                                                                           \
    case prefix##name##suffix:                                                                               \
        return #name
#define FORMAT(name) NAME(VK_FORMAT_, name, )

static const char *number(int value)
{
    static char text[16];
    snprintf(text, sizeof(text), "%d", value);
    return text;
}

/* Those that Vitrine can present. */
const char *vt_format_name(VkFormat format)
{
    switch (format) {
        FORMAT(A1R5G5B5_UNORM_PACK16);
        FORMAT(A2B10G10R10_UNORM_PACK32);
        FORMAT(A2R10G10B10_UNORM_PACK32);
        FORMAT(A8B8G8R8_SRGB_PACK32);
        FORMAT(A8B8G8R8_UNORM_PACK32);
        FORMAT(B10G11R11_UFLOAT_PACK32);
        FORMAT(B4G4R4A4_UNORM_PACK16);
        FORMAT(B5G5R5A1_UNORM_PACK16);
        FORMAT(B5G6R5_UNORM_PACK16);
        FORMAT(B8G8R8A8_SRGB);
        FORMAT(B8G8R8A8_UNORM);
        FORMAT(B8G8R8_SRGB);
        FORMAT(B8G8R8_UNORM);
        FORMAT(R16G16B16A16_SFLOAT);
        FORMAT(R16G16B16A16_UNORM);
        FORMAT(R4G4B4A4_UNORM_PACK16);
        FORMAT(R5G5B5A1_UNORM_PACK16);
        FORMAT(R5G6B5_UNORM_PACK16);
        FORMAT(R8G8B8A8_SRGB);
        FORMAT(R8G8B8A8_UNORM);
        FORMAT(R8G8B8_SRGB);
        FORMAT(R8G8B8_UNORM);
    default:
        return number(format);
    }
}

const char *vt_color_space_name(VkColorSpaceKHR space)
{
    switch (space) {
        NAME(VK_COLOR_SPACE_, SRGB_NONLINEAR, _KHR);
        NAME(VK_COLOR_SPACE_, DISPLAY_P3_NONLINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, EXTENDED_SRGB_LINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, DISPLAY_P3_LINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, DCI_P3_NONLINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, BT709_LINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, BT709_NONLINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, BT2020_LINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, HDR10_ST2084, _EXT);
        NAME(VK_COLOR_SPACE_, DOLBYVISION, _EXT);
        NAME(VK_COLOR_SPACE_, HDR10_HLG, _EXT);
        NAME(VK_COLOR_SPACE_, ADOBERGB_LINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, ADOBERGB_NONLINEAR, _EXT);
        NAME(VK_COLOR_SPACE_, PASS_THROUGH, _EXT);
        NAME(VK_COLOR_SPACE_, EXTENDED_SRGB_NONLINEAR, _EXT);
    default:
        return number(space);
    }
}

const char *vt_present_mode_name(VkPresentModeKHR mode)
{
    switch (mode) {
        NAME(VK_PRESENT_MODE_, IMMEDIATE, _KHR);
        NAME(VK_PRESENT_MODE_, MAILBOX, _KHR);
        NAME(VK_PRESENT_MODE_, FIFO, _KHR);
        NAME(VK_PRESENT_MODE_, FIFO_RELAXED, _KHR);
        NAME(VK_PRESENT_MODE_, SHARED_DEMAND_REFRESH, _KHR);
        NAME(VK_PRESENT_MODE_, SHARED_CONTINUOUS_REFRESH, _KHR);
    default:
        return (uint32_t)mode == VT_PRESENT_MODE_LATEST_READY ? "FIFO_LATEST_READY" : number(mode);
    }
}

const char *vt_result_name(VkResult result)
{
    switch (result) {
        NAME(VK_ERROR_, OUT_OF_HOST_MEMORY, );
        NAME(VK_ERROR_, OUT_OF_DEVICE_MEMORY, );
        NAME(VK_ERROR_, INITIALIZATION_FAILED, );
        NAME(VK_ERROR_, SURFACE_LOST, _KHR);
    default:
        return number(result);
    }
}

struct vt_words vt_source_words(enum vt_source source)
{
    static const struct vt_words words[] = {
        [VT_SOURCE_UNKNOWN] = {"unknown", "a source that this version does not know"},
        [VT_SOURCE_HEADLESS_PROBE] = {"headless-probe", "the host's driver, on a headless surface"},
        [VT_SOURCE_WINDOW_PROBE] = {"window-probe", "the host's driver, on an unmapped window"},
        [VT_SOURCE_FORMAT_PROPERTIES] = {"format-properties",
                                         "format properties, as the host can make no surface"},
        [VT_SOURCE_HOST_WINDOW] = {"host-window", "a window on the host's desktop"},
        [VT_SOURCE_HOST_MONITOR] = {"host-monitor", "a monitor of the host's driver"},
        [VT_SOURCE_VIRTUAL_DISPLAY] = {"virtual-display",
                                       "a virtual display: its preferred size, then the common modes"},
    };
    return words[(size_t)source < VT_COUNT(words) ? source : VT_SOURCE_UNKNOWN];
}

struct vt_words vt_drop_words(enum vt_drop_reason reason)
{
    static const struct vt_words words[] = {
        [VT_DROP_REPEATED] = {"repeated", "the host lists it twice"},
        [VT_DROP_UNKNOWN] = {"not-implemented", "Vitrine does not implement it"},
        [VT_DROP_NOT_RENDERABLE] = {"not-renderable", "the GPU cannot render to it, or convert it"},
        [VT_DROP_NOT_CARRIED] = {"not-carried", "it would reach only a host window or monitor intact"},
        [VT_DROP_NOT_ENABLED] = {"not-enabled", "VK_EXT_swapchain_colorspace is not enabled"},
        [VT_DROP_OLD_HOST] = {"old-host", "the host's Vitrine is too old for it"},
        [VT_DROP_TOO_MANY] = {"too-many", "the list is full"},
    };
    return (size_t)reason < VT_COUNT(words) ? words[reason]
                                            : (struct vt_words){"unknown", "for a newer reason"};
}

const struct vt_words vt_carries_words[] = {
    {"format", "format, colour space and present mode"},
    {"hdr-metadata", "HDR metadata"},
    {"present-times", "pace and times of presents"},
    {"vblanks", "vertical blanks"},
    {"power", "power states"},
    {NULL},
};

const struct vt_words vt_timing_words[] = {
    {"present-id2", "ids"},
    {"present-wait2", "waits"},
    {"present-timing", "past times"},
    {"absolute-time", "absolute targets"},
    {"relative-time", "relative targets"},
    {NULL},
};

const struct vt_words vt_stage_words[] = {
    {"queue-operations-end", "rendered"},
    {"request-dequeued", "dequeued"},
    {"first-pixel-out", "first pixel out"},
    {"first-pixel-visible", "first pixel visible"},
    {NULL},
};

const struct vt_words vt_domain_words[] = {
    {"device", "the device's"},
    {"clock-monotonic", "CLOCK_MONOTONIC"},
    {"clock-monotonic-raw", "CLOCK_MONOTONIC_RAW"},
    {"present-stage-local", "each stage's"},
    {"swapchain-local", "the swapchain's"},
    {NULL},
};

const struct vt_words vt_scaling_words[] = {
    {"one-to-one", "one to one"},
    {"aspect-ratio", "keeping the aspect ratio"},
    {"stretch", "stretched"},
    {NULL},
};
