/* The cursor queue's commands. */
#include "host/common/pixels.h"
#include "host/device/core/request.h"
#include "host/device/core/resource.h"
#include "host/device/core/virgl_link.h"

static const struct virtio_gpu_rect cursor_rect = {0, 0, VT_CURSOR_SIZE, VT_CURSOR_SIZE};

static void set_cursor(struct vt_screens *screens, uint32_t index, const uint32_t *pixels)
{
    struct vt_screen *screen = &screens->screens[index];
    const struct vt_console_ops *console = vt_screens_console(screens, index);
    struct vt_vnc_link *vnc = vt_screens_vnc(screens, index);
    screen->cursor = NULL;
    if (console)
        console->set_cursor(screens->consoles_data, index, pixels, screen->hot_x, screen->hot_y);
    else if (vnc)
        vt_vnc_link_set_cursor(vnc, pixels, screen->hot_x, screen->hot_y);
    else
        vt_display_link_set_cursor(screens->link, index, pixels);
}

void vt_screens_hide_cursor(struct vt_screens *screens, uint32_t index)
{
    set_cursor(screens, index, NULL);
}

void vt_screens_show_cursors(struct vt_screens *screens, const struct vt_resource *resource)
{
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        uint32_t pixels[VT_CURSOR_SIZE * VT_CURSOR_SIZE];
        if (screens->screens[i].cursor == resource &&
            vt_screens_gather(resource, cursor_rect, pixels, VT_CURSOR_SIZE))
            set_cursor(screens, i, pixels);
    }
}

static void update_cursor(struct vt_screens *screens, struct vt_request *request)
{
    const struct virtio_gpu_update_cursor *command = request->command;
    if (!command->resource_id) {
        vt_screens_hide_cursor(screens, command->pos.scanout_id);
        return;
    }
    struct vt_resource *resource = vt_resource_find(request, command->resource_id);
    if (!resource)
        return;
    if (resource->width != VT_CURSOR_SIZE || resource->height != VT_CURSOR_SIZE ||
        !vt_format_is_2d(resource->format)) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER,
                        "resource %u is no cursor of %u x %u pixels", resource->id, VT_CURSOR_SIZE,
                        VT_CURSOR_SIZE);
        return;
    }
    struct vt_screen *screen = &screens->screens[command->pos.scanout_id];
    screen->cursor = resource;
    screen->hot_x = VT_MIN(command->hot_x, VT_CURSOR_SIZE - 1);
    screen->hot_y = VT_MIN(command->hot_y, VT_CURSOR_SIZE - 1);
    if (vt_screens_need_texture(resource))
        vt_virgl_link_read(screens->device->virgl, request, resource, cursor_rect);
    else
        vt_screens_show_cursors(screens, resource);
}

void vt_handle_cursor(struct vt_request *request)
{
    const struct virtio_gpu_update_cursor *command = request->command;
    struct vt_screens *screens = &request->client->device->screens;
    uint32_t index = command->pos.scanout_id;
    if (index >= VT_MAX_SCANOUTS) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_SCANOUT_ID, "unknown scanout %u", index);
        return;
    }
    /* Linux sends the place of the image's top left, which is negative at the screen's edge. */
    const struct vt_console_ops *console = vt_screens_console(screens, index);
    struct vt_vnc_link *vnc = vt_screens_vnc(screens, index);
    if (console)
        console->move_cursor(screens->consoles_data, index, (int32_t)command->pos.x, (int32_t)command->pos.y);
    else if (vnc)
        vt_vnc_link_move_cursor(vnc, (int32_t)command->pos.x, (int32_t)command->pos.y);
    else
        vt_display_link_move_cursor(screens->link, index, (int32_t)command->pos.x, (int32_t)command->pos.y);
    if (request->type == VIRTIO_GPU_CMD_UPDATE_CURSOR)
        update_cursor(screens, request);
}
