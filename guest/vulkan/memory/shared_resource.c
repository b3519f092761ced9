/* An instance's resources behind host-visible memory.
 *
 * The worker lets a resource go only when all that was submitted before the last free in it has finished. So
 * unused ones wait in the order in which they became so, and only the first of a list is ever asked for. */
#include "guest/vulkan/memory/shared_resource.h"

#include "guest/common/thread.h"
#include "guest/transport/ram.h"
#include "guest/transport/sharing.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/core/instance.h"

/* Each resource is a mapping, and Linux gives a process 65,530 of those by default. */
#define BUCKETS 1024u
/* From a frame's time, to what costs nothing beside a submission that never ends. */
#define FIRST_RETRY (16 * VT_MS)
#define LONGEST_RETRY (256 * VT_MS)
/* The GPU may be waiting for a signal from the very thread that waits for it here. */
#define TRIM_PATIENCE (2000 * VT_MS)

enum {
    KEPT_BLOCKS,
    LARGE_BLOCKS, /* too large to keep */
    OTHERS,
    UNUSED_LISTS,
};

struct unused_list {
    TAILQ_HEAD(, vt_shared_resource) items;
    _Atomic size_t size; /* changes under the lock */
};

struct vt_shared_resources {
    struct vt_physical_device *physical;
    pthread_mutex_t lock;
    LIST_HEAD(, vt_shared_resource) buckets[BUCKETS];
    struct unused_list unused[UNUSED_LISTS];
    size_t idle_elsewhere;
    _Atomic uint64_t release_count;
    bool is_stuck; /* a trim has waited in vain, and nothing has been released since */

    /* The thread that asks again. It starts when the worker first says "not yet". */
    pthread_t thread;
    pthread_cond_t has_work;
    bool has_thread;
    bool has_surplus;
    bool is_stopping;
};

static void reset(struct vt_shared_resources *all, struct vt_physical_device *physical)
{
    *all = (struct vt_shared_resources){physical, PTHREAD_MUTEX_INITIALIZER};
    for (size_t i = 0; i < UNUSED_LISTS; i++)
        TAILQ_INIT(&all->unused[i].items);
    vt_cond_init_monotonic(&all->has_work);
}

