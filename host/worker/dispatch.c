/* Runs one command. */
#include "host/worker/dispatch.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "host/worker/queue/backlog.h"
#include "protocol/abi/ring.h"

/* Structures are larger in memory than on the wire, and outputs take room as well. */
#define ARENA_FACTOR 2
#define ARENA_SLACK (UINT64_C(1) << 20)

static bool has_ended(const struct vt_call *call)
{
    return atomic_load_explicit(&call->worker->is_ending, memory_order_relaxed);
}

/* A slow command may have pinned an object that the driver ignores, or has finished with, so its destruction
 * waits. But a wait for queries may never end, and a device in use is the program's mistake on any driver. */
static bool claim(struct vt_call *call, struct vt_object *object, enum vt_handle_type type)
{
    while (!vt_object_claim(object, type)) {
        if (type == VT_HANDLE_QueryPool || type == VT_HANDLE_Device || has_ended(call))
            return false;
        usleep(1000);
    }
    return true;
}

/* Pins the object or claims it, and notes that for the end of the command. */
static VT_ALWAYS_INLINE bool hold(struct vt_call *call, struct vt_object *object, uint64_t id,
                                  enum vt_handle_type type, struct vt_error *error)
{
    struct vt_held *held = vt_writer_extend(&call->held, sizeof(*held));
    if (!held)
        return vt_fail(error, ENOMEM, "one more than the host has memory for");
    *held = (struct vt_held){object, type};
    if (call->is_side ? vt_object_pin(object, type) : claim(call, object, type))
        return true;
    call->held.size -= sizeof(*held);
    if (call->is_side)
        return vt_objects_fail(&call->worker->objects, id, type, error);
    return vt_fail(error, EBUSY, "in use by another thread");
}

static VT_NOINLINE bool resolve_any(struct vt_decoder *decoder, const struct vt_field *field, uint64_t id,
                                    uint64_t *handle, struct vt_error *error)
{
    struct vt_call *call = (struct vt_call *)decoder;
    struct vt_objects *objects = &call->worker->objects;
    struct vt_object *object = vt_objects_at(objects, id);
    if (VT_UNLIKELY(!object || atomic_load_explicit(&object->state, memory_order_acquire) % VT_OBJECT_PIN !=
                                   field->handle))
        return vt_objects_fail(objects, id, field->handle, error);
    if (VT_UNLIKELY(call->is_side || (field->flags & VT_FIELD_DESTROY)) &&
        !hold(call, object, id, field->handle, error))
        return false;
    if (VT_UNLIKELY(object->generation != id >> 32))
        return vt_fail(error, ESTALE, "stale: its object was destroyed");
    if (!call->device)
        call->device = object->device;
    else if (VT_UNLIKELY(object->device != call->device))
        return vt_fail(error, EINVAL, "an object of another device");
    call->ids[field->handle] = id;
    *handle = object->handle;
    return true;
}

/* Settles the usual case, a live object that the main ring merely uses, without saving a register. */
static bool resolve(struct vt_decoder *decoder, const struct vt_field *field, uint64_t id, uint64_t *handle,
                    struct vt_error *error)
{
    struct vt_call *call = (struct vt_call *)decoder;
    const struct vt_object *object = vt_objects_at(&call->worker->objects, id);
    if (VT_UNLIKELY(!object || call->is_side || (field->flags & VT_FIELD_DESTROY) ||
                    atomic_load_explicit(&object->state, memory_order_acquire) != field->handle ||
                    object->generation != id >> 32))
        return resolve_any(decoder, field, id, handle, error);
    struct vt_logical_device *device = atomic_load_explicit(&object->device, memory_order_relaxed);
    if (VT_UNLIKELY(call->device && device != call->device))
        return resolve_any(decoder, field, id, handle, error);
    call->device = device;
    call->ids[field->handle] = id;
    *handle = object->handle;
    return true;
}

void vt_call_arena_init(struct vt_arena *arena, const struct vt_limits *limits)
{
    vt_arena_init(arena, ARENA_FACTOR * VT_MIN(limits->command_size, UINT32_MAX) + ARENA_SLACK);
}

