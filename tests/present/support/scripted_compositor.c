/* A compositor that offers and refuses dma-bufs as it is told. */
#include "tests/present/support/scripted_compositor.h"

#include <drm_fourcc.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>
#include <wayland-server.h>

#include "dmabuf-server.h"

struct compositor_offer {
    uint32_t format;
    uint32_t padding;
    uint64_t modifier;
};

/* One buffer's parameters, and then the buffer. */
struct compositor_buffer {
    struct vt_scripted_compositor *compositor;
    const char *pixels;
    uint32_t stride;
    struct compositor_offer kind;
};

struct vt_scripted_compositor {
    struct vt_scripted_compositor_rules rules;
    struct vt_scripted_compositor_record record;
    struct compositor_offer offers[4];
    uint16_t offer_count;
    dev_t node;
    struct wl_display *display;
    struct wl_listener on_hangup;
    pthread_t thread;
    uint32_t attached, held; /* by id, since the client may destroy them */
};

static void destroy(struct wl_client *client, struct wl_resource *resource)
{
    wl_resource_destroy(resource);
}

static struct wl_resource *implement(struct wl_client *client, const struct wl_interface *interface,
                                     uint32_t version, uint32_t id, const void *requests, void *data)
{
    struct wl_resource *resource = wl_resource_create(client, interface, (int)version, id);
    wl_resource_set_implementation(resource, requests, data, NULL);
    return resource;
}

/* ---- Surfaces ---- */

static void attach(struct wl_client *client, struct wl_resource *surface, struct wl_resource *buffer,
                   int32_t x, int32_t y)
{
    struct vt_scripted_compositor *compositor = wl_resource_get_user_data(surface);
    compositor->attached = wl_resource_get_id(buffer);
}

static void damage(struct wl_client *client, struct wl_resource *surface, int32_t x, int32_t y, int32_t width,
                   int32_t height)
{
}

static void frame(struct wl_client *client, struct wl_resource *surface, uint32_t id)
{
    struct wl_resource *callback = wl_resource_create(client, &wl_callback_interface, 1, id);
    wl_callback_send_done(callback, 0);
    wl_resource_destroy(callback);
}

static void read_picture(struct vt_scripted_compositor_record *record, const struct compositor_buffer *buffer)
{
    struct vt_test_image *picture = record->picture;
    record->format = buffer->kind.format;
    record->modifier = buffer->kind.modifier;
    for (size_t y = 0; y < picture->height; y++) {
        const uint32_t *row = (const uint32_t *)(buffer->pixels + y * buffer->stride);
        for (size_t x = 0; x < picture->width; x++) {
            uint32_t pixel = record->format == DRM_FORMAT_XBGR8888 ? __builtin_bswap32(row[x]) >> 8 : row[x];
            picture->pixels[y * picture->width + x] = pixel & 0xffffff;
        }
    }
}

static void commit(struct wl_client *client, struct wl_resource *surface)
{
    struct vt_scripted_compositor *compositor = wl_resource_get_user_data(surface);
    struct wl_resource *buffer = wl_client_get_object(client, compositor->attached);
    struct wl_shm_buffer *shm = wl_shm_buffer_get(buffer);
    compositor->record.is_dma_buf = !shm;
    if (shm)
        read_picture(&compositor->record, &(struct compositor_buffer){compositor,
                                                                      wl_shm_buffer_get_data(shm),
                                                                      wl_shm_buffer_get_stride(shm),
                                                                      {DRM_FORMAT_XRGB8888}});
    else
        read_picture(&compositor->record, wl_resource_get_user_data(buffer));

    if (compositor->held)
        wl_buffer_send_release(wl_client_get_object(client, compositor->held));
    compositor->held = compositor->attached;
}

static void create_surface(struct wl_client *client, struct wl_resource *compositor, uint32_t id)
{
    static const struct wl_surface_interface requests = {destroy, attach, damage, frame, .commit = commit};
    implement(client, &wl_surface_interface, 1, id, &requests, wl_resource_get_user_data(compositor));
}

