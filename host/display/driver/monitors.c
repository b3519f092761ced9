/* The monitors that the host's driver lists through VK_KHR_display. */
#include "host/display/driver/monitors.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>

#include "host/common/log.h"
#include "protocol/util/rect.h"

/* A digest of which connectors are plugged in, or 0 if the kernel shows none. Reading it probes nothing,
 * whereas a driver that lists monitors may read each one's EDID again, and make the picture stutter. */
static uint64_t read_connector_state(void)
{
    glob_t found;
    uint64_t digest = 0;
    if (glob("/sys/class/drm/card*-*/status", 0, NULL, &found))
        return 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        FILE *status = fopen(found.gl_pathv[i], "re");
        if (!status)
            continue;
        digest = digest * 31 + (uint64_t)fgetc(status);
        fclose(status);
    }
    globfree(&found);
    return digest;
}

static bool has_card_node(const struct vt_wsi_driver *driver)
{
    VkPhysicalDeviceDrmPropertiesEXT drm = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRM_PROPERTIES_EXT};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &drm};
    uint32_t count;
    VkExtensionProperties *extensions = vt_driver_list_extensions(&driver->base, &count);
    if (vt_has_extension(extensions, count, VK_EXT_PHYSICAL_DEVICE_DRM_EXTENSION_NAME))
        driver->GetPhysicalDeviceProperties2(driver->base.physical, &properties);
    free(extensions);
    return drm.hasPrimary;
}

/* The first mode of that size, at that rate if there is one; the count of modes if there is none. */
static uint32_t find_mode(const struct vt_monitor *monitor, struct vt_display_mode wanted)
{
    uint32_t found = monitor->modes.count;
    for (uint32_t i = 0; i < monitor->modes.count; i++) {
        struct vt_display_mode mode = vt_monitor_mode(monitor, i);
        if (vt_extent_is_same(vt_mode_extent(mode), vt_mode_extent(wanted)) && mode.refresh == wanted.refresh)
            return i;
        if (vt_extent_is_same(vt_mode_extent(mode), vt_mode_extent(wanted)))
            found = VT_MIN(found, i);
    }
    return found;
}

static uint32_t preferred_mode(const struct vt_monitor *monitor)
{
    uint32_t native =
        find_mode(monitor, (struct vt_display_mode){monitor->resolution.width, monitor->resolution.height});
    return native < monitor->modes.count ? native : 0;
}

static void summarize(struct vt_monitor *monitor, const VkDisplayPropertiesKHR *properties)
{
    struct vt_output *output = &monitor->output;
    *output = (struct vt_output){VT_SINK_MONITOR, true, properties->physicalDimensions.width,
                                 properties->physicalDimensions.height};
    snprintf(output->name, sizeof(output->name), "%s",
             properties->displayName ? properties->displayName : "Host monitor");
    output->modes[output->mode_count++] = vt_monitor_mode(monitor, preferred_mode(monitor));
    for (uint32_t i = 0; i < monitor->modes.count && output->mode_count < VT_OUTPUT_MAX_MODES; i++) {
        struct vt_display_mode mode = vt_monitor_mode(monitor, i);
        bool known = false;
        for (uint32_t j = 0; j < output->mode_count; j++)
            known |= vt_extent_is_same(vt_mode_extent(output->modes[j]), vt_mode_extent(mode));
        if (!known)
            output->modes[output->mode_count++] = mode;
    }
}

static bool plane_is_taken(const struct vt_monitors *monitors, uint32_t plane)
{
    for (uint32_t i = 0; i < monitors->count; i++) {
        if (monitors->list[i].output.connected && monitors->list[i].plane == plane)
            return true;
    }
    return false;
}

static bool plane_reaches(const struct vt_wsi_driver *driver, uint32_t plane, VkDisplayKHR display)
{
    struct vt_list displays;
    vt_list_plane_displays(driver, plane, &displays);
    bool reaches = false;
    for (uint32_t i = 0; i < displays.count; i++)
        reaches |= ((const VkDisplayKHR *)displays.items)[i] == display;
    free(displays.items);
    return reaches;
}

