/* What has become of a swapchain's presents. */
#include "guest/wsi/swapchain/progress.h"

#include "guest/common/out_array.h"
#include "guest/common/thread.h"
#include "guest/wsi/swapchain/swapchain.h"

/* Beyond one for each image: those whose frames a window system has read, but not yet shown. */
#define EXTRA_PENDING 16u
/* When the application does not ask, the oldest are forgotten. */
#define MAX_TIMINGS 256u
/* How long a thread sleeps while another listens, which may stop at any time. */
#define NAP (4 * VT_MS)
#define DEFAULT_PERIOD (1000 * VT_MS / 60)

struct pending_present {
    struct vt_present_names names;
    uint64_t ready;
    uint64_t handed_over; /* or 0 */
    uint64_t deadline;
};

struct vt_progress {
    struct vt_device *device;
    _Atomic uint32_t users;
    struct vt_timing_queue *timing; /* the swapchain's, so only for presents that are not done */

    pthread_mutex_t listening; /* guards `chain`; taken before `lock` */
    struct vt_swapchain *chain;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    uint64_t begun;
    uint64_t done;
    uint64_t done_id;
    uint64_t period;
    struct vt_refresh refresh;
    uint64_t last_time;
    uint32_t timing_count;
    VkPastPresentationTimingGOOGLE timings[MAX_TIMINGS]; /* the oldest first */
    uint32_t capacity;
    struct pending_present pending[]; /* by serial, modulo the capacity */
};

struct present_event {
    struct vt_external_event base;
    struct vt_progress *progress;
    uint64_t serial;
    struct vt_point copied;
    uint64_t deadline;
};

struct vt_progress *vt_progress_create(struct vt_swapchain *chain)
{
    uint32_t capacity = chain->image_count + EXTRA_PENDING;
    struct vt_progress *progress =
        vt_zalloc(&chain->device->alloc, sizeof(*progress) + capacity * sizeof(struct pending_present),
                  VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!progress)
        return NULL;
    progress->device = chain->device;
    progress->users = 1;
    progress->chain = chain;
    progress->timing = &chain->timing;
    progress->period = DEFAULT_PERIOD;
    progress->capacity = capacity;
    pthread_mutex_init(&progress->listening, NULL);
    pthread_mutex_init(&progress->lock, NULL);
    vt_cond_init_monotonic(&progress->changed);
    return progress;
}

static void put(struct vt_progress *progress)
{
    if (atomic_fetch_sub(&progress->users, 1) != 1)
        return;
    pthread_cond_destroy(&progress->changed);
    pthread_mutex_destroy(&progress->lock);
    pthread_mutex_destroy(&progress->listening);
    vt_free(&progress->device->alloc, progress);
}

/* ---- With the lock held ---- */

static struct pending_present *pending_of(struct vt_progress *progress, uint64_t serial)
{
    return &progress->pending[serial % progress->capacity];
}

/* Only a desired time can have kept a frame from an earlier refresh. */
static uint64_t earliest_time(const struct vt_progress *progress, const struct pending_present *present,
                              uint64_t time)
{
    uint64_t bound = VT_MAX(present->ready, progress->last_time + progress->period);
    if (!present->names.time.desiredPresentTime || !progress->period || bound >= time)
        return time;
    return time - (time - bound) / progress->period * progress->period;
}

static void keep_timing(struct vt_progress *progress, const struct pending_present *present, uint64_t time)
{
    if (progress->timing_count == MAX_TIMINGS)
        memmove(progress->timings, progress->timings + 1,
                --progress->timing_count * sizeof(*progress->timings));
    uint64_t earliest = earliest_time(progress, present, time);
    progress->timings[progress->timing_count++] = (VkPastPresentationTimingGOOGLE){
        .presentID = present->names.time.presentID,
        .desiredPresentTime = present->names.time.desiredPresentTime,
        .actualPresentTime = time,
        .earliestPresentTime = earliest,
        .presentMargin = earliest - VT_MIN(present->ready, earliest),
    };
}

