/* The vhost-user front end: QEMU's messages. */
#include "host/device/vhost/server.h"

#include <errno.h>
#include <linux/magic.h>
#include <linux/virtio_config.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/vhost/consoles.h"
#include "host/device/vhost/rings.h"
#include "host/device/vhost/stream.h"

/* Without VIRGL the guest's kernel has no SUBMIT_3D, so it is offered even with --no-virgl. */
#define FEATURES                                                                                             \
    (VT_BIT(VIRTIO_GPU_F_VIRGL) | VT_BIT(VIRTIO_GPU_F_EDID) | VT_BIT(VIRTIO_RING_F_INDIRECT_DESC) |          \
     VT_BIT(VIRTIO_RING_F_EVENT_IDX) | VT_BIT(VT_VHOST_F_PROTOCOL_FEATURES) | VT_BIT(VIRTIO_F_VERSION_1))
#define PROTOCOL_FEATURES                                                                                    \
    (VT_BIT(VT_VHOST_PROTOCOL_F_MQ) | VT_BIT(VT_VHOST_PROTOCOL_F_REPLY_ACK) |                                \
     VT_BIT(VT_VHOST_PROTOCOL_F_CONFIG) | VT_BIT(VT_VHOST_PROTOCOL_F_RESET_DEVICE))

#define SHARING_CHECK_DELAY (2000 * VT_MS)

struct vt_vhost {
    struct vt_device *device;
    struct vt_watch listener;
    struct vt_watch socket;
    struct vt_vhost_message message;
    bool is_waiting; /* the message is whole, and waits for the device to be idle */
    bool has_replied;
    bool has_warned_of_huge_pages;
    bool awaits_memory;            /* QEMU has begun to start the device */
    struct vt_timer sharing_check; /* from the first memory table */
    uint64_t protocol_features;
    struct vt_consoles *consoles;
    struct vt_vhost_rings rings;
};

/* A handler's failure ends the connection. */

static bool reply(struct vt_vhost *vhost, const void *payload, size_t size, struct vt_error *error)
{
    vhost->has_replied = true;
    if (vt_vhost_send(vhost->socket.fd, vhost->message.header.request, VT_VHOST_VERSION | VT_VHOST_REPLY,
                      payload, size, NULL, 0))
        return true;
    /* If QEMU has gone, the next read tells. */
    if (errno == EAGAIN)
        return vt_fail(error, EPROTO, "the peer reads no replies");
    return true;
}

static bool reply_number(struct vt_vhost *vhost, uint64_t number, struct vt_error *error)
{
    return reply(vhost, &number, sizeof(number), error);
}

static int take_fd(struct vt_vhost *vhost, uint32_t index)
{
    if (index >= vhost->message.fd_count)
        return -1;
    int fd = vhost->message.fds[index];
    vhost->message.fds[index] = -1;
    return fd;
}

static void warn_of_private_memory(void)
{
    vt_log("the guest's RAM is not shared, so its GPU cannot work; " VT_SHARED_MEMORY_REMEDY);
}

/* A backend with share=off has a descriptor like any other, but the guest's writes never reach its file. A
 * driver sends a command as soon as it starts, and firmware leaves something at the start of RAM. */
static void check_sharing(void *data)
{
    const struct vt_vhost *vhost = data;
    static const uint8_t zeros[VT_PAGE_SIZE];
    const struct vt_region *first = &vhost->rings.memory.regions[0];
    const struct vt_vhost_ring *ring = &vhost->rings.rings[VT_CONTROL_QUEUE];
    if (ring->kick.loop && !ring->queue.next_available &&
        memcmp(first->data, zeros, VT_MIN(first->place.size, sizeof(zeros))) == 0)
        warn_of_private_memory();
}

static bool set_features(struct vt_vhost *vhost, uint64_t features, struct vt_error *error)
{
    /* QEMU passes on whatever the guest took, including features that were never offered to it. */
    if (features & VT_BIT(VIRTIO_F_RING_PACKED))
        return vt_fail(error, EPROTO,
                       "packed virtqueues are not supported; remove packed=on from QEMU's -device");
    vhost->awaits_memory = !vhost->rings.memory.count;
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        struct vt_vhost_ring *ring = &vhost->rings.rings[i];
        ring->queue.has_event_index = features & VT_BIT(VIRTIO_RING_F_EVENT_IDX);
        ring->enabled |= !(features & VT_BIT(VT_VHOST_F_PROTOCOL_FEATURES));
    }
    return true;
}

