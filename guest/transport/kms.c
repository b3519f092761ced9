/* Showing frames through KMS, so that the guest's kernel decides who may take the screen.
 * virtio-gpu lists one connector and one CRTC for each scanout, in the scanouts' order. */
#include "guest/transport/kms.h"

#include <drm_fourcc.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <xf86drm.h>

#include "guest/common/subprocess.h"

/* Only one open file is DRM master, so all the scanouts of a process share it. */
static struct {
    pthread_mutex_t lock;
    int fd;
    unsigned users;
    uint32_t taken; /* a bit for each scanout in use, with whichever descriptor */
} card = {.lock = PTHREAD_MUTEX_INITIALIZER};

static bool is_same_device(const struct vt_transport *transport, int drm_fd)
{
    char *name = drmGetRenderDeviceNameFromFd(drm_fd);
    bool same = name && strcmp(name, transport->name) == 0;
    free(name);
    return same;
}

static int open_card(const struct vt_transport *transport)
{
    char *path = drmGetPrimaryDeviceNameFromFd(transport->fd);
    int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    free(path);
    return fd;
}

/* A lease lists only what it holds, and so has lost the scanouts' order. `drm_fd` may be -1. */
static drmModeRes *list_resources(const struct vt_transport *transport, int drm_fd)
{
    int fd = open_card(transport);
    drmModeRes *resources = drmModeGetResources(fd >= 0 ? fd : drm_fd);
    if (fd >= 0)
        close(fd);
    return resources;
}

int vt_kms_find_connector(const struct vt_transport *transport, int drm_fd, uint32_t connector_id,
                          uint32_t *index)
{
    drmModeRes *resources =
        drm_fd < 0 || is_same_device(transport, drm_fd) ? list_resources(transport, drm_fd) : NULL;
    if (!resources)
        return ENODEV;
    int error = ENOENT;
    for (int i = 0; i < resources->count_connectors; i++) {
        if (resources->connectors[i] == connector_id) {
            *index = (uint32_t)i;
            error = 0;
        }
    }
    drmModeFreeResources(resources);
    return error;
}

static int take_card(struct vt_kms *kms)
{
    if (!card.users)
        card.fd = open_card(kms->transport);
    if (card.fd < 0)
        return EACCES;
    card.users++;
    kms->card_fd = card.fd;
    kms->shares_card = true;
    return 0;
}

static void drop_card(const struct vt_kms *kms)
{
    if (kms->card_fd < 0 || (kms->shares_card && --card.users))
        return;
    /* The last close turns the screen off, which is a command for the host. */
    if (kms->transport->is_given_up) {
        if (kms->shares_card)
            drmDropMaster(kms->card_fd);
        vt_subprocess_take_file(kms->card_fd);
    }
    close(kms->card_fd);
}

static int find_crtc(struct vt_kms *kms)
{
    if (!drmIsMaster(kms->card_fd))
        return EACCES;
    drmModeRes *resources = list_resources(kms->transport, kms->card_fd);
    if (!resources)
        return ENODEV;
    drmModeCrtc *crtc = NULL;
    if ((int)kms->index < resources->count_connectors && (int)kms->index < resources->count_crtcs) {
        kms->connector = resources->connectors[kms->index];
        crtc = drmModeGetCrtc(kms->card_fd, resources->crtcs[kms->index]);
    }
    drmModeFreeResources(resources);
    if (!crtc)
        return ENODEV;
    kms->before = *crtc;
    /* No CRTC has the id 0, but a device without vertical blanks refuses before it looks. */
    kms->has_timer = drmCrtcGetSequence(kms->card_fd, 0, NULL, NULL) && errno == ENOENT;
    drmModeFreeCrtc(crtc);
    return 0;
}

int vt_kms_init(struct vt_kms *kms, const struct vt_transport *transport, uint32_t index, int drm_fd)
{
    if (drm_fd >= 0 && !is_same_device(transport, drm_fd))
        return ENODEV;
    *kms = (struct vt_kms){.transport = transport, .card_fd = -1, .index = index};
    if (drm_fd >= 0 && (kms->card_fd = fcntl(drm_fd, F_DUPFD_CLOEXEC, 0)) < 0)
        return EMFILE;
    pthread_mutex_lock(&card.lock);
    int error = card.taken & 1U << index ? EBUSY : 0;
    if (!error && drm_fd < 0)
        error = take_card(kms);
    if (!error)
        error = find_crtc(kms);
    if (error)
        drop_card(kms);
    else
        card.taken |= 1U << index;
    pthread_mutex_unlock(&card.lock);
    return error;
}

/* Removing the framebuffer on screen would turn the CRTC off, so a forgotten one stays until it is replaced.
 * It holds the frame's pages meanwhile. */
static void remove_forgotten(struct vt_kms *kms)
{
    for (size_t i = 0; i < VT_KMS_FRAMEBUFFERS; i++) {
        struct vt_kms_framebuffer *slot = &kms->framebuffers[i];
        if (slot->id && !slot->resource && slot->id != kms->shown) {
            drmModeRmFB(kms->card_fd, slot->id);
            slot->id = 0;
        }
    }
}

static bool runs_in_other_mode(const struct vt_kms *kms, const drmModeModeInfo *timings)
{
    drmModeCrtc *crtc = drmModeGetCrtc(kms->card_fd, kms->before.crtc_id);
    const bool is_other =
        crtc && crtc->mode_valid && memcmp(&crtc->mode, timings, offsetof(drmModeModeInfo, vrefresh)) != 0;
    drmModeFreeCrtc(crtc);
    return is_other;
}

