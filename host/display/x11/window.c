/* Windows on an X11 desktop. */
#include <stdlib.h>
#include <xcb/randr.h>

#include "host/display/x11/x11.h"

#include <vulkan/vulkan_xcb.h>

/* From the Extended Window Manager Hints. */
#define STATE_TOGGLE 2
#define FROM_APPLICATION 1

static xcb_atom_t intern(xcb_connection_t *xcb, const char *name)
{
    xcb_intern_atom_reply_t *reply =
        xcb_intern_atom_reply(xcb, xcb_intern_atom(xcb, false, (uint16_t)strlen(name), name), NULL);
    xcb_atom_t atom = reply ? reply->atom : XCB_ATOM_NONE;
    free(reply);
    return atom;
}

static void x11_disconnect(struct vt_connection *base)
{
    struct vt_x11_connection *connection = (struct vt_x11_connection *)base;
    xcb_disconnect(connection->for_driver);
    xcb_disconnect(connection->xcb);
    free(connection);
}

static struct vt_connection *x11_connect(void)
{
    struct vt_x11_connection *connection = calloc(1, sizeof(*connection));
    if (!connection)
        return NULL;
    int screen = 0;
    connection->xcb = xcb_connect(NULL, &screen);
    if (!xcb_connection_has_error(connection->xcb))
        connection->for_driver = xcb_connect(NULL, NULL);
    if (!connection->for_driver || xcb_connection_has_error(connection->for_driver)) {
        x11_disconnect(&connection->base);
        return NULL;
    }
    xcb_screen_iterator_t screens = xcb_setup_roots_iterator(xcb_get_setup(connection->xcb));
    while (screen-- > 0)
        xcb_screen_next(&screens);
    connection->base = (struct vt_connection){&vt_x11_system, xcb_get_file_descriptor(connection->xcb)};
    connection->screen = screens.data;
    connection->protocols = intern(connection->xcb, "WM_PROTOCOLS");
    connection->delete_window = intern(connection->xcb, "WM_DELETE_WINDOW");
    connection->state = intern(connection->xcb, "_NET_WM_STATE");
    connection->full_screen = intern(connection->xcb, "_NET_WM_STATE_FULLSCREEN");
    return &connection->base;
}

static void x11_set_title(struct vt_window *window, const char *title)
{
    xcb_change_property(vt_x11_connection_of(window)->xcb, XCB_PROP_MODE_REPLACE,
                        ((struct vt_x11_window *)window)->id, XCB_ATOM_WM_NAME, XCB_ATOM_STRING, 8,
                        (uint32_t)strlen(title), title);
}

static void x11_toggle_full_screen(struct vt_window *window)
{
    const struct vt_x11_connection *connection = vt_x11_connection_of(window);
    const xcb_client_message_event_t message = {
        .response_type = XCB_CLIENT_MESSAGE,
        .format = 32,
        .window = ((struct vt_x11_window *)window)->id,
        .type = connection->state,
        .data.data32 = {STATE_TOGGLE, connection->full_screen, XCB_ATOM_NONE, FROM_APPLICATION},
    };
    xcb_send_event(connection->xcb, false, connection->screen->root,
                   XCB_EVENT_MASK_SUBSTRUCTURE_REDIRECT | XCB_EVENT_MASK_SUBSTRUCTURE_NOTIFY,
                   (const char *)&message);
}

