/* A command as its handler sees it. A handler may change its arguments, which are a private copy. */
#pragma once

#include "host/worker/core/handlers.h"
#include "host/worker/core/worker.h"
#include "protocol/codec/codec.h"

struct vt_held {
    struct vt_object *object;
    uint32_t type;
};

/* One for each thread that runs commands, used for each of them in turn. */
struct vt_call {
    struct vt_decoder decoder;
    struct vt_worker *worker;
    bool is_side;
    bool wants_reply;
    const struct vt_command *command;
    struct vt_logical_device *device; /* of the command's first parameter; NULL for the physical device */
    PFN_vkVoidFunction proc;          /* the driver's function for the command, unless it is our own */
    uint64_t ids[VT_HANDLE_TYPES];    /* the latest id of each type that a command named */
    struct vt_object **created;       /* the places of its new objects, which a handler may fill in */
    struct vt_writer held;            /* vt_held: the objects that it has pinned, or is to destroy */
    void *tail;                       /* a handler's bytes that end the reply; freed after it */
    size_t tail_size;
    uint32_t credit;            /* removed objects that the account is still charged for */
    struct vt_queue *unwatched; /* see queue/progress.h */
    uint32_t quiet_submissions;
    struct vt_writer reply;
    struct vt_arena arena;
};

/* Passes the command on to the driver. */
void vt_call_driver(struct vt_call *call, void *args);

/* The driver's function of that name, for one of our own commands. NULL has ended the context. */
PFN_vkVoidFunction vt_call_find(struct vt_call *call, const char *name);
/* Ends the context, with a line that begins with the command's name. */
void vt_call_fail(struct vt_call *call, const char *format, ...) VT_PRINTF(2, 3);

/* Lengthens the array whose pointer is at `array` with zeros, from `*count` to `wanted` elements, for a
 * driver that goes by another count than the array's own. Returns false when the context has ended. */
bool vt_call_pad(struct vt_call *call, void *array, uint32_t *count, uint32_t wanted, size_t size);

/* The object behind the command's last handle of a type, which must not be null. */
static inline struct vt_object *vt_call_object(struct vt_call *call, enum vt_handle_type type)
{
    return vt_objects_at(&call->worker->objects, call->ids[type]);
}
