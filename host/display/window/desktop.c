/* Connects to the host's window systems, and makes windows on whichever the driver can use. */
#include "host/display/window/desktop.h"

#include <stdio.h>
#include <stdlib.h>

#include "host/common/log.h"
#include "host/display/window/fit.h"

#define CONNECT_SECONDS 2
/* How much of a screen a window takes that had to shrink. The rest is for its title bar and for panels. */
#define SHRUNK_PERCENT 90

static const struct vt_window_system *const systems[VT_DESKTOP_SYSTEMS] = {
    [VT_DESKTOP_X11] = &vt_x11_system,
    [VT_DESKTOP_WAYLAND] = &vt_wayland_system,
};

static void *connect_thread(void *system)
{
    return ((const struct vt_window_system *)system)->connect();
}

/* Neither library can give up on a server that accepts and then says nothing, so a thread does the waiting.
 */
static struct vt_connection *connect_in_time(const struct vt_window_system *system)
{
    const char *server = getenv(system->variable);
    pthread_t thread;
    if (!server || !*server || pthread_create(&thread, NULL, connect_thread, (void *)system))
        return NULL;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += CONNECT_SECONDS;
    void *connection = NULL;
    if (pthread_timedjoin_np(thread, &connection, &deadline)) {
        pthread_cancel(thread);
        pthread_join(thread, &connection);
    }
    if (connection != PTHREAD_CANCELED)
        return connection;
    vt_log("the %s server at %s=%s does not answer, so it is not used; unset %s to skip the wait",
           system->name, system->variable, server, system->variable);
    return NULL;
}

struct vt_desktop *vt_desktop_connect(void)
{
    static struct vt_desktop desktop;
    bool any = false;
    for (int i = 0; i < VT_DESKTOP_SYSTEMS; i++) {
        desktop.connections[i] = connect_in_time(systems[i]);
        any |= desktop.connections[i] != NULL;
    }
    return any ? &desktop : NULL;
}

struct vt_window *vt_window_create_on(struct vt_connection *connection, const struct vt_wsi_driver *driver,
                                      const char *title, struct vt_window_size size)
{
    if (!connection || !driver->has[connection->system->extension])
        return NULL;
    struct vt_window *window = connection->system->create_window(connection, title, size);
    if (!window)
        return NULL;
    snprintf(window->title, sizeof(window->title), "%s", title ? title : "");
    connection->window_count++;
    pthread_mutex_init(&window->surface_lock, NULL);
    if (connection->system->create_surface(window, &driver->base) != VK_SUCCESS)
        window->surface = VK_NULL_HANDLE;
    else if (vt_wsi_driver_can_present(driver, window->surface, connection->system->name))
        return window;
    vt_window_destroy(window, driver);
    return NULL;
}

struct vt_window *vt_window_create(struct vt_desktop *desktop, const struct vt_wsi_driver *driver,
                                   const char *title, struct vt_window_size size)
{
    struct vt_window *window =
        vt_window_create_on(desktop->connections[VT_DESKTOP_WAYLAND], driver, title, size);
    return window ? window : vt_window_create_on(desktop->connections[VT_DESKTOP_X11], driver, title, size);
}

void vt_window_destroy(struct vt_window *window, const struct vt_wsi_driver *driver)
{
    driver->DestroySurfaceKHR(driver->base.instance, window->surface, NULL);
    pthread_mutex_destroy(&window->surface_lock);
    window->connection->window_count--;
    window->connection->system->destroy_window(window);
}

struct vt_window_size vt_window_size_for_screens(struct vt_window_size wanted,
                                                 const struct vt_window_size *screens, uint32_t count)
{
    VkExtent2D best = {0};
    for (uint32_t i = 0; i < count; i++) {
        if (wanted.width <= screens[i].width && wanted.height <= screens[i].height)
            return wanted;
        const struct vt_window_size room = {screens[i].width * SHRUNK_PERCENT / 100,
                                            screens[i].height * SHRUNK_PERCENT / 100};
        VkExtent2D shrunk = vt_fit(wanted, room).extent;
        if (room.width && room.height && shrunk.height > best.height)
            best = shrunk;
    }
    return best.height ? (struct vt_window_size){best.width, best.height} : wanted;
}

void vt_desktop_trim(struct vt_desktop *desktop)
{
    for (int i = 0; i < VT_DESKTOP_SYSTEMS; i++) {
        struct vt_connection *connection = desktop->connections[i];
        if (connection && !connection->window_count) {
            connection->system->disconnect(connection);
            desktop->connections[i] = NULL;
        }
    }
}
