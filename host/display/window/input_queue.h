/* Carries input events to the device process without ever waiting for it. For the main thread. */
#pragma once

#include <stdbool.h>

#include "host/ipc/input.h"

/* Half a minute of fast typing, for a device process that has stalled. */
#define VT_INPUT_QUEUE_SIZE 512u

struct vt_queued_input {
    struct vt_input_event event;
    bool may_merge;
};

/* Starts zeroed, but for `link`. */
struct vt_input_queue {
    int link;
    uint32_t first;
    uint32_t count; /* while it is not 0, call vt_input_queue_flush whenever the link is writable */
    struct vt_queued_input entries[VT_INPUT_QUEUE_SIZE];
};

/* Sends the event, or keeps it. If even the queue is full, the guest gets VT_INPUT_RELEASE in its place. */
void vt_input_queue_add(struct vt_input_queue *queue, struct vt_input_event event);
/* The same for a place, a motion, a wheel's turn or a finger that moves, which may join one that waits. */
void vt_input_queue_merge(struct vt_input_queue *queue, struct vt_input_event event);
void vt_input_queue_flush(struct vt_input_queue *queue);
