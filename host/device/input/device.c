/* One of the four input devices, as a vhost-user backend. */
#include "host/device/input/device.h"

#include "protocol/util/util.h"

/* The guest's kernel takes keys as fast as they come, but keeps only 32 reports for a program that has yet to
 * read them. So after a burst that no typist exceeds, they go at the rate of a USB keyboard. */
#define KEY_BURST 8u
#define KEY_INTERVAL (8 * VT_MS)

static void deliver(struct vt_input_device *device);

static void forget_a_key(void *data)
{
    struct vt_input_device *device = data;
    device->recent_keys--;
    if (device->recent_keys)
        vt_timer_start(&device->pace, device->backend.loop, KEY_INTERVAL, forget_a_key, device);
    deliver(device);
}

static bool begin_report(struct vt_input_device *device)
{
    struct vt_change change;
    if (device->recent_keys == KEY_BURST || !vt_changes_take(&device->changes, &change))
        return false;
    vt_report_write(&device->report, &device->reporter, change);
    device->events_sent = 0;
    if (device->kind != VT_INPUT_DEVICE_KEYBOARD)
        return true;
    /* The guest's kernel drops these, so no program has to read them. */
    if (device->blind_releases) {
        device->blind_releases--;
        return true;
    }
    if (!device->recent_keys)
        vt_timer_start(&device->pace, device->backend.loop, KEY_INTERVAL, forget_a_key, device);
    device->recent_keys++;
    return true;
}

/* The limits on waiting changes and on keys bound this loop, whatever the guest offers. */
static void deliver(struct vt_input_device *device)
{
    struct vt_vhost_ring *ring = &device->backend.rings[VT_EVENT_QUEUE];
    if (!vt_vhost_ring_is_running(ring))
        return;
    while (device->events_sent < device->report.count || begin_report(device)) {
        if (!vt_virtqueue_pop(&ring->queue, &device->chain))
            break;
        const struct virtio_input_event *event = &device->report.events[device->events_sent++];
        vt_virtqueue_push(&ring->queue, device->chain.head, event, sizeof(*event));
    }
    vt_vhost_ring_end_batch(ring, false);
}

/* The guest sets its LEDs here. No sink has any, but the guest needs its buffers back. */
static void return_statuses(struct vt_input_device *device, struct vt_vhost_ring *ring)
{
    if (!vt_vhost_ring_is_running(ring))
        return;
    uint32_t taken = 0;
    for (; taken < ring->queue.size && vt_virtqueue_pop(&ring->queue, &device->chain); taken++)
        vt_virtqueue_push(&ring->queue, device->chain.head, NULL, 0);
    vt_vhost_ring_end_batch(ring, taken == ring->queue.size);
}

static void serve(void *data, struct vt_vhost_ring *ring)
{
    struct vt_input_device *device = data;
    if (ring->index == VT_STATUS_QUEUE) {
        return_statuses(device, ring);
        return;
    }
    device->has_driver = true;
    deliver(device);
}

static void reset(void *data)
{
    struct vt_input_device *device = data;
    device->has_driver = false;
    vt_changes_init(&device->changes, device->kind);
    device->reporter = (struct vt_reporter){0};
    device->report.count = 0;
    device->recent_keys = 0;
    device->blind_releases = 0;
    vt_timer_stop(&device->pace);
}

static void read_config(void *data, void *space)
{
    const struct vt_input_device *device = data;
    /* QEMU writes back all that it last read, with one byte changed, so the selection is part of the answer.
     */
    struct virtio_input_config config;
    memset(&config, 0, sizeof(config));
    memcpy(&config, device->selection, sizeof(device->selection));
    vt_input_device_identify(device->kind, &config);
    memcpy(space, &config, sizeof(config));
}

static void write_config(void *data, uint32_t offset, const uint8_t *bytes, uint32_t size)
{
    struct vt_input_device *device = data;
    if (offset < sizeof(device->selection))
        memcpy(device->selection + offset, bytes, VT_MIN(size, sizeof(device->selection) - offset));
    /* A paused guest selects nothing, so this is a new driver. The ring's index need not show that. */
    if (device->has_driver && !device->backend.rings[VT_EVENT_QUEUE].kick.loop)
        vt_vhost_backend_reset(&device->backend);
}

static void save(void *data, uint8_t own[VT_VHOST_OWN_STATE_SIZE])
{
    const struct vt_input_device *device = data;
    memcpy(own, device->selection, sizeof(device->selection));
    own[sizeof(device->selection)] = device->has_driver;
}

static void release_blindly(struct vt_input_device *device, enum vt_change_type type, uint16_t first,
                            uint16_t last)
{
    for (uint16_t code = first; code <= last; code++) {
        device->changes.is_down[code] = true;
        vt_changes_add(&device->changes, (struct vt_change){type, code});
    }
}

/* Anything may be down in the guest. */
static void release_all(struct vt_input_device *device)
{
    struct vt_reporter *reporter = &device->reporter;
    if (device->kind == VT_INPUT_DEVICE_KEYBOARD) {
        release_blindly(device, VT_CHANGE_RELEASE, KEY_ESC, VT_INPUT_LAST_KEY);
        device->blind_releases = device->changes.count;
    } else if (device->kind == VT_INPUT_DEVICE_TOUCH) {
        /* The oldest is lifted last, so that no other's place is reported. */
        for (uint16_t slot = VT_INPUT_MAX_FINGERS; slot--;)
            reporter->fingers[reporter->finger_count++].code = slot;
        release_blindly(device, VT_CHANGE_LIFT, 0, VT_INPUT_MAX_FINGERS - 1);
    } else {
        release_blindly(device, VT_CHANGE_RELEASE, BTN_LEFT, BTN_TASK);
    }
}

static void take_over(void *data, const uint8_t own[VT_VHOST_OWN_STATE_SIZE])
{
    struct vt_input_device *device = data;
    memcpy(device->selection, own, sizeof(device->selection));
    device->has_driver = own[sizeof(device->selection)];
    if (device->has_driver)
        release_all(device);
}

/* The GPU and the other input devices go on. */
static void hung_up(void *data, int status)
{
    vt_input_device_fini(data);
}

static const struct vt_vhost_ops device_ops = {
    .qemu_device = "vhost-user-input-pci",
    .serve = serve,
    .reset = reset,
    .read_config = read_config,
    .hung_up = hung_up,
    .take_over = take_over,
    .save = save,
    .write_config = write_config,
};

void vt_input_device_init(struct vt_input_device *device, enum vt_input_kind kind, struct vt_loop *loop)
{
    device->kind = kind;
    vt_changes_init(&device->changes, kind);
    vt_vhost_backend_init(&device->backend, loop, &device_ops, device);
}

void vt_input_device_fini(struct vt_input_device *device)
{
    vt_vhost_backend_fini(&device->backend);
}

void vt_input_device_send(struct vt_input_device *device, struct vt_change change)
{
    if (!device->has_driver)
        return;
    vt_changes_add(&device->changes, change);
    deliver(device);
}
