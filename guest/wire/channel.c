/* The guest's ends of a context's rings. */
#include "guest/wire/channel.h"

#include "guest/wire/context.h"
#include "protocol/codec/join.h"

/* Publishing moves a cache line to the host's core, and the doorbell may cost a trip through the virtqueue,
 * so commands that can wait gather to these sizes first. */
#define PUBLISH_BATCH 4096u
#define DOORBELL_BATCH (16u * 1024)

static void init(struct vt_channel *channel, const struct vt_shmem *shmem, size_t offset,
                 uint32_t request_size)
{
    pthread_mutex_init(&channel->callers.lock, NULL);
    pthread_mutex_init(&channel->write_lock, NULL);
    channel->shmem = *shmem;
    vt_ring_init(&channel->ring, (char *)shmem->data + offset, request_size);
}

static void fini(struct vt_channel *channel)
{
    pthread_mutex_destroy(&channel->write_lock);
    pthread_mutex_destroy(&channel->callers.lock);
}

void vt_channels_init(struct vt_channels *channels, const struct vt_shmem *first)
{
    pthread_mutex_init(&channels->lock, NULL);
    pthread_cond_init(&channels->is_returned, NULL);
    init(&channels->main, first, VT_PAGE_SIZE, VT_MAIN_REQUEST_SIZE);
}

void vt_channels_fini(struct vt_context *context)
{
    struct vt_channels *channels = &context->channels;
    while (channels->idle) {
        struct vt_channel *side = channels->idle;
        channels->idle = side->next_idle;
        vt_transport_destroy_shmem(context->transport, &side->shmem);
        fini(side);
        vt_free(&context->alloc, side);
    }
    fini(&channels->main);
    pthread_mutex_destroy(&channels->lock);
}

static void ring_doorbell(struct vt_context *context, struct vt_channel *channel,
                          struct vt_doorbell *doorbell)
{
    if (!vt_doorbell_ring(doorbell))
        return;
    vt_debug_count(&context->debug, VT_COUNT_DOORBELLS, 1);
    vt_transport_wake(context->transport, &channel->shmem, &doorbell->count);
}

static VT_ALWAYS_INLINE void publish(struct vt_context *context, struct vt_channel *channel, bool is_urgent)
{
    struct vt_stream *requests = &channel->ring.requests;
    if (!is_urgent && requests->position - channel->published < PUBLISH_BATCH)
        return;
    vt_stream_publish(requests);
    channel->published = requests->position;
    channel->open_size = 0;
    if (!is_urgent && requests->position - channel->rung < DOORBELL_BATCH)
        return;
    ring_doorbell(context, channel, &requests->shared->data);
    channel->rung = requests->position;
}

/* `moved` is what the last attempt on the stream gave. */
static bool await(struct vt_context *context, struct vt_channel *channel, ssize_t moved, struct vt_wait wait)
{
    if (moved < 0)
        vt_context_lose(context, "a ring is corrupt; something has written over its memory");
    wait.spin = &channel->spin;
    wait.shmem = &channel->shmem;
    return moved >= 0 && vt_context_wait(context, &wait, UINT64_MAX) == VK_SUCCESS;
}

/* With the write lock held. Returns the number of messages that the ring has carried, this one included. */
static uint64_t count_message(struct vt_channel *channel)
{
    uint64_t sent = atomic_load_explicit(&channel->sent, memory_order_relaxed) + 1;
    atomic_store_explicit(&channel->sent, sent, memory_order_relaxed);
    return sent;
}

/* With the write lock held. */
static void write_bytes(struct vt_context *context, struct vt_channel *channel, const uint8_t *bytes,
                        size_t size, bool is_urgent)
{
    struct vt_stream *requests = &channel->ring.requests;
    vt_debug_count(&context->debug, VT_COUNT_BYTES_SENT, size);
    channel->open_size = 0;
    while (!vt_context_is_lost(context)) {
        ssize_t written = vt_stream_write(requests, bytes, size);
        publish(context, channel, is_urgent || (size_t)written != size);
        if ((size_t)written == size ||
            !await(context, channel, written,
                   (struct vt_wait){vt_stream_has_room, requests, NULL, &requests->shared->room}))
            break;
        bytes += written;
        size -= (size_t)written;
    }
}

static VT_NOINLINE void switch_thread(struct vt_context *context, struct vt_channel *channel, uint32_t thread)
{
    const uint32_t command[] = {VT_OP_SwitchThread, sizeof(thread), thread};
    write_bytes(context, channel, (const uint8_t *)command, sizeof(command), false);
    channel->thread = thread;
    channel->has_switched = true;
}

