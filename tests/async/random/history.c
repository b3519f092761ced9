/* Vector clocks, and the check of a read against a history. */
#include "tests/async/random/history.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

void clock_add(struct clock *clock, struct point point)
{
    clock->positions[point.order] = VT_MAX(clock->positions[point.order], point.position);
}

void clock_merge(struct clock *clock, const struct clock *other)
{
    for (uint32_t order = 0; order < ORDER_COUNT; order++)
        clock_add(clock, (struct point){order, other->positions[order]});
}

bool clock_has(const struct clock *clock, struct point point)
{
    return clock->positions[point.order] >= point.position;
}

bool clock_covers(const struct clock *clock, const struct clock *other)
{
    for (uint32_t order = 0; order < ORDER_COUNT; order++) {
        if (clock->positions[order] < other->positions[order])
            return false;
    }
    return true;
}

static struct write *copy_write(struct write write)
{
    struct write *copy = malloc(sizeof(*copy));
    assert_non_null(copy);
    *copy = write;
    return copy;
}

static struct write *insert_after(struct history *history, struct write *earlier, struct write write)
{
    write.next = earlier->next;
    earlier->next = copy_write(write);
    if (history->last == earlier)
        history->last = earlier->next;
    return earlier->next;
}

void history_init(struct history *history, uint64_t value)
{
    struct write *first = copy_write((struct write){.value = value});
    *history = (struct history){first, first, first};
}

void history_fini(struct history *history)
{
    for (struct write *write = history->first, *later; write; write = later) {
        later = write->next;
        free(write);
    }
}

void history_append(struct history *history, struct write write)
{
    insert_after(history, history->last, write);
}

struct write *history_known(struct history *history, const struct progress *progress)
{
    for (struct write *write = history->known->next; write; write = write->next) {
        if (clock_has(&progress->passed, write->point))
            history->known = write;
    }
    return history->known;
}

static bool is_possible(const struct write *write, const struct progress *progress)
{
    return write && clock_covers(&progress->started, &write->implies);
}

bool history_is_still(struct history *history, const struct progress *progress)
{
    return !is_possible(history_known(history, progress)->next, progress);
}

void history_write_on_host(struct history *history, const struct progress *progress, uint64_t value)
{
    history->known = insert_after(history, history_known(history, progress),
                                  (struct write){.value = value, .implies = progress->passed});
}

void history_learn(struct history *history, struct progress *progress, struct write *write)
{
    clock_merge(&progress->passed, &write->implies);
    /* Another thread may have learnt of a later one. */
    for (const struct write *later = history->known; later; later = later->next) {
        if (later == write)
            history->known = write;
    }
}

static bool has_value(const struct history *history, uint64_t value)
{
    for (const struct write *write = history->first; write; write = write->next) {
        if (write->value == value)
            return true;
    }
    return false;
}

/* A timestamp that has not been seen is not 0, and differs from all that have. */
static bool explains(const struct history *history, const struct write *write, uint64_t value)
{
    if (value == QUERY_AVAILABLE)
        return write->value != QUERY_UNAVAILABLE;
    if (write->value == QUERY_AVAILABLE)
        return value != QUERY_UNAVAILABLE && value != 0 && !has_value(history, value);
    return write->value == value;
}

bool history_observe(struct history *history, struct progress *progress, struct write *known, uint64_t value)
{
    struct write *earliest = NULL;
    uint32_t count = 0;
    for (struct write *write = known; is_possible(write, progress); write = write->next) {
        if (!explains(history, write, value))
            continue;
        earliest = earliest ? earliest : write;
        count++;
    }
    if (!earliest)
        return false;
    if (count == 1 && earliest->value == QUERY_AVAILABLE)
        earliest->value = value;
    history_learn(history, progress, earliest);
    return true;
}

void print_value(uint64_t value)
{
    if (value >= QUERY_AVAILABLE)
        fputs(value == QUERY_AVAILABLE ? "available" : "unavailable", stderr);
    else
        fprintf(stderr, "%" PRIu64, value);
}

void history_print(const struct history *history, const struct progress *progress, const struct write *known)
{
    bool is_overwritten = true;
    for (const struct write *write = history->first; write; write = write->next) {
        is_overwritten &= write != known;
        const char *verdict = is_possible(write, progress) ? "permitted" : "cannot have run";
        fprintf(stderr, "  %-16s", is_overwritten ? "overwritten" : verdict);
        print_value(write->value);
        if (write->batch)
            fprintf(stderr, " from batch %u\n", write->batch);
        else
            fprintf(stderr, " from the host\n");
    }
}
