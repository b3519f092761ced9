/* Serves the main ring. One thread runs its commands straight from the intake, in the ring's order, for as
 * long as that holds nobody up. Otherwise they are dealt out to their lanes as tasks, and more threads take
 * those that ordering.c lets go ahead. */
#include "host/worker/lanes.h"

#include <semaphore.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "host/worker/dispatch.h"
#include "host/worker/queue/progress.h"
#include "host/worker/tasks.h"

/* About a hundred commands. Running them takes as long as waking a thread. If the ring gets less far in a
 * whole look, the driver is so slow that the cost of going ahead does not count. */
#define BULK 4096u
/* Of all tasks. Past it the ring fills, and the guest waits as it does for a single thread. */
#define MAX_BYTES (4u << 20)

struct vt_lanes {
    int busy_fd;
    sem_t first_wakes;
    sem_t helper_wakes;

    pthread_mutex_t lock; /* guards the rest, with the ring's requests */
    struct vt_tasks tasks;
    struct vt_served_ring ring;
    uint32_t thread;      /* of the intake's next command */
    bool has_several;     /* the guest has switched threads */
    bool is_direct;       /* the first thread is running commands in the intake, as lane 0 */
    uint32_t running;     /* a bit for each lane that a thread is running */
    uint32_t bulk_thread; /* the latest that has run a bulk */

    bool is_first_idle;
    bool has_listener; /* a thread waits for requests while others run */
    uint32_t helpers;
    uint32_t idle_helpers;

    /* The watch. */
    bool is_watched;
    bool has_run;    /* since the last look */
    bool has_rested; /* likewise: it had nothing to run */
    bool is_crawling;
    uint64_t looked_at;
    uint64_t seen_position;
};

/* All below is called with the lock held, and some of it lets go meanwhile. */

/* ---- Dealing out ---- */

static bool fail_memory(struct vt_lanes *self)
{
    vt_worker_fail(self->ring.worker, "the host is out of memory");
    return false;
}

/* Passes over switches. Returns whether a whole command follows. */
static bool has_command(struct vt_lanes *self)
{
    struct vt_requests *intake = &self->ring.intake;
    struct vt_header header;
    size_t size = vt_requests_peek(intake, &header);
    while (size && vt_header_is_switch(&header)) {
        memcpy(&self->thread, intake->data + intake->at + sizeof(header), sizeof(self->thread));
        self->has_several = true;
        intake->at += size;
        size = vt_requests_peek(intake, &header);
    }
    return size != 0;
}

/* Takes the commands up to the next switch from the intake, where their bytes stay. */
static struct vt_requests take_share(struct vt_requests *intake)
{
    struct vt_requests share = *intake;
    struct vt_header header;
    size_t size = vt_requests_peek(intake, &header);
    while (size && !vt_header_is_switch(&header)) {
        intake->at += size;
        size = vt_requests_peek(intake, &header);
    }
    share.end = intake->at;
    return share;
}

static bool copy_requests(struct vt_requests *requests)
{
    size_t size = requests->end - requests->at;
    uint8_t *copy = malloc(VT_MAX(size, 1));
    if (!copy)
        return false;
    memcpy(copy, requests->data + requests->at, size);
    *requests = (struct vt_requests){copy, 0, size, vt_requests_position(requests)};
    return true;
}

/* Commands that are running must not move, so their task keeps the buffer, and the intake gets a copy. */
static bool add_task(struct vt_lanes *self, uint32_t lane)
{
    struct vt_requests intake = self->ring.intake;
    struct vt_requests share = take_share(&intake);
    struct vt_requests *copy = self->is_direct ? &intake : &share;
    if (!copy_requests(copy))
        return fail_memory(self);
    if (!vt_tasks_add(&self->tasks, lane, self->thread, share)) {
        free(copy->data);
        return fail_memory(self);
    }
    self->ring.intake = intake;
    if (self->is_direct)
        self->ring.capacity = intake.end;
    self->is_direct = false;
    return true;
}

