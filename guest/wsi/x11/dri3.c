/* Frames as DRI3 pixmaps, shown by the Present extension.
 *
 * The server either copies a pixmap or flips to it and keeps it until the next. IdleNotify gives it back, and
 * goes to each connection that asks. Both ask: the link because no stranger reads it, so that a thread can
 * sleep on its socket, and the application's because the link may be cut at any moment. */
#include "guest/wsi/x11/dri3.h"

#include <drm_fourcc.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xcb/dri3.h>
#include <xcb/present.h>

#include "guest/wsi/swapchain/dma_buf.h"
#include "guest/wsi/x11/requests.h"

#define BITS_PER_PIXEL 32
#define BEING_NOTED UINT32_MAX
#define EVENT_MASK (XCB_PRESENT_EVENT_MASK_IDLE_NOTIFY | XCB_PRESENT_EVENT_MASK_COMPLETE_NOTIFY)

struct lent_pixmap {
    xcb_pixmap_t id;
    _Atomic uint32_t serial; /* of the present whose end is awaited, or 0 */
};

struct vt_x11_dri3 {
    struct vt_swapchain *chain;
    xcb_window_t window;
    struct vt_x11_events application, link;
    int doorbell;                           /* an eventfd; -1 without a link */
    const struct vt_x11_events *awaited_on; /* for the thread that shows */
    uint32_t last_serial;                   /* likewise */
    _Atomic uint32_t unshown;               /* that serial until its CompleteNotify comes, and then 0 */
    struct vt_x11_refresh refresh;          /* of that event; written by whoever takes it, before `unshown` */
    bool is_asking; /* whether the window still exists; for the thread that acquires */
    unsigned question;
    struct lent_pixmap pixmaps[];
};

bool vt_x11_dri3_is_usable(const struct vt_swapchain *chain, xcb_connection_t *connection,
                           xcb_window_t window)
{
    if (!vt_dma_bufs_exist(chain) || !vt_x11_passes_descriptors(connection) ||
        !vt_x11_has_extension(connection, &xcb_dri3_id) || !vt_x11_has_extension(connection, &xcb_present_id))
        return false;
    xcb_dri3_open_reply_t *reply =
        vt_x11_take_reply(connection, xcb_dri3_open(connection, window, XCB_NONE).sequence);
    if (!reply)
        return false;

    const int *fds = xcb_dri3_open_reply_fds(connection, reply);
    struct stat status;
    bool is_ours = reply->nfd == 1 && fstat(fds[0], &status) == 0 && vt_dma_bufs_suit(chain, status.st_rdev);
    for (uint32_t i = 0; i < reply->nfd; i++)
        close(fds[i]);
    free(reply);
    return is_ours;
}

/* Modifiers came with DRI3 1.2. */
static bool takes_linear(xcb_connection_t *connection, xcb_window_t window, uint8_t depth)
{
    xcb_dri3_query_version_reply_t *version =
        vt_x11_take_reply(connection, xcb_dri3_query_version(connection, 1, 2).sequence);
    bool has_modifiers = version && (version->major_version > 1 || version->minor_version >= 2);
    free(version);
    if (!has_modifiers)
        return false;

    xcb_dri3_get_supported_modifiers_reply_t *reply = vt_x11_take_reply(
        connection, xcb_dri3_get_supported_modifiers(connection, window, depth, BITS_PER_PIXEL).sequence);
    if (!reply)
        return false;
    bool found = false;
    const uint64_t *modifiers = xcb_dri3_get_supported_modifiers_screen_modifiers(reply);
    for (uint32_t i = 0; i < reply->num_screen_modifiers; i++)
        found |= modifiers[i] == DRM_FORMAT_MOD_LINEAR;
    free(reply);
    return found;
}

/* 0 if the server refuses. */
static xcb_pixmap_t create_pixmap(const struct vt_x11_dri3 *dri3, const struct vt_swapchain_image *image,
                                  uint8_t depth, bool is_linear)
{
    xcb_connection_t *connection = dri3->application.connection;
    const VkExtent2D extent = dri3->chain->extent;
    uint32_t stride = vt_swapchain_frame_stride(dri3->chain);
    /* The older request has 16 bits for the stride. */
    if (!is_linear && stride > UINT16_MAX)
        return 0;
    /* xcb closes the descriptor that it sends. */
    int32_t fd = vt_dma_buf_export(dri3->chain, image);
    if (fd < 0)
        return 0;

    xcb_pixmap_t id = xcb_generate_id(connection);
    xcb_void_cookie_t cookie;
    if (is_linear)
        cookie = xcb_dri3_pixmap_from_buffers_checked(connection, id, dri3->window, 1, extent.width,
                                                      extent.height, stride, 0, 0, 0, 0, 0, 0, 0, depth,
                                                      BITS_PER_PIXEL, DRM_FORMAT_MOD_LINEAR, &fd);
    else
        cookie = xcb_dri3_pixmap_from_buffer_checked(connection, id, dri3->window, stride * extent.height,
                                                     extent.width, extent.height, stride, depth,
                                                     BITS_PER_PIXEL, fd);
    return vt_x11_succeeds(connection, cookie) ? id : 0;
}

