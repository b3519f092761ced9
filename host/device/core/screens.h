/* The scanouts: what each shows, who may change that, and the sink that its pixels go to. This is all that
 * the core needs of scanout/, where the functions are. */
#pragma once

#include <linux/virtio_gpu.h>

#include "host/common/loop.h"
#include "host/device/links/display_link.h"
#include "protocol/abi/device.h"

struct vt_client;
struct vt_device;
struct vt_request;
struct vt_resource;

/* QEMU's consoles, as the VM's front end offers them. No call blocks, and pixels are copied. */
struct vt_console_ops {
    /* Asks for their sizes. The answer is a later call of vt_screens_take_consoles with `query` or more. */
    void (*ask)(void *data, uint64_t query);
    /* A new size gives a black picture, and 0 x 0 turns the console off. False without memory. */
    bool (*set_size)(void *data, uint32_t scanout, uint32_t width, uint32_t height);
    void (*update)(void *data, uint32_t scanout, struct virtio_gpu_rect damage, const void *pixels,
                   size_t stride);
    /* NULL `pixels` hide it. */
    void (*set_cursor)(void *data, uint32_t scanout, const uint32_t *pixels, uint32_t hot_x, uint32_t hot_y);
    void (*move_cursor)(void *data, uint32_t scanout, int32_t x, int32_t y);
};

/* What SET_SCANOUT asked for. */
struct vt_view {
    struct vt_resource *resource; /* NULL if off, or if the resource has gone and its picture stays */
    struct virtio_gpu_rect rect;
};

struct vt_present_page_place {
    struct vt_resource *resource; /* NULL if there is none */
    uint32_t offset;
};

/* A scanout's. Guests choose their serials, so the display process gets tickets, which never repeat. */
struct vt_present_page_feed {
    struct vt_present_page_place place;
    uint32_t ticket;     /* the latest */
    uint32_t open_count; /* how many tickets, back from that, await their feedback */
    uint32_t serials[VT_PRESENT_PAGE_FEEDBACKS];
};

struct vt_screen {
    struct vt_view guest; /* the VM's */
    /* A local client's claim covers the VM's view until it ends. */
    struct vt_client *claimant;
    struct vt_view claimed;

    uint32_t sink;  /* the enum vt_sink that has the picture */
    uint32_t width; /* of that picture */
    uint32_t height;
    bool stale;  /* the next flush must send all of it */
    bool failed; /* the latest picture did not reach the sink */
    struct vt_present_page_feed feed;

    struct vt_resource *cursor; /* while its pixels are being read */
    uint32_t hot_x;
    uint32_t hot_y;
};

struct vt_screens {
    struct vt_device *device;
    struct vt_display_link *link;
    struct vt_watch link_watch;
    const struct vt_console_ops *consoles; /* NULL without a VM */
    void *consoles_data;
    struct vt_screen screens[VT_MAX_SCANOUTS];
    LIST_HEAD(, vt_present_page_copy) present_page_copies; /* while the VM is paused */
    uint32_t *scratch;                                     /* where a frame in scattered pages is gathered */
    size_t scratch_size;

    TAILQ_HEAD(, vt_request) queries; /* GET_DISPLAY_INFO and GET_EDID, in order */
    uint64_t asked;
    uint64_t answered;
};

/* displays.c: what a guest learns of the sinks. */
bool vt_screens_init(struct vt_screens *screens, struct vt_device *device, int display_rendezvous);
void vt_screens_fini(struct vt_screens *screens);
/* `consoles` is NULL if QEMU could not be asked. */
void vt_screens_take_consoles(struct vt_screens *screens, uint64_t query, const struct vt_console *consoles);
void vt_handle_display_query(struct vt_request *request);

/* scanout.c: pictures. */
enum vt_scanout_status vt_screens_claim(struct vt_screens *screens, uint32_t index, struct vt_client *client);
void vt_screens_unclaim(struct vt_screens *screens, uint32_t index, const struct vt_client *client);
enum vt_scanout_status vt_screens_status(const struct vt_screens *screens, uint32_t index);
/* Moves each picture whose scanout has a new sink, as when a monitor is found late. */
void vt_screens_follow_sinks(struct vt_screens *screens);
void vt_screens_forget_resource(struct vt_screens *screens, const struct vt_resource *resource);
void vt_screens_forget_client(struct vt_screens *screens, const struct vt_client *client);
/* The console operations, if that is where the scanout's pixels go; otherwise NULL. */
const struct vt_console_ops *vt_screens_console(const struct vt_screens *screens, uint32_t index);
/* The same for the VNC process. */
struct vt_vnc_link *vt_screens_vnc(const struct vt_screens *screens, uint32_t index);
/* Whether its pixels are not at hand until virglrenderer has read them. */
bool vt_screens_need_texture(const struct vt_resource *resource);
/* Sends `rect` of a resource whose pixels are at hand to every scanout that shows it. */
void vt_screens_show(struct vt_screens *screens, const struct vt_resource *resource,
                     struct virtio_gpu_rect rect);
/* Copies `rect` of such a resource to `out`, as ARGB8888 in rows of `width` pixels. */
bool vt_screens_gather(const struct vt_resource *resource, struct virtio_gpu_rect rect, uint32_t *out,
                       uint32_t width);
void vt_handle_set_scanout(struct vt_request *request);
void vt_handle_flush(struct vt_request *request);

/* present_page.c. For a resource that is being destroyed. */
void vt_present_page_forget(struct vt_screens *screens, struct vt_resource *resource);

/* cursor.c. */
void vt_screens_hide_cursor(struct vt_screens *screens, uint32_t index);
/* Finishes each UPDATE_CURSOR that waited for the pixels of `resource`. */
void vt_screens_show_cursors(struct vt_screens *screens, const struct vt_resource *resource);
void vt_handle_cursor(struct vt_request *request);