/* Takes one step in making tasks of what the guest has sent. False if there is nothing, or no room. */
static bool deal_out(struct vt_lanes *self)
{
    uint32_t lane;
    if (has_command(self))
        return vt_tasks_find_lane(&self->tasks, self->thread, &lane) && add_task(self, lane);
    return self->tasks.bytes < MAX_BYTES && vt_served_ring_read(&self->ring);
}

/* Whether more requests could be dealt out, if they came. */
static bool has_room(struct vt_lanes *self)
{
    return self->tasks.bytes < MAX_BYTES && !has_command(self);
}

/* ---- Threads ---- */

static void *help(void *data);

static void wake_first(struct vt_lanes *self)
{
    if (self->is_first_idle)
        sem_post(&self->first_wakes);
    self->is_first_idle = false;
}

/* Has one more thread look for work. If none can be had, those that run get to it in the end. */
static void summon(struct vt_lanes *self)
{
    pthread_t thread;
    if (self->is_first_idle) {
        wake_first(self);
    } else if (self->idle_helpers) {
        self->idle_helpers--;
        sem_post(&self->helper_wakes);
    } else if (self->helpers < VT_MAX_LANES && !pthread_create(&thread, NULL, help, self)) {
        pthread_detach(thread);
        self->helpers++;
    }
}

static void idle(struct vt_lanes *self, bool is_first)
{
    if (is_first) {
        self->is_first_idle = true;
    } else {
        self->idle_helpers++;
        if (!self->running)
            wake_first(self);
    }
    pthread_mutex_unlock(&self->lock);
    while (sem_wait(is_first ? &self->first_wakes : &self->helper_wakes))
        continue;
    pthread_mutex_lock(&self->lock);
}

static void await_requests(struct vt_lanes *self, struct vt_call *call)
{
    const struct vt_stream seen = self->ring.ring.requests;
    pthread_mutex_unlock(&self->lock);
    vt_served_ring_await(&self->ring, call, seen);
    pthread_mutex_lock(&self->lock);
}

/* When two threads in a row have run a bulk, the program records on several threads. Returns whether another
 * is likely to follow. */
static bool is_bulk_in_turns(struct vt_lanes *self, uint32_t thread, size_t size)
{
    if (size < BULK)
        return false;
    const bool is_other = self->bulk_thread != thread;
    self->bulk_thread = thread;
    const struct vt_requests *intake = &self->ring.intake;
    return is_other &&
           self->tasks.bytes + intake->end - intake->at + vt_stream_unread(&self->ring.ring.requests) >=
               2 * BULK;
}

/* Another thread may be the next to use the queue, unless the first stays by itself. */
static void hand_over(struct vt_lanes *self, struct vt_call *call)
{
    pthread_mutex_unlock(&self->lock);
    vt_progress_hand_over(call);
    pthread_mutex_lock(&self->lock);
}

/* Runs a part of the lane's first task, or else of the intake. */
static void run(struct vt_lanes *self, struct vt_call *call, uint32_t index, struct vt_requests part)
{
    struct vt_lane *lane = &self->tasks.lanes[index];
    const uint32_t thread = lane->thread;
    const size_t start = part.at;
    self->has_run = true;
    if (self->has_several && !self->is_watched)
        self->is_watched = !eventfd_write(self->busy_fd, 1);
    pthread_mutex_unlock(&self->lock);
    vt_served_ring_run(&self->ring, call, &part, thread, &lane->progress);
    pthread_mutex_lock(&self->lock);

    if (self->is_direct) {
        self->is_direct = false;
        self->ring.intake.at = part.at;
        vt_lane_set_progress(lane, NULL);
    } else {
        if (call->unwatched)
            hand_over(self, call);
        vt_tasks_advance(&self->tasks, index, part.at);
    }
    self->running &= ~(1u << index);
    if (is_bulk_in_turns(self, thread, part.at - start) && !self->running)
        summon(self);
}