struct vt_x11_dri3 *vt_x11_dri3_create(struct vt_swapchain *chain, xcb_connection_t *connection,
                                       xcb_window_t window, uint8_t depth)
{
    struct vt_x11_dri3 *dri3 =
        vt_zalloc(&chain->alloc, sizeof(*dri3) + chain->image_count * sizeof(struct lent_pixmap),
                  VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!dri3)
        return NULL;
    dri3->chain = chain;
    dri3->window = window;
    dri3->application.connection = connection;
    dri3->doorbell = -1;

    bool is_linear = takes_linear(connection, window, depth);
    bool ok = true;
    for (uint32_t i = 0; i < chain->image_count && ok; i++) {
        dri3->pixmaps[i].id = create_pixmap(dri3, &chain->images[i], depth, is_linear);
        ok = dri3->pixmaps[i].id != 0;
    }
    if (ok && vt_x11_events_start(&dri3->application, connection, window, EVENT_MASK))
        return dri3;
    vt_x11_dri3_destroy(dri3);
    return NULL;
}

void vt_x11_dri3_destroy(struct vt_x11_dri3 *dri3)
{
    xcb_connection_t *connection = dri3->application.connection;
    if (dri3->is_asking)
        xcb_discard_reply(connection, dri3->question);
    for (uint32_t i = 0; i < dri3->chain->image_count; i++) {
        if (dri3->pixmaps[i].id)
            vt_x11_ignore_errors(connection, xcb_free_pixmap_checked(connection, dri3->pixmaps[i].id));
    }
    vt_x11_events_stop(&dri3->application, dri3->window);
    vt_x11_events_stop(&dri3->link, XCB_NONE);
    if (dri3->doorbell >= 0)
        close(dri3->doorbell);
    vt_free(&dri3->chain->alloc, dri3);
}

bool vt_x11_dri3_add_link(struct vt_x11_dri3 *dri3, xcb_connection_t *link)
{
    dri3->doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return dri3->doorbell >= 0 && vt_x11_events_start(&dri3->link, link, dri3->window, EVENT_MASK);
}

xcb_void_cookie_t vt_x11_dri3_present(struct vt_x11_dri3 *dri3, xcb_connection_t *connection,
                                      const struct vt_swapchain_image *image)
{
    struct lent_pixmap *pixmap = &dri3->pixmaps[image - dri3->chain->images];
    dri3->last_serial = dri3->last_serial % (BEING_NOTED - 1) + 1;
    atomic_store(&pixmap->serial, dri3->last_serial);
    atomic_store(&dri3->unshown, dri3->last_serial);
    /* With ASYNC, a frame whose refresh has passed shows at once. Without, it waits for the next. */
    bool is_paced = vt_x11_is_paced(dri3->chain, image->mode) && !atomic_load(&dri3->chain->hurry);
    bool may_tear = !is_paced || image->mode == VK_PRESENT_MODE_FIFO_RELAXED_KHR;
    return xcb_present_pixmap_checked(connection, dri3->window, pixmap->id, dri3->last_serial, XCB_NONE,
                                      XCB_NONE, 0, 0, XCB_NONE, XCB_NONE, XCB_NONE,
                                      may_tear ? XCB_PRESENT_OPTION_ASYNC : XCB_PRESENT_OPTION_NONE,
                                      is_paced ? dri3->refresh.count + 1 : 0, 0, 0, 0, NULL);
}

void vt_x11_dri3_wake(struct vt_x11_dri3 *dri3)
{
    if (dri3->doorbell >= 0)
        eventfd_write(dri3->doorbell, 1);
}

/* False for the second of an event's two copies, and for another swapchain's pixmap. */
static bool reclaim(struct vt_x11_dri3 *dri3, const xcb_present_idle_notify_event_t *event)
{
    struct vt_swapchain *chain = dri3->chain;
    for (uint32_t i = 0; i < chain->image_count; i++) {
        struct lent_pixmap *pixmap = &dri3->pixmaps[i];
        uint32_t serial = event->serial;
        if (pixmap->id == event->pixmap && atomic_compare_exchange_strong(&pixmap->serial, &serial, 0)) {
            vt_swapchain_reclaim(chain, &chain->images[i], VT_IMAGE_SHOWN);
            return true;
        }
    }
    return false;
}

