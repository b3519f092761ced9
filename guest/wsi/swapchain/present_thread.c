/* A swapchain's queue of present requests, and the thread that shows them at their mode's pace. */
#include "guest/common/thread.h"
#include "guest/wsi/swapchain/dma_buf.h"
#include "guest/wsi/swapchain/swapchain.h"

/* How long the application waits before it looks at the back end again. */
#define SLICE (50 * VT_MS)

static int severity(VkResult result)
{
    switch (result) {
    case VK_SUCCESS:
        return 0;
    case VK_SUBOPTIMAL_KHR:
        return 1;
    case VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT:
        return 2;
#ifdef VK_EXT_present_timing
    case VK_ERROR_PRESENT_TIMING_QUEUE_FULL_EXT:
        return 3;
#endif
    case VK_ERROR_OUT_OF_DATE_KHR:
        return 4;
    case VK_ERROR_SURFACE_LOST_KHR:
        return 5;
    case VK_ERROR_DEVICE_LOST:
        return 7;
    default:
        return 6;
    }
}

VkResult vt_worse_result(VkResult a, VkResult b)
{
    return severity(b) > severity(a) ? b : a;
}

uint64_t vt_swapchain_slice(uint64_t deadline)
{
    uint64_t now = vt_now();
    return deadline > now ? VT_MIN(deadline - now, SLICE) : 0;
}

/* ---- With the lock held ---- */

static void note_result(struct vt_swapchain *chain, VkResult result)
{
    /* Its next present refits it. */
    if (result == VK_SUBOPTIMAL_KHR && chain->scaling.scalingBehavior)
        return;
    VkResult status = vt_worse_result(chain->status, result);
    if (status != chain->status) {
        chain->status = status;
        pthread_cond_broadcast(&chain->changed);
    }
}

static void make_idle(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    image->state = VT_IMAGE_IDLE;
    image->idle_since = ++chain->releases;
    pthread_cond_broadcast(&chain->changed);
}

static struct vt_swapchain_image *pop(struct vt_swapchain *chain)
{
    struct vt_swapchain_image *image = chain->head;
    chain->head = image->next;
    return image;
}

/* The request that replaces the first in the queue once it is rendered, or NULL. Replacing it any earlier
 * would show nothing at all of an application that stays ahead of the GPU. */
static struct vt_swapchain_image *replacement(const struct vt_swapchain *chain)
{
    const struct vt_swapchain_image *head = chain->head;
    if (!head || !head->next || vt_mode_queues(head->mode) || head->mode == VK_PRESENT_MODE_IMMEDIATE_KHR)
        return NULL;
    struct vt_swapchain_image *next = head->next;
    bool is_early = next->least_gap || (next->due && next->due > vt_now());
    return vt_mode_queues(next->mode) || is_early ? NULL : next;
}

static void drop_replaced(struct vt_swapchain *chain)
{
    /* Both points count, since the two may have been presented on different queues. */
    for (struct vt_swapchain_image *newer = replacement(chain);
         newer && vt_point_wait(newer->copied, 0) == VK_SUCCESS &&
         vt_point_wait(chain->head->copied, 0) == VK_SUCCESS;
         newer = replacement(chain)) {
        struct vt_swapchain_image *older = pop(chain);
        newer->damage = vt_rect_unite(newer->damage, older->damage);
        newer->present_id = VT_MAX(newer->present_id, older->present_id);
        make_idle(chain, older);
    }
}

/* Without the lock. Where the back end has nothing better, a timer stands in for the vertical blank. A late
 * frame is then shown at once, there being no scan to tear. */
static VkResult await_refresh(struct vt_swapchain *chain, VkPresentModeKHR mode)
{
    VkResult result = chain->platform->await_refresh(chain, mode);
    if (result != VK_NOT_READY)
        return result;
    /* No frame can replace one that is shown within its call, so that must not wait either. */
    if (mode == VK_PRESENT_MODE_IMMEDIATE_KHR ||
        (!vt_mode_queues(mode) && atomic_load(&chain->shows_in_call)))
        return VK_SUCCESS;

    uint64_t now = vt_now();
    if (now < chain->next_refresh)
        vt_sleep_until(chain->next_refresh);
    chain->next_refresh = VT_MAX(now, chain->next_refresh) + vt_progress_period(chain->progress);
    return VK_SUCCESS;
}

/* Without the lock. */
static void await_due(const struct vt_swapchain *chain, uint64_t due)
{
    while (due && !atomic_load(&chain->hurry) && vt_swapchain_slice(due))
        vt_sleep_until(VT_MIN(due, vt_deadline(SLICE)));
}

