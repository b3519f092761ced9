/* Whole lists from the host's driver, however it behaves between a count call and a fill call. */
#pragma once

#include "host/display/driver/wsi_driver.h"
#include "protocol/abi/display.h"

#define VT_MAX_COMPATIBLE 256u

/* `items` is for the caller to free(). A failure leaves the list empty. */
struct vt_list {
    void *items;
    uint32_t count;
};

/* A list that is still VK_INCOMPLETE after a few tries counts as whole. An error gives the driver's result,
 * or false. */
VkResult vt_list_formats(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, struct vt_list *list);
VkResult vt_list_present_modes(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                               struct vt_list *list);
bool vt_list_displays(const struct vt_wsi_driver *driver, struct vt_list *list);
bool vt_list_display_modes(const struct vt_wsi_driver *driver, VkDisplayKHR display, struct vt_list *list);
bool vt_list_planes(const struct vt_wsi_driver *driver, struct vt_list *list);
bool vt_list_plane_displays(const struct vt_wsi_driver *driver, uint32_t plane, struct vt_list *list);

/* Adds what surface_maintenance1 says of a mode, but for its table, and returns how many are compatible. */
uint32_t vt_list_compatible_modes(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                                  struct vt_present_mode *mode,
                                  VkPresentModeKHR compatible[VT_MAX_COMPATIBLE]);
