/* The vhost-user messages that all our devices share. */
#include "host/device/vhost/backend.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/virtio_config.h>
#include <string.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/vhost/regions.h"

#define FEATURES                                                                                             \
    (VT_BIT(VIRTIO_RING_F_INDIRECT_DESC) | VT_BIT(VIRTIO_RING_F_EVENT_IDX) |                                 \
     VT_BIT(VT_VHOST_F_PROTOCOL_FEATURES) | VT_BIT(VIRTIO_F_VERSION_1))
#define PROTOCOL_FEATURES                                                                                    \
    (VT_BIT(VT_VHOST_PROTOCOL_F_MQ) | VT_BIT(VT_VHOST_PROTOCOL_F_REPLY_ACK) |                                \
     VT_BIT(VT_VHOST_PROTOCOL_F_CONFIG) | VT_BIT(VT_VHOST_PROTOCOL_F_RESET_DEVICE) |                         \
     VT_BIT(VT_VHOST_PROTOCOL_F_CONFIGURE_MEM_SLOTS))

/* A handler's failure ends the connection, so it is only for what no front end sends to such a device. */

static bool reply(struct vt_vhost_backend *backend, const void *payload, size_t size, struct vt_error *error)
{
    backend->has_replied = true;
    if (vt_vhost_send(backend->socket.fd, backend->message.header.request, VT_VHOST_VERSION | VT_VHOST_REPLY,
                      payload, size, NULL, 0))
        return true;
    /* If QEMU has gone, the next read tells. */
    if (errno == EAGAIN)
        return vt_fail(error, EPROTO, "the peer reads no replies");
    return true;
}

static bool reply_number(struct vt_vhost_backend *backend, uint64_t number, struct vt_error *error)
{
    return reply(backend, &number, sizeof(number), error);
}

static int take_fd(struct vt_vhost_backend *backend, uint32_t index)
{
    if (index >= backend->message.fd_count)
        return -1;
    int fd = backend->message.fds[index];
    backend->message.fds[index] = -1;
    return fd;
}

/* QEMU passes on whatever the guest took, including features that were never offered to it. */
static const char *find_bad_feature(uint64_t features)
{
    if (features & VT_BIT(VIRTIO_F_RING_PACKED))
        return "packed virtqueues are not supported; remove packed=on from QEMU's -device";
    if (features & VT_BIT(VIRTIO_F_IN_ORDER))
        return "answers do not come in order; remove in_order=on from QEMU's -device";
    /* QEMU passes this on only if the machine has an IOMMU, behind which addresses are not the guest's own.
     */
    if (features & VT_BIT(VIRTIO_F_ACCESS_PLATFORM))
        return "a device behind a virtual IOMMU is not supported; remove iommu_platform=on from QEMU's "
               "-device, or iommu='on' from libvirt's <driver>";
    return NULL;
}

static void set_features(struct vt_vhost_backend *backend, uint64_t features)
{
    const char *problem = find_bad_feature(features);
    if (problem && !backend->has_bad_features)
        vt_log("a device of the guest cannot work: %s", problem);
    backend->has_bad_features = problem != NULL;
    backend->awaits_memory = !backend->memory.count;
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        struct vt_vhost_ring *ring = &backend->rings[i];
        ring->queue.has_event_index = features & VT_BIT(VIRTIO_RING_F_EVENT_IDX);
        ring->enabled |= !(features & VT_BIT(VT_VHOST_F_PROTOCOL_FEATURES));
        vt_vhost_ring_update(ring);
    }
}

static bool set_memory_table(struct vt_vhost_backend *backend, struct vt_error *error)
{
    struct vt_vhost_message *message = &backend->message;
    const struct vt_vhost_memory_table *table = &message->payload.table;
    if (table->count != message->fd_count ||
        message->header.size <
            offsetof(struct vt_vhost_memory_table, regions) + table->count * sizeof(*table->regions))
        return vt_fail(error, EPROTO, "the memory table disagrees with its size or its descriptors");
    if (!table->count && backend->ops->lacks_memory)
        backend->ops->lacks_memory(backend->data);
    message->fd_count = 0;
    vt_vhost_regions_replace(backend, table->regions, message->fds, table->count);
    return true;
}

