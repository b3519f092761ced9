/* Resources: making and dropping them, the guest pages behind them, and what they are charged. */
#pragma once

#include "host/device/core/bridge.h"
#include "host/device/links/virgl_formats.h"

enum vt_resource_kind {
    VT_RESOURCE_2D,     /* the host keeps a copy, which transfers update */
    VT_RESOURCE_SHARED, /* VT_BIND_SHARED: the backing is its storage */
    VT_RESOURCE_VIRGL,  /* virglrenderer holds it */
};

/* Each counts against its member of vt_usage. */
enum vt_charge_kind {
    VT_CHARGE_SHARED,
    VT_CHARGE_PIXELS,
    VT_CHARGE_VIRGL,
    VT_CHARGE_KINDS,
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
    bool is_query; /* the buffer in which Mesa awaits the result of one */
    struct vt_bridge bridge;
    uint64_t size; /* in bytes; for virgl, an estimate */

    uint64_t charges[VT_CHARGE_KINDS];
    struct vt_context *owner; /* the first that it was attached to, while that exists */
    LIST_ENTRY(vt_resource) owner_link;
    bool has_had_owner;
    /* A texture's creation for which there was no room, until its owner is known; or NULL. */
    struct virtio_gpu_resource_create_3d *deferred;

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
/* Has it make the texture that was deferred, if that was. */
void vt_resource_create_deferred(struct vt_resource *resource);
/* Has it make a texture of one pixel under the resource's id. */
void vt_resource_create_placeholder(const struct vt_resource *resource);
void vt_resource_free_pixels(struct vt_resource *resource);
/* Gives a resource with a texture the `pixels` that virglrenderer reads it into. */
bool vt_resource_share_pixels(struct vt_resource *resource);

void vt_handle_create_2d(struct vt_request *request);
void vt_handle_create_3d(struct vt_request *request);
void vt_handle_unref(struct vt_request *request);

/* backing.c */

/* `request` takes the pages away, and the guest reuses them on its answer. This holds that answer until no
 * other process can write them, and ends a context that still uses them. */
void vt_backing_withdraw(struct vt_resource *resource, struct vt_request *request);
void vt_backing_drop(struct vt_resource *resource);
/* Attaches the backing to the texture that the resource has just been given. */
void vt_backing_give_to_virgl(const struct vt_resource *resource);
/* TRANSFER_TO_HOST_2D for a texture. `request` may be NULL. */
void vt_backing_upload(const struct vt_resource *resource, struct vt_request *request,
                       const struct virtio_gpu_rect *rect, uint64_t offset);

void vt_handle_attach_backing(struct vt_request *request);
void vt_handle_detach_backing(struct vt_request *request);
void vt_handle_transfer_2d(struct vt_request *request);
void vt_handle_transfer_3d(struct vt_request *request);

/* charge.c */

/* Whether the resource may be charged `size` bytes more. The error names the flag. */
bool vt_charge_check(const struct vt_resource *resource, enum vt_charge_kind kind, uint64_t size,
                     struct vt_error *error);
/* Replaces its charge of that kind, unchecked. */
void vt_charge_set(struct vt_resource *resource, enum vt_charge_kind kind, uint64_t size);
/* Charges it for a texture, which may end another context. Failure refuses the texture and ends the owner. */
bool vt_charge_texture(struct vt_resource *resource, uint64_t size);
/* It is being attached. The first context becomes its owner, and may be refused it now. */
void vt_charge_attach(struct vt_context *context, struct vt_resource *resource);
void vt_charge_disown(struct vt_resource *resource);
/* Ends a context for a limit, logs that, and frees the textures that no other uses. */
void vt_charge_end_owner(struct vt_context *context, const char *cause);
