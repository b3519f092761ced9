/* Taking a scanout and showing frames on it, and waiting for the host's word on each. */
#include <errno.h>

#include "guest/transport/kms.h"

/* The report's page also holds the present page. */
#define PRESENT_PAGE_OFFSET 64u

struct vt_scanout {
    struct vt_transport *transport;
    uint32_t index;
    uint32_t serial;
    struct vt_shmem report;     /* begins with a vt_scanout_report */
    struct vt_kms kms;          /* in a VM */
    _Atomic int64_t clock_lead; /* of our clock over the host's */
};

size_t vt_scanout_size(void)
{
    return sizeof(struct vt_scanout);
}

bool vt_scanout_can_show(const struct vt_transport *transport, uint32_t width, uint32_t height)
{
    return vt_transport_is_local(transport) ||
           (VT_MIN(width, height) >= VT_KMS_MIN_EXTENT && VT_MAX(width, height) <= VT_KMS_MAX_EXTENT);
}

int vt_scanout_find_connector(struct vt_transport *transport, int drm_fd, uint32_t connector_id,
                              uint32_t *index)
{
    if (vt_transport_is_local(transport))
        return ENODEV;
    return vt_kms_find_connector(transport, drm_fd, connector_id, index);
}

static int error_of(uint32_t status)
{
    switch (status) {
    case VT_SCANOUT_OK:
        return 0;
    case VT_SCANOUT_ABSENT:
        return ENODEV;
    case VT_SCANOUT_BUSY:
        return EBUSY;
    case VT_SCANOUT_SINK_GONE:
        return EPIPE;
    default:
        return ENOMEM;
    }
}

static bool tell(struct vt_scanout *scanout, enum vt_device_command_type type)
{
    struct vt_device_command command = vt_device_command_for(type, &scanout->report, NULL);
    command.scanout.index = scanout->index;
    command.scanout.serial = ++scanout->serial;
    return scanout->transport->backend->submit(scanout->transport, &command);
}

static int ask(struct vt_scanout *scanout, enum vt_device_command_type type)
{
    struct vt_transport *transport = scanout->transport;
    struct vt_scanout_report *report = scanout->report.data;
    if (!tell(scanout, type))
        return ENOTCONN;
    uint64_t deadline = vt_deadline(transport->patience);
    for (uint32_t seen; (seen = atomic_load(&report->serial)) != scanout->serial;) {
        if (vt_transport_has_ended(transport))
            return ENOTCONN;
        if (vt_now() >= deadline)
            return ETIMEDOUT;
        vt_transport_wait(transport, &scanout->report, &report->serial, seen, VT_HEARTBEAT_MS * VT_MS);
    }
    return error_of(atomic_load(&report->status));
}

int vt_scanout_acquire(struct vt_scanout *scanout, struct vt_transport *transport, uint32_t index, int drm_fd)
{
    bool local = vt_transport_is_local(transport);
    if (index >= VT_MAX_SCANOUTS || (local && drm_fd >= 0))
        return ENODEV;
    *scanout = (struct vt_scanout){.transport = transport, .index = index};
    int error = vt_transport_create_shmem(transport, PRESENT_PAGE_OFFSET + sizeof(struct vt_present_page),
                                          &scanout->report);
    if (error)
        return error;
    error = local ? ask(scanout, VT_DEVICE_CLAIM) : vt_kms_init(&scanout->kms, transport, index, drm_fd);
    if (error == ETIMEDOUT)
        tell(scanout, VT_DEVICE_UNCLAIM);
    if (error)
        vt_transport_destroy_shmem(transport, &scanout->report);
    return error;
}

static struct virtio_gpu_rect clip_damage(const struct virtio_gpu_rect *damage,
                                          const struct vt_scanout_mode *mode)
{
    if (!damage)
        return (struct virtio_gpu_rect){0, 0, mode->width, mode->height};
    /* KMS has no empty damage: it would take that for everything. */
    uint32_t x = VT_MIN(damage->x, mode->width - 1);
    uint32_t y = VT_MIN(damage->y, mode->height - 1);
    return (struct virtio_gpu_rect){x, y, VT_MAX(VT_MIN(damage->width, mode->width - x), 1),
                                    VT_MAX(VT_MIN(damage->height, mode->height - y), 1)};
}

