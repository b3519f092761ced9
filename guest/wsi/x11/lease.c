/* VK_EXT_acquire_xlib_display: an X server on the virtio-gpu device lends an output, by a RandR lease. */
#include <X11/Xlib-xcb.h>
#include <fcntl.h>
#include <unistd.h>
#include <xcb/randr.h>

#include "guest/wsi/display/plane.h"
#include "guest/wsi/surface/procs.h"
#include "guest/wsi/surface/wsi.h"
#include "guest/wsi/x11/requests.h"

#define CONNECTOR_PROPERTY "CONNECTOR_ID"
#define LEASING_MINOR_VERSION 6u

static bool can_lease(xcb_connection_t *connection)
{
    if (!vt_x11_passes_descriptors(connection) || !vt_x11_has_extension(connection, &xcb_randr_id))
        return false;
    xcb_randr_query_version_reply_t *version =
        vt_x11_take_reply(connection, xcb_randr_query_version(connection, 1, LEASING_MINOR_VERSION).sequence);
    bool can = version && version->minor_version >= LEASING_MINOR_VERSION;
    free(version);
    return can;
}

/* The output's KMS connector, or 0. */
static uint32_t find_connector(xcb_connection_t *connection, xcb_randr_output_t output)
{
    xcb_intern_atom_reply_t *name = vt_x11_take_reply(
        connection,
        xcb_intern_atom(connection, true, strlen(CONNECTOR_PROPERTY), CONNECTOR_PROPERTY).sequence);
    xcb_atom_t atom = name ? name->atom : XCB_NONE;
    free(name);
    xcb_randr_get_output_property_reply_t *property =
        vt_x11_take_reply(connection, xcb_randr_get_output_property(connection, output, atom,
                                                                    XCB_ATOM_INTEGER, 0, 1, false, false)
                                          .sequence);
    uint32_t connector = 0;
    if (property && xcb_randr_get_output_property_data_length(property) == sizeof(connector))
        memcpy(&connector, xcb_randr_get_output_property_data(property), sizeof(connector));
    free(property);
    return connector;
}

static VkResult find_display(struct vt_wsi *wsi, xcb_connection_t *connection, xcb_randr_output_t output,
                             VkDisplayKHR *display)
{
    uint32_t connector = find_connector(connection, output);
    *display = VK_NULL_HANDLE;
    return connector ? vt_display_of_connector(wsi, -1, connector, display) : VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL get_output_display(VkPhysicalDevice physical, Display *xlib, XID output,
                                                         VkDisplayKHR *display)
{
    xcb_connection_t *connection = XGetXCBConnection(xlib);
    *display = VK_NULL_HANDLE;
    return can_lease(connection) ? find_display(vt_wsi_of(physical), connection, output, display)
                                 : VK_SUCCESS;
}

/* Returns a descriptor, or -1. Each of virtio-gpu's outputs can have one CRTC. */
static int lease_output(xcb_connection_t *connection, xcb_window_t root, xcb_randr_output_t output)
{
    xcb_randr_get_output_info_reply_t *info = vt_x11_take_reply(
        connection, xcb_randr_get_output_info(connection, output, XCB_CURRENT_TIME).sequence);
    xcb_randr_create_lease_reply_t *lease = NULL;
    if (info && info->num_crtcs)
        lease = vt_x11_take_reply(connection,
                                  xcb_randr_create_lease(connection, root, xcb_generate_id(connection), 1, 1,
                                                         xcb_randr_get_output_info_crtcs(info), &output)
                                      .sequence);
    int fd = lease && lease->nfd ? xcb_randr_create_lease_reply_fds(connection, lease)[0] : -1;
    if (fd >= 0)
        fcntl(fd, F_SETFD, FD_CLOEXEC);
    free(lease);
    free(info);
    return fd;
}

static int lease_display(struct vt_wsi *wsi, xcb_connection_t *connection, xcb_window_t root,
                         VkDisplayKHR wanted)
{
    xcb_randr_get_screen_resources_current_reply_t *resources =
        vt_x11_take_reply(connection, xcb_randr_get_screen_resources_current(connection, root).sequence);
    int fd = -1;
    for (int i = 0; resources && fd < 0 && i < resources->num_outputs; i++) {
        xcb_randr_output_t output = xcb_randr_get_screen_resources_current_outputs(resources)[i];
        VkDisplayKHR display;
        if (find_display(wsi, connection, output, &display) == VK_SUCCESS && display && display == wanted)
            fd = lease_output(connection, root, output);
    }
    free(resources);
    return fd;
}

static VKAPI_ATTR VkResult VKAPI_CALL acquire_display(VkPhysicalDevice physical, Display *xlib,
                                                      VkDisplayKHR display)
{
    struct vt_wsi *wsi = vt_wsi_of(physical);
    xcb_connection_t *connection = XGetXCBConnection(xlib);
    if (!can_lease(connection))
        return VK_ERROR_INITIALIZATION_FAILED;
    int fd = -1;
    for (xcb_screen_iterator_t screen = xcb_setup_roots_iterator(xcb_get_setup(connection));
         fd < 0 && screen.rem; xcb_screen_next(&screen))
        fd = lease_display(wsi, connection, screen.data->root, display);
    VkResult result = vt_display_acquire(wsi, display, fd);
    if (fd >= 0)
        close(fd);
    return result;
}

const struct vt_proc vt_x11_lease_procs[] = {
    {"vkGetRandROutputDisplayEXT", VT_PROC_PHYSICAL_DEVICE, (PFN_vkVoidFunction)get_output_display},
    {"vkAcquireXlibDisplayEXT", VT_PROC_PHYSICAL_DEVICE, (PFN_vkVoidFunction)acquire_display},
    {0},
};
