/* Tells outsiders that a submission has finished, whatever the application is doing by then. A device starts
 * the thread for that when it is first needed. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

struct vt_device;
struct vt_tally;
struct vt_point;

struct vt_publisher {
    pthread_mutex_t lock;
    pthread_cond_t has_work;
    struct vt_news *first;
    pthread_t thread;
    bool has_thread;
    bool is_stopping;
};

void vt_publisher_init(struct vt_device *device);
void vt_publisher_fini(struct vt_device *device);

/* Each does its job once the point has passed. */
void vt_publisher_raise(const struct vt_point *point, struct vt_tally *tally, uint64_t value);
void vt_publisher_release(const struct vt_point *point, uint32_t resource);
/* Publishes all that is due now, for a caller that has seen a point pass and may tell others so. */
void vt_publisher_flush(struct vt_device *device);
/* The resource is about to go. */
void vt_publisher_forget(struct vt_device *device, uint32_t resource);
