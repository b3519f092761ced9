/* The host's driver as the display process uses it. */
#include "host/display/wsi_driver.h"

#include <string.h>

#include "host/display/icds.h"
#include "protocol/util.h"

#define MAX_FAMILIES 32

static const char *const extension_names[VT_WSI_EXTENSIONS] = {
    [VT_WSI_SURFACE] = "VK_KHR_surface",
    [VT_WSI_CAPABILITIES2] = "VK_KHR_get_surface_capabilities2",
    [VT_WSI_MAINTENANCE_EXT] = "VK_EXT_surface_maintenance1",
    [VT_WSI_MAINTENANCE_KHR] = "VK_KHR_surface_maintenance1",
    [VT_WSI_HEADLESS] = "VK_EXT_headless_surface",
    [VT_WSI_XCB] = "VK_KHR_xcb_surface",
    [VT_WSI_WAYLAND] = "VK_KHR_wayland_surface",
    [VT_WSI_DISPLAY] = "VK_KHR_display",
};

bool vt_wsi_driver_init(struct vt_wsi_driver *driver, const struct vt_config *config)
{
    const VkApplicationInfo about = {
        .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
        .pApplicationName = "vitrine-host display",
    };
    *driver = (struct vt_wsi_driver){0};
    uint32_t wanted = config->host_displays ? VT_WSI_EXTENSIONS : VT_WSI_DISPLAY;
    if (!vt_driver_init(&driver->base, config, &about, extension_names, wanted, driver->has,
                        &driver->error)) {
        memset(driver->has, 0, sizeof(driver->has));
        return false;
    }
#define LOAD(name) driver->name = VT_DRIVER_PROC(&driver->base, vk##name);
    VT_WSI_COMMANDS(LOAD)
#undef LOAD
    vt_icds_narrow(&driver->base.properties, &extension_names[VT_WSI_HEADLESS], &driver->has[VT_WSI_HEADLESS],
                   VT_WSI_DISPLAY - VT_WSI_HEADLESS);
    return true;
}

bool vt_wsi_driver_find_queue(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, uint32_t *family)
{
    VkQueueFamilyProperties families[MAX_FAMILIES];
    uint32_t count = MAX_FAMILIES;
    driver->GetPhysicalDeviceQueueFamilyProperties(driver->base.physical, &count, families);
    for (*family = 0; *family < count; ++*family) {
        VkBool32 presents = VK_FALSE;
        if ((families[*family].queueFlags & VK_QUEUE_GRAPHICS_BIT) &&
            driver->GetPhysicalDeviceSurfaceSupportKHR(driver->base.physical, *family, surface, &presents) ==
                VK_SUCCESS &&
            presents)
            return true;
    }
    return false;
}
