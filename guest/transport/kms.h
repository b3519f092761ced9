/* One CRTC of the virtio-gpu device, driven as DRM master. Calls return 0 or an errno. */
#pragma once

#include <xf86drmMode.h>

#include "guest/transport/backend.h"

/* More frames than this still work, at the cost of a new framebuffer for each show. */
#define VT_KMS_FRAMEBUFFERS 16

/* Of the sides of a framebuffer, in Linux's virtio_gpu. */
#define VT_KMS_MIN_EXTENT 32u
#define VT_KMS_MAX_EXTENT 8192u

struct vt_kms_framebuffer {
    uint32_t resource; /* 0 once the frame is forgotten */
    uint32_t id;       /* 0 in a free slot */
};

struct vt_kms {
    const struct vt_transport *transport;
    int card_fd;
    bool shares_card; /* `card_fd` is the one that this process opened for all its scanouts */
    uint32_t index;
    uint32_t connector;
    drmModeCrtc before;
    bool has_timer; /* for its vertical blanks, as after Linux 6.18 */
    uint32_t shown; /* the framebuffer on screen, or 0 */
    struct vt_scanout_mode mode;
    struct vt_kms_framebuffer framebuffers[VT_KMS_FRAMEBUFFERS];
};

int vt_kms_find_connector(const struct vt_transport *transport, int drm_fd, uint32_t connector_id,
                          uint32_t *index);
int vt_kms_init(struct vt_kms *kms, const struct vt_transport *transport, uint32_t index, int drm_fd);
void vt_kms_fini(struct vt_kms *kms);
int vt_kms_show(struct vt_kms *kms, const struct vt_shmem *frame, const struct vt_scanout_mode *mode,
                const struct virtio_gpu_rect *damage);
void vt_kms_forget(struct vt_kms *kms, const struct vt_shmem *frame);
