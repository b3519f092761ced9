/* Sends a command by its route. */
#include "guest/wire/call.h"

/* Nearly every command and reply fits, so most calls allocate nothing. */
#define STACK_BYTES 4096
#define SLOW_ANSWER (1000 * VT_MS)

/* Every command's first argument is a dispatchable handle. */
static struct vt_context *context_of(const void *args)
{
    const struct vt_dispatchable *first = *(void *const *)args;
    return first->context;
}

static VT_NOINLINE void print_trace(struct vt_context *context, const struct vt_command *command,
                                    const void *args)
{
    flockfile(stderr);
    fputs("vitrine: trace: ", stderr);
    vt_print_call(stderr, &(struct vt_encoder){NULL, context->find_ignored, context}, command, args);
    fputc('\n', stderr);
    funlockfile(stderr);
}

static void trace(struct vt_context *context, const struct vt_command *command, const void *args)
{
    if (VT_UNLIKELY(context->debug.trace))
        print_trace(context, command, args);
}

void vt_encode_call(struct vt_context *context, struct vt_writer *out, const struct vt_command *command,
                    const void *args, bool wants_reply)
{
    vt_debug_count(&context->debug, VT_COUNT_CALLS, 1);
    vt_direct_encoder *encode = vt_direct_encoders[command->opcode];
    if (!encode ||
        !vt_encode_directly(out, encode, command->opcode | (wants_reply ? VT_WANTS_REPLY : 0), args))
        vt_encode_request(&(struct vt_encoder){out, context->find_ignored, context}, command, args,
                          wants_reply);
    if (!wants_reply)
        trace(context, command, args);
}

/* Gives back the ids of the field's objects, but for those that `kept` marks. */
static void destroy_ids(struct vt_context *context, const struct vt_field *field, const void *args,
                        uint64_t count, const uint8_t *kept)
{
    char *handles = vt_field_elements(field, args);
    for (uint64_t i = 0; i < count; i++) {
        if (kept && kept[i])
            continue;
        vt_id_destroy(&context->ids, vt_load(handles + i * field->size, field->size));
        if (field->flags & VT_FIELD_NEW)
            vt_store(handles + i * field->size, field->size, 0);
    }
}

static bool create_ids(struct vt_context *context, const struct vt_field *field, const void *args)
{
    char *handles = vt_field_elements(field, args);
    uint64_t count = vt_field_count(field, args);
    bool has_all = true;
    for (uint64_t i = 0; i < count; i++) {
        uint64_t id = has_all ? vt_id_create(&context->ids) : 0;
        has_all = id != 0;
        vt_store(handles + i * field->size, field->size, id);
    }
    return has_all;
}

static bool has_ids(const struct vt_field *field)
{
    return field && field->kind == VT_KIND_HANDLE;
}

static bool is_pool(const struct vt_field *field)
{
    return field->handle == VT_HANDLE_CommandPool || field->handle == VT_HANDLE_DescriptorPool;
}

/* Whether recorded commands may name something that this one ends. */
static bool invalidates(const struct vt_command *command)
{
    return command->destroyed || command->opcode == VT_OP_ResetDescriptorPool ||
           command->opcode == VT_OP_ResetCommandPool || command->opcode == VT_OP_ResetCommandBuffer;
}

/* A program's only thread can stall no other, and is spared the side ring's cost. */
static bool needs_side_ring(const struct vt_command *command)
{
    return command->route == VT_ROUTE_SLOW && !vt_is_only_thread();
}

/* Leaves `reply` at what follows the outputs. Returns what vt_decode_reply does. */
static const uint8_t *ask(struct vt_context *context, const struct vt_command *command, void *args,
                          struct vt_writer *message, struct vt_reader *reply)
{
    /* Otherwise the reply overwrites the request, so the small reply to a creation always finds room. */
    size_t start = command->is_remembered ? message->size : 0;
    bool is_known =
        !message->failed && command->is_remembered && vt_reply_cache_find(&context->reply_cache, message);
    bool has_reply = is_known || (!message->failed &&
                                  vt_channel_exchange(context, message, start, needs_side_ring(command)));
    *reply =
        (struct vt_reader){message->data + start, has_reply && !message->failed ? message->size - start : 0};
    const uint8_t *made = vt_decode_reply(reply, command, args);

    VkResult result = vt_command_result(command, args);
    if (message->failed) {
        result = VK_ERROR_OUT_OF_HOST_MEMORY;
    } else if (!has_reply || reply->failed) {
        vt_context_lose(context, "the host's reply is malformed; check that guest and host are intact");
        result = command->lost_result;
    } else if (command->is_remembered && !is_known &&
               (result >= 0 || result == VK_ERROR_FORMAT_NOT_SUPPORTED)) {
        vt_reply_cache_add(&context->reply_cache, message, start);
    }
    vt_command_set_result(command, args, result);
    trace(context, command, args);
    return made;
}