/* Without the lock. */
static void await_gap(const struct vt_swapchain *chain, uint64_t serial, uint64_t gap)
{
    while (!atomic_load(&chain->hurry) && !vt_context_is_lost(chain->device->base.context) &&
           !vt_progress_await(chain->progress, serial - 1, vt_deadline(SLICE)))
        continue;
    uint64_t last_time = vt_progress_last_time(chain->progress);
    await_due(chain, last_time ? last_time + gap : 0);
}

static void put_back(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    image->state = VT_IMAGE_QUEUED;
    image->next = chain->head;
    chain->tail = chain->head ? chain->tail : image;
    chain->head = image;
}

/* Without the lock. */
static VkResult hand_over(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    if (chain->has_dma_bufs)
        vt_dma_buf_publish(chain, image);
    VkResult result = chain->platform->show(chain, image);
    if (result >= 0 && result != VK_NOT_READY) {
        struct vt_debug *debug = &chain->device->base.context->debug;
        vt_debug_count(debug, VT_COUNT_FRAMES, 1);
        vt_debug_count(debug, VT_COUNT_FRAMES_COPIED, image->pixels.was_copied);
    }
    return result;
}

static void show(struct vt_swapchain *chain, struct vt_swapchain_image *image, uint64_t ready)
{
    const struct vt_platform *platform = chain->platform;
    uint64_t present_id = image->present_id;
    uint64_t serial = image->serial;
    VkResult result = chain->status;
    image->state = VT_IMAGE_SHOWN;
    chain->shown_at = 0;
    vt_progress_hand_over(chain->progress, serial, ready, chain->patience);
    if ((result >= 0 && platform->show) || chain->commits_early) {
        pthread_mutex_unlock(&chain->lock);
        result = hand_over(chain, image);
        pthread_mutex_lock(&chain->lock);
    }
    /* A frame that has come back already was shown after all. */
    if (result == VK_NOT_READY && image->state != VT_IMAGE_SHOWN)
        result = VK_SUCCESS;
    if (result == VK_NOT_READY) {
        put_back(chain, image);
        return;
    }
    note_result(chain, result);
    if (chain->commits_early)
        result = chain->status;
    if (result >= 0)
        chain->presented_id = VT_MAX(chain->presented_id, present_id);
    if (result < 0)
        vt_progress_finish(chain->progress, serial, 0);
    else if (!atomic_load(&chain->reports_presents))
        vt_progress_finish(chain->progress, serial, chain->shown_at ? chain->shown_at : vt_now());
    if (image->state == VT_IMAGE_SHOWN && (result < 0 || !chain->lends_frames))
        make_idle(chain, image);
}

static void rest(struct vt_swapchain *chain)
{
    chain->is_busy = false;
    pthread_cond_broadcast(&chain->changed);
}

/* False if nothing is queued, or another thread is at it. */
static bool show_next(struct vt_swapchain *chain)
{
    if (!chain->head || chain->is_busy)
        return false;
    const struct vt_point copied = chain->head->copied;
    VkPresentModeKHR mode = chain->head->mode;
    uint64_t due = chain->status >= 0 ? chain->head->due : 0;
    uint64_t gap = chain->status >= 0 ? chain->head->least_gap : 0;
    uint64_t serial = chain->head->serial;
    bool paced = chain->platform->show && chain->status >= 0;

    chain->is_busy = true;
    pthread_mutex_unlock(&chain->lock);
    VkResult result = vt_point_wait(copied, UINT64_MAX);
    uint64_t ready = vt_now();
    if (result == VK_SUCCESS)
        await_due(chain, due);
    if (result == VK_SUCCESS && gap)
        await_gap(chain, serial, gap);
    if (result == VK_SUCCESS && paced && !atomic_load(&chain->hurry))
        result = await_refresh(chain, mode);
    pthread_mutex_lock(&chain->lock);
    note_result(chain, result);

    /* The first request may be another by now, but only one that has been rendered too. */
    drop_replaced(chain);
    show(chain, pop(chain), ready);
    rest(chain);
    return true;
}

/* Nobody can tell when such a swapchain's presents end, so the next acquire ends them, and the thread sleeps.
 */
static bool is_unseen(const struct vt_swapchain *chain)
{
    return !chain->platform->show && !chain->is_watched;
}

