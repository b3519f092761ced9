/* What each scanout shows, and the way of its pixels to the sink. */
#include <stdlib.h>
#include <string.h>

#include "host/common/pixels.h"
#include "host/device/core/request.h"
#include "host/device/core/resource.h"
#include "host/device/core/virgl_link.h"
#include "host/device/scanout/present_page.h"

const struct vt_console_ops *vt_screens_console(const struct vt_screens *screens, uint32_t index)
{
    return vt_display_link_output(screens->link, index)->sink == VT_SINK_CONSOLE ? screens->consoles : NULL;
}

struct vt_vnc_link *vt_screens_vnc(const struct vt_screens *screens, uint32_t index)
{
    return vt_display_link_output(screens->link, index)->sink == VT_SINK_VNC ? screens->device->vnc : NULL;
}

static struct vt_view *visible_view(struct vt_screen *screen)
{
    return screen->claimed.rect.width ? &screen->claimed : &screen->guest;
}

static uint64_t bytes_of(uint32_t width, uint32_t height)
{
    return (uint64_t)width * height * VT_BYTES_PER_PIXEL;
}

/* Gives the sink's picture the size of the visible view. */
static void resize(struct vt_screens *screens, uint32_t index)
{
    struct vt_screen *screen = &screens->screens[index];
    struct vt_device *device = screens->device;
    struct virtio_gpu_rect rect = visible_view(screen)->rect;
    uint32_t sink = vt_display_link_output(screens->link, index)->sink;
    if (rect.width == screen->width && rect.height == screen->height && (sink == screen->sink || !rect.width))
        return;
    vt_present_page_settle(screens, index);
    device->usage.pixel_memory -= bytes_of(screen->width, screen->height);
    const struct vt_console_ops *console = vt_screens_console(screens, index);
    bool fits =
        vt_range_fits(device->usage.pixel_memory, bytes_of(rect.width, rect.height), device->pixel_limit);
    if (!fits || (console && !console->set_size(screens->consoles_data, index, rect.width, rect.height))) {
        rect = (struct virtio_gpu_rect){0};
        if (console)
            console->set_size(screens->consoles_data, index, 0, 0);
    }
    struct vt_vnc_link *vnc = vt_screens_vnc(screens, index);
    if (vnc)
        vt_vnc_link_set_size(vnc, rect.width, rect.height);
    else
        vt_display_link_set_scanout(screens->link, index, rect.width, rect.height);
    device->usage.pixel_memory += bytes_of(rect.width, rect.height);
    screen->sink = sink;
    screen->width = rect.width;
    screen->height = rect.height;
    vt_input_set_screen(device->input, index, rect.width, rect.height);
    screen->stale = true;
}

static uint64_t offset_in_pages(const struct vt_resource *resource, uint32_t x, uint32_t y)
{
    return resource->rows.offset + (uint64_t)y * resource->rows.stride + bytes_of(x, 1);
}

bool vt_screens_gather(const struct vt_resource *resource, struct virtio_gpu_rect rect, uint32_t *out,
                       uint32_t width)
{
    const struct vt_rows rows = {offset_in_pages(resource, rect.x, rect.y), resource->rows.stride,
                                 (uint32_t)bytes_of(rect.width, 1), rect.height};
    const struct virtio_gpu_rect all = {0, 0, rect.width, rect.height};
    if (vt_bridge_pages_are_current(resource))
        return vt_backing_read_rows(&resource->backing, rows, out, bytes_of(width, 1)) &&
               vt_pixels_convert(out, width, all, resource->format);
    for (size_t y = 0; resource->pixels && y < rect.height; y++)
        memcpy(out + y * width, resource->pixels + (rect.y + y) * resource->width + rect.x, rows.size);
    return resource->pixels != NULL;
}

/* NULL unless the pages hold `rect` in one piece, as a sink takes it. */
static const void *locate_in_pages(const struct vt_resource *resource, struct virtio_gpu_rect rect)
{
    uint64_t stride = resource->rows.stride;
    bool is_native = resource->format == VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM ||
                     resource->format == VIRTIO_GPU_FORMAT_B8G8R8A8_UNORM;
    if (!is_native || stride % VT_BYTES_PER_PIXEL)
        return NULL;
    return vt_backing_words(&resource->backing, offset_in_pages(resource, rect.x, rect.y),
                            (rect.height - 1) * stride + bytes_of(rect.width, 1));
}

