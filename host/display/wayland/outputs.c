/* The sizes and scales of a Wayland desktop's monitors. */
#include <stdlib.h>

#include "host/display/wayland/wayland.h"

/* It bounds a swapchain's size, whatever the compositor says. */
#define MAX_SCALE 4

static void on_geometry(void *data, struct wl_output *proxy, int32_t x, int32_t y, int32_t width_mm,
                        int32_t height_mm, int32_t subpixel, const char *make, const char *model,
                        int32_t transform)
{
    ((struct vt_wayland_output *)data)->is_turned = transform & WL_OUTPUT_TRANSFORM_90;
}

static void on_mode(void *data, struct wl_output *proxy, uint32_t flags, int32_t width, int32_t height,
                    int32_t refresh)
{
    if (flags & WL_OUTPUT_MODE_CURRENT)
        ((struct vt_wayland_output *)data)->mode = (struct vt_window_size){(uint32_t)width, (uint32_t)height};
}

static void on_done(void *data, struct wl_output *proxy)
{
    vt_wayland_rescale(((struct vt_wayland_output *)data)->connection);
}

static void on_scale(void *data, struct wl_output *proxy, int32_t scale)
{
    ((struct vt_wayland_output *)data)->scale = (uint32_t)VT_MIN(VT_MAX(scale, 1), MAX_SCALE);
}

void vt_wayland_output_add(struct vt_wayland_connection *connection, uint32_t name, uint32_t version)
{
    static const struct wl_output_listener listener = {on_geometry, on_mode, on_done, on_scale};
    struct vt_wayland_output *output = malloc(sizeof(*output));
    if (!output)
        return;
    *output = (struct vt_wayland_output){.name = name, .connection = connection, .scale = 1};
    output->output = wl_registry_bind(connection->registry, name, &wl_output_interface, VT_MIN(version, 2));
    wl_output_add_listener(output->output, &listener, output);
    wl_list_insert(&connection->outputs, &output->link);
}

static void destroy(struct vt_wayland_output *output)
{
    wl_list_remove(&output->link);
    wl_output_destroy(output->output);
    free(output);
}

void vt_wayland_output_remove(struct vt_wayland_connection *connection, uint32_t name)
{
    struct vt_wayland_output *output, *next;
    wl_list_for_each_safe(output, next, &connection->outputs, link)
    {
        if (output->name == name)
            destroy(output);
    }
    vt_wayland_rescale(connection);
}

void vt_wayland_outputs_fini(struct vt_wayland_connection *connection)
{
    struct vt_wayland_output *output, *next;
    wl_list_for_each_safe(output, next, &connection->outputs, link) destroy(output);
}

struct vt_window_size vt_wayland_first_size(struct vt_wayland_connection *connection,
                                            struct vt_window_size wanted)
{
    struct vt_window_size screens[VT_MAX_SCREENS];
    uint32_t count = 0;
    const struct vt_wayland_output *output;
    wl_list_for_each(output, &connection->outputs, link)
    {
        struct vt_window_size size = {output->mode.width / output->scale,
                                      output->mode.height / output->scale};
        if (count < VT_MAX_SCREENS)
            screens[count++] = output->is_turned ? (struct vt_window_size){size.height, size.width} : size;
    }
    return vt_window_size_for_screens(wanted, screens, count);
}

/* 0 for one of libdecor's, which binds the outputs too. */
static uint32_t name_of(const struct vt_wayland_window *window, const struct wl_output *proxy)
{
    const struct vt_wayland_output *output;
    wl_list_for_each(output, &vt_wayland_connection_of(&window->base)->outputs, link)
    {
        if (output->output == proxy)
            return output->name;
    }
    return 0;
}

static uint32_t *find_name(const struct wl_array *names, uint32_t name)
{
    uint32_t *entry;
    wl_array_for_each(entry, names)
    {
        if (*entry == name)
            return entry;
    }
    return NULL;
}

static struct wl_array *outputs_of(struct vt_wayland_window *window, const struct wl_surface *surface)
{
    return surface == window->backdrop ? &window->backdrop_outputs : &window->picture_outputs;
}

static void on_enter(void *data, struct wl_surface *surface, struct wl_output *proxy)
{
    struct vt_wayland_window *window = data;
    struct wl_array *names = outputs_of(window, surface);
    uint32_t name = name_of(window, proxy);
    if (find_name(names, name))
        return;
    uint32_t *entry = find_name(names, 0);
    if (!entry)
        entry = wl_array_add(names, sizeof(*entry));
    if (entry)
        *entry = name;
    vt_wayland_rescale(vt_wayland_connection_of(&window->base));
}

static void on_leave(void *data, struct wl_surface *surface, struct wl_output *proxy)
{
    struct vt_wayland_window *window = data;
    uint32_t *entry = find_name(outputs_of(window, surface), name_of(window, proxy));
    if (entry)
        *entry = 0;
    vt_wayland_rescale(vt_wayland_connection_of(&window->base));
}

void vt_wayland_watch_outputs(struct vt_wayland_window *window)
{
    static const struct wl_surface_listener listener = {on_enter, on_leave};
    /* A compositor may say nothing of a surface that is covered, as the backdrop mostly is. */
    wl_surface_add_listener(window->backdrop, &listener, window);
    wl_surface_add_listener(window->picture, &listener, window);
}

uint32_t vt_wayland_scale(const struct vt_wayland_window *window)
{
    uint32_t scale = 1;
    const struct vt_wayland_output *output;
    wl_list_for_each(output, &vt_wayland_connection_of(&window->base)->outputs, link)
    {
        if (find_name(&window->backdrop_outputs, output->name) ||
            find_name(&window->picture_outputs, output->name))
            scale = VT_MAX(scale, output->scale);
    }
    return scale;
}