void vt_call_init(struct vt_call *call, struct vt_worker *worker, bool is_side)
{
    const struct vt_limits *limits = &worker->start.config->limits;
    *call = (struct vt_call){
        .decoder = {.arena = &call->arena, .max_chain_depth = limits->chain_depth, .resolve = resolve},
        .worker = worker,
        .is_side = is_side,
        .held = {.alloc = &vt_system_alloc},
        .reply = {.alloc = &vt_system_alloc},
    };
    vt_call_arena_init(&call->arena, limits);
}

void vt_call_fini(struct vt_call *call)
{
    vt_arena_fini(&call->arena);
    vt_writer_release(&call->held);
    vt_writer_release(&call->reply);
}

/* The driver never sees a capacity above its own total: some abort on one. */
static VT_NOINLINE void run_list_query(struct vt_call *call, void *args)
{
    const struct vt_command *command = call->command;
    void *count = vt_field_pointer(command->counter, args);
    void *array = vt_field_pointer(command->list, args);
    uint64_t capacity = vt_load(count, command->counter->size);

    vt_store(count, command->counter->size, 0);
    vt_field_set_pointer(command->list, args, NULL);
    vt_handlers[command->opcode].run(call, args);
    if (!array)
        return;
    capacity =
        vt_command_result(command, args) < 0 ? 0 : VT_MIN(capacity, vt_load(count, command->counter->size));
    vt_store(count, command->counter->size, capacity);
    vt_field_set_pointer(command->list, args, array);
    if (capacity)
        vt_handlers[command->opcode].run(call, args);
    vt_store(count, command->counter->size, VT_MIN(capacity, vt_load(count, command->counter->size)));
}

/* The quota is shared with other workers and slow to change, so a new object takes over the charge of a
 * removed one. */
static bool charge(struct vt_call *call, uint64_t count)
{
    uint32_t paid = (uint32_t)VT_MIN(count, call->credit);
    if (count > paid && !vt_account_charge(call->worker->start.account, VT_QUOTA_OBJECTS, count - paid))
        return false;
    call->credit -= paid;
    return true;
}

static void refund_credit(struct vt_call *call)
{
    if (call->credit)
        vt_account_refund(call->worker->start.account, VT_QUOTA_OBJECTS, call->credit);
    call->credit = 0;
}

void vt_call_pause(struct vt_call *call)
{
    call->decoder.recording.id = 0;
    refund_credit(call);
}

/* Returns how many of the places it has reserved. If not all, the context has ended or the result is set. */
static uint64_t reserve(struct vt_call *call, void *args, uint64_t count)
{
    struct vt_worker *worker = call->worker;
    call->created = vt_arena_take(&call->arena, count, sizeof(*call->created));
    if (!call->created || !charge(call, count)) {
        (call->wants_reply && call->command->result_offset ? vt_worker_decline : vt_worker_fail)(
            worker, "%s would take %s past its share of --max-objects %" PRIu64 "; raise that",
            call->command->name, worker->program, worker->start.config->limits.objects);
        vt_command_set_result(call->command, args, VK_ERROR_OUT_OF_DEVICE_MEMORY);
        return 0;
    }
    for (uint64_t i = 0; i < count; i++) {
        struct vt_error error;
        call->created[i] = vt_objects_reserve(&worker->objects, call->decoder.new_ids[i], &error);
        if (!call->created[i]) {
            vt_call_fail(call, "the new id 0x%" PRIx64 " is %s", call->decoder.new_ids[i], error.text);
            vt_account_refund(worker->start.account, VT_QUOTA_OBJECTS, count - i);
            return i;
        }
    }
    return count;
}

static VT_NOINLINE void run_creation(struct vt_call *call, void *args)
{
    const struct vt_field *field = call->command->created;
    uint64_t count = vt_field_count(field, args);
    uint64_t reserved = reserve(call, args, count);
    if (reserved == count)
        vt_handlers[call->command->opcode].run(call, args);

    /* What a failed call leaves in its handles is undefined, but for pipelines and shaders. */
    bool are_valid = vt_command_result(call->command, args) >= 0 || (field->flags & VT_FIELD_PARTIAL);
    for (uint64_t i = 0; i < reserved; i++) {
        char *handle = (char *)vt_field_pointer(field, args) + i * field->size;
        struct vt_object *object = call->created[i];
        object->handle = are_valid ? vt_load(handle, field->size) : 0;
        atomic_store_explicit(&object->device, call->device, memory_order_relaxed);
        vt_store(handle, field->size, object->handle);
        if (object->handle)
            atomic_store_explicit(&object->state, field->handle, memory_order_release);
        else
            vt_objects_remove(&call->worker->objects, object, &call->credit);
    }
}