/* Takes the write lock. */
static VT_ALWAYS_INLINE void begin_writing(struct vt_context *context, struct vt_channel *channel,
                                           uint32_t thread)
{
    pthread_mutex_lock(&channel->write_lock);
    if (VT_UNLIKELY(thread != channel->thread))
        switch_thread(context, channel, thread);
}

void vt_channel_send(struct vt_context *context, uint32_t thread, const void *bytes, size_t size,
                     bool is_urgent)
{
    struct vt_channel *channel = &context->channels.main;
    if (vt_context_is_lost(context))
        return;
    begin_writing(context, channel, thread);
    write_bytes(context, channel, bytes, size, is_urgent);
    count_message(channel);
    pthread_mutex_unlock(&channel->write_lock);
}

/* With the write lock held, each of these two writes in the ring. It returns the bytes added, or 0. */

static uint32_t join_latest(struct vt_channel *channel, const struct vt_args_UpdateDescriptorSets *update)
{
    const uint32_t before = channel->open_size;
    struct vt_writer latest = vt_stream_room(&channel->ring.requests, before);
    if (!vt_join_update(&latest, update))
        return 0;
    channel->open_size = (uint32_t)latest.size;
    return channel->open_size - before;
}

static uint32_t append(struct vt_channel *channel, const struct vt_command *command, const void *args)
{
    struct vt_writer room = vt_stream_room(&channel->ring.requests, 0);
    if (!vt_encode_directly(&room, vt_direct_encoders[command->opcode], command->opcode, args))
        return 0;
    count_message(channel);
    channel->open_size = (uint32_t)room.size;
    return channel->open_size;
}

bool vt_channel_send_directly(struct vt_context *context, const struct vt_command *command, const void *args)
{
    struct vt_channel *channel = &context->channels.main;
    if (!vt_direct_encoders[command->opcode] || vt_context_is_lost(context))
        return false;
    begin_writing(context, channel, vt_thread_number(&context->channels.threads));
    uint32_t size = command->opcode == VT_OP_UpdateDescriptorSets ? join_latest(channel, args) : 0;
    if (!size)
        size = append(channel, command, args);
    if (size) {
        vt_stream_advance(&channel->ring.requests, size);
        publish(context, channel, command->route == VT_ROUTE_URGENT);
        vt_debug_count(&context->debug, VT_COUNT_CALLS, 1);
        vt_debug_count(&context->debug, VT_COUNT_BYTES_SENT, size);
    }
    pthread_mutex_unlock(&channel->write_lock);
    return size != 0;
}

/* With `bytes` NULL, they are read and thrown away. */
static bool read_exactly(struct vt_context *context, struct vt_channel *channel, uint8_t *bytes, size_t size)
{
    struct vt_stream *replies = &channel->ring.replies;
    const struct vt_wait wait = {vt_stream_has_data, replies, NULL, &replies->shared->data};
    uint8_t waste[256];
    while (size) {
        ssize_t count =
            vt_stream_read(replies, bytes ? bytes : waste, bytes ? size : VT_MIN(size, sizeof(waste)));
        if (count <= 0) {
            ring_doorbell(context, channel, &replies->shared->room);
            if (!await(context, channel, count, wait))
                return false;
            continue;
        }
        bytes = bytes ? bytes + count : NULL;
        size -= (size_t)count;
    }
    return true;
}

/* Reads the start of the next reply, whoever's it is. */
static bool read_start(struct vt_context *context, struct vt_channel *channel, struct vt_caller *caller)
{
    uint32_t size;
    uint32_t tagged[2] = {0}; /* the thread's number, and the size */
    if (vt_context_is_lost(context) || !read_exactly(context, channel, (uint8_t *)&size, sizeof(size)))
        return false;
    if (size != VT_REPLY_TAG)
        tagged[1] = size;
    else if (!read_exactly(context, channel, (uint8_t *)tagged, sizeof(tagged)))
        return false;
    if (vt_callers_announce(&channel->callers, caller, tagged[0], tagged[1]))
        return true;
    vt_context_lose(context, "a ring is corrupt; something has written over its memory");
    return false;
}

