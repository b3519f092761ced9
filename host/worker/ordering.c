/* The order between lanes. docs/internals/threads.md has the rules and their reasons.
 *
 * It decodes a command only to see which ids it names. So it goes by the same bytes as the handler, and no
 * guest can have one thread destroy or change an object that another names. */
#include "host/worker/ordering.h"

#include <stdlib.h>

#include "host/worker/dispatch.h"

#define DEVICES 16u

/* What is known of an index. */
struct history {
    struct vt_mark changed;
    struct vt_mark used; /* since it was changed */
    /* A queue or a command buffer may not be in the table of objects yet. Then these stand for it. */
    uint64_t id;
    const void *device;
    uint32_t pool;
};

struct device_history {
    const void *device;     /* only compared, since it may be gone */
    struct vt_mark used;    /* any of its objects, through which a driver may reach others */
    struct vt_mark updated; /* what a submission may use without naming it */
};

/* What has been found out about the command at hand. */
struct command_findings {
    const struct vt_command *command;
    const struct vt_turn *turn;
    struct vt_mark own;
    struct vt_mark awaited;
    const void *device;
    uint32_t pool;
    uint32_t named;
    bool uses;
    bool updates;
    bool is_unclear;
};

struct vt_ordering {
    struct vt_decoder decoder;
    struct vt_arena arena;
    struct vt_objects *objects;
    struct command_findings now;
    struct vt_mark barrier; /* the latest command that runs alone */
    struct vt_mark worker;  /* the latest that uses the worker's lists */
    struct vt_mark emptied; /* ends of a pool's children, whose indices are free again */
    struct vt_mark freed;   /* memory */
    uint32_t device_count;
    struct device_history devices[DEVICES];
    struct history *chunks[VT_OBJECT_CHUNKS];
};

static uint32_t unfinished_lanes(const struct command_findings *now, struct vt_mark mark)
{
    uint32_t lanes = mark.lanes & ~now->own.lanes;
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        int lane = __builtin_ctz(rest);
        if (now->turn->progress[lane] >= mark.position)
            lanes &= ~(1u << lane);
    }
    return lanes;
}

static void follow(struct command_findings *now, struct vt_mark mark)
{
    uint32_t lanes = unfinished_lanes(now, mark);
    if (lanes)
        now->awaited =
            (struct vt_mark){VT_MAX(now->awaited.position, mark.position), now->awaited.lanes | lanes};
}

static void follow_all(struct command_findings *now)
{
    follow(now, (struct vt_mark){now->turn->position, UINT32_MAX});
}

/* Adds the command to those that the mark stands for. */
static void join(struct command_findings *now, struct vt_mark *mark)
{
    *mark = (struct vt_mark){now->own.position, unfinished_lanes(now, *mark) | now->own.lanes};
}

static void succeed(struct command_findings *now, struct vt_mark *mark)
{
    follow(now, *mark);
    *mark = now->own;
}

static void change(struct command_findings *now, struct history *object)
{
    follow(now, object->used);
    object->used.lanes = 0;
    succeed(now, &object->changed);
}

/* NULL for an index that no object can have, and if memory has run out. */
static struct history *history_at(struct vt_ordering *ordering, uint32_t index)
{
    if (!index || index >= ordering->objects->index_limit)
        return NULL;
    struct history **chunk = &ordering->chunks[index / VT_OBJECT_CHUNK];
    if (!*chunk)
        *chunk = calloc(VT_OBJECT_CHUNK, sizeof(**chunk));
    ordering->now.is_unclear |= !*chunk;
    return *chunk ? &(*chunk)[index % VT_OBJECT_CHUNK] : NULL;
}

static void find_owners(struct vt_ordering *ordering, struct history *object, uint64_t id)
{
    const struct vt_object *made = vt_objects_at(ordering->objects, id);
    if (object->id == id || !made)
        return;
    object->device = atomic_load_explicit(&made->device, memory_order_relaxed);
    object->pool = atomic_load_explicit(&made->parent, memory_order_relaxed);
    object->id = 0;
}

