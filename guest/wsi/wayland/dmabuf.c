/* The linux-dmabuf protocol. Version 3 lists formats in events, and version 4 in a table, with the device. */
#include "guest/wsi/wayland/dmabuf.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "guest/wsi/swapchain/dma_buf.h"
#include "linux-dmabuf-unstable-v1.h"

#define OLDEST_VERSION ZWP_LINUX_DMABUF_V1_MODIFIER_SINCE_VERSION
#define FEEDBACK_VERSION ZWP_LINUX_DMABUF_V1_GET_DEFAULT_FEEDBACK_SINCE_VERSION

struct vt_wayland_table_entry {
    uint32_t format;
    uint32_t padding;
    uint64_t modifier;
};

struct buffer_answer {
    bool has_come;
    struct wl_buffer *buffer;
};

static uint32_t fourcc(const struct vt_wayland_dmabuf *dmabuf, uint32_t index)
{
    return vt_wayland_formats[index].fourccs[dmabuf->blends];
}

static void note_offer(struct vt_wayland_dmabuf *dmabuf, uint32_t format, uint64_t modifier)
{
    for (uint32_t i = 0; i < VT_WAYLAND_FORMATS; i++) {
        dmabuf->offers[i].linear |= format == fourcc(dmabuf, i) && modifier == DRM_FORMAT_MOD_LINEAR;
        dmabuf->offers[i].implicit |= format == fourcc(dmabuf, i) && modifier == DRM_FORMAT_MOD_INVALID;
    }
}

static bool is_offered(const struct vt_wayland_dmabuf *dmabuf, uint32_t index)
{
    return dmabuf->offers[index].linear || dmabuf->offers[index].implicit;
}

static void on_format(void *data, struct zwp_linux_dmabuf_v1 *global, uint32_t format)
{
}

static void on_modifier(void *data, struct zwp_linux_dmabuf_v1 *global, uint32_t format, uint32_t high,
                        uint32_t low)
{
    note_offer(data, format, (uint64_t)high << 32 | low);
}

static void drop_table(struct vt_wayland_dmabuf *dmabuf)
{
    if (dmabuf->table)
        munmap((void *)dmabuf->table, dmabuf->table_size);
    dmabuf->table = NULL;
    dmabuf->table_size = 0;
}

static void on_table(void *data, struct zwp_linux_dmabuf_feedback_v1 *feedback, int32_t fd, uint32_t size)
{
    struct vt_wayland_dmabuf *dmabuf = data;
    drop_table(dmabuf);
    void *table = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    close(fd);
    if (table != MAP_FAILED) {
        dmabuf->table = table;
        dmabuf->table_size = size;
    }
}

static void on_main_device(void *data, struct zwp_linux_dmabuf_feedback_v1 *feedback, struct wl_array *device)
{
    struct vt_wayland_dmabuf *dmabuf = data;
    dev_t node = 0;
    if (device->size == sizeof(node))
        memcpy(&node, device->data, sizeof(node));
    dmabuf->is_foreign = !vt_dma_bufs_suit(dmabuf->chain, node);
}

static void on_formats(void *data, struct zwp_linux_dmabuf_feedback_v1 *feedback, struct wl_array *array)
{
    struct vt_wayland_dmabuf *dmabuf = data;
    const uint16_t *indices = array->data;
    for (size_t i = 0; i < array->size / sizeof(*indices); i++) {
        if (indices[i] < dmabuf->table_size / sizeof(*dmabuf->table))
            note_offer(dmabuf, dmabuf->table[indices[i]].format, dmabuf->table[indices[i]].modifier);
    }
}

/* Tranches only rank the formats, and a frame has no other layout to choose. */
static void on_end(void *data, struct zwp_linux_dmabuf_feedback_v1 *feedback)
{
}

static void on_tranche_device(void *data, struct zwp_linux_dmabuf_feedback_v1 *feedback,
                              struct wl_array *device)
{
}

static void on_tranche_flags(void *data, struct zwp_linux_dmabuf_feedback_v1 *feedback, uint32_t flags)
{
}

static void on_created(void *data, struct zwp_linux_buffer_params_v1 *params, struct wl_buffer *buffer)
{
    *(struct buffer_answer *)data = (struct buffer_answer){true, buffer};
}

static void on_failed(void *data, struct zwp_linux_buffer_params_v1 *params)
{
    *(struct buffer_answer *)data = (struct buffer_answer){true, NULL};
}