static void finish(struct vt_progress *progress, uint64_t serial, uint64_t time)
{
    if (serial <= progress->done || serial > progress->begun)
        return;
    for (; progress->done < serial; progress->done++)
        progress->done_id = VT_MAX(progress->done_id, pending_of(progress, progress->done + 1)->names.id);
    vt_timing_finish(progress->timing, serial);
    const struct pending_present *present = pending_of(progress, serial);
    if (time) {
        /* Another machine's clock is known only roughly. */
        time = VT_MAX(time, present->handed_over);
        if (present->names.is_timed)
            keep_timing(progress, present, time);
        progress->last_time = time;
    }
    pthread_cond_broadcast(&progress->changed);
}

static void finish_overdue(struct vt_progress *progress)
{
    uint64_t now = vt_now();
    for (uint64_t serial = progress->begun; serial > progress->done; serial--) {
        const struct pending_present *present = pending_of(progress, serial);
        if (present->handed_over && present->deadline <= now)
            finish(progress, serial, 0);
    }
}

/* ---- Without it ---- */

void vt_progress_close(struct vt_progress *progress)
{
    pthread_mutex_lock(&progress->listening);
    progress->chain = NULL;
    pthread_mutex_unlock(&progress->listening);
    vt_progress_finish_all(progress);
    put(progress);
}

uint64_t vt_progress_begin(struct vt_progress *progress, const struct vt_present_names *names)
{
    pthread_mutex_lock(&progress->lock);
    if (progress->begun - progress->done == progress->capacity)
        finish(progress, progress->done + 1, 0);
    uint64_t serial = ++progress->begun;
    *pending_of(progress, serial) = (struct pending_present){*names};
    pthread_mutex_unlock(&progress->lock);
    return serial;
}

void vt_progress_hand_over(struct vt_progress *progress, uint64_t serial, uint64_t ready, uint64_t patience)
{
    pthread_mutex_lock(&progress->lock);
    if (serial > progress->done) {
        struct pending_present *present = pending_of(progress, serial);
        present->ready = ready;
        present->handed_over = vt_now();
        present->deadline = vt_deadline(patience);
        /* In case the thread that waits for it has yet to wake. */
        vt_timing_note(progress->timing, serial, VT_PRESENT_RENDERED, present->handed_over);
        vt_timing_note(progress->timing, serial, VT_PRESENT_DEQUEUED, present->handed_over);
    }
    pthread_mutex_unlock(&progress->lock);
}

void vt_progress_finish(struct vt_progress *progress, uint64_t serial, uint64_t time)
{
    pthread_mutex_lock(&progress->lock);
    finish(progress, serial, time);
    pthread_mutex_unlock(&progress->lock);
}

void vt_progress_finish_all(struct vt_progress *progress)
{
    pthread_mutex_lock(&progress->lock);
    finish(progress, progress->begun, 0);
    pthread_mutex_unlock(&progress->lock);
}

bool vt_progress_is_oldest(struct vt_progress *progress, uint64_t serial)
{
    pthread_mutex_lock(&progress->lock);
    bool is_oldest = serial == progress->done + 1;
    pthread_mutex_unlock(&progress->lock);
    return is_oldest;
}

uint64_t vt_progress_last_time(struct vt_progress *progress)
{
    pthread_mutex_lock(&progress->lock);
    uint64_t time = progress->last_time;
    pthread_mutex_unlock(&progress->lock);
    return time;
}

void vt_progress_set_refresh(struct vt_progress *progress, uint64_t duration, uint64_t interval)
{
    struct vt_refresh *refresh = &progress->refresh;
    pthread_mutex_lock(&progress->lock);
    if (duration != refresh->duration || interval != refresh->interval)
        *refresh = (struct vt_refresh){duration, interval, refresh->counter + 1};
    progress->period = duration ? duration : progress->period;
    pthread_mutex_unlock(&progress->lock);
}