/* Unless it is listed here, a command without a reply is taken to change all that it names. */
static bool is_changed(const struct command_findings *now, const struct vt_field *field)
{
    const enum vt_handle_type type = field->handle;
    if ((field->flags & VT_FIELD_DESTROY) || type == VT_HANDLE_CommandPool ||
        type == VT_HANDLE_DescriptorPool || type == VT_HANDLE_Queue || type == VT_HANDLE_Semaphore)
        return true;
    switch (now->command->opcode) {
    case VT_OP_UpdateDescriptorSets:
        return type == VT_HANDLE_DescriptorSet;
    case VT_OP_BindBufferMemory2:
    case VT_OP_CreateAccelerationStructureKHR: /* see commands/buffers.c */
        return type == VT_HANDLE_Buffer;
    case VT_OP_BindImageMemory2:
        return type == VT_HANDLE_Image;
    case VT_OP_QueueSubmit:
    case VT_OP_QueueSubmit2:
    case VT_OP_QueueBindSparse:
        return false;
    default:
        if (now->command->route == VT_ROUTE_RECORD)
            return !now->named;
        return !now->command->created && now->command->route != VT_ROUTE_CALL;
    }
}

/* Recording changes the pool, but may go on while its other buffers are used. */
static void name_pool(struct vt_ordering *ordering, uint32_t index, bool records)
{
    struct history *pool = history_at(ordering, index);
    if (pool && records)
        succeed(&ordering->now, &pool->changed);
    else if (pool)
        join(&ordering->now, &pool->used);
}

/* Whether the GPU may see a change to it through a command buffer that was recorded before. */
static bool is_updatable(enum vt_handle_type type)
{
#ifdef VK_EXT_device_generated_commands
    if (type == VT_HANDLE_IndirectExecutionSetEXT)
        return true;
#endif
    return type == VT_HANDLE_DescriptorSet || type == VT_HANDLE_Event || type == VT_HANDLE_QueryPool;
}

static void name_object(struct vt_ordering *ordering, const struct vt_field *field, struct history *object,
                        uint64_t id)
{
    struct command_findings *now = &ordering->now;
    const bool changes = is_changed(now, field);
    if (changes) {
        change(now, object);
    } else {
        follow(now, object->changed);
        join(now, &object->used);
    }
    if (field->handle == VT_HANDLE_CommandBuffer)
        name_pool(ordering, object->pool, changes);
    else if (field->handle == VT_HANDLE_CommandPool)
        now->pool = (uint32_t)id;
    if (field->flags & VT_FIELD_DESTROY)
        return;
    now->uses = true;
    now->updates |= changes && is_updatable(field->handle);
}

static bool name(struct vt_decoder *decoder, const struct vt_field *field, uint64_t id, uint64_t *handle,
                 struct vt_error *error)
{
    struct vt_ordering *ordering = (struct vt_ordering *)decoder;
    struct history *object = history_at(ordering, (uint32_t)id);
    *handle = id;
    if (!object)
        return true;
    if (field->kind == VT_KIND_DISPATCHABLE)
        find_owners(ordering, object, id);
    if (!ordering->now.named)
        ordering->now.device = object->device;
    if (field->handle != VT_HANDLE_Device && field->handle != VT_HANDLE_PhysicalDevice)
        name_object(ordering, field, object, id);
    ordering->now.named++;
    return true;
}

static void name_new_objects(struct vt_ordering *ordering, const void *args)
{
    struct command_findings *now = &ordering->now;
    const struct vt_field *field = now->command->created;
    const bool is_owned = field->handle == VT_HANDLE_Queue || field->handle == VT_HANDLE_CommandBuffer;
    follow(now, ordering->emptied);
    for (uint64_t i = 0; i < vt_field_count(field, args); i++) {
        const uint64_t id = ordering->decoder.new_ids[i];
        struct history *object = history_at(ordering, (uint32_t)id);
        if (!object)
            continue;
        change(now, object);
        object->id = is_owned ? id : 0;
        object->device = now->device;
        object->pool = now->pool;
    }
}

/* NULL if there are too many. */
static struct device_history *find_device(struct vt_ordering *ordering, const void *device)
{
    for (uint32_t i = 0; i < ordering->device_count; i++) {
        if (ordering->devices[i].device == device)
            return &ordering->devices[i];
    }
    if (ordering->device_count == DEVICES)
        return NULL;
    ordering->devices[ordering->device_count] = (struct device_history){device};
    return &ordering->devices[ordering->device_count++];
}

