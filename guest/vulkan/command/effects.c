/* Notes a command buffer's effects, and applies them when it is submitted. */
#include "guest/vulkan/command/effects.h"

#include "guest/vulkan/core/command_buffer.h"
#include "guest/vulkan/core/object.h"

void vt_effects_add(VkCommandBuffer commands, struct vt_effect effect)
{
    struct vt_writer *effects = &((struct vt_command_buffer *)commands)->effects;
    struct vt_effect *last = effects->size ? (struct vt_effect *)(effects->data + effects->size) - 1 : NULL;
    if (last && last->id == effect.id && last->kind == effect.kind &&
        last->first + last->count == effect.first)
        last->count += effect.count;
    else
        vt_write(effects, &effect, sizeof(effect));
}

void *vt_effect_state(struct vt_device *device, const struct vt_effect *effect)
{
    const struct vt_slot *slot = vt_slot_of(device->base.context, effect->id);
    return slot->generation == effect->id >> 32 ? slot->state : NULL;
}

void *vt_effects_disown(VkDevice device, uint64_t id)
{
    pthread_mutex_t *lock = &((struct vt_device *)device)->lock;
    pthread_mutex_lock(lock);
    void *state = vt_state_of(device, id);
    vt_state_of(device, id) = NULL;
    pthread_mutex_unlock(lock);
    return state;
}

static bool others_are_gated(const struct vt_queue *queue)
{
    struct vt_device *device = queue->device;
    for (struct vt_queue *other = device->queues; other < device->queues + device->queue_count; other++) {
        if (other != queue && !vt_point_has_passed((struct vt_point){other, other->gated}))
            return true;
    }
    return false;
}

static const struct vt_command_buffer *buffer_at(struct vt_handles commands, uint32_t index)
{
    return *(struct vt_command_buffer *const *)vt_handles_at(commands, index);
}

static void apply(struct vt_device *device, const struct vt_writer *effects, const struct vt_cause *cause)
{
    const struct vt_effect *effect = (const struct vt_effect *)effects->data;
    for (size_t left = effects->size / sizeof(*effect); left; left--, effect++) {
        void *state = vt_effect_state(device, effect);
        if (state && effect->kind >= VT_EFFECT_EVENT_SET)
            vt_event_follow(state, effect->kind == VT_EFFECT_EVENT_SET, cause);
        else if (state)
            vt_queries_follow(state, effect, cause);
    }
}

bool vt_effects_follow(struct vt_handles commands, struct vt_point point)
{
    struct vt_device *device = point.queue->device;
    struct vt_cause cause = {point, atomic_fetch_add(&device->submission_count, 1) + 1};
    atomic_store(&point.queue->latest_order, cause.order);
    bool has_effects = false;
    for (uint32_t i = 0; i < commands.count; i++) {
        has_effects |= buffer_at(commands, i)->effects.size != 0;
        cause.is_tangled |= buffer_at(commands, i)->waits_for_events;
    }
    if (!has_effects)
        return false;
    pthread_mutex_lock(&device->lock);
    cause.is_tangled |= others_are_gated(point.queue);
    for (uint32_t i = 0; i < commands.count; i++)
        apply(device, &buffer_at(commands, i)->effects, &cause);
    pthread_mutex_unlock(&device->lock);
    return true;
}

/* A later submission to another queue may have waited for this one, and have been heard from first. */
bool vt_cause_is_unseen(const struct vt_cause *cause)
{
    const struct vt_device *device = cause->point.queue->device;
    for (const struct vt_queue *other = device->queues; other < device->queues + device->queue_count;
         other++) {
        if (other != cause->point.queue && atomic_load(&other->latest_order) > cause->order)
            return false;
    }
    return !cause->is_tangled;
}