/* A change of mode stops the timer and starts it again. If its interrupt is still running on another CPU by
 * then, Linux 7.2 waits for that with a lock held that the interrupt needs, and the whole guest freezes. So
 * the CRTC goes off first, and the barrier outlasts every interrupt that has begun. */
static int set_crtc(struct vt_kms *kms, uint32_t framebuffer, uint32_t x, uint32_t y,
                    drmModeModeInfo *timings)
{
    const uint32_t crtc = kms->before.crtc_id;
    if (kms->has_timer && runs_in_other_mode(kms, timings)) {
        drmModeSetCrtc(kms->card_fd, crtc, 0, 0, 0, NULL, 0, NULL);
        syscall(SYS_membarrier, MEMBARRIER_CMD_GLOBAL, 0, 0);
    }
    return -drmModeSetCrtc(kms->card_fd, crtc, framebuffer, x, y, &kms->connector, 1, timings);
}

static void restore_screen(struct vt_kms *kms)
{
    /* The kernel brings its console back only when every node is closed, and the render node stays open. */
    if (kms->shown && kms->before.buffer_id)
        set_crtc(kms, kms->before.buffer_id, kms->before.x, kms->before.y, &kms->before.mode);
    kms->shown = 0;
    for (size_t i = 0; i < VT_KMS_FRAMEBUFFERS; i++)
        kms->framebuffers[i].resource = 0;
    remove_forgotten(kms);
}

void vt_kms_fini(struct vt_kms *kms)
{
    if (!kms->transport->is_given_up)
        restore_screen(kms);
    pthread_mutex_lock(&card.lock);
    card.taken &= ~(1U << kms->index);
    drop_card(kms);
    pthread_mutex_unlock(&card.lock);
}

void vt_kms_forget(struct vt_kms *kms, const struct vt_shmem *frame)
{
    for (size_t i = 0; i < VT_KMS_FRAMEBUFFERS; i++) {
        if (kms->framebuffers[i].resource == frame->id)
            kms->framebuffers[i].resource = 0;
    }
    remove_forgotten(kms);
}

static int add_framebuffer(const struct vt_kms *kms, const struct vt_shmem *frame, uint32_t *id)
{
    int buffer;
    if (drmPrimeHandleToFD(kms->transport->fd, frame->handle, DRM_CLOEXEC, &buffer) != 0)
        return errno;
    uint32_t handles[4] = {0};
    const uint32_t pitches[4] = {frame->width * VT_BYTES_PER_PIXEL};
    const uint32_t offsets[4] = {0};
    int error = drmPrimeFDToHandle(kms->card_fd, buffer, &handles[0]) != 0 ? errno : 0;
    close(buffer);
    if (error)
        return error;
    error = -drmModeAddFB2(kms->card_fd, frame->width, frame->height, DRM_FORMAT_XRGB8888, handles, pitches,
                           offsets, id, 0);
    drmCloseBufferHandle(kms->card_fd, handles[0]);
    return error;
}

static int find_framebuffer(struct vt_kms *kms, const struct vt_shmem *frame, uint32_t *id)
{
    struct vt_kms_framebuffer *spare = NULL;
    for (size_t i = 0; i < VT_KMS_FRAMEBUFFERS; i++) {
        struct vt_kms_framebuffer *slot = &kms->framebuffers[i];
        if (slot->resource == frame->id) {
            *id = slot->id;
            return 0;
        }
        if (!slot->id || (!spare && slot->id != kms->shown))
            spare = slot;
    }
    int error = spare ? add_framebuffer(kms, frame, id) : ENOMEM;
    if (error)
        return error;
    if (spare->id)
        drmModeRmFB(kms->card_fd, spare->id);
    *spare = (struct vt_kms_framebuffer){frame->id, *id};
    return 0;
}

/* No signal is made from these timings, so they have no blanking. After Linux 6.18, each show waits for a
 * timer that runs at their rate. The swapchain does the pacing, so the rate is not the mode's but 1 kHz: a
 * faster one would cost more interrupts than the kernel's own tick. */
static drmModeModeInfo timings_of(const struct vt_scanout_mode *mode)
{
    uint16_t width = (uint16_t)mode->width;
    uint16_t height = (uint16_t)mode->height;
    drmModeModeInfo timings = {
        .clock = mode->width * mode->height, /* in kHz */
        .hdisplay = width,
        .hsync_start = width,
        .hsync_end = width,
        .htotal = width,
        .vdisplay = height,
        .vsync_start = height,
        .vsync_end = height,
        .vtotal = height,
        .vrefresh = 1000,
        .type = DRM_MODE_TYPE_USERDEF,
    };
    snprintf(timings.name, sizeof(timings.name), "%ux%u", mode->width, mode->height);
    return timings;
}

int vt_kms_show(struct vt_kms *kms, const struct vt_shmem *frame, const struct vt_scanout_mode *mode,
                const struct virtio_gpu_rect *damage)
{
    uint32_t id = 0;
    int error = find_framebuffer(kms, frame, &id);
    if (error)
        return error;
    if (id == kms->shown && memcmp(mode, &kms->mode, sizeof(*mode)) == 0) {
        drmModeClip clip = {(uint16_t)damage->x, (uint16_t)damage->y, (uint16_t)(damage->x + damage->width),
                            (uint16_t)(damage->y + damage->height)};
        return -drmModeDirtyFB(kms->card_fd, id, &clip, 1);
    }
    drmModeModeInfo timings = timings_of(mode);
    error = set_crtc(kms, id, 0, 0, &timings);
    if (error)
        return error;
    kms->shown = id;
    kms->mode = *mode;
    remove_forgotten(kms);
    return 0;
}