static const struct zwp_linux_dmabuf_v1_listener global_listener = {on_format, on_modifier};
static const struct zwp_linux_buffer_params_v1_listener params_listener = {on_created, on_failed};
static const struct zwp_linux_dmabuf_feedback_v1_listener feedback_listener = {
    .done = on_end,
    .format_table = on_table,
    .main_device = on_main_device,
    .tranche_done = on_end,
    .tranche_target_device = on_tranche_device,
    .tranche_formats = on_formats,
    .tranche_flags = on_tranche_flags,
};

void vt_wayland_dmabuf_bind(struct vt_wayland_dmabuf *dmabuf, struct wl_registry *registry, uint32_t name,
                            const char *interface, uint32_t version)
{
    if (dmabuf->global || strcmp(interface, zwp_linux_dmabuf_v1_interface.name) != 0 ||
        version < OLDEST_VERSION || !vt_dma_bufs_exist(dmabuf->chain))
        return;
    dmabuf->global =
        wl_registry_bind(registry, name, &zwp_linux_dmabuf_v1_interface, VT_MIN(version, FEEDBACK_VERSION));
    if (dmabuf->global)
        zwp_linux_dmabuf_v1_add_listener(dmabuf->global, &global_listener, dmabuf);
}

void vt_wayland_dmabuf_negotiate(struct vt_wayland_dmabuf *dmabuf, struct vt_frame_target *target)
{
    if (!dmabuf->global)
        return;
    struct zwp_linux_dmabuf_feedback_v1 *feedback = NULL;
    if (zwp_linux_dmabuf_v1_get_version(dmabuf->global) >= FEEDBACK_VERSION)
        feedback = zwp_linux_dmabuf_v1_get_default_feedback(dmabuf->global);
    if (feedback)
        zwp_linux_dmabuf_feedback_v1_add_listener(feedback, &feedback_listener, dmabuf);
    wl_display_roundtrip_queue(dmabuf->display, dmabuf->queue);
    if (feedback)
        zwp_linux_dmabuf_feedback_v1_destroy(feedback);
    drop_table(dmabuf);

    target->takes_dma_bufs = !dmabuf->is_foreign && is_offered(dmabuf, VT_WAYLAND_XRGB);
    target->takes_xbgr = is_offered(dmabuf, VT_WAYLAND_XBGR);
}

bool vt_wayland_can_send(int fd)
{
    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    if (copy < 0)
        return false;
    close(copy);
    return true;
}

/* Not create_immed, whose failure may end the application's connection. */
static struct wl_buffer *try_buffer(struct vt_wayland_dmabuf *dmabuf, int fd, uint32_t format,
                                    uint64_t modifier)
{
    if (!vt_wayland_can_send(fd))
        return NULL;
    struct zwp_linux_buffer_params_v1 *params = zwp_linux_dmabuf_v1_create_params(dmabuf->global);
    if (!params)
        return NULL;
    const struct vt_swapchain *chain = dmabuf->chain;
    struct buffer_answer answer = {0};
    zwp_linux_buffer_params_v1_add_listener(params, &params_listener, &answer);
    zwp_linux_buffer_params_v1_add(params, fd, 0, 0, vt_swapchain_frame_stride(chain), modifier >> 32,
                                   (uint32_t)modifier);
    zwp_linux_buffer_params_v1_create(params, chain->extent.width, chain->extent.height, format, 0);
    while (!answer.has_come && wl_display_dispatch_queue(dmabuf->display, dmabuf->queue) >= 0)
        continue;
    zwp_linux_buffer_params_v1_destroy(params);
    return answer.buffer;
}

struct wl_buffer *vt_wayland_dmabuf_create_buffer(struct vt_wayland_dmabuf *dmabuf,
                                                  const struct vt_swapchain_image *image)
{
    uint32_t index = vt_wayland_format_of(dmabuf->chain);
    const struct vt_wayland_offer *offer = &dmabuf->offers[index];
    int fd = vt_dma_buf_export(dmabuf->chain, image);
    if (fd < 0)
        return NULL;
    struct wl_buffer *buffer = NULL;
    if (offer->linear)
        buffer = try_buffer(dmabuf, fd, fourcc(dmabuf, index), DRM_FORMAT_MOD_LINEAR);
    if (!buffer && offer->implicit)
        buffer = try_buffer(dmabuf, fd, fourcc(dmabuf, index), DRM_FORMAT_MOD_INVALID);
    close(fd);
    return buffer;
}

void vt_wayland_dmabuf_fini(struct vt_wayland_dmabuf *dmabuf)
{
    if (dmabuf->global)
        zwp_linux_dmabuf_v1_destroy(dmabuf->global);
}
