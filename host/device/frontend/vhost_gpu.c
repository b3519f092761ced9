/* The GPU as a vhost-user device. */
#include "host/device/frontend/vhost_gpu.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/commands/pause.h"
#include "host/device/frontend/consoles.h"
#include "host/device/frontend/vhost_requests.h"

#define SHARING_CHECK_DELAY (2000 * VT_MS)

struct vt_vhost {
    struct vt_device *device;
    struct vt_watch listener;
    struct vt_timer sharing_check; /* from the first memory table */
    bool awaits_capsets;           /* a guest that has counted them already may ask for one at any time */
    struct vt_consoles *consoles;
    struct vt_vhost_backend backend;
    struct vt_vhost_requests requests;
};

static void warn_of_private_memory(void *data)
{
    vt_log("the guest's RAM is not shared, so its GPU cannot work; " VT_SHARED_MEMORY_REMEDY);
}

/* A backend with share=off has a descriptor like any other, but the guest's writes never reach its file. A
 * driver sends a command as soon as it starts, and firmware leaves something at the start of RAM. */
static void check_sharing(void *data)
{
    const struct vt_vhost *vhost = data;
    static const uint8_t zeros[VT_PAGE_SIZE];
    const struct vt_memory *memory = &vhost->backend.memory;
    const struct vt_region *first = NULL;
    for (uint32_t i = 0; i < memory->count; i++) {
        if (!first || memory->regions[i].place.address < first->place.address)
            first = &memory->regions[i];
    }
    const struct vt_vhost_ring *ring = &vhost->backend.rings[VT_CONTROL_QUEUE];
    if (first && ring->queue.descriptors && !ring->queue.next_available &&
        memcmp(first->data, zeros, VT_MIN(first->place.size, sizeof(zeros))) == 0)
        warn_of_private_memory(data);
}

static void memory_changed(void *data, bool is_first)
{
    struct vt_vhost *vhost = data;
    if (is_first)
        vt_timer_start(&vhost->sharing_check, vhost->device->loop, SHARING_CHECK_DELAY, check_sharing, vhost);
    vt_device_memory_changed(vhost->device, &vhost->backend.memory);
}

/* QEMU puts its own events and count of scanouts in. The only writable field clears those events. */
static void read_config(void *data, void *space)
{
    const struct vt_vhost *vhost = data;
    const struct virtio_gpu_config config = {.num_scanouts = VT_MAX(vhost->device->config->max_outputs, 1),
                                             .num_capsets = vt_device_capset_count(vhost->device)};
    memcpy(space, &config, sizeof(config));
}

/* A guest's driver begins by reading the count of capsets, and then uses the device. */
static bool is_busy(void *data)
{
    const struct vt_vhost *vhost = data;
    return vt_device_is_busy(vhost->device);
}

static void stop_waiting(void *data)
{
    struct vt_vhost *vhost = data;
    if (vhost->awaits_capsets && !is_busy(vhost)) {
        vhost->awaits_capsets = false;
        for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
            vt_vhost_ring_update(&vhost->backend.rings[i]);
    }
    vt_vhost_backend_resume(&vhost->backend);
}

static void take_over(void *data, const uint8_t own[VT_VHOST_OWN_STATE_SIZE])
{
    struct vt_vhost *vhost = data;
    vhost->awaits_capsets = is_busy(vhost);
    vhost->requests.client.has_lost_objects = true;
}

static void serve(void *data, struct vt_vhost_ring *ring)
{
    struct vt_vhost *vhost = data;
    if (ring->index == VT_CONTROL_QUEUE)
        vt_client_resume(&vhost->requests.client);
    if (!vhost->awaits_capsets)
        vt_vhost_requests_serve(&vhost->requests, ring);
}

/* Every resource, context and other unanswered request stays, for this may be only a pause. */
static void release_waits(void *data, struct vt_vhost_ring *ring)
{
    struct vt_vhost *vhost = data;
    if (ring->index == VT_CONTROL_QUEUE)
        vt_client_release_waits(&vhost->requests.client);
}

static bool leave_memory_alone(void *data)
{
    struct vt_vhost *vhost = data;
    vt_client_pause(&vhost->requests.client);
    return !vt_device_is_pausing(vhost->device);
}

static void reset(void *data)
{
    struct vt_vhost *vhost = data;
    vt_vhost_requests_reset(&vhost->requests);
}

static bool take_gpu_socket(void *data, int socket)
{
    struct vt_vhost *vhost = data;
    return vt_consoles_connect(vhost->consoles, socket, vhost->backend.gpu_socket_record);
}

static void quit(void *data, int status)
{
    const struct vt_vhost *vhost = data;
    vt_loop_quit(vhost->device->loop, status);
}

static const struct vt_vhost_ops gpu_ops = {
    .qemu_device = "vhost-user-gpu-pci or vhost-user-vga",
    /* Without VIRGL the guest's kernel has no SUBMIT_3D, so it is offered even with --no-virgl. */
    .features = VT_BIT(VIRTIO_GPU_F_VIRGL) | VT_BIT(VIRTIO_GPU_F_EDID),
    .is_vital = true,
    .serve = serve,
    .reset = reset,
    .read_config = read_config,
    .hung_up = quit,
    .take_over = take_over,
    .is_busy = is_busy,
    .leave_memory_alone = leave_memory_alone,
    .stopping = release_waits,
    .memory_changed = memory_changed,
    .lacks_memory = warn_of_private_memory,
    .take_gpu_socket = take_gpu_socket,
};

static void accept_qemu(void *data)
{
    struct vt_vhost *vhost = data;
    int socket = accept4(vhost->listener.fd, NULL, NULL, SOCK_CLOEXEC);
    if (socket < 0 && (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED))
        return;
    if (!vt_vhost_backend_connect(&vhost->backend, socket)) {
        vt_log("cannot accept QEMU's connection (%m); check the limit on open files");
        quit(vhost, 1);
    }
    /* This refuses a second QEMU. If systemd has lent the listener, that one waits for the next service. */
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
    vt_vhost_backend_init(&vhost->backend, device->loop, &gpu_ops, vhost);
    vt_vhost_requests_init(&vhost->requests, &vhost->backend, device);
    device->on_idle = stop_waiting;
    device->on_idle_data = vhost;
    bool is_open = true;
    if (listener >= 0)
        is_open = vt_watch_open(&vhost->listener, device->loop, listener, accept_qemu, vhost);
    else if (socket >= 0)
        is_open = vt_vhost_backend_connect(&vhost->backend, socket);
    if (is_open)
        return vhost;
    vt_vhost_destroy(vhost);
    return NULL;
}

void vt_vhost_destroy(struct vt_vhost *vhost)
{
    vhost->device->on_idle = NULL;
    vt_timer_stop(&vhost->sharing_check);
    vt_vhost_backend_fini(&vhost->backend);
    vt_vhost_requests_fini(&vhost->requests);
    vt_consoles_destroy(vhost->consoles);
    vt_watch_close(&vhost->listener);
    free(vhost);
}

struct vt_vhost_backend *vt_vhost_backend_of(struct vt_vhost *vhost)
{
    return &vhost->backend;
}