struct vt_refresh vt_progress_refresh(struct vt_progress *progress)
{
    pthread_mutex_lock(&progress->lock);
    const struct vt_refresh refresh = progress->refresh;
    pthread_mutex_unlock(&progress->lock);
    return refresh;
}

uint64_t vt_progress_period(struct vt_progress *progress)
{
    pthread_mutex_lock(&progress->lock);
    uint64_t period = progress->period;
    pthread_mutex_unlock(&progress->lock);
    return period;
}

/* Returns how much of the timeout is still to be slept. */
static uint64_t hear(struct vt_progress *progress, uint64_t timeout)
{
    if (pthread_mutex_trylock(&progress->listening) != 0)
        return VT_MIN(timeout, NAP);
    struct vt_swapchain *chain = progress->chain;
    bool listens = chain && atomic_load(&chain->reports_presents);
    if (listens)
        chain->platform->listen(chain, timeout);
    pthread_mutex_unlock(&progress->listening);
    return listens ? 0 : timeout;
}

void vt_progress_poll(struct vt_progress *progress)
{
    hear(progress, 0);
}

/* `counter` is one of the progress's own. */
static bool await_counter(struct vt_progress *progress, const uint64_t *counter, uint64_t value,
                          uint64_t deadline)
{
    for (uint64_t slice = 0;;) {
        const struct timespec until = vt_timespec_of(vt_deadline(hear(progress, slice)));
        pthread_mutex_lock(&progress->lock);
        finish_overdue(progress);
        if (*counter < value && slice)
            pthread_cond_timedwait(&progress->changed, &progress->lock, &until);
        bool has_come = *counter >= value;
        pthread_mutex_unlock(&progress->lock);
        slice = vt_swapchain_slice(deadline);
        if (has_come || !slice || vt_context_check(progress->device->base.context) != VK_SUCCESS)
            return has_come;
    }
}

bool vt_progress_await(struct vt_progress *progress, uint64_t serial, uint64_t deadline)
{
    return await_counter(progress, &progress->done, serial, deadline);
}

bool vt_progress_await_id(struct vt_progress *progress, uint64_t id, uint64_t deadline)
{
    return await_counter(progress, &progress->done_id, id, deadline);
}

static bool await_event(struct vt_external_event *base, uint64_t timeout)
{
    const struct present_event *event = (const void *)base;
    uint64_t deadline = vt_deadline(timeout);
    if (!vt_point_has_passed(event->copied) &&
        (!timeout || vt_point_wait(event->copied, timeout) != VK_SUCCESS))
        return false;
    return vt_progress_await(event->progress, event->serial, VT_MIN(deadline, event->deadline)) ||
           vt_now() >= event->deadline;
}

static void destroy_event(struct vt_external_event *base)
{
    struct vt_progress *progress = ((struct present_event *)base)->progress;
    vt_free(&progress->device->alloc, base);
    put(progress);
}

struct vt_external_event *vt_progress_create_event(struct vt_progress *progress, uint64_t serial,
                                                   struct vt_point copied, uint64_t deadline)
{
    struct present_event *event =
        vt_zalloc(&progress->device->alloc, sizeof(*event), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!event)
        return NULL;
    atomic_fetch_add(&progress->users, 1);
    *event = (struct present_event){{await_event, destroy_event}, progress, serial, copied, deadline};
    return &event->base;
}

VkResult vt_progress_take_timings(struct vt_progress *progress, uint32_t *count,
                                  VkPastPresentationTimingGOOGLE *timings)
{
    /* So that a fill call finds what its count call has counted. */
    if (!timings)
        vt_progress_poll(progress);
    pthread_mutex_lock(&progress->lock);
    uint32_t writable;
    VkResult result = vt_out_array(progress->timing_count, count, timings, &writable);
    vt_copy(timings, progress->timings, writable * sizeof(*timings));
    progress->timing_count -= writable;
    memmove(progress->timings, progress->timings + writable, progress->timing_count * sizeof(*timings));
    pthread_mutex_unlock(&progress->lock);
    return result;
}