static bool choose_plane(const struct vt_monitors *monitors, struct vt_monitor *monitor)
{
    struct vt_list list;
    vt_list_planes(monitors->driver, &list);
    const VkDisplayPlanePropertiesKHR *planes = list.items;
    bool found = false;
    for (uint32_t i = 0; !found && i < list.count; i++) {
        found = (!planes[i].currentDisplay || planes[i].currentDisplay == monitor->display) &&
                !plane_is_taken(monitors, i) && plane_reaches(monitors->driver, i, monitor->display);
        monitor->plane = i;
        monitor->stack_index = planes[i].currentStackIndex;
    }
    free(list.items);
    return found;
}

static struct vt_monitor *find_place(struct vt_monitors *monitors, VkDisplayKHR display)
{
    for (uint32_t i = 0; i < monitors->count; i++) {
        if (monitors->list[i].display == display)
            return &monitors->list[i];
    }
    for (uint32_t i = 0; i < monitors->count; i++) {
        if (!monitors->list[i].output.connected)
            return &monitors->list[i];
    }
    if (monitors->count < monitors->room)
        return &monitors->list[monitors->count];
    if (!monitors->told_of_excess)
        vt_log("the host has more monitors than there are free scanouts (%u); raise --max-outputs to use "
               "them all",
               monitors->room);
    monitors->told_of_excess = true;
    return NULL;
}

static bool same_monitor(const struct vt_monitor *a, const struct vt_monitor *b)
{
    if (a->display != b->display || a->modes.count != b->modes.count ||
        memcmp(&a->output, &b->output, sizeof(a->output)) != 0)
        return false;
    for (uint32_t i = 0; i < a->modes.count; i++) {
        struct vt_display_mode mode = vt_monitor_mode(a, i);
        struct vt_display_mode other = vt_monitor_mode(b, i);
        if (!vt_extent_is_same(vt_mode_extent(mode), vt_mode_extent(other)) || mode.refresh != other.refresh)
            return false;
    }
    return true;
}

/* Returns whether it is news. */
static bool take_display(struct vt_monitors *monitors, const VkDisplayPropertiesKHR *properties)
{
    struct vt_monitor *place = find_place(monitors, properties->display);
    if (!place)
        return false;
    struct vt_monitor fresh = {properties->display, place->plane, place->stack_index,
                               properties->physicalResolution};
    vt_list_display_modes(monitors->driver, fresh.display, &fresh.modes);
    if (!fresh.modes.count || (!place->output.connected && !choose_plane(monitors, &fresh))) {
        free(fresh.modes.items);
        return false;
    }
    summarize(&fresh, properties);
    bool changed = !same_monitor(place, &fresh);
    free(place->modes.items);
    *place = fresh;
    monitors->count = VT_MAX(monitors->count, (uint32_t)(place - monitors->list) + 1);
    return changed;
}

static bool is_listed(const struct vt_list *displays, VkDisplayKHR display)
{
    for (uint32_t i = 0; i < displays->count; i++) {
        if (((const VkDisplayPropertiesKHR *)displays->items)[i].display == display)
            return true;
    }
    return false;
}

static bool relist(struct vt_monitors *monitors)
{
    struct vt_list displays;
    if (!vt_list_displays(monitors->driver, &displays))
        return false;
    bool changed = false;
    for (uint32_t i = 0; i < monitors->count; i++) {
        struct vt_monitor *monitor = &monitors->list[i];
        if (monitor->output.connected && !is_listed(&displays, monitor->display)) {
            free(monitor->modes.items);
            monitor->modes = (struct vt_list){0};
            monitor->output.connected = false;
            changed = true;
        }
    }
    /* Those that had a place come first, lest a new one take it. */
    const VkDisplayPropertiesKHR *listed = displays.items;
    for (int newcomers = 0; newcomers <= 1; newcomers++) {
        for (uint32_t i = 0; i < displays.count; i++) {
            bool known = false;
            for (uint32_t j = 0; j < monitors->count; j++)
                known |= monitors->list[j].display == listed[i].display;
            if (known != newcomers)
                changed |= take_display(monitors, &listed[i]);
        }
    }
    free(displays.items);
    return changed;
}