static void bind_compositor(struct wl_client *client, void *compositor, uint32_t version, uint32_t id)
{
    static const struct wl_compositor_interface requests = {create_surface};
    implement(client, &wl_compositor_interface, version, id, &requests, compositor);
}

/* ---- linux-dmabuf ---- */

static size_t size_of(const struct compositor_buffer *buffer)
{
    return (size_t)buffer->stride * buffer->compositor->record.picture->height;
}

static void forget_buffer(struct wl_resource *resource)
{
    struct compositor_buffer *buffer = wl_resource_get_user_data(resource);
    buffer->compositor->record.buffers--;
    munmap((void *)buffer->pixels, size_of(buffer));
    free(buffer);
}

static void add_plane(struct wl_client *client, struct wl_resource *params, int32_t fd, uint32_t plane,
                      uint32_t offset, uint32_t stride, uint32_t high, uint32_t low)
{
    struct compositor_buffer *buffer = wl_resource_get_user_data(params);
    buffer->stride = stride;
    buffer->kind.modifier = (uint64_t)high << 32 | low;
    buffer->pixels = mmap(NULL, size_of(buffer), PROT_READ, MAP_SHARED, fd, offset);
    close(fd);
}

static bool is_offered(const struct vt_scripted_compositor *compositor, struct compositor_offer kind)
{
    bool found = false;
    for (uint32_t i = 0; i < compositor->offer_count; i++)
        found |=
            compositor->offers[i].format == kind.format && compositor->offers[i].modifier == kind.modifier;
    return found;
}

static void create_buffer(struct wl_client *client, struct wl_resource *params, int32_t width, int32_t height,
                          uint32_t format, uint32_t flags)
{
    static const struct wl_buffer_interface requests = {destroy};
    struct compositor_buffer *buffer = wl_resource_get_user_data(params);
    struct vt_scripted_compositor *compositor = buffer->compositor;
    buffer->kind.format = format;
    compositor->record.attempts++;
    if (!is_offered(compositor, buffer->kind) || buffer->pixels == MAP_FAILED)
        wl_resource_post_error(params, ZWP_LINUX_BUFFER_PARAMS_V1_ERROR_INVALID_FORMAT, "not as offered");

    if ((compositor->rules.fails_linear && buffer->kind.modifier == DRM_FORMAT_MOD_LINEAR) ||
        (compositor->rules.fails_after && compositor->record.buffers == compositor->rules.fails_after)) {
        zwp_linux_buffer_params_v1_send_failed(params);
        munmap((void *)buffer->pixels, size_of(buffer));
        free(buffer);
        return;
    }
    struct wl_resource *resource = implement(client, &wl_buffer_interface, 1, 0, &requests, buffer);
    wl_resource_set_destructor(resource, forget_buffer);
    compositor->record.buffers++;
    zwp_linux_buffer_params_v1_send_created(params, resource);
}

static void create_params(struct wl_client *client, struct wl_resource *dmabuf, uint32_t id)
{
    static const struct zwp_linux_buffer_params_v1_interface requests = {destroy, add_plane, create_buffer};
    struct compositor_buffer *buffer = calloc(1, sizeof(*buffer));
    buffer->compositor = wl_resource_get_user_data(dmabuf);
    implement(client, &zwp_linux_buffer_params_v1_interface, 1, id, &requests, buffer);
}