/* Of an event's two copies, the first to come counts. */
static void note_completion(struct vt_x11_dri3 *dri3, const xcb_present_complete_notify_event_t *event)
{
    uint32_t serial = event->serial;
    if (event->kind != XCB_PRESENT_COMPLETE_KIND_PIXMAP || !serial ||
        !atomic_compare_exchange_strong(&dri3->unshown, &serial, BEING_NOTED))
        return;
    vt_x11_refresh_note(&dri3->refresh, event);
    atomic_store(&dri3->unshown, 0);
}

/* Whether a frame came back. */
static bool take_events(struct vt_x11_dri3 *dri3, const struct vt_x11_events *events)
{
    bool has_reclaimed = false;
    for (;;) {
        xcb_present_generic_event_t *event = vt_x11_events_take(events);
        if (!event)
            return has_reclaimed;
        if (event->evtype == XCB_PRESENT_EVENT_IDLE_NOTIFY)
            has_reclaimed |= reclaim(dri3, (const xcb_present_idle_notify_event_t *)event);
        else
            note_completion(dri3, (const xcb_present_complete_notify_event_t *)event);
        free(event);
    }
}

static bool is_shown(void *data)
{
    struct vt_x11_dri3 *dri3 = data;
    if (take_events(dri3, dri3->awaited_on))
        vt_x11_dri3_wake(dri3);
    return !atomic_load(&dri3->unshown);
}

bool vt_x11_dri3_await_shown(struct vt_x11_dri3 *dri3, xcb_connection_t *connection)
{
    dri3->awaited_on = connection == dri3->link.connection ? &dri3->link : &dri3->application;
    return vt_x11_events_await(dri3->awaited_on, is_shown, dri3);
}

struct vt_x11_refresh vt_x11_dri3_refresh(const struct vt_x11_dri3 *dri3)
{
    return atomic_load(&dri3->unshown) ? (struct vt_x11_refresh){.stands = true} : dri3->refresh;
}

bool vt_x11_dri3_reclaim(struct vt_x11_dri3 *dri3)
{
    bool from_link = take_events(dri3, &dri3->link);
    return take_events(dri3, &dri3->application) || from_link;
}

/* A window that is destroyed gives nothing back. A stopped server must not hold the caller, so the answer is
 * read at a later call. */
static bool window_is_gone(struct vt_x11_dri3 *dri3)
{
    xcb_connection_t *connection = dri3->application.connection;
    if (!dri3->is_asking) {
        dri3->question = xcb_get_geometry(connection, dri3->window).sequence;
        dri3->is_asking = true;
        xcb_flush(connection);
        return false;
    }
    void *reply = NULL;
    xcb_generic_error_t *error = NULL;
    dri3->is_asking = !xcb_poll_for_reply(connection, dri3->question, &reply, &error);
    bool is_gone = error != NULL;
    free(reply);
    free(error);
    return is_gone;
}

VkResult vt_x11_dri3_collect(struct vt_x11_dri3 *dri3, uint64_t timeout)
{
    if (vt_x11_dri3_reclaim(dri3))
        return VK_SUCCESS;

    bool has_link = !atomic_load(&dri3->chain->shows_in_call);
    xcb_connection_t *connection = has_link ? dri3->link.connection : dri3->application.connection;
    struct pollfd sources[] = {{xcb_get_file_descriptor(connection), POLLIN}, {dri3->doorbell, POLLIN}};
    /* A link that has ended is readable for ever, though the thread learns of it only at its next frame. */
    if (xcb_connection_has_error(connection)) {
        sources[0].fd = -1;
        has_link = false;
    }
    timeout = has_link ? timeout : VT_MIN(timeout, VT_SHARED_SOCKET_NAP);
    int ready = poll(sources, VT_COUNT(sources), vt_poll_timeout(timeout));
    if (sources[1].revents)
        eventfd_read(dri3->doorbell, &(eventfd_t){0});
    if (vt_x11_dri3_reclaim(dri3))
        return VK_SUCCESS;

    bool is_lost = xcb_connection_has_error(dri3->application.connection) || (!ready && window_is_gone(dri3));
    return is_lost ? VK_ERROR_SURFACE_LOST_KHR : VK_SUCCESS;
}