static bool exchange(struct vt_context *context, struct vt_channel *channel, struct vt_writer *message,
                     size_t keep)
{
    struct vt_channels *channels = &context->channels;
    struct vt_caller caller = {channel == &channels->main ? vt_thread_number(&channels->threads) : 0};
    struct vt_header header;
    memcpy(&header, message->data, sizeof(header));
    const uint32_t opcode = header.opcode & ~VT_WANTS_REPLY;
    vt_stats_count_round_trip(&context->stats, opcode);

    begin_writing(context, channel, caller.thread);
    vt_callers_add(&channel->callers, &caller);
    write_bytes(context, channel, message->data, message->size, true);
    const uint64_t sent = count_message(channel);
    const bool settles = opcode == VT_OP_Sync || !channel->has_switched;
    pthread_mutex_unlock(&channel->write_lock);

    message->size = keep;
    vt_caller_await_turn(&caller);
    while (!caller.has_size && read_start(context, channel, &caller))
        continue;
    bool has_reply = caller.has_size &&
                     read_exactly(context, channel, vt_writer_extend(message, caller.size), caller.size);
    if (settles)
        atomic_store_explicit(&channel->settled, sent, memory_order_release);
    vt_callers_remove(&channel->callers, &caller);
    vt_debug_count(&context->debug, VT_COUNT_BYTES_RECEIVED, caller.size);
    return has_reply;
}

/* A command of ours on the main ring, whose only output is its result. */
static bool call_main(struct vt_context *context, enum vt_opcode opcode, void *args)
{
    uint8_t storage[64];
    struct vt_writer message = {storage, 0, sizeof(storage), .alloc = &context->alloc};
    vt_encode_request(&(struct vt_encoder){&message}, &vt_commands[opcode], args, true);
    bool has_reply = exchange(context, &context->channels.main, &message, 0);
    vt_decode_reply(&(struct vt_reader){message.data, message.size}, &vt_commands[opcode], args);
    vt_writer_release(&message);
    return has_reply && vt_command_result(&vt_commands[opcode], args) == VK_SUCCESS;
}

static struct vt_channel *create_side(struct vt_context *context)
{
    struct vt_shmem shmem;
    struct vt_channel *side = vt_zalloc(&context->alloc, sizeof(*side), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (side && vt_context_create_shmem(context, VT_RING_SIZE(VT_SIDE_REQUEST_SIZE), &shmem)) {
        if (call_main(context, VT_OP_CreateRing, &(struct vt_args_CreateRing){.resource = shmem.id})) {
            init(side, &shmem, 0, VT_SIDE_REQUEST_SIZE);
            return side;
        }
        call_main(context, VT_OP_ReleaseResource, &(struct vt_args_ReleaseResource){.resource = shmem.id});
        vt_transport_destroy_shmem(context->transport, &shmem);
    }
    vt_free(&context->alloc, side);
    return NULL;
}

/* An attempt that fails counts against the most rings too, so that attempts come to an end. When all are busy
 * it waits for one: on the main ring, a slow command could block what would let the others end. */
static struct vt_channel *borrow_side(struct vt_context *context)
{
    struct vt_channels *channels = &context->channels;
    pthread_mutex_lock(&channels->lock);
    while (!channels->idle && channels->side_count == VT_MAX_SIDE_RINGS && channels->borrowers)
        pthread_cond_wait(&channels->is_returned, &channels->lock);
    struct vt_channel *side = channels->idle;
    bool may_create = !side && channels->side_count < VT_MAX_SIDE_RINGS;
    if (side)
        channels->idle = side->next_idle;
    channels->side_count += may_create;
    channels->borrowers++;
    pthread_mutex_unlock(&channels->lock);
    return may_create ? create_side(context) : side;
}

/* `side` is NULL if none could be had. */
static void return_side(struct vt_channels *channels, struct vt_channel *side)
{
    pthread_mutex_lock(&channels->lock);
    if (side) {
        side->next_idle = channels->idle;
        channels->idle = side;
    }
    channels->borrowers--;
    pthread_mutex_unlock(&channels->lock);
    pthread_cond_broadcast(&channels->is_returned);
}

bool vt_channel_exchange(struct vt_context *context, struct vt_writer *message, size_t keep, bool is_slow)
{
    struct vt_channels *channels = &context->channels;
    /* In a child of fork(), the locks may be held by threads that it does not have. */
    if (vt_context_is_lost(context)) {
        message->size = keep;
        return false;
    }
    if (!is_slow)
        return exchange(context, &channels->main, message, keep);

    struct vt_channel *side = borrow_side(context);
    if (side && atomic_load(&channels->main.settled) != atomic_load(&channels->main.sent))
        call_main(context, VT_OP_Sync, &(struct vt_args_Sync){0});
    bool has_reply = exchange(context, side ? side : &channels->main, message, keep);
    return_side(channels, side);
    return has_reply;
}