static bool add_region(struct vt_vhost_backend *backend, struct vt_error *error)
{
    if (backend->message.fd_count != 1)
        return vt_fail(error, EPROTO, "a region must come with one descriptor");
    vt_vhost_regions_add(backend, &backend->message.payload.region.place, take_fd(backend, 0));
    return true;
}

static bool config_fits(const struct vt_vhost_message *message)
{
    const struct vt_vhost_config *config = &message->payload.config;
    return message->header.size - offsetof(struct vt_vhost_config, bytes) == config->size &&
           vt_range_fits(config->offset, config->size, VT_VHOST_CONFIG_SIZE);
}

static bool get_config(struct vt_vhost_backend *backend, struct vt_error *error)
{
    struct vt_vhost_config *config = &backend->message.payload.config;
    /* An empty reply is the protocol's refusal. */
    if (!config_fits(&backend->message))
        return reply(backend, NULL, 0, error);
    /* Fields that later specifications add read as zero. */
    uint8_t space[VT_VHOST_CONFIG_SIZE] = {0};
    backend->ops->read_config(backend->data, space);
    memcpy(config->bytes, space + config->offset, config->size);
    return reply(backend, config, backend->message.header.size, error);
}

static void set_config(struct vt_vhost_backend *backend)
{
    const struct vt_vhost_config *config = &backend->message.payload.config;
    if (backend->ops->write_config && config_fits(&backend->message))
        backend->ops->write_config(backend->data, config->offset, config->bytes, config->size);
}

static bool wants_acknowledgement(const struct vt_vhost_backend *backend)
{
    return (backend->message.header.flags & VT_VHOST_NEED_REPLY) &&
           (backend->protocol_features & VT_BIT(VT_VHOST_PROTOCOL_F_REPLY_ACK));
}

/* It belongs to a feature that is not offered. A sender that waits gets what it must take for a failure. */
static bool refuse(struct vt_vhost_backend *backend, struct vt_error *error)
{
    const uint32_t request = backend->message.header.request;
    /* Such a feature brings messages of its own, and has been logged. */
    if (!backend->has_bad_features)
        vt_log("refused vhost-user message %u, whose feature is not offered; the QEMU device must be %s",
               request, backend->ops->qemu_device);
    switch (request) {
    case VT_VHOST_CREATE_CRYPTO_SESSION:
    case VT_VHOST_POSTCOPY_ADVISE:
    case VT_VHOST_GET_INFLIGHT_FD:
    case VT_VHOST_GET_STATUS:
    case VT_VHOST_GET_SHARED_OBJECT:
    case VT_VHOST_GET_SHMEM_CONFIG:
        return reply(backend, NULL, 0, error);
    case VT_VHOST_IOTLB_MSG:
    case VT_VHOST_POSTCOPY_END:
    case VT_VHOST_SET_DEVICE_STATE_FD:
    case VT_VHOST_CHECK_DEVICE_STATE:
        return reply_number(backend, UINT64_MAX, error);
    default:
        return !wants_acknowledgement(backend) || reply_number(backend, UINT64_MAX, error);
    }
}

static void forget_gpu_socket(struct vt_vhost_backend *backend)
{
    if (backend->gpu_socket >= 0)
        close(backend->gpu_socket);
    backend->gpu_socket = -1;
}

bool vt_vhost_backend_set_gpu_socket(struct vt_vhost_backend *backend, int socket)
{
    forget_gpu_socket(backend);
    backend->gpu_socket = fcntl(socket, F_DUPFD_CLOEXEC, 0);
    return backend->ops->take_gpu_socket(backend->data, socket);
}

static bool set_gpu_socket(struct vt_vhost_backend *backend, struct vt_error *error)
{
    if (!backend->ops->take_gpu_socket)
        return vt_fail(error, EPROTO, "it is a GPU's; the QEMU device must be %s", backend->ops->qemu_device);
    if (!backend->message.fd_count || !vt_vhost_backend_set_gpu_socket(backend, take_fd(backend, 0)))
        return vt_fail(error, EPROTO, "the GPU socket is missing, or no thread can be started for it");
    return true;
}

