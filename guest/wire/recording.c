/* Commands that a command buffer gathers. */
#include "guest/wire/recording.h"

#include "guest/wire/call.h"

/* With the lock held. */
static void send_complete(struct vt_recording *recording)
{
    size_t complete = atomic_load_explicit(&recording->complete, memory_order_acquire);
    if (complete > recording->sent)
        vt_channel_send(recording->context, recording->thread, recording->commands.data + recording->sent,
                        complete - recording->sent, false);
    recording->sent = complete;
}

/* With the lock held, by the owner. */
static void restart(struct vt_recording *recording, bool is_open)
{
    struct vt_recordings *all = &recording->context->recordings;
    recording->commands.size = recording->sent = 0;
    atomic_store_explicit(&recording->complete, 0, memory_order_relaxed);
    if (is_open == recording->is_open)
        return;
    recording->is_open = is_open;
    if (is_open)
        LIST_INSERT_HEAD(&all->open, recording, link);
    else
        LIST_REMOVE(recording, link);
    atomic_fetch_add_explicit(&all->open_count, is_open ? 1u : -1u, memory_order_relaxed);
}

static void turn_over(struct vt_recording *recording, bool sends, bool is_open)
{
    pthread_mutex_lock(&recording->context->recordings.lock);
    recording->thread = vt_thread_number(&recording->context->channels.threads);
    if (sends)
        send_complete(recording);
    restart(recording, is_open);
    pthread_mutex_unlock(&recording->context->recordings.lock);
}

static VKAPI_ATTR void *VKAPI_CALL take_bytes(void *data, size_t size, size_t alignment,
                                              VkSystemAllocationScope scope)
{
    return vt_realloc(((struct vt_recording *)data)->alloc, NULL, size, scope);
}

/* The writer is moving. Once all is sent, no other thread has a reason to look at its old bytes. */
static VKAPI_ATTR void VKAPI_CALL give_bytes(void *data, void *bytes)
{
    struct vt_recording *recording = data;
    pthread_mutex_lock(&recording->context->recordings.lock);
    send_complete(recording);
    pthread_mutex_unlock(&recording->context->recordings.lock);
    vt_free(recording->alloc, bytes);
}

void vt_recording_init(struct vt_recording *recording, struct vt_context *context,
                       const VkAllocationCallbacks *alloc)
{
    recording->context = context;
    recording->direct_below = context->debug.stats || context->debug.trace ? 0 : VT_RECORDING_BATCH;
    recording->alloc = alloc;
    recording->guarded_alloc =
        (VkAllocationCallbacks){.pUserData = recording, .pfnAllocation = take_bytes, .pfnFree = give_bytes};
    recording->commands =
        (struct vt_writer){.alloc = &recording->guarded_alloc, .scope = VK_SYSTEM_ALLOCATION_SCOPE_OBJECT};
}

void vt_recording_fini(struct vt_recording *recording)
{
    turn_over(recording, false, false);
    vt_writer_release(&recording->commands);
}

void vt_recording_open(struct vt_recording *recording)
{
    turn_over(recording, false, true);
    recording->commands.failed = false;
}

void vt_recording_add(struct vt_recording *recording, const struct vt_command *command, const void *args)
{
    struct vt_writer *commands = &recording->commands;
    vt_encode_call(recording->context, commands, command, args, false);
    if (VT_UNLIKELY(commands->failed))
        return;
    atomic_store_explicit(&recording->complete, commands->size, memory_order_release);
    if (VT_UNLIKELY(commands->size >= VT_RECORDING_BATCH))
        turn_over(recording, true, true);
}

bool vt_recording_close(struct vt_recording *recording)
{
    bool has_failed = recording->commands.failed;
    turn_over(recording, true, false);
    if (recording->commands.capacity > 4 * VT_RECORDING_BATCH)
        vt_writer_release(&recording->commands);
    return !has_failed;
}

void vt_recordings_send(struct vt_context *context)
{
    struct vt_recordings *all = &context->recordings;
    if (!atomic_load_explicit(&all->open_count, memory_order_relaxed) || vt_context_is_lost(context))
        return;
    struct vt_recording *recording;
    pthread_mutex_lock(&all->lock);
    LIST_FOREACH (recording, &all->open, link)
        send_complete(recording);
    pthread_mutex_unlock(&all->lock);
}
