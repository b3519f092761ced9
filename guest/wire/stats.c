/* Prints a context's counts once, and names the commands that cost it the most round trips. */
#include "guest/wire/stats.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#define MOST_NAMES 8

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, vt_stats) unprinted;
static _Atomic pid_t process; /* that the list belongs to */

static uint32_t find_costliest(const uint64_t *counts)
{
    uint32_t found = 0;
    for (uint32_t opcode = 1; opcode < VT_OPCODE_LIMIT; opcode++)
        found = counts[opcode] > counts[found] ? opcode : found;
    return found;
}

/* With the lock held. */
static void print(struct vt_stats *stats)
{
    uint64_t counts[VT_OPCODE_LIMIT];
    for (uint32_t opcode = 0; opcode < VT_OPCODE_LIMIT; opcode++)
        counts[opcode] = stats->round_trips[opcode];
    char line[MOST_NAMES * 112] = "";
    for (int i = 0; i < MOST_NAMES; i++) {
        uint32_t opcode = find_costliest(counts);
        if (!counts[opcode])
            break;
        size_t used = strlen(line);
        snprintf(line + used, sizeof(line) - used, " %s=%" PRIu64,
                 opcode == VT_TRIP_REGISTER ? "REGISTER" : vt_commands[opcode].name, counts[opcode]);
        counts[opcode] = 0;
    }
    vt_debug_print_stats(stats->debug);
    vt_tell("most round trips:%s", line);
    LIST_REMOVE(stats, link);
    stats->owner = 0;
}

/* Many programs never destroy their instance. */
__attribute__((destructor)) static void print_all(void)
{
    if (process != getpid())
        return;
    pthread_mutex_lock(&lock);
    while (!LIST_EMPTY(&unprinted))
        print(LIST_FIRST(&unprinted));
    pthread_mutex_unlock(&lock);
}

void vt_stats_init(struct vt_stats *stats, struct vt_debug *debug)
{
    stats->debug = debug;
    if (!debug->stats)
        return;
    pthread_mutex_lock(&lock);
    stats->owner = getpid();
    if (process != stats->owner)
        LIST_INIT(&unprinted);
    process = stats->owner;
    LIST_INSERT_HEAD(&unprinted, stats, link);
    pthread_mutex_unlock(&lock);
}

void vt_stats_fini(struct vt_stats *stats)
{
    if (!stats->debug->stats)
        return;
    pthread_mutex_lock(&lock);
    if (stats->owner == getpid())
        print(stats);
    pthread_mutex_unlock(&lock);
}
