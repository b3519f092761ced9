/* Ends the process when an object is destroyed or reset while a pending command refers to it. */
#include "tests/render/layer/notes.h"
#include "tests/render/layer/queues/command_buffer.h"

static bool segment_refers_to(const struct segment *segment, const struct use *object);

static bool has_parent(VkObjectType type)
{
    return type == VK_OBJECT_TYPE_BUFFER || type == VK_OBJECT_TYPE_IMAGE ||
           type == VK_OBJECT_TYPE_DESCRIPTOR_SET;
}

static bool use_refers_to(const struct use *use, const struct use *object)
{
    if (use->handle == object->handle)
        return !object->count ||
               (use->first < object->first + object->count && object->first < use->first + use->count);
    if (has_parent(use->type) && note_read(use->handle).parent == object->handle)
        return true;
    if (use->type != VK_OBJECT_TYPE_COMMAND_BUFFER)
        return false;
    return segment_refers_to(&command_buffer_of((VkCommandBuffer)use->handle)->first, object);
}

static bool uses_refer_to(const struct uses *uses, const struct use *object)
{
    for (uint32_t i = 0; i < uses->count; i++) {
        if (use_refers_to(&uses->items[i], object))
            return true;
    }
    return false;
}

static bool segment_refers_to(const struct segment *segment, const struct use *object)
{
    const struct command_buffer *buffer = segment->buffer;
    return buffer->first.handle == object->handle || buffer->pool == object->handle ||
           uses_refer_to(&segment->uses, object) || uses_refer_to(&buffer->bound, object);
}

static const struct operation *find_user(const struct device *device, const struct use *object)
{
    for (uint32_t i = 0; i < PROFILE_MAX_QUEUES; i++) {
        const struct operation *operation;
        TAILQ_FOREACH (operation, &device->queues[i].operations, link) {
            if (operation->sync == object->handle ||
                (operation->segment && segment_refers_to(operation->segment, object)))
                return operation;
        }
    }
    return NULL;
}

static void check(VkDevice handle, const struct use *object, const char *command)
{
    if (!object->handle)
        return;
    pthread_mutex_lock(&queues_lock);
    const struct device *device = device_of(handle);
    const struct operation *user = find_user(device, object);
    /* The caller may have seen what the running segment has done so far. */
    while (user && user == device->running) {
        await_change(UINT64_MAX);
        user = find_user(device, object);
    }
    if (user)
        layer_abort("invalid usage: %s while a pending command refers to the object", command);
    pthread_mutex_unlock(&queues_lock);
}

void check_unused(VkDevice device, const void *handle, const char *command)
{
    check(device, &(struct use){.handle = handle}, command);
}

void check_queries_unused(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count,
                          const char *command)
{
    check(device, &(struct use){VK_OBJECT_TYPE_QUERY_POOL, pool, first, count}, command);
}

#define CHECK_DESTRUCTION(type)                                                                              \
    void layer_Destroy##type(VkDevice device, Vk##type object, const VkAllocationCallbacks *allocator)       \
    {                                                                                                        \
        check_unused(device, object, "vkDestroy" #type);                                                     \
        next.Destroy##type(device, object, allocator);                                                       \
    }

CHECK_DESTRUCTION(Buffer)
CHECK_DESTRUCTION(DescriptorPool)
CHECK_DESTRUCTION(Event)
CHECK_DESTRUCTION(Image)
CHECK_DESTRUCTION(Pipeline)

VkResult layer_ResetDescriptorPool(VkDevice device, VkDescriptorPool pool, VkDescriptorPoolResetFlags flags)
{
    check_unused(device, pool, "vkResetDescriptorPool");
    return next.ResetDescriptorPool(device, pool, flags);
}

VkResult layer_FreeDescriptorSets(VkDevice device, VkDescriptorPool pool, uint32_t count,
                                  const VkDescriptorSet *sets)
{
    for (uint32_t i = 0; i < count; i++)
        check_unused(device, sets[i], "vkFreeDescriptorSets");
    return next.FreeDescriptorSets(device, pool, count, sets);
}
