/* Copying vhost-user backends into a snapshot, and out of it. */
#include "host/device/handover/snapshot.h"

#include <fcntl.h>
#include <string.h>

#include "host/device/vhost/regions.h"

_Static_assert(sizeof(union vt_vhost_payload) <= VT_SNAPSHOT_MESSAGE_SIZE &&
                   VT_VHOST_TABLE_SIZE <= VT_SNAPSHOT_MESSAGE_FDS && VT_MAX_PASSED_FDS <= UINT8_MAX,
               "a snapshot has room for any message");

void vt_snapshot_begin(struct vt_snapshot *snapshot)
{
    memset(&snapshot->bytes, 0, offsetof(struct vt_snapshot_bytes, regions));
    snapshot->bytes.version = VT_SNAPSHOT_VERSION;
    snapshot->fd_count = 0;
    snapshot->has_too_many_fds = false;
}

vt_snapshot_fd vt_snapshot_add_fd(struct vt_snapshot *snapshot, int fd)
{
    if (fd < 0)
        return 0;
    if (snapshot->fd_count == VT_COUNT(snapshot->fds)) {
        snapshot->has_too_many_fds = true;
        return 0;
    }
    snapshot->regions[snapshot->fd_count] = NULL;
    snapshot->fds[snapshot->fd_count++] = fd;
    return (vt_snapshot_fd)snapshot->fd_count;
}

/* Each backend has a descriptor for each region, but all of a VM's RAM is in a few files. */
static vt_snapshot_fd add_file(struct vt_snapshot *snapshot, const struct vt_region *region)
{
    for (size_t i = 0; i < snapshot->fd_count; i++) {
        const struct vt_region *other = snapshot->regions[i];
        if (other && other->inode == region->inode && other->file_system == region->file_system)
            return (vt_snapshot_fd)(i + 1);
    }
    vt_snapshot_fd place = vt_snapshot_add_fd(snapshot, region->fd);
    if (place)
        snapshot->regions[place - 1] = region;
    return place;
}

static void add_ring(struct vt_snapshot *snapshot, struct vt_snapshot_ring *saved,
                     const struct vt_vhost_ring *ring)
{
    const struct vt_virtqueue *queue = &ring->queue;
    saved->descriptors_address = queue->descriptors_address;
    saved->available_address = queue->available_address;
    saved->used_address = queue->used_address;
    saved->size = queue->size;
    /* A ring that runs will give later answers. */
    if (!queue->descriptors) {
        saved->last_answer = queue->last_answer;
        saved->last_answer_index = queue->last_answer_index;
    }
    saved->next_available = queue->next_available;
    saved->has_event_index = queue->has_event_index;
    saved->enabled = ring->enabled;
    saved->kick = ring->kick.loop ? vt_snapshot_add_fd(snapshot, ring->kick.fd) : 0;
    saved->call = vt_snapshot_add_fd(snapshot, ring->call_fd);
}

void vt_snapshot_add_backend(struct vt_snapshot *snapshot, uint32_t index,
                             const struct vt_vhost_backend *backend)
{
    struct vt_snapshot_bytes *bytes = &snapshot->bytes;
    struct vt_snapshot_backend *saved = &bytes->backends[index];
    if (!vt_vhost_backend_is_connected(backend))
        return;
    saved->socket = vt_snapshot_add_fd(snapshot, backend->socket.fd);
    saved->gpu_socket = vt_snapshot_add_fd(snapshot, backend->gpu_socket);
    saved->protocol_features = backend->protocol_features;
    saved->has_bad_features = backend->has_bad_features;
    if (backend->ops->save)
        backend->ops->save(backend->data, saved->own);
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
        add_ring(snapshot, &saved->rings[i], &backend->rings[i]);

    const struct vt_vhost_message *message = &backend->message;
    saved->received = (uint32_t)message->received;
    saved->header = message->header;
    memcpy(saved->payload, &message->payload, sizeof(message->payload));
    for (uint32_t i = 0; i < message->fd_count; i++)
        saved->fds[i] = vt_snapshot_add_fd(snapshot, message->fds[i]);

    for (uint32_t i = 0; i < backend->memory.count; i++) {
        const struct vt_region *region = &backend->memory.regions[i];
        bytes->regions[bytes->region_count++] = (struct vt_snapshot_region){
            region->place, (uint8_t)index, region->is_leaving, add_file(snapshot, region)};
    }
}

