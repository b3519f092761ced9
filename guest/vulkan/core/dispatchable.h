/* What every dispatchable object begins with. Its Vulkan handle is a pointer to its structure. */
#pragma once

#include <vulkan/vk_icd.h>

#include "guest/wire/context.h"
#include "protocol/codec/codec.h"

struct vt_object {
    VK_LOADER_DATA loader;
    struct vt_context *context; /* NULL in an instance: each physical device has its own */
    uint64_t id;
};

_Static_assert(offsetof(struct vt_object, context) == offsetof(struct vt_dispatchable, context),
               "vt_call finds the context of a dispatchable object");
_Static_assert(offsetof(struct vt_object, id) == offsetof(struct vt_dispatchable, id),
               "the encoder finds the id of a dispatchable object");

static inline struct vt_context *vt_context_of(const void *dispatchable)
{
    return ((const struct vt_object *)dispatchable)->context;
}

/* Gives the object an id. False if memory has run out. */
bool vt_object_init(struct vt_object *object, struct vt_context *context);
void vt_object_fini(struct vt_object *object);
