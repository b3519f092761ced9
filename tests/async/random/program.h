/* One seed's random program. Its threads take steps, each of which does nothing unless it is valid now.
 *
 * Batches are planned in an order in which they could run, and submitted later, each queue on its own. So a
 * wait for a timeline often comes before its signal. */
#pragma once

#include "tests/async/random/history.h"
#include "tests/async/store.h"

#define SLOTS 3u          /* live objects of each kind */
#define QUERIES 3u        /* in a pool */
#define MAX_SEMAPHORES 2u /* that a batch waits for or signals */
#define MAX_RECORDINGS 2u /* in a batch */
#define MAX_COMMANDS 4u   /* in a recording */
#define MAX_BATCHES 32u   /* of a queue, until they are retired */
#define MAX_SETS (MAX_QUEUES * (MAX_BATCHES * MAX_RECORDINGS + 1) * MAX_COMMANDS)

/* Those before KIND_BINARY can be read. */
enum kind {
    KIND_MARKER,
    KIND_EVENT,
    KIND_QUERY_POOL,
    KIND_TIMELINE,
    KIND_FENCE,
    KIND_BINARY,
    KIND_COUNT,
};

/* Its memory stays until the program's end. */
struct object {
    struct object *older;
    enum kind kind;
    char name[24];
    bool is_destroyed;
    union {
        struct vt_buffer marker;
        VkEvent event;
        VkQueryPool pool;
        VkSemaphore semaphore;
        VkFence fence;
    };
    struct history
        histories[QUERIES];    /* only a query pool has more than one; 1 stands for set or signalled */
    struct clock unused_after; /* all batches that refer to it have completed */
    uint32_t readers;          /* threads that are in a call with it */

    VkQueryType query_type;
    uint32_t query_waiters;       /* no query is reset under them */
    struct point event_waits_end; /* the completion of the last batch that waits for it */
};

enum command_type {
    COMMAND_FILL,
    COMMAND_COPY,     /* from mapped memory of its own */
    COMMAND_DISPATCH, /* through a descriptor set of its own */
    COMMAND_SET_EVENT,
    COMMAND_RESET_EVENT,
    COMMAND_WAIT_EVENT, /* reset, set and wait */
    COMMAND_RESET_QUERY,
    COMMAND_QUERY, /* of one that is unavailable */
    COMMAND_RESET_AND_QUERY,
    COMMAND_TYPE_COUNT,
};

struct command {
    enum command_type type;
    struct object *object;
    uint32_t query;
    uint32_t value; /* for a marker */
    struct vt_buffer source;
    VkDescriptorSet set;
    VkCommandBuffer secondary; /* that holds it, if any */
};

struct recording {
    VkCommandBuffer handle;
    uint32_t count;
    struct command commands[MAX_COMMANDS];
};

struct semaphore_list {
    uint32_t count;
    VkSemaphore handles[MAX_SEMAPHORES];
    uint64_t values[MAX_SEMAPHORES];
};

/* A batch has three positions among its queue's signals. */
enum batch_stage {
    BATCH_COMPLETE,
    BATCH_SEMAPHORES_SIGNALLED, /* all of them, in any order */
    BATCH_FENCE_SIGNALLED,
    BATCH_STAGE_COUNT,
};

struct batch {
    uint32_t number; /* in the trace */
    uint32_t queue;
    uint32_t position;     /* that of BATCH_COMPLETE */
    struct clock implies;  /* what has passed once it is complete */
    struct clock requires; /* what must have been submitted before it is, for its binary semaphores */
    struct semaphore_list waits;
    struct semaphore_list signals;
    uint32_t recording_count;
    struct recording recordings[MAX_RECORDINGS];
};

struct queue {
    struct batch batches[MAX_BATCHES]; /* a ring, which the three counts index */
    uint32_t planned;
    uint32_t submitted;
    uint32_t retired;
    struct clock clock;     /* what has passed once the last planned command has */
    bool is_busy;           /* a thread is in a call with it */
    struct recording spare; /* a completed one, to be submitted again; or its handle is null */
};

struct program {
    const struct device *device;
    const struct store *store;
    bool has_failures; /* the layer is told to fail allocations now and then */
    bool is_traced;
    /* The device has one queue, and so is a software driver without the layer. Such a driver waits for its
     * queue when a query is read, and its queries and timelines bear no concurrent use. */
    bool is_serial;

    /* Guards the rest. A step holds it, but for the calls that submit, read or wait. */
    pthread_mutex_t lock;
    pthread_cond_t queue_released;
    uint64_t random_state;
    uint32_t last_number;    /* of objects, batches and markers' values */
    uint32_t active_threads; /* that take steps, and do not wait for what another has yet to submit */
    struct progress progress;
    struct clock submitted; /* by calls that have returned */
    VkSemaphore gate;
    uint32_t highest_gate_wait;
    struct object *slots[KIND_COUNT][SLOTS];
    struct object *newest;
    struct queue queues[MAX_QUEUES];
};

/* ---- program.c ---- */

/* Runs the seed, on a `program` that has only its members before the lock. */
void program_run(struct program *program, uint32_t seed);
/* A number below `count`. */
uint32_t choose(struct program *program, uint32_t count);
void trace(const struct program *program, const char *format, ...) VT_PRINTF(2, 3);

/* ---- objects.c ---- */

void object_create(struct program *program, enum kind kind, uint32_t slot);
void object_destroy(struct program *program, struct object *object);
struct object *choose_object(struct program *program, enum kind kind);
/* These two do nothing unless they are valid now. */
void replace_if_unused(struct program *program, struct object *object);
void write_on_host(struct program *program, struct object *object);
void step_replace_object(struct program *program);
void step_write_on_host(struct program *program);
void step_allocate_without_memory(struct program *program);

/* ---- commands.c ---- */

/* Records some commands, or takes the queue's spare, and adds their writes to the histories. */
void recording_plan(struct program *program, struct batch *batch, struct recording *recording);
void recording_fini(struct program *program, uint32_t queue, struct recording *recording);

/* ---- batches.c ---- */

struct point batch_point(const struct batch *batch, enum batch_stage stage);
/* What has passed once the batch has reached that stage. */
struct clock batch_clock(const struct batch *batch, enum batch_stage stage);
void step_plan_batch(struct program *program);
void step_retire_batches(struct program *program);

/* ---- submit.c ---- */

void step_submit(struct program *program);
void step_open_gate(struct program *program);
void step_wait_idle(struct program *program);
/* Lets all that has been planned run. */
void submit_everything(struct program *program);
/* For a serial device, waits until its queue is idle, or returns false if that is blocked. */
bool make_safe_for_driver(struct program *program);

/* ---- reads.c ---- */

void step_read(struct program *program);
void step_poll(struct program *program);
void step_wait(struct program *program);
void read_everything(struct program *program);