/* For the application's threads. False if the deadline has passed. */
static bool await_change(struct vt_swapchain *chain, uint64_t deadline)
{
    if (atomic_load(&chain->shows_in_call) && show_next(chain))
        return true;
    if (!chain->platform->show)
        pthread_cond_signal(&chain->work);
    uint64_t now = vt_now();
    const struct timespec until = vt_timespec_of(VT_MIN(deadline, now + SLICE));
    bool has_changed = now < deadline && !pthread_cond_timedwait(&chain->changed, &chain->lock, &until);
    if (!has_changed && chain->is_busy && chain->native && chain->platform->unblock) {
        pthread_mutex_unlock(&chain->lock);
        chain->platform->unblock(chain);
        pthread_mutex_lock(&chain->lock);
    }
    return now < deadline;
}

static void drain(struct vt_swapchain *chain)
{
    while (chain->head || chain->is_busy)
        await_change(chain, UINT64_MAX);
}

/* ---- The thread ---- */

static void *run(void *argument)
{
    struct vt_swapchain *chain = argument;
    pthread_setname_np(pthread_self(), "vitrine-present");
    if (chain->platform->start)
        chain->platform->start(chain);

    pthread_mutex_lock(&chain->lock);
    rest(chain);
    while (!chain->stopping && !atomic_load(&chain->shows_in_call)) {
        if (!show_next(chain))
            pthread_cond_wait(&chain->work, &chain->lock);
    }
    pthread_mutex_unlock(&chain->lock);
    return NULL;
}

/* ---- The application's side ---- */

void vt_swapchain_init_queue(struct vt_swapchain *chain)
{
    vt_cond_init_monotonic(&chain->changed);
    pthread_cond_init(&chain->work, NULL);
    pthread_mutex_init(&chain->lock, NULL);
}

void vt_swapchain_start(struct vt_swapchain *chain)
{
    if (atomic_load(&chain->shows_in_call))
        return;
    pthread_mutex_lock(&chain->lock);
    chain->is_busy = chain->thread_started = vt_thread_start(&chain->thread, run, chain);
    drain(chain);
    pthread_mutex_unlock(&chain->lock);
    if (!chain->thread_started)
        atomic_store(&chain->shows_in_call, true);
}

void vt_swapchain_stop(struct vt_swapchain *chain)
{
    atomic_store(&chain->hurry, true);
    pthread_mutex_lock(&chain->lock);
    drain(chain);
    chain->stopping = true;
    pthread_cond_signal(&chain->work);
    pthread_mutex_unlock(&chain->lock);
    if (chain->thread_started)
        pthread_join(chain->thread, NULL);
    chain->thread_started = chain->stopping = false;
    atomic_store(&chain->hurry, false);
    for (uint32_t i = 0; i < chain->image_count; i++)
        vt_swapchain_reclaim(chain, &chain->images[i], VT_IMAGE_SHOWN);
}

void vt_swapchain_fini_queue(struct vt_swapchain *chain)
{
    pthread_mutex_destroy(&chain->lock);
    pthread_cond_destroy(&chain->work);
    pthread_cond_destroy(&chain->changed);
}

VkResult vt_swapchain_report(struct vt_swapchain *chain, VkResult result)
{
    pthread_mutex_lock(&chain->lock);
    note_result(chain, result);
    result = chain->status;
    pthread_mutex_unlock(&chain->lock);
    return result;
}

static struct vt_swapchain_image *longest_idle(struct vt_swapchain *chain)
{
    struct vt_swapchain_image *found = NULL;
    for (uint32_t i = 0; i < chain->image_count; i++) {
        struct vt_swapchain_image *image = &chain->images[i];
        if (image->state == VT_IMAGE_IDLE && (!found || image->idle_since < found->idle_since))
            found = image;
    }
    return found;
}

/* False if the deadline has passed, and there is still no image. */
static bool collect(struct vt_swapchain *chain, uint64_t deadline)
{
    if (atomic_load(&chain->shows_in_call) && show_next(chain))
        return true;
    uint64_t timeout = vt_swapchain_slice(deadline);
    pthread_mutex_unlock(&chain->lock);
    VkResult result = chain->platform->collect(chain, timeout);
    pthread_mutex_lock(&chain->lock);
    note_result(chain, result);
    return timeout || longest_idle(chain);
}

