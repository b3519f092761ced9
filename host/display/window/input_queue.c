/* Carries input events to the device process without ever waiting for it. */
#include "host/display/window/input_queue.h"

#include <poll.h>

#include "host/ipc/display.h"
#include "host/ipc/socket.h"

static struct vt_queued_input *entry_at(struct vt_input_queue *queue, uint32_t index)
{
    return &queue->entries[(queue->first + index) % VT_INPUT_QUEUE_SIZE];
}

/* Linux calls a Unix socket writable only while three quarters of its buffer are free. Input keeps out of
 * those, so the link's other messages, whose senders would wait, always find room. */
static bool has_room(int link)
{
    struct pollfd watched = {link, POLLOUT};
    return poll(&watched, 1, 0) > 0;
}

void vt_input_queue_flush(struct vt_input_queue *queue)
{
    while (queue->count && has_room(queue->link)) {
        const struct vt_event event = {.type = VT_EVENT_INPUT, .input = entry_at(queue, 0)->event};
        vt_ipc_send(queue->link, &event, sizeof(event), NULL, 0);
        queue->first = (queue->first + 1) % VT_INPUT_QUEUE_SIZE;
        queue->count--;
    }
}

/* A full queue ends in a release of everything, so nothing that is dropped after it can be missed. */
static void append(struct vt_input_queue *queue, struct vt_queued_input entry)
{
    if (queue->count == VT_INPUT_QUEUE_SIZE - 1)
        entry = (struct vt_queued_input){.event.type = VT_INPUT_RELEASE};
    if (queue->count < VT_INPUT_QUEUE_SIZE)
        *entry_at(queue, queue->count++) = entry;
    vt_input_queue_flush(queue);
}

void vt_input_queue_add(struct vt_input_queue *queue, struct vt_input_event event)
{
    append(queue, (struct vt_queued_input){event, false});
}

/* Nothing moves past a press or a release, which must happen where it did. */
static struct vt_input_event *find_partner(struct vt_input_queue *queue, const struct vt_input_event *event)
{
    for (uint32_t i = queue->count; i > 0 && entry_at(queue, i - 1)->may_merge; i--) {
        struct vt_input_event *older = &entry_at(queue, i - 1)->event;
        if (older->type == event->type &&
            (event->type != VT_INPUT_TOUCH || older->touch.finger == event->touch.finger))
            return older;
    }
    return NULL;
}

static int32_t add_within_range(int32_t a, int32_t b)
{
    return (int32_t)VT_MAX(VT_MIN((int64_t)a + b, INT32_MAX), INT32_MIN);
}

void vt_input_queue_merge(struct vt_input_queue *queue, struct vt_input_event event)
{
    struct vt_input_event *older = find_partner(queue, &event);
    if (!older) {
        append(queue, (struct vt_queued_input){event, true});
    } else if (event.type == VT_INPUT_MOTION || event.type == VT_INPUT_WHEEL) {
        older->delta.x = add_within_range(older->delta.x, event.delta.x);
        older->delta.y = add_within_range(older->delta.y, event.delta.y);
    } else {
        *older = event;
    }
}