int vt_scanout_show(struct vt_scanout *scanout, const struct vt_shmem *frame,
                    const struct vt_scanout_mode *mode, const struct virtio_gpu_rect *damage)
{
    struct vt_transport *transport = scanout->transport;
    if (!mode->width || !mode->height || mode->width > frame->width || mode->height > frame->height)
        return EINVAL;
    if (vt_transport_has_ended(transport))
        return ENOTCONN;
    const struct virtio_gpu_rect clipped = clip_damage(damage, mode);
    int error;
    if (vt_transport_is_local(transport))
        error = vt_local_show(transport, scanout->index, frame, mode, &clipped) ? 0 : ENOTCONN;
    else
        error = vt_kms_show(&scanout->kms, frame, mode, &clipped);
    return error ? error : ask(scanout, VT_DEVICE_SYNC);
}

bool vt_scanout_takes_params(const struct vt_transport *transport)
{
    return transport->features & VT_FEATURE_FRAME_PARAMS;
}

static struct vt_present_page *present_page_of(const struct vt_scanout *scanout)
{
    return (void *)((char *)scanout->report.data + PRESENT_PAGE_OFFSET);
}

const struct vt_present_page *vt_scanout_present_page(const struct vt_scanout *scanout)
{
    return present_page_of(scanout);
}

/* The host read its clock between two readings of ours. The lead moves only when it has to, so the times of
 * frames keep their distances. It moves to the least possible, since the host reads its clock early. */
static void compare_clocks(struct vt_scanout *scanout, uint64_t before)
{
    uint64_t host = present_page_of(scanout)->clock;
    int64_t least = (int64_t)(before - host);
    int64_t most = (int64_t)(vt_now() - host);
    int64_t lead = atomic_load(&scanout->clock_lead);
    if (lead < least - (int64_t)VT_MS || lead > most)
        atomic_store(&scanout->clock_lead, least);
}

int vt_scanout_show_with_params(struct vt_scanout *scanout, const struct vt_shmem *frame,
                                const struct vt_scanout_mode *mode, const struct virtio_gpu_rect *damage,
                                const struct vt_frame_params *params)
{
    struct vt_device_command command = vt_device_command_for(VT_DEVICE_FRAME_PARAMS, &scanout->report, NULL);
    command.offset = PRESENT_PAGE_OFFSET;
    command.frame = frame->id;
    present_page_of(scanout)->params = *params;
    uint64_t before = vt_now();
    if (!scanout->transport->backend->submit(scanout->transport, &command))
        return ENOTCONN;
    int error = vt_scanout_show(scanout, frame, mode, damage);
    if (!error)
        compare_clocks(scanout, before);
    return error;
}

void vt_scanout_await_news(const struct vt_scanout *scanout, uint32_t seen, uint64_t timeout)
{
    vt_transport_wait(scanout->transport, &scanout->report, &present_page_of(scanout)->news, seen, timeout);
}

uint64_t vt_scanout_own_time(const struct vt_scanout *scanout, uint64_t host_time)
{
    return host_time + (uint64_t)atomic_load(&scanout->clock_lead);
}

void vt_scanout_forget(struct vt_scanout *scanout, const struct vt_shmem *frame)
{
    if (!vt_transport_is_local(scanout->transport))
        vt_kms_forget(&scanout->kms, frame);
}

void vt_scanout_release(struct vt_scanout *scanout)
{
    if (vt_transport_is_local(scanout->transport))
        tell(scanout, VT_DEVICE_UNCLAIM);
    else if (scanout->transport->fd >= 0)
        vt_kms_fini(&scanout->kms);
    vt_transport_destroy_shmem(scanout->transport, &scanout->report);
}
