/* Takes pictures as a server has them. */
#include "tests/present/support/capture.h"

#include <drm_fourcc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <wayland-client.h>
#include <xcb/xcb.h>

/* Weston 10 installs no description of its protocol, and later ones have another in its place. */
#define TAKE_SHOT 0
#define CREATE_SOURCE 1
#define CAPTURE 1
#define FRAMEBUFFER_SOURCE 1
static const struct wl_interface *any[3];
static const struct wl_message shot_request = {"take_shot", "oo", any}, shot_event = {"done", "", any};
static const struct wl_message capture_requests[] = {{"destroy", "", any}, {"create", "oun", any}};
static const struct wl_message source_requests[] = {{"destroy", "", any}, {"capture", "o", any}};
static const struct wl_message source_events[] = {{"format", "u", any},
                                                  {"size", "ii", any},
                                                  {"complete", "", any},
                                                  {"retry", "", any},
                                                  {"failed", "?s", any}};
static const struct wl_interface shooter_interface = {"weston_screenshooter", 1, 1,
                                                      &shot_request,          1, &shot_event};
static const struct wl_interface capture_interface = {"weston_capture_v1", 1, 2, capture_requests};
static const struct wl_interface source_interface = {
    "weston_capture_source_v1", 1, 2, source_requests, 5, source_events};

struct vt_capture {
    const struct vt_window *window;
    struct vt_test_image *picture;
    size_t size; /* in bytes */
    xcb_get_image_cookie_t request;

    struct wl_shm *shm;
    struct wl_output *output;
    struct wl_proxy *capture; /* if Weston has it, and `shooter` is then its source */
    struct wl_proxy *shooter;
    uint32_t fourcc;
    struct wl_buffer *buffer;
    void *shot;
    bool is_done;
};

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    struct vt_capture *capture = data;
    if (strcmp(interface, wl_shm_interface.name) == 0)
        capture->shm = wl_registry_bind(registry, name, &wl_shm_interface, 1);
    else if (strcmp(interface, wl_output_interface.name) == 0)
        capture->output = wl_registry_bind(registry, name, &wl_output_interface, 1);
    else if (strcmp(interface, shooter_interface.name) == 0)
        capture->shooter = wl_registry_bind(registry, name, &shooter_interface, 1);
    else if (strcmp(interface, capture_interface.name) == 0)
        capture->capture = wl_registry_bind(registry, name, &capture_interface, 1);
}

static int on_event(const void *data, void *shooter, uint32_t opcode, const struct wl_message *event,
                    union wl_argument *arguments)
{
    struct vt_capture *capture = (void *)data;
    if (strcmp(event->name, "format") == 0)
        capture->fourcc = arguments[0].u;
    else if (strcmp(event->name, "done") == 0 || strcmp(event->name, "complete") == 0)
        capture->is_done = true;
    else
        assert_string_equal(event->name, "size");
    return 0;
}

static void bind_shooter(struct vt_capture *capture, VkExtent2D screen)
{
    static const struct wl_registry_listener registry_listener = {.global = on_global};
    struct wl_registry *registry = wl_display_get_registry(capture->window->wayland);
    wl_registry_add_listener(registry, &registry_listener, capture);
    vt_window_sync(capture->window);
    wl_registry_destroy(registry);
    if (capture->capture)
        capture->shooter = wl_proxy_marshal_constructor(capture->capture, CREATE_SOURCE, &source_interface,
                                                        capture->output, FRAMEBUFFER_SOURCE, NULL);
    assert_true(capture->shm && capture->output && capture->shooter);
    capture->fourcc = DRM_FORMAT_XRGB8888;
    wl_proxy_add_dispatcher(capture->shooter, on_event, capture, NULL);
    vt_window_sync(capture->window);
    assert_true(capture->fourcc == DRM_FORMAT_XRGB8888 || capture->fourcc == DRM_FORMAT_ARGB8888);
    uint32_t format =
        capture->fourcc == DRM_FORMAT_XRGB8888 ? WL_SHM_FORMAT_XRGB8888 : WL_SHM_FORMAT_ARGB8888;

    int fd = memfd_create("shot", MFD_CLOEXEC);
    assert_int_equal(ftruncate(fd, (off_t)capture->size), 0);
    capture->shot = mmap(NULL, capture->size, PROT_READ, MAP_SHARED, fd, 0);
    assert_true(capture->shot != MAP_FAILED);
    struct wl_shm_pool *pool = wl_shm_create_pool(capture->shm, fd, (int32_t)capture->size);
    capture->buffer =
        wl_shm_pool_create_buffer(pool, 0, screen.width, screen.height, 4 * screen.width, format);
    wl_shm_pool_destroy(pool);
    close(fd);
}

struct vt_capture *vt_capture_create(const struct vt_window *window, VkExtent2D screen)
{
    struct vt_capture *capture = vt_test_alloc(sizeof(*capture));
    const VkExtent2D extent = window->wayland ? screen : window->extent;
    capture->window = window;
    capture->picture = vt_test_image_create(extent.width, extent.height);
    capture->size = sizeof(uint32_t) * extent.width * extent.height;
    if (window->wayland)
        bind_shooter(capture, screen);
    return capture;
}

void vt_capture_destroy(struct vt_capture *capture)
{
    vt_test_image_release(capture->picture);
    if (!capture->shooter)
        return;
    munmap(capture->shot, capture->size);
    wl_buffer_destroy(capture->buffer);
    wl_proxy_destroy(capture->shooter);
    if (capture->capture)
        wl_proxy_destroy(capture->capture);
    wl_output_destroy(capture->output);
    wl_shm_destroy(capture->shm);
}

void vt_capture_ask(struct vt_capture *capture)
{
    const struct vt_window *window = capture->window;
    capture->is_done = false;
    if (capture->capture) {
        wl_proxy_marshal(capture->shooter, CAPTURE, capture->buffer);
    } else if (capture->shooter) {
        wl_proxy_marshal(capture->shooter, TAKE_SHOT, capture->output, capture->buffer);
    } else {
        capture->request = xcb_get_image(window->connection, XCB_IMAGE_FORMAT_Z_PIXMAP, window->xid, 0, 0,
                                         capture->picture->width, capture->picture->height, UINT32_MAX);
    }
}

static const struct vt_test_image *keep(struct vt_capture *capture, const uint32_t *pixels)
{
    for (size_t i = 0; i < capture->size / sizeof(*pixels); i++)
        capture->picture->pixels[i] = pixels[i] & 0xffffff;
    return capture->picture;
}

const struct vt_test_image *vt_capture_take(struct vt_capture *capture)
{
    const struct vt_window *window = capture->window;
    if (window->wayland) {
        while (!capture->is_done)
            assert_true(wl_display_dispatch(window->wayland) >= 0);
        return keep(capture, capture->shot);
    }
    xcb_get_image_reply_t *reply = xcb_get_image_reply(window->connection, capture->request, NULL);
    assert_non_null(reply);
    assert_int_equal(xcb_get_image_data_length(reply), capture->size);
    keep(capture, (const uint32_t *)xcb_get_image_data(reply));
    free(reply);
    return capture->picture;
}
