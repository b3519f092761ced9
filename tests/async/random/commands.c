/* Chooses and records the commands of a batch. */
#include "tests/async/random/program.h"

#define ALL_COMMANDS VK_PIPELINE_STAGE_ALL_COMMANDS_BIT

static const struct {
    const char *name;
    enum kind kind;
} command_types[COMMAND_TYPE_COUNT] = {
    [COMMAND_FILL] = {"fill", KIND_MARKER},
    [COMMAND_COPY] = {"copy to", KIND_MARKER},
    [COMMAND_DISPATCH] = {"dispatch to", KIND_MARKER},
    [COMMAND_SET_EVENT] = {"set", KIND_EVENT},
    [COMMAND_RESET_EVENT] = {"reset", KIND_EVENT},
    [COMMAND_WAIT_EVENT] = {"reset, set and wait for", KIND_EVENT},
    [COMMAND_RESET_QUERY] = {"reset", KIND_QUERY_POOL},
    [COMMAND_QUERY] = {"write", KIND_QUERY_POOL},
    [COMMAND_RESET_AND_QUERY] = {"reset and write", KIND_QUERY_POOL},
};

/* An event may be pending on only one queue. */
static bool is_pending_elsewhere(const struct program *program, const struct object *event, uint32_t queue)
{
    struct clock elsewhere = event->unused_after;
    elsewhere.positions[SIGNALS_OF(queue)] = 0;
    return !clock_covers(&program->progress.passed, &elsewhere);
}

static bool is_valid(struct program *program, uint32_t queue, const struct command *command)
{
    struct object *object = command->object;
    const struct write *last = object->histories[command->query].last;
    if (object->is_destroyed || !clock_has(&program->queues[queue].clock, last->point))
        return false;
    if (object->kind == KIND_EVENT)
        return !is_pending_elsewhere(program, object, queue);
    if (object->kind != KIND_QUERY_POOL)
        return true;
    /* Only the first family is sure to do graphics. */
    if (object->query_type == VK_QUERY_TYPE_OCCLUSION && program->device->queues[queue].family != 0)
        return false;
    return command->type == COMMAND_QUERY ? last->value == QUERY_UNAVAILABLE : !object->query_waiters;
}

static void add_write(struct program *program, const struct batch *batch, const struct command *command,
                      uint64_t value)
{
    struct clock *clock = &program->queues[batch->queue].clock;
    const struct point point = {COMMANDS_OF(batch->queue), ++clock->positions[COMMANDS_OF(batch->queue)]};
    history_append(&command->object->histories[command->query],
                   (struct write){NULL, value, point, *clock, batch->number});
}

static void add_writes(struct program *program, const struct batch *batch, const struct command *command)
{
    struct object *object = command->object;
    const enum command_type type = command->type;
    trace(program, "  %s %s[%u], value %u%s", command_types[type].name, object->name, command->query,
          command->value, command->secondary ? ", in a secondary buffer" : "");
    clock_add(&object->unused_after, batch_point(batch, BATCH_COMPLETE));
    if (type == COMMAND_WAIT_EVENT)
        object->event_waits_end = batch_point(batch, BATCH_COMPLETE);

    if (object->kind == KIND_MARKER)
        add_write(program, batch, command, command->value);
    if (type == COMMAND_RESET_EVENT || type == COMMAND_WAIT_EVENT)
        add_write(program, batch, command, 0);
    if (type == COMMAND_SET_EVENT || type == COMMAND_WAIT_EVENT)
        add_write(program, batch, command, 1);
    if (type == COMMAND_RESET_QUERY || type == COMMAND_RESET_AND_QUERY)
        add_write(program, batch, command, QUERY_UNAVAILABLE);
    /* An occlusion query here counts no sample. */
    if (type == COMMAND_QUERY || type == COMMAND_RESET_AND_QUERY)
        add_write(program, batch, command,
                  object->query_type == VK_QUERY_TYPE_TIMESTAMP ? QUERY_AVAILABLE : 0);
}

/* The shortage passes. One that lasts is ../sequences.c's to test, on a new pool: Vitrine does not wait to
 * hear of a set that takes the place of a freed one, and so cannot report its failure. */
static void allocate_set(struct program *program, struct command *command)
{
    const struct vt_buffer *marker = &command->object->marker;
    if (program->has_failures && !choose(program, 16)) {
        trace(program, "  allocate a set without memory");
        device_give_order(program->device, ORDER_FAIL_NEXT_SET);
        VkResult result = store_allocate_set(program->store, marker, &command->set);
        device_give_order(program->device, ORDER_BEHAVE);
        if (result == VK_SUCCESS)
            return;
        VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, result);
    }
    VT_CHECK(store_allocate_set(program->store, marker, &command->set));
}

static void record_for_marker(struct program *program, VkCommandBuffer commands, struct command *command)
{
    VkBuffer marker = command->object->marker.handle;
    const size_t size = sizeof(command->value);
    command->value = ++program->last_number;
    if (command->type == COMMAND_FILL) {
        vkCmdFillBuffer(commands, marker, 0, size, command->value);
    } else if (command->type == COMMAND_COPY) {
        vt_buffer_init_from(&command->source, program->device->queues, &command->value, size, 0);
        vkCmdCopyBuffer(commands, command->source.handle, marker, 1, &(VkBufferCopy){0, 0, size});
    } else {
        allocate_set(program, command);
        store_record(program->store, commands, command->set, command->value);
    }
}