void vt_monitors_init(struct vt_monitors *monitors, const struct vt_wsi_driver *driver, uint32_t room)
{
    *monitors = (struct vt_monitors){.driver = driver, .room = room};
    if (!driver->has[VT_WSI_DISPLAY])
        return;
    monitors->connector_state = read_connector_state();
    monitors->watches_sysfs = monitors->connector_state && has_card_node(driver);
    relist(monitors);
}

bool vt_monitors_refresh(struct vt_monitors *monitors)
{
    if (!monitors->driver->has[VT_WSI_DISPLAY])
        return false;
    if (monitors->watches_sysfs) {
        uint64_t state = read_connector_state();
        if (state == monitors->connector_state)
            return false;
        monitors->connector_state = state;
    }
    return relist(monitors);
}

static bool has_parameters(const VkDisplayModePropertiesKHR *mode, struct vt_display_mode wanted)
{
    const VkDisplayModeParametersKHR *own = &mode->parameters;
    return vt_extent_is_same(own->visibleRegion, vt_mode_extent(wanted)) &&
           own->refreshRate == wanted.refresh;
}

static const VkDisplayModePropertiesKHR *nearest_mode(const struct vt_monitors *monitors,
                                                      const struct vt_monitor *monitor,
                                                      struct vt_display_mode wanted)
{
    uint32_t index = find_mode(monitor, wanted);
    if (index == monitor->modes.count)
        index = preferred_mode(monitor);
    const VkDisplayModePropertiesKHR *mode = (const VkDisplayModePropertiesKHR *)monitor->modes.items + index;
    for (uint32_t i = 0; i < monitors->made_count && !has_parameters(mode, wanted); i++) {
        const struct vt_made_mode *made = &monitors->made[i];
        if (made->display == monitor->display && has_parameters(&made->mode, wanted))
            mode = &made->mode;
    }
    return mode;
}

bool vt_monitors_make_mode(struct vt_monitors *monitors, const struct vt_monitor *monitor,
                           struct vt_display_mode wanted)
{
    if (!monitor->output.connected || !wanted.width || !wanted.height || !wanted.refresh ||
        VT_MAX(wanted.width, wanted.height) > VT_DISPLAY_MAX_EXTENT)
        return false;
    if (has_parameters(nearest_mode(monitors, monitor, wanted), wanted))
        return true;
    if (monitors->made_count == VT_MAX_MADE_MODES) {
        vt_log("the guest has made %u display modes, and can make no more; use a listed one",
               VT_MAX_MADE_MODES);
        return false;
    }
    const struct vt_wsi_driver *driver = monitors->driver;
    const VkDisplayModeCreateInfoKHR info = {VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR,
                                             .parameters = {{wanted.width, wanted.height}, wanted.refresh}};
    VkDisplayModeKHR handle;
    if (driver->CreateDisplayModeKHR(driver->base.physical, monitor->display, &info, NULL, &handle) !=
        VK_SUCCESS)
        return false;
    monitors->made[monitors->made_count++] =
        (struct vt_made_mode){monitor->display, {handle, info.parameters}};
    return true;
}

struct vt_monitor_view vt_monitors_view(const struct vt_monitors *monitors, const struct vt_monitor *monitor,
                                        struct vt_display_mode wanted)
{
    if (!monitor->output.connected)
        return (struct vt_monitor_view){0};
    const VkDisplayModePropertiesKHR *mode = nearest_mode(monitors, monitor, wanted);
    const VkDisplaySurfaceCreateInfoKHR plane = {
        .sType = VK_STRUCTURE_TYPE_DISPLAY_SURFACE_CREATE_INFO_KHR,
        .displayMode = mode->displayMode,
        .planeIndex = monitor->plane,
        .planeStackIndex = monitor->stack_index,
        .transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .globalAlpha = 1.0f,
        .alphaMode = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
        .imageExtent = mode->parameters.visibleRegion,
    };
    return (struct vt_monitor_view){plane, monitor->display, mode->parameters.refreshRate};
}
