/* One of the four input devices, as a vhost-user backend. */
#include "host/device/input/gadget.h"

#include "protocol/util.h"

/* The guest's kernel takes keys as fast as they come, but keeps only 32 reports for a program that has yet to
 * read them. So after a burst that no typist exceeds, they go at the rate of a USB keyboard. */
#define KEY_BURST 8u
#define KEY_INTERVAL (8 * VT_MS)

static void deliver(struct vt_gadget *gadget);

static void forget_a_key(void *data)
{
    struct vt_gadget *gadget = data;
    gadget->recent_keys--;
    if (gadget->recent_keys)
        vt_timer_start(&gadget->pace, gadget->backend.loop, KEY_INTERVAL, forget_a_key, gadget);
    deliver(gadget);
}

static bool begin_report(struct vt_gadget *gadget)
{
    struct vt_change change;
    if (gadget->recent_keys == KEY_BURST || !vt_changes_take(&gadget->changes, &change))
        return false;
    vt_report_write(&gadget->report, &gadget->reporter, change);
    gadget->events_sent = 0;
    if (gadget->kind != VT_GADGET_KEYBOARD)
        return true;
    if (!gadget->recent_keys)
        vt_timer_start(&gadget->pace, gadget->backend.loop, KEY_INTERVAL, forget_a_key, gadget);
    gadget->recent_keys++;
    return true;
}

/* The limits on waiting changes and on keys bound this loop, whatever the guest offers. */
static void deliver(struct vt_gadget *gadget)
{
    struct vt_vhost_ring *ring = &gadget->backend.rings[VT_EVENT_QUEUE];
    if (!vt_vhost_ring_is_running(ring))
        return;
    while (gadget->events_sent < gadget->report.count || begin_report(gadget)) {
        if (!vt_virtqueue_pop(&ring->queue, &gadget->chain))
            break;
        const struct virtio_input_event *event = &gadget->report.events[gadget->events_sent++];
        vt_virtqueue_push(&ring->queue, gadget->chain.head, event, sizeof(*event));
    }
    vt_vhost_ring_end_batch(ring, false);
}

/* The guest sets its LEDs here. No sink has any, but the guest needs its buffers back. */
static void return_statuses(struct vt_gadget *gadget, struct vt_vhost_ring *ring)
{
    if (!vt_vhost_ring_is_running(ring))
        return;
    uint32_t taken = 0;
    for (; taken < ring->queue.size && vt_virtqueue_pop(&ring->queue, &gadget->chain); taken++)
        vt_virtqueue_push(&ring->queue, gadget->chain.head, NULL, 0);
    vt_vhost_ring_end_batch(ring, taken == ring->queue.size);
}

static void serve(void *data, struct vt_vhost_ring *ring)
{
    struct vt_gadget *gadget = data;
    if (ring->index == VT_STATUS_QUEUE) {
        return_statuses(gadget, ring);
        return;
    }
    gadget->has_driver = true;
    deliver(gadget);
}

static void reset(void *data)
{
    struct vt_gadget *gadget = data;
    gadget->has_driver = false;
    vt_changes_init(&gadget->changes, gadget->kind);
    gadget->reporter = (struct vt_reporter){0};
    gadget->report.count = 0;
    gadget->recent_keys = 0;
    vt_timer_stop(&gadget->pace);
}

static void read_config(void *data, void *space)
{
    const struct vt_gadget *gadget = data;
    /* QEMU writes back all that it last read, with one byte changed, so the selection is part of the answer.
     */
    struct virtio_input_config config;
    memset(&config, 0, sizeof(config));
    memcpy(&config, gadget->selection, sizeof(gadget->selection));
    vt_gadget_identify(gadget->kind, &config);
    memcpy(space, &config, sizeof(config));
}

static void write_config(void *data, uint32_t offset, const uint8_t *bytes, uint32_t size)
{
    struct vt_gadget *gadget = data;
    if (offset < sizeof(gadget->selection))
        memcpy(gadget->selection + offset, bytes, VT_MIN(size, sizeof(gadget->selection) - offset));
    /* A paused guest selects nothing, so this is a new driver. The ring's index need not show that. */
    if (gadget->has_driver && !gadget->backend.rings[VT_EVENT_QUEUE].kick.loop)
        vt_vhost_backend_reset(&gadget->backend);
}

/* The GPU and the other gadgets go on. */
static void hung_up(void *data, int status)
{
    vt_gadget_fini(data);
}

static const struct vt_vhost_ops gadget_ops = {
    .qemu_device = "vhost-user-input-pci",
    .serve = serve,
    .reset = reset,
    .read_config = read_config,
    .hung_up = hung_up,
    .write_config = write_config,
};

void vt_gadget_init(struct vt_gadget *gadget, enum vt_gadget_kind kind, struct vt_loop *loop)
{
    gadget->kind = kind;
    vt_changes_init(&gadget->changes, kind);
    vt_vhost_backend_init(&gadget->backend, loop, &gadget_ops, gadget);
}

void vt_gadget_fini(struct vt_gadget *gadget)
{
    vt_vhost_backend_fini(&gadget->backend);
}

void vt_gadget_send(struct vt_gadget *gadget, struct vt_change change)
{
    if (!gadget->has_driver)
        return;
    vt_changes_add(&gadget->changes, change);
    deliver(gadget);
}
