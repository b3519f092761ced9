/* The guest's ends of a context's rings. The main ring carries all threads' commands in one order, with
 * the threads' numbers. A slow command borrows a side ring, and with it a thread of the worker's. */
#pragma once

#include <pthread.h>

#include "guest/transport/transport.h"
#include "guest/wire/threads/callers.h"
#include "guest/wire/threads/number.h"
#include "protocol/abi/ring.h"
#include "protocol/codec/layout.h"
#include "protocol/util/spin.h"

struct vt_context;

struct vt_channel {
    struct vt_callers callers;
    pthread_mutex_t write_lock; /* never held while a thread waits for its reply */
    struct vt_ring ring;
    uint32_t thread;          /* of the latest message */
    bool has_switched;        /* so a reply does not show that all earlier messages have run */
    uint32_t published;       /* the requests' position when they were last published */
    uint32_t rung;            /* and when the doorbell was last tried */
    uint32_t open_size;       /* of the latest message, if it is one command and unpublished; else 0 */
    _Atomic uint64_t sent;    /* messages written */
    _Atomic uint64_t settled; /* messages known to have run */
    struct vt_spin spin;
    struct vt_shmem shmem;
    struct vt_channel *next_idle;
};

struct vt_channels {
    struct vt_channel main;
    struct vt_thread_numbers threads;
    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t
        is_returned; /* never destroyed: in a child of fork() that would wait for its parent's threads */
    uint32_t borrowers;
    struct vt_channel *idle;
    uint32_t side_count;
};

/* The first resource stays the context's. `channels` starts as zero. */
void vt_channels_init(struct vt_channels *channels, const struct vt_shmem *first);
void vt_channels_fini(struct vt_context *context);

/* Sends whole commands that want no reply on the main ring. The host sees them at once if they are urgent,
 * and otherwise with later ones. On a lost context they are dropped. */
void vt_channel_send(struct vt_context *context, uint32_t thread, const void *bytes, size_t size,
                     bool is_urgent);

/* The same for one command of the calling thread, which is encoded in the ring itself. If it returns false,
 * nothing was sent. */
bool vt_channel_send_directly(struct vt_context *context, const struct vt_command *command, const void *args);

/* Sends the command in `message`, cuts `message` to `keep` bytes, and appends the reply. A slow command runs
 * after all that was sent before it, but holds up nothing. Returns false on a lost context; the writer tells
 * if the reply found no room. */
bool vt_channel_exchange(struct vt_context *context, struct vt_writer *message, size_t keep, bool is_slow);
