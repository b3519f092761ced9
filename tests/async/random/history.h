/* What the specification lets a read return.
 *
 * The program orders all writes to one place, so they form a list. A read may return the last write that was
 * known to have happened when the read began, or any later one that could have happened when it ended. What
 * it returns makes that write known, and with it all that happens before that write. */
#pragma once

#include "tests/async/device.h"

/* A queue's commands have one order, since the program puts a barrier after each. Its signals have another:
 * one comes after all earlier commands and signals, but a later command may overtake it. */
#define COMMANDS_OF(queue) (queue)
#define SIGNALS_OF(queue) (MAX_QUEUES + (queue))
/* The value of the gate, a timeline that only the host signals. */
#define GATE (2 * MAX_QUEUES)
#define ORDER_COUNT (GATE + 1)

/* A place in one of those orders. Position 0 lies before everything. */
struct point {
    uint32_t order;
    uint32_t position;
};

/* A vector clock: everything up to a position in each order. */
struct clock {
    uint32_t positions[ORDER_COUNT];
};

void clock_merge(struct clock *clock, const struct clock *other);
void clock_add(struct clock *clock, struct point point);
bool clock_has(const struct clock *clock, struct point point);
bool clock_covers(const struct clock *clock, const struct clock *other);

/* Values for a query. Any other is its result. */
#define QUERY_UNAVAILABLE UINT64_MAX
#define QUERY_AVAILABLE                                                                                      \
    (UINT64_MAX - 1) /* with a result that has not been seen, or that a read leaves out                      \
                      */

struct write {
    struct write *next;
    uint64_t value;
    struct point point;   /* once this has passed, so has the write */
    struct clock implies; /* what has passed once the write has */
    uint32_t batch;       /* its number in the trace, or 0 for the host */
};

struct history {
    struct write *first;
    struct write *known;
    struct write *last;
};

struct progress {
    struct clock passed;  /* as the program's reads prove */
    struct clock started; /* by calls that have begun; nothing else can have run */
};

void history_init(struct history *history, uint64_t value);
void history_fini(struct history *history);
void history_append(struct history *history, struct write write);
struct write *history_known(struct history *history, const struct progress *progress);

/* Whether a write of the host's would have a certain place: all others have passed, or cannot start yet. */
bool history_is_still(struct history *history, const struct progress *progress);
void history_write_on_host(struct history *history, const struct progress *progress, uint64_t value);

/* Learns from a read that began when `known` was the known write. False if no write explains its value. */
bool history_observe(struct history *history, struct progress *progress, struct write *known, uint64_t value);
/* The same for a wait that has ended because `write` or a later one has passed. */
void history_learn(struct history *history, struct progress *progress, struct write *write);
/* Lists the writes, and marks those that such a read could return. */
void history_print(const struct history *history, const struct progress *progress, const struct write *known);
void print_value(uint64_t value);