static void warn_of_huge_pages(struct vt_vhost *vhost, int fd)
{
    struct statfs filesystem;
    if (vhost->has_warned_of_huge_pages || fstatfs(fd, &filesystem) != 0 ||
        filesystem.f_type != HUGETLBFS_MAGIC)
        return;
    vhost->has_warned_of_huge_pages = true;
    vt_log("Vulkan cannot map single pages of guest RAM on hugetlbfs; give QEMU a memory backend without it");
}

static bool set_memory_table(struct vt_vhost *vhost, struct vt_error *error)
{
    const struct vt_vhost_message *message = &vhost->message;
    const struct vt_vhost_memory_table *table = &message->payload.table;
    if (!table->count)
        return vt_fail(error, EPROTO, "the guest's RAM is not shared; " VT_SHARED_MEMORY_REMEDY);
    if (table->count != message->fd_count ||
        message->header.size <
            offsetof(struct vt_vhost_memory_table, regions) + table->count * sizeof(*table->regions))
        return vt_fail(error, EPROTO, "the memory table disagrees with its size or its descriptors");
    struct vt_memory memory = {0};
    for (uint32_t i = 0; i < table->count; i++) {
        warn_of_huge_pages(vhost, message->fds[i]);
        if (!vt_memory_add(&memory, &table->regions[i], take_fd(vhost, i), error)) {
            vt_memory_fini(&memory);
            return vt_fail(error, EPROTO,
                           "a region of the guest's RAM cannot be mapped; " VT_SHARED_MEMORY_REMEDY);
        }
    }
    if (!vhost->rings.memory.count)
        vt_timer_start(&vhost->sharing_check, vhost->device->loop, SHARING_CHECK_DELAY, check_sharing, vhost);
    vhost->awaits_memory = false;
    vt_vhost_rings_set_memory(&vhost->rings, &memory);
    return true;
}

static bool get_config(struct vt_vhost *vhost, struct vt_error *error)
{
    struct vt_vhost_config *config = &vhost->message.payload.config;
    size_t size = vhost->message.header.size;
    /* An empty reply is the protocol's refusal. */
    if (size - offsetof(struct vt_vhost_config, bytes) != config->size ||
        !vt_range_fits(config->offset, config->size, sizeof(config->bytes)))
        return reply(vhost, NULL, 0, error);
    /* QEMU puts its own events and count of scanouts in. Fields that later specifications add read as zero.
     */
    const struct virtio_gpu_config known = {.num_scanouts = VT_MAX(vhost->device->config->max_outputs, 1),
                                            .num_capsets = vt_device_capset_count(vhost->device)};
    memset(config->bytes, 0, config->size);
    if (config->offset < sizeof(known))
        memcpy(config->bytes, (const char *)&known + config->offset,
               VT_MIN(config->size, sizeof(known) - config->offset));
    return reply(vhost, config, size, error);
}

static void set_ring_base(struct vt_vhost *vhost, struct vt_vhost_ring *ring, uint16_t base)
{
    /* After a pause the base is what we reported. A QEMU that sends no RESET_DEVICE shows a reset only so. */
    if (base != ring->queue.next_available && ring == &vhost->rings.rings[VT_CONTROL_QUEUE])
        vt_vhost_rings_reset(&vhost->rings);
    ring->queue.next_available = base;
}

