/* Tells outsiders that a submission has finished. */
#include "guest/vulkan/publisher.h"

#include "guest/common/thread.h"
#include "guest/transport/sharing.h"
#include "guest/vulkan/sync.h"
#include "guest/vulkan/tally.h"

#define BEAT_PERIOD (250 * VT_MS)

struct vt_news {
    struct vt_news *next;
    struct vt_point point;
    struct vt_tally *tally;
    uint64_t value;
    uint32_t resource;
};

void vt_publisher_init(struct vt_device *device)
{
    pthread_mutex_init(&device->publisher.lock, NULL);
    pthread_cond_init(&device->publisher.has_work, NULL);
}

static void publish(struct vt_device *device, const struct vt_news *news)
{
    if (news->resource)
        vt_transport_release(device->base.context->transport, news->resource);
    if (news->tally) {
        vt_tally_raise(news->tally, news->value);
        vt_tally_put(news->tally);
    }
}

/* With the lock held. Nobody must be left waiting for a device that is lost or going. */
static void publish_due(struct vt_device *device)
{
    bool is_over = device->publisher.is_stopping || vt_context_is_lost(device->base.context);
    for (struct vt_news **link = &device->publisher.first; *link;) {
        struct vt_news *news = *link;
        if (is_over || vt_point_has_passed(news->point)) {
            *link = news->next;
            publish(device, news);
            free(news);
        } else {
            if (news->tally)
                vt_tally_beat(news->tally);
            link = &news->next;
        }
    }
}

static bool has_something_to_do(void *data)
{
    struct vt_publisher *publisher = data;
    pthread_mutex_lock(&publisher->lock);
    const struct vt_news *news = publisher->first;
    while (news && !vt_point_has_passed(news->point))
        news = news->next;
    bool has = news || !publisher->first || publisher->is_stopping;
    pthread_mutex_unlock(&publisher->lock);
    return has;
}

static void *run(void *data)
{
    struct vt_device *device = data;
    struct vt_publisher *publisher = &device->publisher;
    pthread_setname_np(pthread_self(), "vitrine-publish");
    pthread_mutex_lock(&publisher->lock);
    for (publish_due(device); !publisher->is_stopping; publish_due(device)) {
        if (!publisher->first) {
            pthread_cond_wait(&publisher->has_work, &publisher->lock);
            continue;
        }
        pthread_mutex_unlock(&publisher->lock);
        vt_context_wait(device->base.context, &(struct vt_wait){has_something_to_do, publisher}, BEAT_PERIOD);
        pthread_mutex_lock(&publisher->lock);
    }
    pthread_mutex_unlock(&publisher->lock);
    return NULL;
}

static void add(struct vt_news told)
{
    struct vt_device *device = told.point.queue->device;
    struct vt_publisher *publisher = &device->publisher;
    pthread_mutex_lock(&publisher->lock);
    if (!publisher->has_thread)
        publisher->has_thread = vt_thread_start(&publisher->thread, run, device);
    struct vt_news *news = publisher->has_thread ? malloc(sizeof(*news)) : NULL;
    if (news) {
        struct vt_news **end = &publisher->first;
        while (*end)
            end = &(*end)->next;
        *news = told;
        *end = news;
    }
    pthread_mutex_unlock(&publisher->lock);
    pthread_cond_signal(&publisher->has_work);
    if (!news) {
        vt_context_lose(device->base.context, "the guest is out of memory");
        publish(device, &told);
    }
}

/* In a child of fork() the thread is missing, and what it has to tell is the parent's. */
void vt_publisher_raise(const struct vt_point *point, struct vt_tally *tally, uint64_t value)
{
    if (vt_device_is_inherited(point->queue->device))
        return;
    vt_tally_promise(tally, value);
    add((struct vt_news){.point = *point, .tally = vt_tally_get(tally), .value = value});
}

void vt_publisher_release(const struct vt_point *point, uint32_t resource)
{
    if (!vt_device_is_inherited(point->queue->device))
        add((struct vt_news){.point = *point, .resource = resource});
}

void vt_publisher_flush(struct vt_device *device)
{
    if (vt_device_is_inherited(device))
        return;
    pthread_mutex_lock(&device->publisher.lock);
    publish_due(device);
    pthread_mutex_unlock(&device->publisher.lock);
}

void vt_publisher_forget(struct vt_device *device, uint32_t resource)
{
    if (vt_device_is_inherited(device))
        return;
    pthread_mutex_lock(&device->publisher.lock);
    publish_due(device);
    for (struct vt_news *news = device->publisher.first; news; news = news->next) {
        if (news->resource == resource)
            news->resource = 0;
    }
    pthread_mutex_unlock(&device->publisher.lock);
}

void vt_publisher_fini(struct vt_device *device)
{
    struct vt_publisher *publisher = &device->publisher;
    if (publisher->has_thread && vt_device_is_inherited(device))
        return;
    pthread_mutex_lock(&publisher->lock);
    publisher->is_stopping = true;
    pthread_mutex_unlock(&publisher->lock);
    if (publisher->has_thread) {
        pthread_cond_signal(&publisher->has_work);
        vt_context_wake_sleepers(device->base.context);
        pthread_join(publisher->thread, NULL);
    }
    pthread_cond_destroy(&publisher->has_work);
    pthread_mutex_destroy(&publisher->lock);
}