static void get_feedback(struct wl_client *client, struct wl_resource *dmabuf, uint32_t id)
{
    static const struct zwp_linux_dmabuf_feedback_v1_interface requests = {destroy};
    struct vt_scripted_compositor *compositor = wl_resource_get_user_data(dmabuf);
    struct wl_resource *feedback =
        implement(client, &zwp_linux_dmabuf_feedback_v1_interface, 4, id, &requests, NULL);

    int table = memfd_create("formats", MFD_CLOEXEC);
    ssize_t size = write(table, compositor->offers, compositor->offer_count * sizeof(*compositor->offers));
    zwp_linux_dmabuf_feedback_v1_send_format_table(feedback, table, (uint32_t)size);
    close(table);

    /* Some of them lie beyond the table. */
    uint16_t indices[] = {0, 1, 2, 3, UINT16_MAX};
    struct wl_array node = {sizeof(compositor->node), 0, &compositor->node};
    zwp_linux_dmabuf_feedback_v1_send_main_device(feedback, &node);
    zwp_linux_dmabuf_feedback_v1_send_tranche_target_device(feedback, &node);
    zwp_linux_dmabuf_feedback_v1_send_tranche_flags(feedback, 0);
    zwp_linux_dmabuf_feedback_v1_send_tranche_formats(feedback,
                                                      &(struct wl_array){sizeof(indices), 0, indices});
    zwp_linux_dmabuf_feedback_v1_send_tranche_done(feedback);
    zwp_linux_dmabuf_feedback_v1_send_done(feedback);
}

static void bind_dmabuf(struct wl_client *client, void *data, uint32_t version, uint32_t id)
{
    static const struct zwp_linux_dmabuf_v1_interface requests = {destroy, create_params, get_feedback};
    struct vt_scripted_compositor *compositor = data;
    struct wl_resource *dmabuf =
        implement(client, &zwp_linux_dmabuf_v1_interface, version, id, &requests, compositor);
    for (uint32_t i = 0; i < compositor->offer_count && version == 3; i++) {
        const struct compositor_offer *offer = &compositor->offers[i];
        zwp_linux_dmabuf_v1_send_modifier(dmabuf, offer->format, offer->modifier >> 32,
                                          (uint32_t)offer->modifier);
    }
}

/* ---- The thread ---- */

static void offer_format(struct vt_scripted_compositor *compositor, uint32_t format)
{
    if (compositor->rules.offers_linear)
        compositor->offers[compositor->offer_count++] =
            (struct compositor_offer){format, 0, DRM_FORMAT_MOD_LINEAR};
    if (compositor->rules.offers_implicit)
        compositor->offers[compositor->offer_count++] =
            (struct compositor_offer){format, 0, DRM_FORMAT_MOD_INVALID};
}

static void on_hangup(struct wl_listener *listener, void *client)
{
    wl_display_terminate(wl_client_get_display(client));
}

static void *run(void *display)
{
    wl_display_run(display);
    return NULL;
}

struct vt_scripted_compositor *vt_scripted_compositor_start(struct vt_scripted_compositor_rules rules,
                                                            uint32_t width, uint32_t height, int *socket)
{
    struct vt_scripted_compositor *compositor = vt_test_alloc(sizeof(*compositor));
    compositor->rules = rules;
    compositor->record.picture = vt_test_image_create(width, height);
    offer_format(compositor, DRM_FORMAT_XRGB8888);
    if (rules.offers_xbgr)
        offer_format(compositor, DRM_FORMAT_XBGR8888);
    struct stat status = {0};
    assert_true(!rules.node || stat(rules.node, &status) == 0);
    compositor->node = status.st_rdev;

    compositor->display = wl_display_create();
    wl_display_init_shm(compositor->display);
    wl_global_create(compositor->display, &wl_compositor_interface, 1, compositor, bind_compositor);
    wl_global_create(compositor->display, &zwp_linux_dmabuf_v1_interface, (int)rules.version, compositor,
                     bind_dmabuf);

    int pair[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair), 0);
    compositor->on_hangup.notify = on_hangup;
    wl_client_add_destroy_listener(wl_client_create(compositor->display, pair[0]), &compositor->on_hangup);
    assert_int_equal(pthread_create(&compositor->thread, NULL, run, compositor->display), 0);
    *socket = pair[1];
    return compositor;
}

const struct vt_scripted_compositor_record *
vt_scripted_compositor_record(const struct vt_scripted_compositor *compositor)
{
    return &compositor->record;
}

void vt_scripted_compositor_stop(struct vt_scripted_compositor *compositor)
{
    pthread_join(compositor->thread, NULL);
    wl_display_destroy(compositor->display);
}