static void set_ring_base(struct vt_vhost_backend *backend, struct vt_vhost_ring *ring, uint16_t base)
{
    /* After a pause the ring is stopped, and the base is what we reported. A front end that sends no
     * RESET_DEVICE shows a reset only so. libkrun never stops a ring. */
    if (ring->index == 0 && (ring->kick.loop || base != ring->queue.next_available))
        vt_vhost_backend_reset(backend);
    ring->queue.next_available = base;
}

/* After a multiple of 65,536 commands, the base does not show a reset either. */
static bool is_new_ring_at_old_base(struct vt_vhost_ring *ring)
{
    struct vt_virtqueue *queue = &ring->queue;
    if (ring->index != 0 || ring->kick.loop || queue->next_available != 0 ||
        !vt_virtqueue_map(queue, &ring->backend->memory))
        return false;
    bool is_new = !vt_virtqueue_holds_last_answer(queue);
    vt_virtqueue_unmap(queue);
    return is_new;
}

static bool handle_ring_message(struct vt_vhost_backend *backend, uint32_t index, struct vt_error *error)
{
    const union vt_vhost_payload *payload = &backend->message.payload;
    if (index >= VT_QUEUE_COUNT)
        return vt_fail(error, EPROTO, "there is no such virtqueue; the QEMU device must be %s",
                       backend->ops->qemu_device);
    struct vt_vhost_ring *ring = &backend->rings[index];
    struct vt_virtqueue *queue = &ring->queue;
    switch (backend->message.header.request) {
    case VT_VHOST_SET_VRING_NUM:
        queue->size = payload->state.value;
        break;
    case VT_VHOST_SET_VRING_ADDR:
        queue->descriptors_address = payload->addresses.descriptors;
        queue->available_address = payload->addresses.available;
        queue->used_address = payload->addresses.used;
        break;
    case VT_VHOST_SET_VRING_ENABLE:
        ring->enabled = payload->state.value;
        /* That is all that libkrun says of a reset, until the next driver has started. */
        if (!ring->enabled && index == 0 && ring->kick.loop && backend->ops->leave_memory_alone)
            backend->ops->leave_memory_alone(backend->data);
        break;
    case VT_VHOST_SET_VRING_BASE:
        set_ring_base(backend, ring, (uint16_t)payload->state.value);
        return true;
    case VT_VHOST_GET_VRING_BASE:
        vt_vhost_ring_stop(ring);
        return reply(backend, &(struct vt_vhost_ring_state){index, queue->next_available},
                     sizeof(payload->state), error);
    case VT_VHOST_SET_VRING_KICK:
        if (is_new_ring_at_old_base(ring))
            vt_vhost_backend_reset(backend);
        if (!vt_vhost_ring_start(ring, take_fd(backend, 0)))
            vt_log(
                "a virtqueue has no eventfd for its kicks, and is not polled; turn the VMM's ioeventfd on");
        return true;
    case VT_VHOST_SET_VRING_CALL:
        /* With no RAM to share, QEMU sends no region between the features and this. */
        if (backend->awaits_memory && backend->ops->lacks_memory)
            backend->ops->lacks_memory(backend->data);
        backend->awaits_memory = false;
        vt_vhost_ring_set_call(ring, take_fd(backend, 0));
        return true;
    default:
        return true;
    }
    vt_vhost_ring_update(ring);
    return true;
}

