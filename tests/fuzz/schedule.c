/* The worker's lanes on one thread. */
#include "tests/fuzz/schedule.h"

#include <stdlib.h>

#include "host/worker/dispatch.h"
#include "host/worker/queue/progress.h"

void vt_schedule_add(struct vt_tasks *tasks, struct vt_call *call, uint32_t thread, uint64_t position,
                     const struct vt_header *header, const uint8_t *payload)
{
    uint32_t lane;
    while (!vt_tasks_find_lane(tasks, thread, &lane))
        vt_schedule_drain(tasks, call);
    const size_t size = sizeof(*header) + header->length;
    uint8_t *data = malloc(size);
    memcpy(data, header, sizeof(*header));
    memcpy(data + sizeof(*header), payload, header->length);
    if (!vt_tasks_add(tasks, lane, thread, (struct vt_requests){data, 0, size, position}))
        abort();
}

/* Each task is one command, which must have nothing left to wait for. */
static void run_first(struct vt_tasks *tasks, struct vt_call *call, uint32_t lane)
{
    const struct vt_requests part = vt_tasks_ready_part(tasks, lane);
    struct vt_header header;
    if (!vt_requests_peek(&part, &header))
        abort();
    if (!call->worker->is_ending)
        vt_call_run(call, &header, part.data + sizeof(header));
    vt_call_pause(call);
    vt_progress_hand_over(call);
    call->reply.size = 0;
    vt_tasks_advance(tasks, lane, part.end);
}

void vt_schedule_drain(struct vt_tasks *tasks, struct vt_call *call)
{
    for (uint32_t oldest, other; vt_tasks_find_ready(tasks, 0, &oldest);) {
        while (vt_tasks_find_ready(tasks, 1u << oldest, &other))
            run_first(tasks, call, other);
        run_first(tasks, call, oldest);
    }
    if (tasks->queued || tasks->bytes || tasks->first_unordered)
        abort();
}
