/* The monitors that the host's driver lists through VK_KHR_display. For the main thread. */
#pragma once

#include "host/display/lists.h"
#include "host/ipc/display.h"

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
};

/* Lists `room` monitors at most. */
void vt_monitors_init(struct vt_monitors *monitors, const struct vt_wsi_driver *driver, uint32_t room);
/* Returns whether anything has changed. A failed query keeps the old list. */
bool vt_monitors_refresh(struct vt_monitors *monitors);

/* The surface for a picture of `wanted`'s size: at its refresh rate if the monitor lists that, else at
 * another, else at the preferred mode. Zeroed for an unplugged monitor. */
VkDisplaySurfaceCreateInfoKHR vt_monitor_surface_info(const struct vt_monitor *monitor,
                                                      struct vt_display_mode wanted);

static inline struct vt_display_mode vt_monitor_mode(const struct vt_monitor *monitor, uint32_t index)
{
    VkDisplayModeParametersKHR mode =
        ((const VkDisplayModePropertiesKHR *)monitor->modes.items)[index].parameters;
    return (struct vt_display_mode){mode.visibleRegion.width, mode.visibleRegion.height, mode.refreshRate};
}
