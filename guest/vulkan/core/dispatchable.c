/* The ids of dispatchable objects. */
#include "guest/vulkan/core/dispatchable.h"

bool vt_object_init(struct vt_object *object, struct vt_context *context)
{
    set_loader_magic_value(object);
    object->context = context;
    object->id = vt_id_create(&context->ids);
    return object->id != 0;
}

void vt_object_fini(struct vt_object *object)
{
    if (object->id)
        vt_id_destroy(&object->context->ids, object->id);
}