static VT_NOINLINE void let_go(struct vt_call *call, bool has_run)
{
    const struct vt_held *held = (const struct vt_held *)call->held.data;
    for (size_t i = 0; i < call->held.size / sizeof(*held); i++) {
        if (call->is_side)
            vt_object_unpin(held[i].object);
        else if (has_run)
            vt_objects_remove(&call->worker->objects, held[i].object, &call->credit);
        else
            atomic_store(&held[i].object->state, held[i].type);
    }
    call->held.size = 0;
}

static VT_NOINLINE void write_reply(struct vt_call *call, const void *args)
{
    refund_credit(call);
    size_t span = vt_writer_begin_span(&call->reply);
    vt_encode_reply(&call->reply, call->command, args);
    vt_write(&call->reply, call->tail, call->tail_size);
    vt_writer_end_span(&call->reply, span);
    if (call->reply.failed || call->reply.size >= VT_REPLY_TAG)
        vt_call_fail(call, "the host has no memory for the reply");
}

static bool admit(struct vt_call *call, uint32_t opcode)
{
    if (opcode >= VT_OPCODE_LIMIT || !vt_commands[opcode].name) {
        vt_worker_fail(call->worker, "unknown opcode %" PRIu32, opcode);
        return false;
    }
    call->command = &vt_commands[opcode];
    if (call->worker->is_open == (opcode == VT_OP_Open || opcode == VT_OP_ChooseGpu))
        vt_call_fail(call, "vtOpen must come first, and once");
    else if (call->is_side && call->command->route != VT_ROUTE_SLOW)
        vt_call_fail(call, "it may not be sent on a side ring");
    return !has_ended(call);
}

static bool decode(struct vt_call *call, union vt_args *args)
{
    const struct vt_command *command = call->command;
    call->device = NULL;
    call->decoder.recording.id = 0;
    /* A submission may outlive its turn. */
    if (command->route == VT_ROUTE_URGENT)
        vt_arena_skip_block(&call->arena);
    if (VT_UNLIKELY(!vt_decode_request(&call->decoder, command, args))) {
        vt_call_fail(call, "%s", call->decoder.error.text);
        return false;
    }
    const PFN_vkVoidFunction *procs = call->device ? call->device->procs : call->worker->procs;
    call->proc = procs[command->opcode];
    if (VT_UNLIKELY(!call->proc) && vt_handlers[command->opcode].invoke) {
        vt_call_fail(call, "the device lacks it, or its extension is not enabled");
        return false;
    }
    /* Drivers bear the destruction of much that they have been given in a submission, but not before. */
    if (command->destroyed && call->device)
        vt_backlog_catch_up(call->device);
    /* Destroying the null handle does nothing, and some drivers do not expect it for a device. */
    return !command->destroyed || call->held.size;
}

bool vt_call_run_any(struct vt_call *call, const struct vt_header *header, const uint8_t *payload)
{
    if (!admit(call, header->opcode & ~VT_WANTS_REPLY))
        return false;
    const struct vt_command *command = call->command;
    call->wants_reply = header->opcode & VT_WANTS_REPLY;
    union vt_args args;
    call->decoder.in = (struct vt_reader){payload, header->length};
    bool runs = decode(call, &args);
    if (runs && vt_handlers[command->opcode].record) {
        call->decoder.recording.id = call->ids[VT_HANDLE_CommandBuffer];
        call->decoder.recording.handle = (uintptr_t)args.dispatchable;
    }
    if (runs && command->created)
        run_creation(call, &args);
    else if (runs && command->list)
        run_list_query(call, &args);
    else if (runs)
        vt_handlers[command->opcode].run(call, &args);
    if (call->held.size)
        let_go(call, runs);

    if (call->wants_reply && !has_ended(call))
        write_reply(call, &args);
    else if (VT_UNLIKELY(vt_command_result(command, &args) < 0))
        vt_call_fail(call, "the host's driver failed with VkResult %d", vt_command_result(command, &args));
    if (VT_UNLIKELY(call->tail)) {
        free(call->tail);
        call->tail = NULL;
        call->tail_size = 0;
    }
    vt_arena_reset(&call->arena);
    return !has_ended(call);
}