size_t vt_snapshot_size(const struct vt_snapshot *snapshot)
{
    return offsetof(struct vt_snapshot_bytes, regions) +
           snapshot->bytes.region_count * sizeof(*snapshot->bytes.regions);
}

bool vt_snapshot_is_readable(const struct vt_snapshot *snapshot, size_t size)
{
    const struct vt_snapshot_bytes *bytes = &snapshot->bytes;
    if (bytes->version != VT_SNAPSHOT_VERSION || bytes->region_count > VT_COUNT(bytes->regions) ||
        size != vt_snapshot_size(snapshot))
        return false;
    /* The process that wrote it may have been taken over by a guest. */
    for (uint32_t i = 0; i < VT_SNAPSHOT_BACKENDS; i++) {
        const struct vt_snapshot_backend *saved = &bytes->backends[i];
        if (saved->received > sizeof(saved->header) + (uint64_t)saved->header.size)
            return false;
    }
    return true;
}

int vt_snapshot_get_fd(const struct vt_snapshot *snapshot, vt_snapshot_fd place)
{
    return place && place <= snapshot->fd_count ? fcntl(snapshot->fds[place - 1], F_DUPFD_CLOEXEC, 0) : -1;
}

static void restore_regions(const struct vt_snapshot *snapshot, uint32_t index,
                            struct vt_vhost_backend *backend)
{
    for (uint32_t i = 0; i < snapshot->bytes.region_count; i++) {
        const struct vt_snapshot_region *saved = &snapshot->bytes.regions[i];
        if (saved->backend != index)
            continue;
        vt_vhost_regions_add(backend, &saved->place, vt_snapshot_get_fd(snapshot, saved->file));
        if (saved->is_leaving)
            vt_vhost_regions_remove(backend, &saved->place);
    }
}

static void restore_ring(const struct vt_snapshot *snapshot, const struct vt_snapshot_ring *saved,
                         struct vt_vhost_ring *ring)
{
    struct vt_virtqueue *queue = &ring->queue;
    queue->descriptors_address = saved->descriptors_address;
    queue->available_address = saved->available_address;
    queue->used_address = saved->used_address;
    queue->size = saved->size;
    queue->last_answer = saved->last_answer;
    queue->last_answer_index = saved->last_answer_index;
    queue->next_available = saved->next_available;
    queue->has_event_index = saved->has_event_index;
    queue->is_inherited = true;
    ring->enabled = saved->enabled;
    if (saved->kick)
        vt_vhost_ring_start(ring, vt_snapshot_get_fd(snapshot, saved->kick));
    /* This comes last, for it interrupts the guest, which the last process may not have lived to do. */
    vt_vhost_ring_set_call(ring, vt_snapshot_get_fd(snapshot, saved->call));
}

static void restore_message(const struct vt_snapshot *snapshot, const struct vt_snapshot_backend *saved,
                            struct vt_vhost_message *message)
{
    message->received = saved->received;
    message->header = saved->header;
    memcpy(&message->payload, saved->payload, sizeof(message->payload));
    for (uint32_t i = 0; i < VT_COUNT(message->fds) && saved->fds[i]; i++)
        message->fds[message->fd_count++] = vt_snapshot_get_fd(snapshot, saved->fds[i]);
}

void vt_snapshot_restore_backend(const struct vt_snapshot *snapshot, uint32_t index,
                                 struct vt_vhost_backend *backend)
{
    const struct vt_snapshot_backend *saved = &snapshot->bytes.backends[index];
    if (!vt_vhost_backend_connect(backend, vt_snapshot_get_fd(snapshot, saved->socket)))
        return;
    backend->protocol_features = saved->protocol_features;
    backend->has_bad_features = saved->has_bad_features;
    backend->ops->take_over(backend->data, saved->own);
    if (saved->gpu_socket && backend->ops->take_gpu_socket)
        vt_vhost_backend_set_gpu_socket(backend, vt_snapshot_get_fd(snapshot, saved->gpu_socket));
    restore_regions(snapshot, index, backend);
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
        restore_ring(snapshot, &saved->rings[i], &backend->rings[i]);
    restore_message(snapshot, saved, &backend->message);
}
