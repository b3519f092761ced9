/* The words for the values in a report. */
#include "guest/info/names.h"

#include <stdio.h>

#include "protocol/util.h"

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
    return space == VK_COLOR_SPACE_SRGB_NONLINEAR_KHR ? "SRGB_NONLINEAR" : number(space);
}

const char *vt_present_mode_name(VkPresentModeKHR mode)
{
    switch (mode) {
        NAME(VK_PRESENT_MODE_, IMMEDIATE, _KHR);
        NAME(VK_PRESENT_MODE_, MAILBOX, _KHR);
        NAME(VK_PRESENT_MODE_, FIFO, _KHR);
        NAME(VK_PRESENT_MODE_, FIFO_RELAXED, _KHR);
    default:
        return number(mode);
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

struct vt_source_words vt_source_words(enum vt_source source)
{
    static const struct vt_source_words words[] = {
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