/* By way of a message of its own. False if memory ran out, as it has already unless `has_memory`. */
static VT_NOINLINE bool send_message(struct vt_context *context, const struct vt_command *command, void *args,
                                     bool wants_reply, bool has_memory)
{
    /* A command that cannot report a failed allocation must not depend on the application's allocator. */
    uint8_t storage[STACK_BYTES];
    struct vt_writer message = {storage, 0, sizeof(storage), !has_memory,
                                .alloc = command->result_offset ? &context->alloc : &vt_system_alloc};
    if (!message.failed)
        vt_encode_call(context, &message, command, args, wants_reply);

    const uint8_t *made = NULL;
    struct vt_reader reply;
    if (wants_reply) {
        made = ask(context, command, args, &message, &reply);
    } else if (!message.failed) {
        vt_channel_send(context, vt_thread_number(&context->channels.threads), message.data, message.size,
                        command->route == VT_ROUTE_URGENT);
    } else {
        vt_command_set_result(command, args, VK_ERROR_OUT_OF_HOST_MEMORY);
    }
    if (message.failed && !command->result_offset)
        vt_context_lose(context, "the guest is out of memory");

    if (has_ids(command->created) && (wants_reply || message.failed))
        destroy_ids(context, command->created, args, vt_field_count(command->created, args), made);
    bool is_sent = !message.failed;
    if (message.owns_data)
        vt_writer_release(&message);
    return is_sent;
}

static void transmit(struct vt_context *context, const struct vt_command *command, void *args,
                     bool wants_reply)
{
    if (invalidates(command))
        vt_recordings_send(context);
    else if (command->created)
        vt_context_explain_inheritance(context);

    bool has_memory = !has_ids(command->created) || create_ids(context, command->created, args);
    if (has_memory && !wants_reply && vt_channel_send_directly(context, command, args))
        trace(context, command, args);
    else if (!send_message(context, command, args, wants_reply, has_memory))
        return;
    if (has_ids(command->destroyed) && !is_pool(command->destroyed))
        destroy_ids(context, command->destroyed, args, vt_field_count(command->destroyed, args), NULL);
}

/* The host is asked for the total first, so that no message is sized from the application's capacity. */
static VT_NOINLINE void send_list_query(struct vt_context *context, const struct vt_command *command,
                                        void *args)
{
    const struct vt_field *counter = command->counter;
    void *count = vt_field_pointer(counter, args);
    void *array = vt_field_pointer(command->list, args);
    uint64_t capacity = array ? vt_load(count, counter->size) : 0;

    vt_store(count, counter->size, 0);
    vt_field_set_pointer(command->list, args, NULL);
    transmit(context, command, args, true);
    uint64_t total = vt_load(count, counter->size);
    if (!array || vt_command_result(command, args) < 0)
        return;

    vt_store(count, counter->size, VT_MIN(capacity, total));
    vt_field_set_pointer(command->list, args, array);
    if (capacity && total)
        transmit(context, command, args, true);
    if (capacity < total && vt_command_result(command, args) == VK_SUCCESS)
        vt_command_set_result(command, args, VK_INCOMPLETE);
}

void vt_call(const struct vt_command *command, void *args)
{
    struct vt_context *context = context_of(args);
    if (command->list)
        send_list_query(context, command, args);
    else
        transmit(context, command, args, command->route >= VT_ROUTE_CALL);
}

void vt_call_and_wait(const struct vt_command *command, void *args)
{
    transmit(context_of(args), command, args, true);
}

void vt_call_and_go_on(const struct vt_command *command, void *args)
{
    transmit(context_of(args), command, args, false);
}

static VkResult ask_display(struct vt_context *context, const void *request, size_t request_size,
                            const VkAllocationCallbacks *alloc, void **reply, size_t *reply_size)
{
    const struct vt_command *command = &vt_commands[VT_OP_AskDisplay];
    struct vt_args_AskDisplay args = {.size = (uint32_t)request_size, .pRequest = request};
    uint8_t storage[STACK_BYTES];
    struct vt_writer message = {storage, 0, sizeof(storage), .alloc = alloc};
    struct vt_reader answer;
    vt_encode_call(context, &message, command, &args, true);
    ask(context, command, &args, &message, &answer);

    *reply = args.result == VK_SUCCESS
                 ? vt_realloc(alloc, NULL, answer.left, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND)
                 : NULL;
    *reply_size = *reply ? answer.left : 0;
    vt_copy(*reply, answer.at, *reply_size);
    vt_writer_release(&message);
    return args.result == VK_SUCCESS && !*reply ? VK_ERROR_OUT_OF_HOST_MEMORY : args.result;
}

/* The worker gives up on a display process that is slow as on one that is absent, only later. */
VkResult vt_context_ask_display(struct vt_context *context, const void *request, size_t request_size,
                                const VkAllocationCallbacks *alloc, void **reply, size_t *reply_size)
{
    uint64_t deadline = vt_deadline(vt_transport_patience(context->transport));
    for (;;) {
        uint64_t start = vt_now();
        VkResult result = ask_display(context, request, request_size, alloc, reply, reply_size);
        if (result != VK_ERROR_SURFACE_LOST_KHR || vt_now() - start < SLOW_ANSWER || vt_now() >= deadline)
            return result;
    }
}
