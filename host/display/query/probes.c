/* The surfaces that stand for those of a guest. */
#include "host/display/query/probes.h"

#include "host/display/query/surface.h"

static const enum vt_origin origins[VT_SURFACE_KINDS] = {
    [VT_SURFACE_X11] = VT_ORIGIN_XCB_PROBE,
    [VT_SURFACE_WAYLAND] = VT_ORIGIN_WAYLAND_PROBE,
    [VT_SURFACE_HEADLESS] = VT_ORIGIN_HEADLESS_PROBE,
};

static VkSurfaceKHR create_headless(const struct vt_wsi_driver *driver)
{
    const VkHeadlessSurfaceCreateInfoEXT info = {VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    VkSurfaceKHR surface;
    if (!driver->has[VT_WSI_HEADLESS] ||
        driver->CreateHeadlessSurfaceEXT(driver->base.instance, &info, NULL, &surface) != VK_SUCCESS)
        return VK_NULL_HANDLE;
    if (vt_wsi_driver_can_present(driver, surface, "headless"))
        return surface;
    driver->DestroySurfaceKHR(driver->base.instance, surface, NULL);
    return VK_NULL_HANDLE;
}

static VkSurfaceKHR create_hidden(const struct vt_wsi_driver *driver, struct vt_connection *connection)
{
    const struct vt_window *window =
        vt_window_create_on(connection, driver, NULL, (struct vt_window_size){64, 64});
    return window ? window->surface : VK_NULL_HANDLE;
}

void vt_probe_surfaces_init(struct vt_probe_surfaces *probes, const struct vt_wsi_driver *driver,
                            struct vt_desktop *desktop)
{
    *probes = (struct vt_probe_surfaces){0};
    probes->of_kind[VT_SURFACE_X11] = create_hidden(driver, desktop->connections[VT_DESKTOP_X11]);
    probes->of_kind[VT_SURFACE_WAYLAND] = create_hidden(driver, desktop->connections[VT_DESKTOP_WAYLAND]);
    probes->of_kind[VT_SURFACE_HEADLESS] = create_headless(driver);
}

static bool describe_kind(struct vt_probe_surfaces *probes, const struct vt_wsi_driver *driver, uint32_t kind,
                          struct vt_reply *reply)
{
    return kind < VT_SURFACE_KINDS && probes->of_kind[kind] &&
           vt_surface_describe(driver, probes->of_kind[kind], origins[kind], &probes->is_failing[kind],
                               reply);
}

void vt_probe_surfaces_describe(struct vt_probe_surfaces *probes, const struct vt_wsi_driver *driver,
                                uint32_t kind, struct vt_reply *reply)
{
    if (describe_kind(probes, driver, kind, reply))
        return;
    for (uint32_t other = 0; other < VT_SURFACE_KINDS; other++) {
        if (other != kind && describe_kind(probes, driver, other, reply))
            return;
    }
    vt_surface_describe_none(driver, reply);
}
