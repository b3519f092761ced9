/* Vulkan sees a resource's pages, and OpenGL a texture in virglrenderer. A resource that both use is bridged:
 * this tracks which side has its newest pixels, and copies them only when the other side is about to look. */
#pragma once

#include "host/device/core/device.h"

struct vt_context;
struct vt_resource;

enum vt_newest {
    VT_NEWEST_UNTRACKED, /* it is not bridged */
    VT_NEWEST_PAGES,
    VT_NEWEST_BOTH,
    VT_NEWEST_COPY,        /* possibly: the texture, or a 2D resource's `pixels` */
    VT_NEWEST_DOWNLOADING, /* the texture, until the latest transfer has been answered */
};

/* A resource's part in this. Zeroed, virglrenderer has never heard of it. */
struct vt_bridge {
    enum vt_newest newest;
    uint64_t generation;  /* of the virgl process that was last given the texture */
    bool has_texture;     /* while that process lives */
    bool is_broken;       /* it could not copy the texture, so the pages are all there is */
    uint32_t last_serial; /* of the latest upload or download */
    bool is_refused;      /* for a limit: it never has a texture again */
    bool has_placeholder; /* in that process instead, for the contexts that name it nevertheless */
};

/* DESCRIBE, ACQUIRE and RELEASE. A bad shape ends the context. */
void vt_bridge_describe(struct vt_context *context, struct vt_resource *resource,
                        const struct vt_device_command *command);
void vt_bridge_acquire(struct vt_resource *resource, struct vt_request *request);
void vt_bridge_release(struct vt_resource *resource);

/* A worker is about to map it. */
void vt_bridge_note_mapping(struct vt_resource *resource);
/* virglrenderer is about to be told to create it. */
void vt_bridge_note_texture(struct vt_resource *resource);
/* Lets a virgl context reach a resource that is attached to it, now or as soon as that has a texture. */
void vt_bridge_attach(struct vt_context *context, struct vt_resource *resource);

/* Before virglrenderer may read or write the resource, or any of the context's. */
void vt_bridge_use(struct vt_resource *resource);
void vt_bridge_use_all(const struct vt_context *context);
/* The virgl process has answered an upload or a download. */
void vt_bridge_take_answer(struct vt_resource *resource, uint32_t serial, bool failed);

/* Whether the picture is to be read from the pages, and not from the host's copy or texture. */
bool vt_bridge_pages_are_current(const struct vt_resource *resource);
/* Frees the host's texture or copy of it for good. */
void vt_bridge_refuse(struct vt_resource *resource);
