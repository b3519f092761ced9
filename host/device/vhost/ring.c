/* A virtqueue as vhost-user runs it. */
#include "host/device/vhost/ring.h"

#include <fcntl.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/vhost/backend.h"

bool vt_vhost_ring_is_running(const struct vt_vhost_ring *ring)
{
    return ring->queue.descriptors && ring->enabled && !ring->queue.fault;
}

void vt_vhost_ring_notify(struct vt_vhost_ring *ring)
{
    if (vt_virtqueue_should_notify(&ring->queue) && ring->call_fd >= 0)
        eventfd_write(ring->call_fd, 1);
}

void vt_vhost_ring_serve_later(struct vt_vhost_ring *ring)
{
    eventfd_write(ring->kick.fd, 1);
}

void vt_vhost_ring_end_batch(struct vt_vhost_ring *ring, bool has_more)
{
    vt_vhost_ring_notify(ring);
    if (has_more)
        vt_vhost_ring_serve_later(ring);
    if (ring->queue.fault)
        vt_log("stopped a virtqueue until the guest resets the device: %s", ring->queue.error.text);
}

static void serve(struct vt_vhost_ring *ring)
{
    if (ring->queue.descriptors)
        ring->backend->ops->serve(ring->backend->data, ring);
}

static void take_kick(void *data)
{
    struct vt_vhost_ring *ring = data;
    eventfd_t count;
    /* Anything but an eventfd could stay readable for ever. */
    if (eventfd_read(ring->kick.fd, &count) != 0 && (ring->kick.events & (EPOLLHUP | EPOLLERR)))
        vt_vhost_ring_stop(ring);
    else
        serve(ring);
}

void vt_vhost_ring_update(struct vt_vhost_ring *ring)
{
    const struct vt_vhost_backend *backend = ring->backend;
    vt_virtqueue_unmap(&ring->queue);
    /* A lack of memory and a feature that cannot be served have been logged. */
    if (!ring->kick.loop || !ring->enabled || !backend->memory.count || backend->has_bad_features)
        return;
    if (vt_virtqueue_map(&ring->queue, &backend->memory))
        serve(ring);
    else if (!vt_virtqueue_has_valid_size(&ring->queue))
        vt_log("a virtqueue's size is not a power of two up to %u; the guest's driver must choose another",
               VT_MAX_QUEUE_SIZE);
    else
        vt_log("a virtqueue is not in shared memory; " VT_SHARED_MEMORY_REMEDY);
}

bool vt_vhost_ring_start(struct vt_vhost_ring *ring, int kick_fd)
{
    vt_virtqueue_unmap(&ring->queue);
    vt_watch_close(&ring->kick);
    if (!vt_watch_open(&ring->kick, ring->backend->loop, kick_fd, take_kick, ring))
        return false;
    vt_vhost_ring_update(ring);
    return true;
}

void vt_vhost_ring_set_call(struct vt_vhost_ring *ring, int call_fd)
{
    if (ring->call_fd >= 0)
        close(ring->call_fd);
    ring->call_fd = call_fd;
    /* An interrupt may have gone to the old descriptor after QEMU last read that. */
    if (call_fd >= 0 && fcntl(call_fd, F_SETFL, O_NONBLOCK) == 0 && ring->kick.loop)
        eventfd_write(call_fd, 1);
    /* QEMU also sends this as a guest wakes, whose kicks went nowhere while the device slept. */
    if (ring->queue.descriptors)
        eventfd_write(ring->kick.fd, 1);
}

void vt_vhost_ring_stop(struct vt_vhost_ring *ring)
{
    const struct vt_vhost_backend *backend = ring->backend;
    /* QEMU disables a ring before it stops that. */
    if (ring->kick.loop && backend->ops->stopping &&
        (ring->queue.descriptors || vt_virtqueue_map(&ring->queue, &backend->memory)))
        backend->ops->stopping(backend->data, ring);
    vt_virtqueue_unmap(&ring->queue);
    vt_watch_close(&ring->kick);
}