/* Finds the pixels of `rect` in one piece, gathering them only if they are scattered or in another order. */
static const void *locate_pixels(struct vt_screens *screens, const struct vt_resource *resource,
                                 struct virtio_gpu_rect rect, size_t *stride)
{
    if (!vt_bridge_pages_are_current(resource)) {
        *stride = bytes_of(resource->width, 1);
        return resource->pixels ? resource->pixels + (size_t)rect.y * resource->width + rect.x : NULL;
    }
    *stride = resource->rows.stride;
    const void *pixels = locate_in_pages(resource, rect);
    if (pixels)
        return pixels;
    size_t size = bytes_of(rect.width, rect.height);
    if (size > screens->scratch_size) {
        free(screens->scratch);
        screens->scratch = malloc(size);
        screens->scratch_size = screens->scratch ? size : 0;
    }
    *stride = bytes_of(rect.width, 1);
    return screens->scratch && vt_screens_gather(resource, rect, screens->scratch, rect.width)
               ? screens->scratch
               : NULL;
}

static bool gather_texels(const struct vt_resource *resource, struct virtio_gpu_rect rect, uint8_t *out,
                          size_t stride)
{
    size_t texel_size = vt_params_texel_size(&resource->params);
    const struct vt_rows rows = {rect.y * (uint64_t)stride + rect.x * texel_size, stride,
                                 (uint32_t)(rect.width * texel_size), rect.height};
    return vt_backing_read_rows(&resource->backing, rows, out, stride);
}

static struct virtio_gpu_rect within(const struct vt_view *view, struct virtio_gpu_rect rect)
{
    return (struct virtio_gpu_rect){rect.x - view->rect.x, rect.y - view->rect.y, rect.width, rect.height};
}

/* This is a frame's one copy: the display process's driver reads the picture where it is. */
static bool paint_host_sink(struct vt_screens *screens, uint32_t index, struct virtio_gpu_rect rect)
{
    const struct vt_view *view = visible_view(&screens->screens[index]);
    const struct vt_resource *resource = view->resource;
    const struct vt_frame_params params = vt_present_page_begin_frame(screens, index, resource);
    if (vt_display_link_set_params(screens->link, index, &params))
        rect = view->rect;
    size_t stride;
    uint8_t *out = vt_display_link_open(screens->link, index, within(view, rect), &stride);
    if (!out) {
        vt_present_page_settle(screens, index);
        return false;
    }
    bool is_whole = params.format ? gather_texels(resource, within(view, rect), out, stride)
                                  : vt_screens_gather(resource, rect, (void *)out, view->rect.width);
    vt_display_link_close(screens->link, index);
    return is_whole;
}

/* A console and VNC take XRGB8888 alone. */
static bool paint_plain_sink(struct vt_screens *screens, uint32_t index, struct virtio_gpu_rect rect)
{
    const struct vt_view *view = visible_view(&screens->screens[index]);
    const struct vt_console_ops *console = vt_screens_console(screens, index);
    struct vt_vnc_link *vnc = vt_screens_vnc(screens, index);
    size_t stride;
    const void *pixels = locate_pixels(screens, view->resource, rect, &stride);
    if (pixels && console)
        console->update(screens->consoles_data, index, within(view, rect), pixels, stride);
    else if (pixels && vnc)
        vt_vnc_link_update(vnc, within(view, rect), pixels, stride);
    return pixels != NULL;
}

static void paint(struct vt_screens *screens, uint32_t index, struct virtio_gpu_rect rect)
{
    struct vt_screen *screen = &screens->screens[index];
    uint32_t sink = vt_display_link_output(screens->link, index)->sink;
    rect = vt_rect_intersect(rect, visible_view(screen)->rect);
    if (vt_rect_is_empty(rect))
        return;
    screen->failed = !screen->width;
    if (screen->failed || sink == VT_SINK_VIRTUAL)
        return;
    if (sink == VT_SINK_WINDOW || sink == VT_SINK_MONITOR)
        screen->failed = !paint_host_sink(screens, index, rect);
    else
        screen->failed = !paint_plain_sink(screens, index, rect);
}

void vt_screens_show(struct vt_screens *screens, const struct vt_resource *resource,
                     struct virtio_gpu_rect rect)
{
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        if (visible_view(&screens->screens[i])->resource == resource)
            paint(screens, i, rect);
    }
}

bool vt_screens_need_texture(const struct vt_resource *resource)
{
    return resource->kind != VT_RESOURCE_2D && !resource->bridge.is_refused &&
           !vt_bridge_pages_are_current(resource);
}

/* `request` may be NULL. */
static void flush(struct vt_screens *screens, struct vt_resource *resource, struct virtio_gpu_rect rect,
                  struct vt_request *request)
{
    struct virtio_gpu_rect needed = {0};
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        struct vt_screen *screen = &screens->screens[i];
        const struct vt_view *view = visible_view(screen);
        if (view->resource == resource) {
            needed = vt_rect_unite(needed, screen->stale ? view->rect : vt_rect_intersect(rect, view->rect));
            screen->stale = false;
        }
    }
    if (vt_rect_is_empty(needed))
        return;
    if (vt_screens_need_texture(resource))
        vt_virgl_link_read(screens->device->virgl, request, resource, needed);
    else
        vt_screens_show(screens, resource, needed);
}

