/* The host's window systems, behind one interface. Only the main thread calls it, `take_size` aside. */
#pragma once

#include <pthread.h>

#include "host/display/driver/wsi_driver.h"
#include "host/display/window/connect.h"
#include "host/display/window/controls.h"
#include "protocol/abi/display.h"

/* Of the host's monitors, so many count when a window's first size is chosen. */
#define VT_MAX_SCREENS 16u

struct vt_connection;

struct vt_window {
    struct vt_connection *connection;
    /* Keeps questions about the surface apart from the creation of a swapchain on it, as Vulkan demands. */
    pthread_mutex_t surface_lock;
    VkSurfaceKHR surface;
    char title[VT_DISPLAY_NAME_SIZE];
    struct vt_controls controls;
    /* Set by `dispatch`. */
    struct vt_window_size size; /* in the desktop's units, which on Wayland may be several pixels */
    bool closed;
    bool needs_redraw;
};

struct vt_window_system {
    const char *name;
    const char *variable; /* which names the server */
    enum vt_wsi_extension extension;

    /* These return NULL on failure. A window without a title is never shown. */
    struct vt_connection *(*connect)(void);
    struct vt_window *(*create_window)(struct vt_connection *connection, const char *title,
                                       struct vt_window_size size);
    VkResult (*create_surface)(struct vt_window *window, const struct vt_driver *driver);
    /* The size in pixels at which to draw next. The presenting thread calls it before each frame. */
    struct vt_window_size (*take_size)(struct vt_window *window);
    void (*destroy_window)(struct vt_window *window);

    /* For a window that is shown. A grab takes the pointer and the desktop's shortcuts, or fails. */
    void (*set_title)(struct vt_window *window, const char *title);
    void (*toggle_full_screen)(struct vt_window *window);
    bool (*grab)(struct vt_window *window);
    void (*ungrab)(struct vt_window *window);
    void (*update_cursor)(struct vt_window *window); /* after a change of `controls.hides_cursor` */

    /* One of each around every poll of `fd`. `dispatch` returns false if the server has gone. */
    void (*prepare)(struct vt_connection *connection);
    bool (*dispatch)(struct vt_connection *connection, bool readable);
    void (*disconnect)(struct vt_connection *connection);
};

struct vt_connection {
    const struct vt_window_system *system;
    int fd;
    uint32_t window_count;
};

extern const struct vt_window_system vt_x11_system;
extern const struct vt_window_system vt_wayland_system;

enum {
    VT_DESKTOP_X11,
    VT_DESKTOP_WAYLAND,
    VT_DESKTOP_SYSTEMS,
};

/* Both are kept, since only the driver can tell which of them it presents to. */
struct vt_desktop {
    struct vt_connection *connections[VT_DESKTOP_SYSTEMS]; /* or NULL */
};

/* A window with a surface that the GPU can present to; else NULL, as for a NULL connection. */
struct vt_window *vt_window_create_on(struct vt_connection *connection, const struct vt_wsi_driver *driver,
                                      const char *title, struct vt_window_size size);
/* The same on Wayland, or else on X11. */
struct vt_window *vt_window_create(struct vt_desktop *desktop, const struct vt_wsi_driver *driver,
                                   const char *title, struct vt_window_size size);
void vt_window_destroy(struct vt_window *window, const struct vt_wsi_driver *driver);

/* `wanted` if one of the screens can hold it; otherwise the largest of its shape that one holds with ease. */
struct vt_window_size vt_window_size_for_screens(struct vt_window_size wanted,
                                                 const struct vt_window_size *screens, uint32_t count);

/* Lets go of each server that has no window of ours. */
void vt_desktop_trim(struct vt_desktop *desktop);