/* The orders that do not show in the ids. */
static void add_implied(struct vt_ordering *ordering, struct device_history *device)
{
    struct command_findings *now = &ordering->now;
    const struct vt_command *command = now->command;
    if ((command->destroyed && command->opcode != VT_OP_FreeCommandBuffers) ||
        command->opcode == VT_OP_ResetDescriptorPool)
        follow(now, device->used);
    if (now->uses)
        join(now, &device->used);
    if (now->updates)
        join(now, &device->updated);

    switch (command->opcode) {
    case VT_OP_QueueSubmit:
    case VT_OP_QueueSubmit2:
        follow(now, device->updated);
        break;
    case VT_OP_DestroyCommandPool:
    case VT_OP_DestroyDescriptorPool:
    case VT_OP_ResetDescriptorPool:
        join(now, &ordering->emptied);
        break;
    case VT_OP_FreeMemory:
        succeed(now, &ordering->freed);
        break;
    case VT_OP_AllocateMemory:
    case VT_OP_ImportMemory:
        follow(now, ordering->freed);
        break;
    case VT_OP_ReleaseResource:
        follow_all(now);
        succeed(now, &ordering->worker);
        break;
    case VT_OP_CreateDevice:
    case VT_OP_CreateRing:
    case VT_OP_GetQueue:
    case VT_OP_GetQueueAt:
        succeed(now, &ordering->worker);
        break;
    case VT_OP_Sync:
        follow_all(now);
        break;
    default:
        break;
    }
}

/* Where a command has no reply and no object, nothing tells what it changes. */
static bool runs_alone(const struct command_findings *now)
{
    const struct vt_command *command = now->command;
    if (now->is_unclear || command->opcode == VT_OP_Open || command->opcode == VT_OP_DestroyDevice)
        return true;
    return command->route == VT_ROUTE_LAZY && !now->uses && !command->created && !command->destroyed &&
           command->opcode != VT_OP_UpdateDescriptorSets;
}

struct vt_mark vt_ordering_add(struct vt_ordering *ordering, const struct vt_turn *turn,
                               const struct vt_header *header, const uint8_t *payload)
{
    struct command_findings *now = &ordering->now;
    const uint32_t opcode = header->opcode & ~VT_WANTS_REPLY;
    *now = (struct command_findings){opcode < VT_OPCODE_LIMIT ? &vt_commands[opcode] : NULL,
                                     turn,
                                     {turn->position + sizeof(*header) + header->length, 1u << turn->lane}};
    union vt_args args;
    ordering->decoder.in = (struct vt_reader){payload, header->length};
    bool is_decoded =
        now->command && now->command->name && vt_decode_request(&ordering->decoder, now->command, &args);
    if (is_decoded && now->command->created)
        name_new_objects(ordering, &args);
    vt_arena_reset(&ordering->arena);

    struct device_history *device = is_decoded ? find_device(ordering, now->device) : NULL;
    if (device && !runs_alone(now)) {
        follow(now, ordering->barrier);
        add_implied(ordering, device);
    } else {
        follow_all(now);
        ordering->barrier = now->own;
        ordering->device_count = 0;
    }
    return now->awaited;
}

struct vt_ordering *vt_ordering_create(struct vt_worker *worker)
{
    const struct vt_limits *limits = &worker->start.config->limits;
    struct vt_ordering *ordering = calloc(1, sizeof(*ordering));
    if (!ordering)
        return NULL;
    ordering->decoder = (struct vt_decoder){
        .arena = &ordering->arena, .max_chain_depth = limits->chain_depth, .resolve = name};
    ordering->objects = &worker->objects;
    vt_call_arena_init(&ordering->arena, limits);
    return ordering;
}

void vt_ordering_destroy(struct vt_ordering *ordering)
{
    for (uint64_t i = 0; i * VT_OBJECT_CHUNK < ordering->objects->index_limit; i++)
        free(ordering->chunks[i]);
    vt_arena_fini(&ordering->arena);
    free(ordering);
}
