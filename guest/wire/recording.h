/* Commands that a command buffer gathers, to send them in bulk.
 *
 * They name objects that any thread may destroy before the buffer is ended, which drivers bear. So a
 * destruction first sends what all open recordings hold. Their owners take no lock to add to them. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "protocol/codec/direct.h"

/* The host's driver records one batch while the application fills the next. */
#define VT_RECORDING_BATCH (16u * 1024)

struct vt_context;

struct vt_recording {
    struct vt_context *context;
    struct vt_writer commands;
    _Atomic size_t complete; /* the bytes of whole commands, which another thread may read */
    size_t direct_below;     /* the size up to which commands need no more than encoding; 0 while debugging */
    const VkAllocationCallbacks *alloc;
    VkAllocationCallbacks guarded_alloc; /* the writer's */

    /* Guarded by the lock of the context's recordings. */
    size_t sent;
    uint32_t thread; /* of its owner, also for what another thread sends */
    bool is_open;
    LIST_ENTRY(vt_recording) link;
};

struct vt_recordings {
    pthread_mutex_t lock;
    _Atomic uint32_t open_count;
    LIST_HEAD(, vt_recording) open;
};

/* `recording` starts as zero, and must not move. */
void vt_recording_init(struct vt_recording *recording, struct vt_context *context,
                       const VkAllocationCallbacks *alloc);
void vt_recording_fini(struct vt_recording *recording);

/* Forgets what is unsent, and any failure. */
void vt_recording_open(struct vt_recording *recording);
void vt_recording_add(struct vt_recording *recording, const struct vt_command *command, const void *args);

/* The same for a command that has a generated encoder. */
static VT_ALWAYS_INLINE void vt_recording_add_directly(struct vt_recording *recording,
                                                       vt_direct_encoder *encode, enum vt_opcode opcode,
                                                       const void *args)
{
    struct vt_writer *commands = &recording->commands;
    if (VT_UNLIKELY(commands->size >= recording->direct_below || commands->failed ||
                    !vt_encode_directly(commands, encode, opcode, args)))
        vt_recording_add(recording, &vt_commands[opcode], args);
    else
        atomic_store_explicit(&recording->complete, commands->size, memory_order_release);
}

/* Sends the rest. False if memory ran out since it was opened. */
bool vt_recording_close(struct vt_recording *recording);

/* Sends every command that was recorded before this call. */
void vt_recordings_send(struct vt_context *context);
