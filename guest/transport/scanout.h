/* Showing frames on a scanout: through KMS in a VM, and through device commands on the local socket.
 * One thread at a time uses a vt_scanout. Every call returns 0 or an errno, and none blocks without a bound.
 */
#pragma once

#include "guest/transport/transport.h"
#include "protocol/abi/frame.h"
#include "protocol/util/rect.h"

struct vt_scanout_mode {
    uint32_t width;
    uint32_t height;
    uint32_t refresh; /* in mHz */
};

struct vt_scanout;

/* The bytes of zeroed storage that vt_scanout_acquire needs. */
size_t vt_scanout_size(void);

/* Whether a frame can have that size. */
bool vt_scanout_can_show(const struct vt_transport *transport, uint32_t width, uint32_t height);

/* Which scanout a connector of `drm_fd` is; with -1, one of this device's. ENODEV: the descriptor is not this
 * device's, as is always so on the local socket. ENOENT: there is no such connector. */
int vt_scanout_find_connector(struct vt_transport *transport, int drm_fd, uint32_t connector_id,
                              uint32_t *index);

/* Takes scanout `index`, without changing its picture yet. `drm_fd` is the application's DRM master or
 * lease, of which it keeps a copy until the release; with -1 the card node is opened, and one process may
 * take several scanouts so. EACCES: another process is DRM master, or the node may not be opened. EBUSY:
 * another client or vt_scanout has it. ENODEV: there is no such scanout. Failure leaves nothing to release.
 */
int vt_scanout_acquire(struct vt_scanout *scanout, struct vt_transport *transport, uint32_t index,
                       int drm_fd);

/* Shows the top left `mode` pixels of `frame`, which came from vt_transport_create_frame and is no smaller.
 * `damage` is what differs from the frame shown before, or NULL for everything. Returns once the host has
 * read the frame, so that it may be written again; that is no pacing. EPIPE: the sink is gone, as a closed
 * host window is. EACCES: DRM master was lost. ETIMEDOUT, ENOTCONN: the host is stalled, or gone. */
int vt_scanout_show(struct vt_scanout *scanout, const struct vt_shmem *frame,
                    const struct vt_scanout_mode *mode, const struct virtio_gpu_rect *damage);

/* Whether the host has VT_FEATURE_FRAME_PARAMS. Without that, a present page stays zeroed. */
bool vt_scanout_takes_params(const struct vt_transport *transport);
/* The same as vt_scanout_show, on a host that takes parameters. */
int vt_scanout_show_with_params(struct vt_scanout *scanout, const struct vt_shmem *frame,
                                const struct vt_scanout_mode *mode, const struct virtio_gpu_rect *damage,
                                const struct vt_frame_params *params);

/* Any thread may use these three at any time. */
const struct vt_present_page *vt_scanout_present_page(const struct vt_scanout *scanout);
/* Sleeps while the present page's `news` is `seen`. It may return early. */
void vt_scanout_await_news(const struct vt_scanout *scanout, uint32_t seen, uint64_t timeout);
/* A time of the host's, on this machine's CLOCK_MONOTONIC. */
uint64_t vt_scanout_own_time(const struct vt_scanout *scanout, uint64_t host_time);

/* Call this before destroying a frame that was shown. The picture may stay until the next show or release. */
void vt_scanout_forget(struct vt_scanout *scanout, const struct vt_shmem *frame);

/* Gives the scanout back, and what it showed before returns: the console, as a rule. */
void vt_scanout_release(struct vt_scanout *scanout);