/* Before RandR 1.5 the request fails, and the whole screen counts as one monitor. */
static struct vt_window_size first_size(const struct vt_x11_connection *connection,
                                        struct vt_window_size wanted)
{
    xcb_connection_t *xcb = connection->xcb;
    const xcb_screen_t *screen = connection->screen;
    struct vt_window_size screens[VT_MAX_SCREENS] = {{screen->width_in_pixels, screen->height_in_pixels}};
    uint32_t count = 0;
    const xcb_query_extension_reply_t *randr = xcb_get_extension_data(xcb, &xcb_randr_id);
    xcb_randr_get_monitors_reply_t *reply = NULL;
    if (randr && randr->present)
        reply = xcb_randr_get_monitors_reply(xcb, xcb_randr_get_monitors(xcb, screen->root, true), NULL);
    if (reply) {
        xcb_randr_monitor_info_iterator_t monitors = xcb_randr_get_monitors_monitors_iterator(reply);
        for (; monitors.rem && count < VT_MAX_SCREENS; xcb_randr_monitor_info_next(&monitors))
            screens[count++] = (struct vt_window_size){monitors.data->width, monitors.data->height};
    }
    free(reply);
    return vt_window_size_for_screens(wanted, screens, VT_MAX(count, 1));
}

static void show(struct vt_x11_window *window, const char *title)
{
    static const char class[] = "vitrine-host\0Vitrine";
    /* ICCCM's nine words, of which these two say that the window wants the keyboard's focus. */
    static const uint32_t hints[9] = {1, true};
    struct vt_x11_connection *connection = vt_x11_connection_of(&window->base);
    xcb_connection_t *xcb = connection->xcb;
    xcb_window_t id = window->id;
    vt_x11_listen(connection, id);
    x11_set_title(&window->base, title);
    xcb_change_property(xcb, XCB_PROP_MODE_REPLACE, id, XCB_ATOM_WM_HINTS, XCB_ATOM_WM_HINTS, 32,
                        VT_COUNT(hints), hints);
    xcb_change_property(xcb, XCB_PROP_MODE_REPLACE, id, XCB_ATOM_WM_CLASS, XCB_ATOM_STRING, 8, sizeof(class),
                        class);
    xcb_change_property(xcb, XCB_PROP_MODE_REPLACE, id, connection->protocols, XCB_ATOM_ATOM, 32, 1,
                        &connection->delete_window);
    free(xcb_request_check(xcb, xcb_map_window_checked(xcb, id)));
}

static struct vt_window *x11_create_window(struct vt_connection *base, const char *title,
                                           struct vt_window_size size)
{
    struct vt_x11_connection *connection = (struct vt_x11_connection *)base;
    struct vt_x11_window *window = calloc(1, sizeof(*window));
    if (!window)
        return NULL;
    if (title)
        size = first_size(connection, size);
    window->base.connection = base;
    window->base.size = size;
    window->id = xcb_generate_id(connection->xcb);
    window->size = size.width << 16 | size.height;
    const uint32_t values[] = {connection->screen->black_pixel,
                               XCB_EVENT_MASK_EXPOSURE | XCB_EVENT_MASK_STRUCTURE_NOTIFY |
                                   XCB_EVENT_MASK_FOCUS_CHANGE | XCB_EVENT_MASK_KEYMAP_STATE};
    /* Waiting for the outcome also makes the window known to the driver's connection. */
    xcb_generic_error_t *error = xcb_request_check(
        connection->xcb, xcb_create_window_checked(
                             connection->xcb, XCB_COPY_FROM_PARENT, window->id, connection->screen->root, 0,
                             0, (uint16_t)size.width, (uint16_t)size.height, 0, XCB_WINDOW_CLASS_INPUT_OUTPUT,
                             connection->screen->root_visual, XCB_CW_BACK_PIXEL | XCB_CW_EVENT_MASK, values));
    if (error) {
        free(error);
        free(window);
        return NULL;
    }
    if (title)
        show(window, title);
    window->next = connection->windows;
    connection->windows = window;
    return &window->base;
}

static VkResult x11_create_surface(struct vt_window *window, const struct vt_driver *driver)
{
    const VkXcbSurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR,
        .connection = ((struct vt_x11_connection *)window->connection)->for_driver,
        .window = ((struct vt_x11_window *)window)->id,
    };
    return VT_DRIVER_PROC(driver, vkCreateXcbSurfaceKHR)(driver->instance, &info, NULL, &window->surface);
}