static bool handle_ring_message(struct vt_vhost *vhost, uint32_t index, struct vt_error *error)
{
    const union vt_vhost_payload *payload = &vhost->message.payload;
    if (index >= VT_QUEUE_COUNT)
        return vt_fail(
            error, EPROTO,
            "there is no such virtqueue; the QEMU device must be vhost-user-gpu-pci or vhost-user-vga");
    struct vt_vhost_ring *ring = &vhost->rings.rings[index];
    struct vt_virtqueue *queue = &ring->queue;
    switch (vhost->message.header.request) {
    case VT_VHOST_SET_VRING_NUM:
        if (payload->state.value > VT_MAX_QUEUE_SIZE || __builtin_popcount(payload->state.value) != 1)
            return vt_fail(error, EPROTO, "a virtqueue's size is not a power of two up to 1024");
        queue->size = payload->state.value;
        break;
    case VT_VHOST_SET_VRING_ADDR:
        queue->descriptors_address = payload->addresses.descriptors;
        queue->available_address = payload->addresses.available;
        queue->used_address = payload->addresses.used;
        break;
    case VT_VHOST_SET_VRING_ENABLE:
        ring->enabled = payload->state.value;
        break;
    case VT_VHOST_SET_VRING_BASE:
        set_ring_base(vhost, ring, (uint16_t)payload->state.value);
        return true;
    case VT_VHOST_GET_VRING_BASE:
        vt_vhost_ring_stop(ring);
        return reply(vhost, &(struct vt_vhost_ring_state){index, queue->next_available},
                     sizeof(payload->state), error);
    case VT_VHOST_SET_VRING_KICK:
        if (!vt_vhost_ring_start(ring, take_fd(vhost, 0)))
            return vt_fail(error, EPROTO, "a virtqueue has no eventfd for its kicks");
        return true;
    case VT_VHOST_SET_VRING_CALL:
        /* With no RAM to share, QEMU gives up between the features and the table, and only sends this. */
        if (vhost->awaits_memory)
            warn_of_private_memory();
        vhost->awaits_memory = false;
        vt_vhost_ring_set_call(ring, take_fd(vhost, 0));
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
    case VT_VHOST_GET_FEATURES:
    case VT_VHOST_SET_OWNER:
    case VT_VHOST_RESET_OWNER:
    case VT_VHOST_GET_PROTOCOL_FEATURES:
    case VT_VHOST_GET_QUEUE_NUM:
    case VT_VHOST_GPU_SET_SOCKET:
    case VT_VHOST_RESET_DEVICE:
        return 0;
    case VT_VHOST_SET_VRING_ADDR:
        return sizeof(struct vt_vhost_ring_addresses);
    case VT_VHOST_GET_CONFIG:
    case VT_VHOST_SET_CONFIG:
        return offsetof(struct vt_vhost_config, bytes);
    default:
        return sizeof(uint64_t);
    }
}

static bool handle_message(struct vt_vhost *vhost, struct vt_error *error)
{
    const struct vt_vhost_header *header = &vhost->message.header;
    const union vt_vhost_payload *payload = &vhost->message.payload;
    if (header->size < least_payload(header->request))
        return vt_fail(error, EPROTO, "it is unknown, or its payload is too short");
    switch (header->request) {
    case VT_VHOST_GET_FEATURES:
        return reply_number(vhost, FEATURES, error);
    case VT_VHOST_SET_FEATURES:
        return set_features(vhost, payload->number, error);
    case VT_VHOST_GET_PROTOCOL_FEATURES:
        return reply_number(vhost, PROTOCOL_FEATURES, error);
    case VT_VHOST_SET_PROTOCOL_FEATURES:
        vhost->protocol_features = payload->number & PROTOCOL_FEATURES;
        return true;
    case VT_VHOST_GET_QUEUE_NUM:
        return reply_number(vhost, VT_QUEUE_COUNT, error);
    case VT_VHOST_SET_MEM_TABLE:
        return set_memory_table(vhost, error);
    case VT_VHOST_SET_VRING_NUM:
    case VT_VHOST_SET_VRING_ADDR:
    case VT_VHOST_SET_VRING_BASE:
    case VT_VHOST_GET_VRING_BASE:
    case VT_VHOST_SET_VRING_ENABLE:
        return handle_ring_message(vhost, payload->state.index, error);
    case VT_VHOST_SET_VRING_KICK:
    case VT_VHOST_SET_VRING_CALL:
    case VT_VHOST_SET_VRING_ERR:
        return handle_ring_message(vhost, payload->number & VT_VHOST_RING_INDEX_MASK, error);
    case VT_VHOST_GET_CONFIG:
        return get_config(vhost, error);
    case VT_VHOST_GPU_SET_SOCKET:
        if (!vhost->message.fd_count || !vt_consoles_connect(vhost->consoles, take_fd(vhost, 0)))
            return vt_fail(error, EPROTO, "the GPU socket is missing, or no thread can be started for it");
        return true;
    case VT_VHOST_RESET_DEVICE:
        vt_vhost_rings_reset(&vhost->rings);
        for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
            vhost->rings.rings[i].enabled = false;
        return true;
    case VT_VHOST_SET_OWNER:
    case VT_VHOST_RESET_OWNER:
    case VT_VHOST_SET_CONFIG: /* the only writable field clears events, which QEMU keeps */
        return true;
    default:
        return vt_fail(error, EPROTO,
                       "it is unknown; the QEMU device must be vhost-user-gpu-pci or vhost-user-vga");
    }
}