static size_t least_payload(uint32_t request)
{
    switch (request) {
    case VT_VHOST_SET_FEATURES:
    case VT_VHOST_SET_PROTOCOL_FEATURES:
    case VT_VHOST_SET_MEM_TABLE:
    case VT_VHOST_SET_VRING_NUM:
    case VT_VHOST_SET_VRING_BASE:
    case VT_VHOST_GET_VRING_BASE:
    case VT_VHOST_SET_VRING_KICK:
    case VT_VHOST_SET_VRING_CALL:
    case VT_VHOST_SET_VRING_ERR:
    case VT_VHOST_SET_VRING_ENABLE:
        return sizeof(uint64_t);
    case VT_VHOST_ADD_MEM_REG:
    case VT_VHOST_REM_MEM_REG:
        return sizeof(struct vt_vhost_single_region);
    case VT_VHOST_SET_VRING_ADDR:
        return sizeof(struct vt_vhost_ring_addresses);
    case VT_VHOST_GET_CONFIG:
    case VT_VHOST_SET_CONFIG:
        return offsetof(struct vt_vhost_config, bytes);
    default:
        return 0;
    }
}

static bool handle_message(struct vt_vhost_backend *backend, struct vt_error *error)
{
    const struct vt_vhost_header *header = &backend->message.header;
    const union vt_vhost_payload *payload = &backend->message.payload;
    if (header->size < least_payload(header->request))
        return vt_fail(error, EPROTO, "its payload is too short");
    switch (header->request) {
    case VT_VHOST_GET_FEATURES:
        return reply_number(backend, FEATURES | backend->ops->features, error);
    case VT_VHOST_SET_FEATURES:
        set_features(backend, payload->number);
        return true;
    case VT_VHOST_GET_PROTOCOL_FEATURES:
        return reply_number(backend, PROTOCOL_FEATURES, error);
    case VT_VHOST_SET_PROTOCOL_FEATURES:
        backend->protocol_features = payload->number & PROTOCOL_FEATURES;
        return true;
    case VT_VHOST_GET_QUEUE_NUM:
        return reply_number(backend, VT_QUEUE_COUNT, error);
    case VT_VHOST_SET_MEM_TABLE:
        return set_memory_table(backend, error);
    case VT_VHOST_GET_MAX_MEM_SLOTS:
        return reply_number(backend, VT_MAX_REGIONS, error);
    case VT_VHOST_ADD_MEM_REG:
        return add_region(backend, error);
    case VT_VHOST_REM_MEM_REG:
        vt_vhost_regions_remove(backend, &payload->region.place);
        return true;
    case VT_VHOST_SET_VRING_NUM:
    case VT_VHOST_SET_VRING_ADDR:
    case VT_VHOST_SET_VRING_BASE:
    case VT_VHOST_GET_VRING_BASE:
    case VT_VHOST_SET_VRING_ENABLE:
        return handle_ring_message(backend, payload->state.index, error);
    case VT_VHOST_SET_VRING_KICK:
    case VT_VHOST_SET_VRING_CALL:
    case VT_VHOST_SET_VRING_ERR:
        return handle_ring_message(backend, payload->number & VT_VHOST_RING_INDEX_MASK, error);
    case VT_VHOST_GET_CONFIG:
        return get_config(backend, error);
    case VT_VHOST_SET_CONFIG:
        set_config(backend);
        return true;
    case VT_VHOST_GPU_SET_SOCKET:
        return set_gpu_socket(backend, error);
    case VT_VHOST_RESET_DEVICE:
        vt_vhost_backend_reset(backend);
        for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
            backend->rings[i].enabled = false;
        return true;
    case VT_VHOST_SET_OWNER:
    case VT_VHOST_RESET_OWNER:
    /* No dirty log is offered, which blocks migration. QEMU still sends one to measure the dirty rate. */
    case VT_VHOST_SET_LOG_BASE:
    case VT_VHOST_SET_LOG_FD:
        return true;
    default:
        return refuse(backend, error);
    }
}

static void tell_change(const struct vt_vhost_backend *backend)
{
    if (backend->on_change)
        backend->on_change(backend->on_change_data);
}

static void hang_up(struct vt_vhost_backend *backend, int status)
{
    vt_watch_close(&backend->socket);
    tell_change(backend);
    backend->ops->hung_up(backend->data, status);
}

