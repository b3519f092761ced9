/* A command buffer as a list of segments, between which its queue can pause.
 *
 * Each segment is a command buffer of the driver's. State does not pass from one to the next, so the first
 * command that sets any makes some spare segments, and all such commands are recorded into those too. A
 * buffer is not split in a render pass or a query, when its spares have run out, or if it is a secondary one.
 */
#pragma once

#include "tests/render/layer/queues/queue.h"

/* An object that a command refers to. */
struct use {
    VkObjectType type;
    const void *handle;
    uint32_t first; /* of a pool's queries */
    uint32_t count;
};

struct uses {
    struct use *items;
    uint32_t count;
    uint32_t capacity;
};

struct segment {
    struct segment *next;
    struct command_buffer *buffer;
    VkCommandBuffer handle;
    enum ordering ordering; /* the strictest of its commands' */
    uint32_t command_count; /* without those that only set state */
    struct uses uses;
    uint32_t awaited_count; /* the events and queries among so many first uses must be set or available */
};

struct command_buffer {
    LIST_ENTRY(command_buffer) link;
    VkDevice device;
    VkCommandPool pool;
    bool is_secondary;
    struct segment first; /* its handle is the caller's */
    struct uses bound;    /* by state, and so by every segment */

    /* While it is recorded. */
    VkCommandBufferUsageFlags usage;
    struct segment *current; /* the spares follow it */
    uint32_t split_count;
    uint32_t open_scopes; /* render passes, queries and so on */
    bool has_state;
};

struct command_buffer *command_buffer_of(VkCommandBuffer handle);

/* The rest is for the vkCmd* hooks, which recorded.py writes. */

/* The segment for a command that does more than set state. One that `waits` for events or queries begins a
 * segment if it can, and the hook then calls segment_await_uses(). */
struct segment *command_buffer_add(struct command_buffer *buffer, enum ordering ordering, bool waits);
void segment_await_uses(struct segment *segment);
/* The first of the segments that get a command which sets state. All that follow it do. */
struct segment *command_buffer_add_state(struct command_buffer *buffer);
void uses_add(struct uses *uses, struct use use);