static void hang_up(struct vt_vhost *vhost, int status)
{
    vt_watch_close(&vhost->socket);
    vt_loop_quit(vhost->device->loop, status);
}

static void finish_message(struct vt_vhost *vhost)
{
    const struct vt_vhost_header *header = &vhost->message.header;
    vhost->has_replied = false;
    struct vt_error error;
    bool is_served = handle_message(vhost, &error);
    if (is_served && !vhost->has_replied && (header->flags & VT_VHOST_NEED_REPLY) &&
        (vhost->protocol_features & VT_BIT(VT_VHOST_PROTOCOL_F_REPLY_ACK)))
        is_served = reply_number(vhost, 0, &error);
    if (!is_served) {
        vt_log_lift_limit();
        vt_log("cannot serve vhost-user message %u: %s", header->request, error.text);
        hang_up(vhost, 1);
    }
    vt_vhost_message_clear(&vhost->message);
}

static void stop_waiting(void *data)
{
    struct vt_vhost *vhost = data;
    if (!vhost->is_waiting || !vhost->socket.loop)
        return;
    vhost->is_waiting = false;
    vt_watch_select(&vhost->socket, EPOLLIN);
    finish_message(vhost);
}

static void read_message(void *data)
{
    struct vt_vhost *vhost = data;
    /* While a message waits, only a hang-up is reported. */
    switch (vhost->is_waiting ? VT_VHOST_CLOSED : vt_vhost_receive(vhost->socket.fd, &vhost->message)) {
    case VT_VHOST_WHOLE:
        /* A guest's driver begins by reading the count of capsets, and then uses the device. */
        vhost->is_waiting =
            vhost->message.header.request == VT_VHOST_GET_CONFIG && vt_device_is_busy(vhost->device);
        if (vhost->is_waiting)
            vt_watch_select(&vhost->socket, 0);
        else
            finish_message(vhost);
        break;
    case VT_VHOST_PARTIAL:
        break;
    case VT_VHOST_CLOSED:
        hang_up(vhost, 0);
        break;
    case VT_VHOST_MALFORMED:
        vt_log("the peer does not speak vhost-user; connect the socket to QEMU's -device vhost-user-gpu-pci");
        hang_up(vhost, 1);
        break;
    }
}

static void accept_qemu(void *data)
{
    struct vt_vhost *vhost = data;
    int socket = accept4(vhost->listener.fd, NULL, NULL, SOCK_CLOEXEC);
    if (socket < 0 && (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED))
        return;
    if (!vt_watch_open(&vhost->socket, vhost->device->loop, socket, read_message, vhost)) {
        vt_log("cannot accept QEMU's connection (%m); check the limit on open files");
        hang_up(vhost, 1);
    }
    /* A second QEMU is refused, where it would otherwise wait for ever. */
    shutdown(vhost->listener.fd, SHUT_RDWR);
    vt_watch_close(&vhost->listener);
}

struct vt_vhost *vt_vhost_create(struct vt_device *device, int listener, int socket)
{
    struct vt_vhost *vhost = calloc(1, sizeof(*vhost));
    struct vt_consoles *consoles = vhost ? vt_consoles_create(device) : NULL;
    if (!consoles) {
        close(VT_MAX(listener, socket));
        free(vhost);
        return NULL;
    }
    vhost->device = device;
    vhost->consoles = consoles;
    vt_vhost_rings_init(&vhost->rings, device);
    device->on_idle = stop_waiting;
    device->on_idle_data = vhost;
    if (listener >= 0 ? vt_watch_open(&vhost->listener, device->loop, listener, accept_qemu, vhost)
                      : vt_watch_open(&vhost->socket, device->loop, socket, read_message, vhost))
        return vhost;
    vt_vhost_destroy(vhost);
    return NULL;
}

void vt_vhost_destroy(struct vt_vhost *vhost)
{
    vhost->device->on_idle = NULL;
    vt_timer_stop(&vhost->sharing_check);
    vt_vhost_rings_fini(&vhost->rings);
    vt_consoles_destroy(vhost->consoles);
    vt_vhost_message_clear(&vhost->message);
    vt_watch_close(&vhost->listener);
    vt_watch_close(&vhost->socket);
    free(vhost);
}