static void finish_message(struct vt_vhost_backend *backend)
{
    const struct vt_vhost_header *header = &backend->message.header;
    backend->has_replied = false;
    struct vt_error error;
    bool is_served = handle_message(backend, &error);
    if (is_served && !backend->has_replied && wants_acknowledgement(backend))
        is_served = reply_number(backend, 0, &error);
    if (!is_served) {
        if (backend->ops->is_vital)
            vt_log_lift_limit();
        vt_log("cannot serve vhost-user message %u: %s", header->request, error.text);
        hang_up(backend, 1);
    }
    vt_vhost_message_clear(&backend->message);
    tell_change(backend);
}

/* Does what has to come before the message's answer, and returns whether that is over. */
static bool prepare_answer(struct vt_vhost_backend *backend)
{
    const struct vt_vhost_ops *ops = backend->ops;
    const struct vt_vhost_message *message = &backend->message;
    if (message->header.request == VT_VHOST_GET_CONFIG)
        return !ops->is_busy || !ops->is_busy(backend->data);
    if (message->header.request != VT_VHOST_GET_VRING_BASE || message->payload.state.index != 0)
        return true;
    vt_vhost_ring_stop(&backend->rings[0]);
    return !ops->leave_memory_alone || ops->leave_memory_alone(backend->data);
}

void vt_vhost_backend_resume(struct vt_vhost_backend *backend)
{
    if (!backend->is_waiting || !backend->socket.loop || !prepare_answer(backend))
        return;
    backend->is_waiting = false;
    vt_watch_select(&backend->socket, EPOLLIN);
    finish_message(backend);
}

void vt_vhost_backend_read(struct vt_vhost_backend *backend)
{
    /* While a message waits, only a hang-up is reported. */
    switch (backend->is_waiting ? VT_VHOST_CLOSED : vt_vhost_receive(backend->socket.fd, &backend->message)) {
    case VT_VHOST_WHOLE:
        tell_change(backend);
        backend->is_waiting = !prepare_answer(backend);
        if (backend->is_waiting)
            vt_watch_select(&backend->socket, 0);
        else
            finish_message(backend);
        break;
    case VT_VHOST_PARTIAL:
        tell_change(backend);
        break;
    case VT_VHOST_CLOSED:
        hang_up(backend, 0);
        break;
    case VT_VHOST_MALFORMED:
        vt_log("the peer does not speak vhost-user; connect the socket to QEMU's -device %s",
               backend->ops->qemu_device);
        hang_up(backend, 1);
        break;
    }
}

static void read_message(void *data)
{
    vt_vhost_backend_read(data);
}

bool vt_vhost_backend_connect(struct vt_vhost_backend *backend, int socket)
{
    if (!vt_watch_open(&backend->socket, backend->loop, socket, read_message, backend))
        return false;
    tell_change(backend);
    return true;
}

bool vt_vhost_backend_is_connected(const struct vt_vhost_backend *backend)
{
    return backend->socket.loop;
}

void vt_vhost_backend_init(struct vt_vhost_backend *backend, struct vt_loop *loop,
                           const struct vt_vhost_ops *ops, void *data)
{
    backend->ops = ops;
    backend->data = data;
    backend->loop = loop;
    backend->gpu_socket = -1;
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        backend->rings[i].backend = backend;
        backend->rings[i].index = i;
        backend->rings[i].call_fd = -1;
    }
}

void vt_vhost_backend_reset(struct vt_vhost_backend *backend)
{
    backend->ops->reset(backend->data);
    for (struct vt_vhost_ring *ring = backend->rings; ring < backend->rings + VT_QUEUE_COUNT; ring++) {
        vt_vhost_ring_stop(ring);
        vt_virtqueue_reset(&ring->queue);
    }
}

void vt_vhost_backend_fini(struct vt_vhost_backend *backend)
{
    vt_vhost_backend_reset(backend);
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        vt_vhost_ring_set_call(&backend->rings[i], -1);
        backend->rings[i].enabled = false;
    }
    backend->protocol_features = 0;
    backend->has_bad_features = false;
    forget_gpu_socket(backend);
    vt_timer_stop(&backend->removal);
    vt_memory_fini(&backend->memory);
    vt_vhost_message_clear(&backend->message);
    vt_watch_close(&backend->socket);
}
