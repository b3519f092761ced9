/* The VNC process's end of its link to the device process. */
#include "host/vnc/common/device_link.h"

#include <sys/mman.h>
#include <unistd.h>

#include "host/ipc/sink_layout.h"
#include "host/ipc/socket.h"
#include "protocol/util/rect.h"

void vt_vnc_device_init(struct vt_vnc_device *device, const struct vt_config *config, int rendezvous)
{
    struct vt_output output;
    device->rendezvous = rendezvous;
    device->socket = -1;
    device->scanout = vt_sink_layout_vnc_scanout(config);
    vt_sink_layout_describe(&(struct vt_sink_layout){.config = config}, device->scanout, &output);
    device->size = (struct vt_window_size){output.modes[0].width, output.modes[0].height};
}

int vt_vnc_device_fd(const struct vt_vnc_device *device)
{
    return device->socket >= 0 ? device->socket : device->rendezvous;
}

static struct virtio_gpu_rect whole_picture(const struct vt_vnc_device *device)
{
    return (struct virtio_gpu_rect){0, 0, device->size.width, device->size.height};
}

static const uint32_t *lent_pixels(const struct vt_vnc_device *device)
{
    const struct vt_frame *frame = &device->frame;
    return (const void *)(device->bytes + vt_picture_offset(vt_frame_buffer_size(frame), frame->buffer));
}

/* Copies a band that lies within one row of tiles. A guest often calls the whole screen damaged. */
static void copy_band(struct vt_vnc_device *device, struct virtio_gpu_rect band, pixman_region16_t *damage)
{
    bool has_changed[VT_DISPLAY_MAX_EXTENT / VT_VNC_TILE + 1] = {0};
    uint32_t first = band.x / VT_VNC_TILE;
    uint32_t end = (band.x + band.width + VT_VNC_TILE - 1) / VT_VNC_TILE;
    for (size_t y = band.y; y < band.y + band.height; y++) {
        const uint32_t *from = lent_pixels(device) + y * device->size.width;
        uint32_t *to = pixman_image_get_data(device->picture) + y * device->size.width;
        if (!memcmp(to + band.x, from + band.x, band.width * sizeof(*to)))
            continue;
        for (uint32_t tile = first; tile < end; tile++) {
            uint32_t left = VT_MAX(tile * VT_VNC_TILE, band.x);
            uint32_t right = VT_MIN((tile + 1) * VT_VNC_TILE, band.x + band.width);
            if (!has_changed[tile])
                has_changed[tile] = memcmp(to + left, from + left, (right - left) * sizeof(*to)) != 0;
        }
        memcpy(to + band.x, from + band.x, band.width * sizeof(*to));
    }
    int top = (int)(band.y / VT_VNC_TILE * VT_VNC_TILE);
    for (uint32_t tile = first, run = 0; tile <= end; tile++) {
        if (run && !has_changed[tile])
            pixman_region_union_rect(damage, damage, (int)((tile - run) * VT_VNC_TILE), top,
                                     run * VT_VNC_TILE, VT_VNC_TILE);
        run = has_changed[tile] ? run + 1 : 0;
    }
}

static void copy_damage(struct vt_vnc_device *device, pixman_region16_t *damage)
{
    struct virtio_gpu_rect rect = vt_rect_intersect(device->frame.damage, whole_picture(device));
    for (uint32_t y = rect.y / VT_VNC_TILE * VT_VNC_TILE; y < rect.y + rect.height; y += VT_VNC_TILE) {
        const struct virtio_gpu_rect row = {0, y, device->size.width, VT_VNC_TILE};
        copy_band(device, vt_rect_intersect(rect, row), damage);
    }
}

