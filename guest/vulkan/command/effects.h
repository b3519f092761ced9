/* What command buffers do to queries and events. Knowing that, and which submissions have finished, the guest
 * can answer most questions about them without the host. The device's lock guards what it knows. */
#pragma once

#include "guest/vulkan/command/external_submit.h"

enum vt_effect_kind {
    VT_EFFECT_QUERIES_CHANGE, /* in a way of which only the host knows the outcome */
    VT_EFFECT_QUERIES_END,    /* the same, unless the command buffer comes to copy their results */
    VT_EFFECT_QUERIES_COPIED,
    VT_EFFECT_EVENT_SET,
    VT_EFFECT_EVENT_RESET,
};

struct vt_effect {
    uint64_t id; /* of the pool or the event */
    enum vt_effect_kind kind;
    uint32_t first;
    uint32_t count;
};

/* The submission that has an effect. Zeroed, it has passed. */
struct vt_cause {
    struct vt_point point;
    uint64_t order;  /* among the device's submissions */
    bool is_tangled; /* it waits for events, or may run before an earlier submission to another queue */
};

void vt_effects_add(VkCommandBuffer commands, struct vt_effect effect);
/* An effect's object may have been destroyed since it was recorded. Then this is NULL. */
void *vt_effect_state(struct vt_device *device, const struct vt_effect *effect);
/* For a pool or an event that is being destroyed: takes its state away from any effect, and returns it. */
void *vt_effects_disown(VkDevice device, uint64_t id);

/* For each batch, before it is sent. Returns whether it has effects. */
bool vt_effects_follow(struct vt_handles commands, struct vt_point point);

/* For a submission that has not been heard to finish: whether the program cannot know that its effect has
 * come about, nor be what it waits for. Then "not yet" is an answer that a driver could give. */
bool vt_cause_is_unseen(const struct vt_cause *cause);

/* query_pool.c and event.c. The first is for the end of a primary command buffer. */
void vt_queries_record_copies(VkCommandBuffer commands);
void vt_queries_follow(void *pool, const struct vt_effect *effect, const struct vt_cause *cause);
void vt_event_follow(void *event, bool is_set, const struct vt_cause *cause);
