/* Windows on an X11 desktop. */
#include <stdlib.h>
#include <xcb/xcb.h>

#include "host/display/desktop.h"

#include <vulkan/vulkan_xcb.h>

struct x11_window {
    struct vt_window base;
    struct x11_window *next;
    xcb_window_t id;
    _Atomic uint32_t size; /* the width, above the height's 16 bits */
};

struct x11_connection {
    struct vt_connection base;
    xcb_connection_t *xcb;
    /* The driver's own. On a shared connection its threads would read our events off the socket while
     * they wait for replies, and poll would never report them. */
    xcb_connection_t *for_driver;
    const xcb_screen_t *screen;
    xcb_atom_t protocols;
    xcb_atom_t delete_window;
    struct x11_window *windows;
};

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
    struct x11_connection *connection = (struct x11_connection *)base;
    xcb_disconnect(connection->for_driver);
    xcb_disconnect(connection->xcb);
    free(connection);
}

static struct vt_connection *x11_connect(void)
{
    struct x11_connection *connection = calloc(1, sizeof(*connection));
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
    return &connection->base;
}

static void show(const struct x11_connection *connection, xcb_window_t id, const char *title)
{
    static const char class[] = "vitrine-host\0Vitrine";
    xcb_connection_t *xcb = connection->xcb;
    xcb_change_property(xcb, XCB_PROP_MODE_REPLACE, id, XCB_ATOM_WM_NAME, XCB_ATOM_STRING, 8,
                        (uint32_t)strlen(title), title);
    xcb_change_property(xcb, XCB_PROP_MODE_REPLACE, id, XCB_ATOM_WM_CLASS, XCB_ATOM_STRING, 8, sizeof(class),
                        class);
    xcb_change_property(xcb, XCB_PROP_MODE_REPLACE, id, connection->protocols, XCB_ATOM_ATOM, 32, 1,
                        &connection->delete_window);
    free(xcb_request_check(xcb, xcb_map_window_checked(xcb, id)));
}

static struct vt_window *x11_create_window(struct vt_connection *base, const char *title,
                                           struct vt_window_size size)
{
    struct x11_connection *connection = (struct x11_connection *)base;
    struct x11_window *window = calloc(1, sizeof(*window));
    if (!window)
        return NULL;
    window->id = xcb_generate_id(connection->xcb);
    window->size = size.width << 16 | size.height;
    const uint32_t values[] = {connection->screen->black_pixel,
                               XCB_EVENT_MASK_EXPOSURE | XCB_EVENT_MASK_STRUCTURE_NOTIFY};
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
        show(connection, window->id, title);
    window->next = connection->windows;
    connection->windows = window;
    return &window->base;
}

static VkResult x11_create_surface(struct vt_window *window, const struct vt_driver *driver)
{
    const VkXcbSurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR,
        .connection = ((struct x11_connection *)window->connection)->for_driver,
        .window = ((struct x11_window *)window)->id,
    };
    return VT_DRIVER_PROC(driver, vkCreateXcbSurfaceKHR)(driver->instance, &info, NULL, &window->surface);
}

static void drop_driver_errors(const struct x11_connection *connection)
{
    xcb_generic_event_t *error;
    while ((error = xcb_poll_for_queued_event(connection->for_driver)))
        free(error);
}

static struct vt_window_size x11_take_size(struct vt_window *window)
{
    uint32_t size = ((struct x11_window *)window)->size;
    return (struct vt_window_size){size >> 16, size & 0xffff};
}

static void x11_destroy_window(struct vt_window *base)
{
    struct x11_connection *connection = (struct x11_connection *)base->connection;
    struct x11_window *window = (struct x11_window *)base;
    struct x11_window **place = &connection->windows;
    while (*place != window)
        place = &(*place)->next;
    *place = window->next;
    xcb_destroy_window(connection->xcb, window->id);
    xcb_flush(connection->xcb);
    free(window);
}

static void take_event(const struct x11_connection *connection, struct x11_window *window,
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
        break;
    }
}

static bool x11_dispatch(struct vt_connection *base, bool readable)
{
    struct x11_connection *connection = (struct x11_connection *)base;
    xcb_generic_event_t *event;
    while ((event = readable ? xcb_poll_for_event(connection->xcb)
                             : xcb_poll_for_queued_event(connection->xcb))) {
        for (struct x11_window *window = connection->windows; window; window = window->next)
            take_event(connection, window, event);
        free(event);
    }
    drop_driver_errors(connection);
    return !xcb_connection_has_error(connection->xcb) && !xcb_connection_has_error(connection->for_driver);
}

/* A request's round trip may have queued events, which poll would not report. */
static void x11_prepare(struct vt_connection *connection)
{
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
    .prepare = x11_prepare,
    .dispatch = x11_dispatch,
    .disconnect = x11_disconnect,
};