static void record_for_event(struct program *program, VkCommandBuffer commands, const struct command *command)
{
    const VkMemoryBarrier2 barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, .srcStageMask = ALL_COMMANDS,
                                      .dstStageMask = ALL_COMMANDS};
    const VkDependencyInfo dependency = {VK_STRUCTURE_TYPE_DEPENDENCY_INFO, NULL, 0, 1, &barrier};
    VkEvent event = command->object->event;
    const bool is_version_2 = choose(program, 2);
    if (command->type == COMMAND_WAIT_EVENT) {
        vkCmdResetEvent(commands, event, ALL_COMMANDS);
        vt_cmd_barrier(commands);
        cmd_set_and_wait(commands, event);
    } else if (command->type == COMMAND_SET_EVENT && is_version_2) {
        vkCmdSetEvent2(commands, event, &dependency);
    } else if (command->type == COMMAND_SET_EVENT) {
        vkCmdSetEvent(commands, event, ALL_COMMANDS);
    } else if (is_version_2) {
        vkCmdResetEvent2(commands, event, ALL_COMMANDS);
    } else {
        vkCmdResetEvent(commands, event, ALL_COMMANDS);
    }
}

static void record_for_query(struct program *program, VkCommandBuffer commands, const struct command *command)
{
    VkQueryPool pool = command->object->pool;
    if (command->type != COMMAND_QUERY)
        vkCmdResetQueryPool(commands, pool, command->query, 1);
    if (command->type == COMMAND_RESET_QUERY)
        return;
    if (command->object->query_type == VK_QUERY_TYPE_OCCLUSION) {
        vkCmdBeginQuery(commands, pool, command->query, 0);
        vkCmdEndQuery(commands, pool, command->query);
    } else if (choose(program, 2)) {
        vkCmdWriteTimestamp2(commands, ALL_COMMANDS, pool, command->query);
    } else {
        vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, command->query);
    }
}

static void record(struct program *program, VkCommandBuffer commands, struct command *command)
{
    if (command->object->kind == KIND_MARKER)
        record_for_marker(program, commands, command);
    else if (command->object->kind == KIND_EVENT)
        record_for_event(program, commands, command);
    else
        record_for_query(program, commands, command);
}

static void record_in_secondary(struct program *program, const struct vt_gpu *gpu, VkCommandBuffer primary,
                                struct command *command)
{
    const VkCommandBufferInheritanceInfo inherited = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL, 0, &inherited};
    command->secondary = vt_gpu_allocate_commands(gpu, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    VT_CHECK(vkBeginCommandBuffer(command->secondary, &begin));
    record(program, command->secondary, command);
    VT_CHECK(vkEndCommandBuffer(command->secondary));
    vkCmdExecuteCommands(primary, 1, &command->secondary);
}

static void record_anew(struct program *program, const struct batch *batch, struct recording *recording)
{
    const struct vt_gpu *gpu = &program->device->queues[batch->queue];
    *recording = (struct recording){vt_gpu_begin(gpu)};
    const uint32_t wanted = 1 + choose(program, MAX_COMMANDS);
    for (uint32_t tries = 0; tries < 2 * MAX_COMMANDS && recording->count < wanted; tries++) {
        struct command command = {choose(program, COMMAND_TYPE_COUNT)};
        command.object = choose_object(program, command_types[command.type].kind);
        if (command.object->kind == KIND_QUERY_POOL)
            command.query = choose(program, QUERIES);
        if (!is_valid(program, batch->queue, &command))
            continue;
        if (choose(program, 6))
            record(program, recording->handle, &command);
        else
            record_in_secondary(program, gpu, recording->handle, &command);
        vt_cmd_barrier(recording->handle);
        add_writes(program, batch, &command);
        recording->commands[recording->count++] = command;
    }
    VT_CHECK(vkEndCommandBuffer(recording->handle));
}

/* Only COMMAND_QUERY can be made invalid by the commands before it. */
static bool can_repeat(struct program *program, uint32_t queue, const struct recording *recording)
{
    for (uint32_t i = 0; i < recording->count; i++) {
        const struct command *command = &recording->commands[i];
        if (command->type == COMMAND_QUERY || !is_valid(program, queue, command))
            return false;
    }
    return recording->handle != VK_NULL_HANDLE;
}

void recording_plan(struct program *program, struct batch *batch, struct recording *recording)
{
    struct recording *spare = &program->queues[batch->queue].spare;
    if (!can_repeat(program, batch->queue, spare)) {
        trace(program, " a new command buffer");
        record_anew(program, batch, recording);
        return;
    }
    trace(program, " a command buffer that has run before");
    *recording = *spare;
    *spare = (struct recording){0};
    for (uint32_t i = 0; i < recording->count; i++)
        add_writes(program, batch, &recording->commands[i]);
}

void recording_fini(struct program *program, uint32_t queue, struct recording *recording)
{
    const struct vt_gpu *gpu = &program->device->queues[queue];
    for (uint32_t i = 0; i < recording->count; i++) {
        struct command *command = &recording->commands[i];
        if (command->source.handle)
            vt_buffer_fini(&command->source, gpu);
        if (command->set)
            VT_CHECK(vkFreeDescriptorSets(gpu->device, program->store->pool, 1, &command->set));
        if (command->secondary)
            vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &command->secondary);
    }
    if (recording->handle)
        vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &recording->handle);
    *recording = (struct recording){0};
}
