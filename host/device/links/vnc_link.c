/* The device process's client of the VNC process. */
#include "host/device/links/vnc_link.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "host/device/links/picture.h"
#include "host/ipc/socket.h"
#include "host/ipc/vnc.h"

#define RETRY_DELAY (200 * VT_MS)
/* Then the guest has its turn, however much the VNC process has to say. */
#define REPORTS_PER_TURN 32

struct vt_vnc_link {
    struct vt_loop *loop;
    struct vt_input *input;
    int rendezvous;
    struct vt_watch socket; /* idle until `retry` expires */
    struct vt_timer retry;
    struct vt_picture picture;
    struct vt_vnc_frame state; /* the cursor's part of every frame */
    uint32_t cursor_pixels[VT_CURSOR_SIZE * VT_CURSOR_SIZE];
    bool has_news;
    bool being_read; /* a frame is unanswered */
};

/* A failure to send means that the VNC process has gone, which the watch learns next. */
static void send_frame(struct vt_vnc_link *link)
{
    struct vt_picture *picture = &link->picture;
    /* A new size waits for its first pixels, lest the viewers flash black. */
    bool is_blank = picture->width && !picture->bytes;
    if (!link->socket.loop || !link->has_news || link->being_read || is_blank)
        return;
    struct vt_vnc_frame message = link->state;
    vt_picture_lend(picture, &message.frame);
    if (picture->bytes && message.frame.cursor.visible)
        memcpy(picture->bytes, link->cursor_pixels, VT_CURSOR_BYTES);
    size_t fd_count = picture->bytes ? 1 : 0;
    link->being_read =
        vt_ipc_send(link->socket.fd, &message, sizeof(message), &picture->fd, fd_count) == VT_IPC_OK;
    link->has_news = !link->being_read;
}

static void announce(struct vt_vnc_link *link)
{
    link->has_news = true;
    send_frame(link);
}

static void take_back(struct vt_vnc_link *link)
{
    link->being_read = false;
    vt_picture_take_back(&link->picture);
}

static void call(void *data);

static void hang_up(struct vt_vnc_link *link)
{
    vt_watch_close(&link->socket);
    take_back(link);
    vt_input_take(link->input, VT_INPUT_FROM_VNC, &(struct vt_input_event){.type = VT_INPUT_RELEASE});
    vt_timer_start(&link->retry, link->loop, RETRY_DELAY, call, link);
}

static void read_reports(void *data)
{
    struct vt_vnc_link *link = data;
    for (int i = 0; i < REPORTS_PER_TURN; i++) {
        struct vt_vnc_report report;
        enum vt_ipc_status status = vt_ipc_receive(link->socket.fd, &report, sizeof(report), NULL, NULL);
        if (status == VT_IPC_CLOSED)
            hang_up(link);
        if (status != VT_IPC_OK)
            return;
        if (report.type == VT_VNC_INPUT) {
            vt_input_take(link->input, VT_INPUT_FROM_VNC, &report.input);
        } else {
            take_back(link);
            send_frame(link);
        }
    }
}

/* The socket waits in the rendezvous socket for as long as there is no VNC process. */
static void call(void *data)
{
    struct vt_vnc_link *link = data;
    int ends[2];
    if (!vt_ipc_pair(ends)) {
        hang_up(link);
        return;
    }
    if (vt_watch_open(&link->socket, link->loop, ends[0], read_reports, link) &&
        vt_ipc_send(link->rendezvous, "", 1, &ends[1], 1) == VT_IPC_OK)
        announce(link);
    else
        hang_up(link);
    close(ends[1]);
}

struct vt_vnc_link *vt_vnc_link_create(struct vt_loop *loop, struct vt_input *input, int rendezvous)
{
    if (fcntl(rendezvous, F_SETFL, O_NONBLOCK))
        return NULL;
    struct vt_vnc_link *link = calloc(1, sizeof(*link));
    if (!link)
        return NULL;
    link->loop = loop;
    link->input = input;
    link->rendezvous = rendezvous;
    call(link);
    return link;
}

void vt_vnc_link_destroy(struct vt_vnc_link *link)
{
    if (!link)
        return;
    vt_watch_close(&link->socket);
    vt_timer_stop(&link->retry);
    vt_picture_resize(&link->picture, 0, 0);
    free(link);
}

void vt_vnc_link_set_size(struct vt_vnc_link *link, uint32_t width, uint32_t height)
{
    if (link->picture.width == width && link->picture.height == height)
        return;
    vt_picture_resize(&link->picture, width, height);
    announce(link);
}

void vt_vnc_link_update(struct vt_vnc_link *link, struct virtio_gpu_rect damage, const void *pixels,
                        size_t stride)
{
    if (vt_picture_draw(&link->picture, damage, pixels, stride))
        announce(link);
}

void vt_vnc_link_set_cursor(struct vt_vnc_link *link, const uint32_t *pixels, uint32_t hot_x, uint32_t hot_y)
{
    link->state.frame.cursor.visible = pixels != NULL;
    link->state.hot_x = hot_x;
    link->state.hot_y = hot_y;
    if (pixels)
        memcpy(link->cursor_pixels, pixels, VT_CURSOR_BYTES);
    announce(link);
}

void vt_vnc_link_move_cursor(struct vt_vnc_link *link, int32_t x, int32_t y)
{
    struct vt_cursor *cursor = &link->state.frame.cursor;
    cursor->x = x;
    cursor->y = y;
    if (cursor->visible)
        announce(link);
}