static void run_task(struct vt_lanes *self, struct vt_call *call, uint32_t lane)
{
    const bool is_helping = self->running != 0;
    uint32_t other;
    self->running |= 1u << lane;
    if (is_helping && vt_tasks_find_ready(&self->tasks, self->running, &other))
        summon(self);
    run(self, call, lane, vt_tasks_ready_part(&self->tasks, lane));
}

/* No other thread starts on anything until this one runs a command. */
static void run_directly(struct vt_lanes *self, struct vt_call *call)
{
    if (has_command(self)) {
        if (call->unwatched)
            hand_over(self, call);
        self->is_direct = true;
        self->running = 1;
        self->tasks.lanes[0].thread = self->thread;
        vt_lane_set_progress(&self->tasks.lanes[0], &self->ring.intake);
        run(self, call, 0, self->ring.intake);
    } else if (vt_served_ring_read(&self->ring)) {
        vt_progress_note_command(call);
    } else if (!self->ring.worker->is_ending) {
        self->has_rested = true;
        await_requests(self, call);
    }
}

/* The first thread is the one for a program that needs no others; main.c says why. */
static void serve(struct vt_lanes *self, bool is_first)
{
    struct vt_call call;
    vt_call_init(&call, self->ring.worker, false);
    pthread_mutex_lock(&self->lock);
    while (!self->ring.worker->is_ending) {
        uint32_t lane;
        if (vt_tasks_find_ready(&self->tasks, self->running, &lane)) {
            run_task(self, &call, lane);
        } else if (!self->running && is_first) {
            run_directly(self, &call);
        } else if (self->running && deal_out(self)) {
            continue;
        } else if (self->running && self->is_crawling && !self->has_listener && has_room(self)) {
            self->has_listener = true;
            await_requests(self, &call);
            self->has_listener = false;
        } else {
            idle(self, is_first);
        }
    }
    pthread_mutex_unlock(&self->lock);
    vt_progress_hand_over(&call);
    vt_call_fini(&call);
}

static void *help(void *data)
{
    serve(data, false);
    return NULL;
}

static void look(struct vt_lanes *self)
{
    uint64_t position = self->running ? vt_tasks_progress(&self->tasks, self->running) : 0;
    self->is_crawling = self->running && !self->has_rested && position < self->seen_position + BULK;
    self->is_watched = self->has_several && (self->running || self->has_run);
    self->seen_position = position;
    self->has_rested = !self->running;
    self->has_run = false;
    if (!self->is_crawling)
        return;
    /* A program's second thread may have made its first call since. */
    while (!self->has_several && deal_out(self))
        continue;
    if (self->has_several && (!self->has_listener || (self->tasks.queued & ~self->running)))
        summon(self);
}

/* ---- Without the lock ---- */

bool vt_lanes_watch(struct vt_lanes *self)
{
    const uint64_t now = vt_now();
    pthread_mutex_lock(&self->lock);
    if (now - self->looked_at >= VT_WATCH_MS * VT_MS) {
        self->looked_at = now;
        look(self);
    }
    const bool is_watched = self->is_watched;
    pthread_mutex_unlock(&self->lock);
    return is_watched;
}

void vt_lanes_serve(struct vt_lanes *self)
{
    serve(self, true);
}

struct vt_lanes *vt_lanes_create(struct vt_worker *worker, int busy_fd)
{
    struct vt_lanes *self = aligned_alloc(_Alignof(struct vt_lanes), sizeof(*self));
    if (!self)
        return NULL;
    *self = (struct vt_lanes){.busy_fd = busy_fd};
    if (!vt_served_ring_init(&self->ring, worker, worker->first_resource, sizeof(*worker->page),
                             VT_MAIN_REQUEST_SIZE)) {
        free(self);
        return NULL;
    }
    vt_tasks_init(&self->tasks, worker);
    pthread_mutex_init(&self->lock, NULL);
    sem_init(&self->first_wakes, 0, 0);
    sem_init(&self->helper_wakes, 0, 0);
    return self;
}
