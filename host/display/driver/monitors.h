/* The monitors that the host's driver lists through VK_KHR_display. For the main thread. */
#pragma once

#include "host/display/driver/lists.h"
#include "host/ipc/display.h"

/* Vulkan cannot destroy a mode, so a guest may not have them made without end. */
#define VT_MAX_MADE_MODES 64u

/* Where a monitor shows a picture. Zeroed, it is let go. */
struct vt_monitor_view {
    VkDisplaySurfaceCreateInfoKHR plane;
    VkDisplayKHR display;
    uint32_t refresh; /* in millihertz */
};

struct vt_made_mode {
    VkDisplayKHR display;
    VkDisplayModePropertiesKHR mode;
};

struct vt_monitor {
    VkDisplayKHR display;
    uint32_t plane;
    uint32_t stack_index;
    VkExtent2D resolution;
    struct vt_list modes;    /* of VkDisplayModePropertiesKHR; empty while it is unplugged */
    struct vt_output output; /* the summary for the device process */
};

/* A monitor keeps its place while it is unplugged, unless a new one needs it. */
struct vt_monitors {
    const struct vt_wsi_driver *driver;
    uint32_t room;
    uint32_t count;
    struct vt_monitor list[VT_MAX_SCANOUTS];
    bool watches_sysfs;
    uint64_t connector_state;
    bool told_of_excess;
    uint32_t made_count;
    struct vt_made_mode made[VT_MAX_MADE_MODES];
};

/* Lists `room` monitors at most. */
void vt_monitors_init(struct vt_monitors *monitors, const struct vt_wsi_driver *driver, uint32_t room);
/* Returns whether anything has changed. A failed query keeps the old list. */
bool vt_monitors_refresh(struct vt_monitors *monitors);

/* Whether the monitor lists that mode, or its driver agrees to make it. */
bool vt_monitors_make_mode(struct vt_monitors *monitors, const struct vt_monitor *monitor,
                           struct vt_display_mode wanted);

/* For a picture of `wanted`'s size: at its refresh rate if that mode is listed or made, else at another, else
 * at the preferred mode. Zeroed for an unplugged monitor. */
struct vt_monitor_view vt_monitors_view(const struct vt_monitors *monitors, const struct vt_monitor *monitor,
                                        struct vt_display_mode wanted);

static inline struct vt_display_mode vt_monitor_mode(const struct vt_monitor *monitor, uint32_t index)
{
    VkDisplayModeParametersKHR mode =
        ((const VkDisplayModePropertiesKHR *)monitor->modes.items)[index].parameters;
    return (struct vt_display_mode){mode.visibleRegion.width, mode.visibleRegion.height, mode.refreshRate};
}
