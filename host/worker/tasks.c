/* Commands that have been dealt out to lanes, and which of them can go on. */
#include "host/worker/tasks.h"

#include <stdlib.h>

/* A command that has to wait. */
struct task_wait {
    size_t at;
    struct vt_mark mark;
};

struct vt_task {
    struct vt_requests requests;
    uint32_t lane;
    struct vt_task *next;           /* in its lane */
    struct vt_task *next_unordered; /* on the ring */
    struct vt_writer waits;         /* task_wait */
    size_t waits_passed;
};

void vt_tasks_init(struct vt_tasks *self, struct vt_worker *worker)
{
    *self = (struct vt_tasks){.worker = worker};
    for (uint32_t lane = 0; lane < VT_MAX_LANES; lane++)
        vt_lane_set_progress(&self->lanes[lane], NULL);
}

static uint32_t first_of(uint32_t lanes)
{
    return (uint32_t)__builtin_ctz(lanes);
}

static uint64_t progress_of(struct vt_tasks *self, uint32_t lane)
{
    return atomic_load_explicit(&self->lanes[lane].progress, memory_order_acquire);
}

uint64_t vt_tasks_progress(struct vt_tasks *self, uint32_t lanes)
{
    uint64_t slowest = UINT64_MAX;
    for (; lanes; lanes &= lanes - 1) {
        const uint64_t progress = progress_of(self, first_of(lanes));
        slowest = VT_MIN(slowest, progress);
    }
    return slowest;
}

bool vt_tasks_find_lane(const struct vt_tasks *self, uint32_t thread, uint32_t *lane)
{
    for (uint32_t rest = self->queued; rest; rest &= rest - 1) {
        *lane = first_of(rest);
        if (self->lanes[*lane].thread == thread)
            return true;
    }
    if (self->queued == UINT32_MAX)
        return false;
    *lane = first_of(~self->queued);
    return true;
}

bool vt_tasks_add(struct vt_tasks *self, uint32_t lane, uint32_t thread, struct vt_requests requests)
{
    struct vt_task *task = malloc(sizeof(*task));
    if (!task)
        return false;
    *task = (struct vt_task){requests, lane, .waits = {.alloc = &vt_system_alloc}};
    struct vt_lane *own = &self->lanes[lane];
    if (progress_of(self, lane) == UINT64_MAX)
        vt_lane_set_progress(own, &requests);
    own->thread = thread;
    *(own->first ? &own->last->next : &own->first) = task;
    own->last = task;
    *(self->first_unordered ? &self->last_unordered->next_unordered : &self->first_unordered) = task;
    self->last_unordered = task;
    self->queued |= 1u << lane;
    self->bytes += sizeof(*task) + requests.end;
    return true;
}

static void remove_task(struct vt_tasks *self, struct vt_task *task)
{
    self->lanes[task->lane].first = task->next;
    if (!task->next)
        self->queued &= ~(1u << task->lane);
    /* If ordering.c has not seen it, it was the oldest. */
    if (self->first_unordered == task)
        self->first_unordered = task->next_unordered;
    self->bytes -= sizeof(*task) + task->requests.end;
    vt_writer_release(&task->waits);
    free(task->requests.data);
    free(task);
}

void vt_tasks_advance(struct vt_tasks *self, uint32_t lane, size_t at)
{
    struct vt_lane *own = &self->lanes[lane];
    own->first->requests.at = at;
    if (at == own->first->requests.end)
        remove_task(self, own->first);
    vt_lane_set_progress(own, own->first ? &own->first->requests : NULL);
}

static bool find_waits(struct vt_tasks *self, struct vt_task *task, const uint64_t *progress)
{
    struct vt_requests rest = task->requests;
    if (progress[task->lane] > vt_requests_position(&rest))
        rest.at = (size_t)(progress[task->lane] - rest.origin);
    struct vt_header header;
    for (size_t size; (size = vt_requests_peek(&rest, &header)); rest.at += size) {
        const struct vt_turn turn = {task->lane, vt_requests_position(&rest), progress};
        const struct task_wait wait = {
            rest.at, vt_ordering_add(self->ordering, &turn, &header, rest.data + rest.at + sizeof(header))};
        if (wait.mark.lanes)
            vt_write(&task->waits, &wait, sizeof(wait));
    }
    return !task->waits.failed;
}

/* Shows ordering.c every unfinished command up to the end of that task. False if memory has run out. */
static bool find_waits_through(struct vt_tasks *self, const struct vt_task *last)
{
    const uint64_t end = last->requests.origin + last->requests.end;
    if (!self->first_unordered || vt_requests_position(&self->first_unordered->requests) >= end)
        return true;
    uint64_t progress[VT_MAX_LANES];
    for (uint32_t lane = 0; lane < VT_MAX_LANES; lane++)
        progress[lane] = progress_of(self, lane);
    if (!self->ordering)
        self->ordering = vt_ordering_create(self->worker);
    for (const struct vt_task *task = NULL; task != last; self->first_unordered = task->next_unordered) {
        task = self->first_unordered;
        if (!self->ordering || !find_waits(self, self->first_unordered, progress))
            return false;
    }
    return true;
}

static bool has_passed(struct vt_tasks *self, struct vt_mark mark)
{
    return vt_tasks_progress(self, mark.lanes) >= mark.position;
}

struct vt_requests vt_tasks_ready_part(struct vt_tasks *self, uint32_t lane)
{
    struct vt_task *task = self->lanes[lane].first;
    const struct task_wait *waits = (const struct task_wait *)task->waits.data;
    const size_t count = task->waits.size / sizeof(*waits);
    struct vt_requests part = task->requests;
    while (task->waits_passed < count && has_passed(self, waits[task->waits_passed].mark))
        task->waits_passed++;
    if (task->waits_passed < count)
        part.end = waits[task->waits_passed].at;
    return part;
}

static uint32_t oldest_of(struct vt_tasks *self, uint32_t lanes)
{
    uint32_t oldest = first_of(lanes);
    for (; lanes; lanes &= lanes - 1) {
        if (progress_of(self, first_of(lanes)) < progress_of(self, oldest))
            oldest = first_of(lanes);
    }
    return oldest;
}

/* The oldest task of all waits for nothing, so while one thread is enough no command is decoded twice. */
bool vt_tasks_find_ready(struct vt_tasks *self, uint32_t running, uint32_t *lane)
{
    for (uint32_t rest = self->queued & ~running; rest; rest &= ~(1u << *lane)) {
        *lane = oldest_of(self, rest);
        if (!running)
            return true;
        if (!find_waits_through(self, self->lanes[*lane].first)) {
            vt_worker_fail(self->worker, "the host is out of memory");
            return false;
        }
        const struct vt_requests part = vt_tasks_ready_part(self, *lane);
        if (part.end > part.at)
            return true;
    }
    return false;
}