bool vt_shared_resources_init(struct vt_physical_device *physical)
{
    struct vt_shared_resources *all =
        vt_zalloc(&physical->instance->alloc, sizeof(*all), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (all)
        reset(all, physical);
    physical->shared_resources = all;
    return all != NULL;
}

/* A child of fork() lacks the thread, which may have held the lock. */
static bool is_inherited(const struct vt_physical_device *physical)
{
    return vt_context_is_lost(physical->base.context) && physical->base.context->fork.is_inherited;
}

void vt_shared_resources_stop(struct vt_physical_device *physical)
{
    struct vt_shared_resources *all = physical->shared_resources;
    if (!all->has_thread || is_inherited(physical))
        return;
    pthread_mutex_lock(&all->lock);
    all->is_stopping = true;
    pthread_mutex_unlock(&all->lock);
    pthread_cond_signal(&all->has_work);
    pthread_join(all->thread, NULL);
}

static void destroy(struct vt_context *context, struct vt_shared_resource *shared)
{
    vt_transport_destroy_shmem(context->transport, &shared->shmem);
    free(shared);
}

void vt_shared_resources_forget(struct vt_physical_device *physical)
{
    struct vt_shared_resources *all = physical->shared_resources;
    for (size_t i = 0; i < BUCKETS; i++) {
        for (struct vt_shared_resource *shared = LIST_FIRST(&all->buckets[i]), *next; shared; shared = next) {
            next = LIST_NEXT(shared, bucket_link);
            destroy(physical->base.context, shared);
        }
    }
    reset(all, physical);
}

void vt_shared_resources_fini(struct vt_physical_device *physical)
{
    if (!physical->shared_resources)
        return;
    vt_shared_resources_forget(physical);
    vt_free(&physical->instance->alloc, physical->shared_resources);
}

static struct unused_list *list_for(struct vt_shared_resources *all, const struct vt_shared_resource *shared)
{
    if (shared->kind != VT_SHARED_BLOCK)
        return &all->unused[OTHERS];
    return &all->unused[shared->shmem.size > VT_MAX_IDLE_MEMORY ? LARGE_BLOCKS : KEPT_BLOCKS];
}

/* With the lock held, as for all the functions down to add(). */
static void leave_unused(struct vt_shared_resources *all, struct vt_shared_resource *shared)
{
    struct unused_list *list = list_for(all, shared);
    TAILQ_REMOVE(&list->items, shared, unused_link);
    list->size -= shared->shmem.size;
}

/* Returns false if more than `keep` bytes have to stay for now. */
static bool release_oldest(struct vt_shared_resources *all, struct unused_list *list, size_t keep)
{
    for (struct vt_shared_resource *shared = TAILQ_FIRST(&list->items), *next; list->size > keep;
         shared = next) {
        if (vt_wire_ReleaseResource(vt_wire_instance(all->physical), shared->shmem.id) == VK_NOT_READY)
            return false;
        next = TAILQ_NEXT(shared, unused_link);
        leave_unused(all, shared);
        LIST_REMOVE(shared, bucket_link);
        destroy(all->physical->base.context, shared);
        all->release_count++;
        all->is_stuck = false;
    }
    return true;
}

static bool release_all_but(struct vt_shared_resources *all, size_t keep)
{
    bool is_done = true;
    for (size_t i = 0; i < UNUSED_LISTS; i++)
        is_done &= release_oldest(all, &all->unused[i], i == KEPT_BLOCKS ? keep : 0);
    return is_done;
}

static size_t allowance(const struct vt_shared_resources *all)
{
    return VT_MAX_IDLE_MEMORY - VT_MIN(all->idle_elsewhere, VT_MAX_IDLE_MEMORY);
}

static void *run(void *data)
{
    struct vt_shared_resources *all = data;
    pthread_setname_np(pthread_self(), "vitrine-release");
    uint64_t delay = FIRST_RETRY;
    pthread_mutex_lock(&all->lock);
    while (!all->is_stopping) {
        if (!all->has_surplus) {
            delay = FIRST_RETRY;
            pthread_cond_wait(&all->has_work, &all->lock);
            continue;
        }
        const struct timespec until = vt_timespec_of(vt_deadline(delay));
        pthread_cond_timedwait(&all->has_work, &all->lock, &until);
        delay = VT_MIN(2 * delay, LONGEST_RETRY);
        if (!all->is_stopping)
            all->has_surplus = !release_all_but(all, allowance(all));
    }
    pthread_mutex_unlock(&all->lock);
    return NULL;
}

/* Without a thread, the next free asks again. */
static void retry_later(struct vt_shared_resources *all)
{
    if (!all->has_thread)
        all->has_thread = vt_thread_start(&all->thread, run, all);
    if (!all->has_surplus)
        pthread_cond_signal(&all->has_work);
    all->has_surplus = true;
}

static void add(struct vt_shared_resources *all, struct vt_shared_resource *shared)
{
    shared->users = 1;
    LIST_INSERT_HEAD(&all->buckets[shared->shmem.id % BUCKETS], shared, bucket_link);
}

/* An application's allocator may be called only from its own threads, and ours frees these. */
static struct vt_shared_resource *begin(enum vt_shared_resource_kind kind)
{
    struct vt_shared_resource *shared = calloc(1, sizeof(*shared));
    if (shared)
        shared->kind = kind;
    return shared;
}

static VkResult finish(struct vt_physical_device *physical, struct vt_shared_resource *shared, bool is_mapped,
                       struct vt_shared_resource **out)
{
    if (!shared)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!is_mapped) {
        free(shared);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    pthread_mutex_lock(&physical->shared_resources->lock);
    add(physical->shared_resources, shared);
    pthread_mutex_unlock(&physical->shared_resources->lock);
    *out = shared;
    return VK_SUCCESS;
}

VkResult vt_shared_resource_create_block(struct vt_physical_device *physical, size_t size,
                                         struct vt_shared_resource **shared)
{
    /* A failure would lead to the same, but only after telling the user that the RAM has run out. */
    if (!vt_transport_is_local(physical->base.context->transport) && vt_shared_resources_idle(physical) &&
        size > vt_ram_room())
        vt_shared_resources_trim(physical, true);
    struct vt_shared_resource *made = begin(VT_SHARED_BLOCK);
    bool is_mapped = made && vt_context_create_shmem(physical->base.context, size, &made->shmem);
    return finish(physical, made, is_mapped, shared);
}

VkResult vt_shared_resource_create_frame(struct vt_physical_device *physical, uint32_t width, uint32_t height,
                                         struct vt_shared_resource **shared)
{
    struct vt_context *context = physical->base.context;
    struct vt_shared_resource *made = begin(VT_SHARED_FRAME);
    bool is_mapped = made && !vt_transport_create_frame(context->transport, width, height, &made->shmem) &&
                     vt_context_register(context, &made->shmem);
    return finish(physical, made, is_mapped, shared);
}

VkResult vt_shared_resource_create_external(struct vt_physical_device *physical, VkDeviceSize size,
                                            struct vt_shared_resource **shared)
{
    struct vt_context *context = physical->base.context;
    if (vt_context_is_lost(context) || size > SIZE_MAX / 2)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    struct vt_shared_resource *made = begin(VT_SHARED_EXTERNAL);
    if (!made)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    int error = ENOMEM;
    /* The transport lets small resources eat into the guest's reserve, and there may be many of these. */
    if (vt_transport_is_local(context->transport) || vt_ram_await_room(size))
        error = vt_transport_create_exportable(context->transport, (size_t)VT_MAX(size, 1), &made->shmem);
    if (error)
        vt_transport_explain_error(context->transport, (size_t)size, error);
    bool is_mapped = !error && vt_context_register(context, &made->shmem);
    return finish(physical, made, is_mapped, shared);
}

struct vt_shared_resource *vt_shared_resource_reuse_block(struct vt_physical_device *physical, size_t least,
                                                          size_t most)
{
    struct vt_shared_resources *all = physical->shared_resources;
    struct vt_shared_resource *best = NULL;
    pthread_mutex_lock(&all->lock);
    for (size_t i = KEPT_BLOCKS; i <= LARGE_BLOCKS; i++) {
        struct vt_shared_resource *shared;
        TAILQ_FOREACH (shared, &all->unused[i].items, unused_link) {
            size_t size = shared->shmem.size;
            if (size >= least && size <= most && (!best || size < best->shmem.size))
                best = shared;
        }
    }
    if (best) {
        leave_unused(all, best);
        best->users = 1;
    }
    pthread_mutex_unlock(&all->lock);
    return best;
}

/* With the lock held, so that no handle is closed while the kernel gives it out again. */
static VkResult import(struct vt_shared_resources *all, int fd, struct vt_shared_resource **out)
{
    struct vt_context *context = all->physical->base.context;
    struct vt_shmem shmem;
    if (vt_transport_import(context->transport, fd, &shmem))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    struct vt_shared_resource *shared = LIST_FIRST(&all->buckets[shmem.id % BUCKETS]);
    while (shared && shared->shmem.id != shmem.id)
        shared = LIST_NEXT(shared, bucket_link);
    if (shared) {
        vt_transport_unmap(&shmem);
        /* A frame that this instance has presented ends with its swapchain. */
        if (shared->kind != VT_SHARED_EXTERNAL)
            return VK_ERROR_INVALID_EXTERNAL_HANDLE;
        if (!shared->users)
            leave_unused(all, shared);
        shared->users++;
        *out = shared;
        return VK_SUCCESS;
    }
    shared = begin(VT_SHARED_EXTERNAL);
    if (!shared) {
        vt_transport_destroy_shmem(context->transport, &shmem);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    shared->shmem = shmem;
    if (!vt_context_register(context, &shared->shmem)) {
        free(shared);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    add(all, shared);
    *out = shared;
    return VK_SUCCESS;
}

VkResult vt_shared_resource_import(struct vt_physical_device *physical, int fd,
                                   struct vt_shared_resource **shared)
{
    if (vt_context_is_lost(physical->base.context))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    pthread_mutex_lock(&physical->shared_resources->lock);
    VkResult result = import(physical->shared_resources, fd, shared);
    pthread_mutex_unlock(&physical->shared_resources->lock);
    return result;
}

void vt_shared_resource_put(struct vt_physical_device *physical, struct vt_shared_resource *shared)
{
    struct vt_shared_resources *all = physical->shared_resources;
    if (is_inherited(physical))
        return;
    pthread_mutex_lock(&all->lock);
    shared->users--;
    if (!shared->users) {
        struct unused_list *list = list_for(all, shared);
        TAILQ_INSERT_TAIL(&list->items, shared, unused_link);
        list->size += shared->shmem.size;
        if (!release_oldest(all, list, list == &all->unused[KEPT_BLOCKS] ? allowance(all) : 0))
            retry_later(all);
    }
    pthread_mutex_unlock(&all->lock);
}

void vt_shared_resources_set_idle_elsewhere(struct vt_physical_device *physical, size_t size)
{
    struct vt_shared_resources *all = physical->shared_resources;
    if (is_inherited(physical))
        return;
    pthread_mutex_lock(&all->lock);
    bool has_risen = size > all->idle_elsewhere;
    all->idle_elsewhere = size;
    if (has_risen && !release_oldest(all, &all->unused[KEPT_BLOCKS], allowance(all)))
        retry_later(all);
    pthread_mutex_unlock(&all->lock);
}

size_t vt_shared_resources_idle(struct vt_physical_device *physical)
{
    size_t size = 0;
    for (size_t i = 0; i < UNUSED_LISTS; i++)
        size += physical->shared_resources->unused[i].size;
    return size;
}

uint64_t vt_shared_resources_release_count(struct vt_physical_device *physical)
{
    return physical->shared_resources->release_count;
}

void vt_shared_resources_trim(struct vt_physical_device *physical, bool may_wait)
{
    struct vt_shared_resources *all = physical->shared_resources;
    if (is_inherited(physical))
        return;
    uint64_t slept = 0;
    pthread_mutex_lock(&all->lock);
    for (uint64_t delay = VT_MS;; delay = VT_MIN(2 * delay, LONGEST_RETRY)) {
        bool is_done = release_all_but(all, 0);
        if (is_done || !may_wait || all->is_stuck)
            break;
        all->is_stuck = slept >= TRIM_PATIENCE;
        if (all->is_stuck)
            break;
        pthread_mutex_unlock(&all->lock);
        vt_sleep_until(vt_deadline(delay));
        slept += delay;
        pthread_mutex_lock(&all->lock);
    }
    pthread_mutex_unlock(&all->lock);
}