static void copy_cursor(struct vt_vnc_device *device, const struct vt_vnc_frame *message)
{
    struct vt_vnc_cursor *cursor = &device->cursor;
    struct vt_cursor place = message->frame.cursor;
    place.visible = place.visible && device->bytes;
    bool has_new_pixels = place.visible && memcmp(cursor->pixels, device->bytes, VT_CURSOR_BYTES) != 0;
    if (has_new_pixels)
        memcpy(cursor->pixels, device->bytes, VT_CURSOR_BYTES);
    if (has_new_pixels || place.visible != cursor->place.visible || message->hot_x != cursor->hot_x ||
        message->hot_y != cursor->hot_y)
        cursor->serial++;
    cursor->place = place;
    cursor->hot_x = message->hot_x;
    cursor->hot_y = message->hot_y;
}

bool vt_vnc_device_watch(struct vt_vnc_device *device, bool is_watched)
{
    if (!is_watched && device->picture) {
        pixman_image_unref(device->picture);
        device->picture = NULL;
    }
    if (!is_watched || device->picture)
        return true;
    struct vt_window_size size = device->size;
    device->picture = pixman_image_create_bits(PIXMAN_x8r8g8b8, (int)size.width, (int)size.height, NULL, 0);
    if (!device->picture)
        return false;
    /* The frame may have been taken back. But whatever the device process writes now is the next frame's
     * damage. */
    if (device->bytes)
        memcpy(pixman_image_get_data(device->picture), lent_pixels(device),
               (size_t)size.width * size.height * 4);
    return true;
}

/* `memfd` is -1 for a scanout that is off. */
static bool replace_picture(struct vt_vnc_device *device, const struct vt_frame *frame, int memfd)
{
    bool is_watched = device->picture;
    vt_vnc_device_watch(device, false);
    if (device->bytes)
        munmap(device->bytes, vt_picture_size(vt_frame_buffer_size(&device->frame)));
    device->bytes = NULL;
    device->frame = *frame;
    if (memfd >= 0) {
        void *bytes =
            mmap(NULL, vt_picture_size(vt_frame_buffer_size(frame)), PROT_READ, MAP_SHARED, memfd, 0);
        if (bytes == MAP_FAILED)
            return false;
        device->bytes = bytes;
        device->size = (struct vt_window_size){frame->width, frame->height};
    }
    return vt_vnc_device_watch(device, is_watched);
}

static bool take_frame(struct vt_vnc_device *device, const struct vt_vnc_frame *message, int memfd,
                       pixman_region16_t *damage)
{
    if (!device->has_heard || message->frame.picture != device->frame.picture) {
        if (!replace_picture(device, &message->frame, memfd))
            return false;
        pixman_region_union_rect(damage, damage, 0, 0, VT_DISPLAY_MAX_EXTENT, VT_DISPLAY_MAX_EXTENT);
    } else if (device->bytes) {
        device->frame = message->frame;
        if (device->picture)
            copy_damage(device, damage);
    }
    device->has_heard = true;
    copy_cursor(device, message);
    vt_ipc_send(device->socket, &(struct vt_vnc_report){VT_VNC_FRAME_READ}, sizeof(struct vt_vnc_report),
                NULL, 0);
    return true;
}

bool vt_vnc_device_hear(struct vt_vnc_device *device, pixman_region16_t *damage)
{
    size_t fd_count = 1;
    int fd = -1;
    if (device->socket < 0) {
        char hello;
        if (vt_ipc_receive(device->rendezvous, &hello, 1, &fd, &fd_count) == VT_IPC_OK)
            device->socket = fd;
        return true;
    }
    struct vt_vnc_frame message;
    if (vt_ipc_receive(device->socket, &message, sizeof(message), &fd, &fd_count) != VT_IPC_OK) {
        /* The device process has ended. The next one counts its pictures afresh. */
        device->has_heard = false;
        close(device->socket);
        device->socket = -1;
        return true;
    }
    bool is_taken = take_frame(device, &message, fd, damage);
    vt_ipc_close_all(&fd, fd_count);
    return is_taken;
}

void vt_vnc_device_send(struct vt_vnc_device *device, const struct vt_input_event *event)
{
    const struct vt_vnc_report report = {VT_VNC_INPUT, *event};
    if (device->socket >= 0)
        vt_ipc_send(device->socket, &report, sizeof(report), NULL, 0);
}