void vt_handle_flush(struct vt_request *request)
{
    const struct virtio_gpu_resource_flush *command = request->command;
    struct vt_resource *resource = vt_resource_find(request, command->resource_id);
    if (resource && vt_resource_contains(resource, &command->r))
        flush(&request->client->device->screens, resource, command->r, request);
    else if (resource)
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER, "the flush is outside resource %u",
                        resource->id);
}

static bool can_show(const struct vt_resource *resource, const struct virtio_gpu_rect *rect)
{
    return vt_format_is_2d(resource->format) && vt_resource_contains(resource, rect) &&
           !vt_rect_is_empty(*rect) && VT_MAX(rect->width, rect->height) <= VT_DISPLAY_MAX_EXTENT;
}

void vt_handle_set_scanout(struct vt_request *request)
{
    const struct virtio_gpu_set_scanout *command = request->command;
    struct vt_client *client = request->client;
    struct vt_screens *screens = &client->device->screens;
    uint32_t index = command->scanout_id;
    if (index >= VT_MAX_SCANOUTS || (!client->memory && screens->screens[index].claimant != client)) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_SCANOUT_ID, "scanout %u is not this client's",
                        index);
        return;
    }
    /* Linux turns a scanout off with resource 0 and any rectangle. */
    struct vt_view wanted = {0};
    if (command->resource_id) {
        wanted = (struct vt_view){vt_resource_find(request, command->resource_id), command->r};
        if (!wanted.resource)
            return;
        if (!can_show(wanted.resource, &wanted.rect)) {
            vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER,
                            "a scanout cannot show that part of resource %u", command->resource_id);
            return;
        }
    }
    struct vt_screen *screen = &screens->screens[index];
    struct vt_view *view = client->memory ? &screen->guest : &screen->claimed;
    /* Only a local client's damage is the difference from another resource's picture. */
    screen->stale |= client->memory || !view->rect.width || !wanted.resource;
    *view = wanted;
    resize(screens, index);
    if (wanted.resource && !screen->width) {
        screen->failed = true;
        vt_request_refuse(request,
                          "refused a scanout of %u x %u pixels; raise --max-shared-memory or the guest's RAM",
                          wanted.rect.width, wanted.rect.height);
    }
}

enum vt_scanout_status vt_screens_status(const struct vt_screens *screens, uint32_t index)
{
    if (index >= VT_MAX_SCANOUTS)
        return VT_SCANOUT_ABSENT;
    if (!vt_display_link_output(screens->link, index)->connected)
        return VT_SCANOUT_SINK_GONE;
    return screens->screens[index].failed ? VT_SCANOUT_FAILED : VT_SCANOUT_OK;
}

enum vt_scanout_status vt_screens_claim(struct vt_screens *screens, uint32_t index, struct vt_client *client)
{
    /* In a VM, KMS decides who may show something. */
    if (index >= VT_MAX_SCANOUTS || !vt_display_link_output(screens->link, index)->connected ||
        client->memory)
        return VT_SCANOUT_ABSENT;
    if (screens->screens[index].claimant)
        return VT_SCANOUT_BUSY;
    screens->screens[index].claimant = client;
    return VT_SCANOUT_OK;
}

void vt_screens_unclaim(struct vt_screens *screens, uint32_t index, const struct vt_client *client)
{
    if (index >= VT_MAX_SCANOUTS || screens->screens[index].claimant != client)
        return;
    struct vt_screen *screen = &screens->screens[index];
    screen->claimant = NULL;
    screen->claimed = (struct vt_view){0};
    screen->failed = false;
    resize(screens, index);
    if (screen->guest.resource)
        flush(screens, screen->guest.resource, screen->guest.rect, NULL);
}

void vt_screens_follow_sinks(struct vt_screens *screens)
{
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        struct vt_screen *screen = &screens->screens[i];
        const struct vt_view *view = visible_view(screen);
        if (!vt_display_link_output(screens->link, i)->connected)
            vt_present_page_settle(screens, i);
        if (!view->resource || screen->sink == vt_display_link_output(screens->link, i)->sink)
            continue;
        resize(screens, i);
        flush(screens, view->resource, view->rect, NULL);
    }
}

void vt_screens_forget_resource(struct vt_screens *screens, const struct vt_resource *resource)
{
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        struct vt_screen *screen = &screens->screens[i];
        if (screen->cursor == resource)
            screen->cursor = NULL;
        if (screen->claimed.resource == resource)
            screen->claimed.resource = NULL;
        if (screen->guest.resource == resource) {
            screen->guest = (struct vt_view){0};
            resize(screens, i);
        }
    }
}

void vt_screens_forget_client(struct vt_screens *screens, const struct vt_client *client)
{
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        if (client->memory)
            vt_screens_hide_cursor(screens, i);
        else
            vt_screens_unclaim(screens, i, client);
    }
}
