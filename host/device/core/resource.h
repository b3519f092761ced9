/* Resources, and the commands that make and drop them. */
#pragma once

#include "host/device/core/bridge.h"
#include "host/device/links/virgl_formats.h"

enum vt_resource_kind {
    VT_RESOURCE_2D,     /* the host keeps a copy, which transfers update */
    VT_RESOURCE_SHARED, /* VT_BIND_SHARED: the backing is its storage */
    VT_RESOURCE_VIRGL,  /* virglrenderer holds it */
};

struct vt_resource {
    struct vt_client *client;
    uint32_t id;
    enum vt_resource_kind kind;
    uint32_t width;
    uint32_t height;
    uint32_t format; /* virgl's; 0 if it was described with one that virgl lacks */
    uint32_t flags;  /* of a virgl resource's creation */
    struct vt_rows
        rows; /* of its pixels in the backing; zeroed unless it is a plain image of a known format */
    bool is_described;
    struct vt_bridge bridge;
    uint64_t size;     /* in bytes; for virgl, an estimate */
    uint64_t *account; /* the member of vt_usage that `size` is charged to, or NULL */

    struct vt_backing backing;
    struct vt_memory *own_memory; /* a local client's memfd */

    /* ARGB8888 with rows of `width`: a 2D resource's copy, or what was last read of a texture. */
    uint32_t *pixels;
    int pixels_fd; /* the memfd that a texture's pixels map, or -1 */

    struct vt_frame_params params;             /* zeroed unless VT_DEVICE_FRAME_PARAMS has named it */
    struct vt_present_page_place present_page; /* where that came from */
    LIST_ENTRY(vt_resource) present_page_link;
    LIST_HEAD(, vt_resource) present_page_frames; /* the frames whose present page it holds */

    /* A guest hears of no failed creation, so a refused shared resource stays, to give the cause later. */
    char *refusal;
    LIST_HEAD(, vt_worker_mapping) mappings;
    bool is_context_page; /* or has been; it is then its context's alone */
};

/* Fails the request if there is no such resource. */
struct vt_resource *vt_resource_find(struct vt_request *request, uint32_t id);
bool vt_resource_table_is_full(const struct vt_client *client);
bool vt_resource_contains(const struct vt_resource *resource, const struct virtio_gpu_rect *rect);
/* For a reset: it has left its client's table, and no context is left. */
void vt_resource_destroy(struct vt_resource *resource);

/* Hands a 2D resource over to virglrenderer, for a context that may use it as a texture. */
void vt_resource_give_to_virgl(struct vt_resource *resource);
/* Has virglrenderer make an empty texture of the resource's size and format, with its backing. */
void vt_resource_create_texture(struct vt_resource *resource);
void vt_resource_free_pixels(struct vt_resource *resource);
/* Gives a resource with a texture the `pixels` that virglrenderer reads it into. */
bool vt_resource_share_pixels(struct vt_resource *resource);

void vt_handle_create_2d(struct vt_request *request);
void vt_handle_create_3d(struct vt_request *request);
void vt_handle_unref(struct vt_request *request);