static void drop_driver_errors(const struct vt_x11_connection *connection)
{
    xcb_generic_event_t *error;
    while ((error = xcb_poll_for_queued_event(connection->for_driver)))
        free(error);
}

static struct vt_window_size x11_take_size(struct vt_window *window)
{
    uint32_t size = ((struct vt_x11_window *)window)->size;
    return (struct vt_window_size){size >> 16, size & 0xffff};
}

static void x11_destroy_window(struct vt_window *base)
{
    struct vt_x11_connection *connection = (struct vt_x11_connection *)base->connection;
    struct vt_x11_window *window = (struct vt_x11_window *)base;
    struct vt_x11_window **place = &connection->windows;
    while (*place != window)
        place = &(*place)->next;
    *place = window->next;
    xcb_destroy_window(connection->xcb, window->id);
    xcb_flush(connection->xcb);
    free(window);
}

static void take_event(const struct vt_x11_connection *connection, struct vt_x11_window *window,
                       const xcb_generic_event_t *event)
{
    const xcb_configure_notify_event_t *configure = (const void *)event;
    const xcb_client_message_event_t *message = (const void *)event;
    /* The top bit marks an event that another client sent. */
    switch (event->response_type & 0x7f) {
    case XCB_EXPOSE:
        window->base.needs_redraw |= ((const xcb_expose_event_t *)event)->window == window->id;
        break;
    case XCB_CONFIGURE_NOTIFY:
        if (configure->window == window->id) {
            uint32_t size = (uint32_t)configure->width << 16 | configure->height;
            window->base.needs_redraw |= atomic_exchange(&window->size, size) != size;
            window->base.size = (struct vt_window_size){configure->width, configure->height};
        }
        break;
    case XCB_DESTROY_NOTIFY:
        window->base.closed |= ((const xcb_destroy_notify_event_t *)event)->window == window->id;
        break;
    case XCB_CLIENT_MESSAGE:
        window->base.closed |= message->window == window->id && message->type == connection->protocols &&
                               message->data.data32[0] == connection->delete_window;
        break;
    default:
        vt_x11_take_input(window, event);
        break;
    }
}

static bool x11_dispatch(struct vt_connection *base, bool readable)
{
    struct vt_x11_connection *connection = (struct vt_x11_connection *)base;
    /* The socket is read once, so that a flood of events leaves time for frames and questions. */
    xcb_generic_event_t *event;
    if (readable)
        event = xcb_poll_for_event(connection->xcb);
    else
        event = xcb_poll_for_queued_event(connection->xcb);
    for (; event; event = xcb_poll_for_queued_event(connection->xcb)) {
        for (struct vt_x11_window *window = connection->windows; window; window = window->next)
            take_event(connection, window, event);
        free(event);
        xcb_flush(connection->xcb);
    }
    drop_driver_errors(connection);
    return !xcb_connection_has_error(connection->xcb) && !xcb_connection_has_error(connection->for_driver);
}

/* Sending a request may have queued events, which poll would not report. */
static void x11_prepare(struct vt_connection *connection)
{
    xcb_flush(((struct vt_x11_connection *)connection)->xcb);
    x11_dispatch(connection, false);
}

const struct vt_window_system vt_x11_system = {
    .name = "X11",
    .variable = "DISPLAY",
    .extension = VT_WSI_XCB,
    .connect = x11_connect,
    .create_window = x11_create_window,
    .create_surface = x11_create_surface,
    .take_size = x11_take_size,
    .destroy_window = x11_destroy_window,
    .set_title = x11_set_title,
    .toggle_full_screen = x11_toggle_full_screen,
    .grab = vt_x11_grab,
    .ungrab = vt_x11_ungrab,
    .update_cursor = vt_x11_update_cursor,
    .prepare = x11_prepare,
    .dispatch = x11_dispatch,
    .disconnect = x11_disconnect,
};