/* Waits for whatever may free an image. False if the deadline has passed. */
static bool await_image(struct vt_swapchain *chain, uint64_t deadline)
{
    const struct vt_swapchain_image *awaited = is_unseen(chain) ? chain->head : replacement(chain);
    if (awaited && vt_point_wait(awaited->copied, 0) == VK_TIMEOUT) {
        /* Waiting for the GPU here lets MAILBOX run between refreshes without waking the thread. */
        const struct vt_point copied = awaited->copied;
        uint64_t now = vt_now();
        pthread_mutex_unlock(&chain->lock);
        VkResult result = vt_point_wait(copied, deadline > now ? deadline - now : 0);
        pthread_mutex_lock(&chain->lock);
        if (result == VK_TIMEOUT)
            return false;
        note_result(chain, result);
        return true;
    }

    /* The replacement may have finished since the caller looked. */
    drop_replaced(chain);
    if (longest_idle(chain) || (is_unseen(chain) && show_next(chain)))
        return true;

    return chain->lends_frames ? collect(chain, deadline) : await_change(chain, deadline);
}

/* False if the deadline has passed, or the device is lost. The image stays idle meanwhile, since only one
 * thread at a time acquires. */
static bool await_readers(struct vt_swapchain *chain, const struct vt_swapchain_image *image,
                          uint64_t deadline)
{
    pthread_mutex_unlock(&chain->lock);
    VkResult result = vt_dma_buf_await_readers(chain, image, deadline);
    pthread_mutex_lock(&chain->lock);
    if (result < 0)
        note_result(chain, result);
    return result == VK_SUCCESS;
}

VkResult vt_swapchain_acquire(struct vt_swapchain *chain, uint64_t timeout, uint32_t *index)
{
    uint64_t deadline = vt_deadline(timeout);
    struct vt_swapchain_image *image;

    pthread_mutex_lock(&chain->lock);
    do {
        drop_replaced(chain);
        image = longest_idle(chain);
    } while (chain->status >= 0 && !image && await_image(chain, deadline));
    if (chain->status >= 0 && image && chain->has_dma_bufs && !await_readers(chain, image, deadline))
        image = NULL;

    VkResult result = chain->status;
    if (result >= 0 && image) {
        image->state = VT_IMAGE_ACQUIRED;
        *index = image - chain->images;
    } else if (result >= 0) {
        result = timeout ? VK_TIMEOUT : VK_NOT_READY;
    }
    pthread_mutex_unlock(&chain->lock);
    return result;
}

VkResult vt_swapchain_enqueue(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    if (chain->commits_early) {
        if (vt_swapchain_report(chain, VK_SUCCESS) >= 0)
            vt_swapchain_report(chain, chain->platform->commit(chain, image));
        /* It has been paced, and nothing can replace it now. */
        image->mode = VK_PRESENT_MODE_IMMEDIATE_KHR;
    }

    pthread_mutex_lock(&chain->lock);
    bool was_empty = !chain->head;
    image->state = VT_IMAGE_QUEUED;
    image->next = NULL;
    *(was_empty ? &chain->head : &chain->tail->next) = image;
    chain->tail = image;
    if (atomic_load(&chain->shows_in_call))
        drain(chain);
    VkResult status = chain->status;
    pthread_mutex_unlock(&chain->lock);

    if (chain->platform->show ? was_empty : chain->is_watched)
        pthread_cond_signal(&chain->work);
    return status;
}

void vt_swapchain_reclaim(struct vt_swapchain *chain, struct vt_swapchain_image *image,
                          enum vt_image_state state)
{
    pthread_mutex_lock(&chain->lock);
    if (image->state == state)
        make_idle(chain, image);
    pthread_mutex_unlock(&chain->lock);
}

void vt_swapchain_drain(struct vt_swapchain *chain)
{
    pthread_mutex_lock(&chain->lock);
    drain(chain);
    pthread_mutex_unlock(&chain->lock);
}

VkResult vt_swapchain_await_id(struct vt_swapchain *chain, uint64_t id, uint64_t timeout)
{
    uint64_t deadline = vt_deadline(timeout);

    pthread_mutex_lock(&chain->lock);
    while (chain->presented_id < id && chain->status >= 0 && await_change(chain, deadline))
        continue;
    VkResult result = chain->status < 0 ? chain->status : VK_TIMEOUT;
    if (chain->presented_id >= id)
        result = VK_SUCCESS;
    pthread_mutex_unlock(&chain->lock);
    if (result != VK_SUCCESS || vt_progress_await_id(chain->progress, id, deadline))
        return result;
    return vt_context_is_lost(chain->device->base.context) ? VK_ERROR_DEVICE_LOST : VK_TIMEOUT;
}
