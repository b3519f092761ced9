/* Splits command buffers into segments while they are recorded. */
#include "tests/render/layer/queues/command_buffer.h"

#include <stdlib.h>

#include "tests/render/layer/notes.h"
#include "tests/render/layer/queues/seed.h"

/* Bounds the time that a buffer of very many commands spends in pauses. */
#define MAX_RANDOM_SPLITS 64u
/* Without a seed, only a command that waits needs one. */
#define SPARES_WITH_SEED 16u
#define SPARES_WITHOUT_SEED 2u

/* Guarded by `queues_lock`. */
static LIST_HEAD(, command_buffer) buffers;

struct command_buffer *command_buffer_of(VkCommandBuffer handle)
{
    struct command_buffer *buffer = note_read(handle).state;
    if (!buffer)
        layer_abort("invalid usage: the command buffer %p has been freed", (void *)handle);
    return buffer;
}

void uses_add(struct uses *uses, struct use use)
{
    const struct use *last = uses->count ? &uses->items[uses->count - 1] : NULL;
    if (!use.handle || (last && last->handle == use.handle && !use.count))
        return;
    if (uses->count == uses->capacity) {
        uses->capacity = VT_MAX(8, 2 * uses->capacity);
        uses->items = reallocarray(uses->items, uses->capacity, sizeof(use));
        if (!uses->items)
            layer_abort("the layer is out of memory");
    }
    uses->items[uses->count++] = use;
}

static void insert_spare(struct command_buffer *buffer)
{
    struct segment *spare = layer_alloc(sizeof(*spare));
    const VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL,
                                              buffer->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL, buffer->usage};
    if (next.AllocateCommandBuffers(buffer->device, &info, &spare->handle) != VK_SUCCESS)
        layer_abort("the driver has no command buffer for a segment");
    layer_adopt(buffer->device, spare->handle);
    if (next.BeginCommandBuffer(spare->handle, &begin) != VK_SUCCESS)
        layer_abort("the driver cannot begin a segment");
    spare->buffer = buffer;
    spare->next = buffer->current->next;
    buffer->current->next = spare;
}

static void free_segments_after(struct segment *last)
{
    while (last->next) {
        struct segment *segment = last->next;
        last->next = segment->next;
        next.FreeCommandBuffers(last->buffer->device, last->buffer->pool, 1, &segment->handle);
        free(segment->uses.items);
        free(segment);
    }
}

static bool can_split(const struct command_buffer *buffer)
{
    return !buffer->is_secondary && !buffer->open_scopes && buffer->current->command_count &&
           (!buffer->has_state || buffer->current->next);
}

struct segment *command_buffer_add(struct command_buffer *buffer, enum ordering ordering, bool waits)
{
    const bool wants_split = waits || (buffer->split_count < MAX_RANDOM_SPLITS && seed_choose(4));
    if (wants_split && can_split(buffer)) {
        if (!buffer->has_state)
            insert_spare(buffer);
        buffer->current = buffer->current->next;
        buffer->split_count++;
    }
    buffer->current->ordering = VT_MAX(buffer->current->ordering, ordering);
    buffer->current->command_count++;
    return buffer->current;
}

/* A wait that is not its segment's first command is left to the driver. */
void segment_await_uses(struct segment *segment)
{
    if (segment->command_count == 1)
        segment->awaited_count = segment->uses.count;
}

struct segment *command_buffer_add_state(struct command_buffer *buffer)
{
    if (!buffer->has_state && !buffer->is_secondary) {
        const uint32_t count = seed_is_set() ? SPARES_WITH_SEED : SPARES_WITHOUT_SEED;
        for (uint32_t i = 0; i < count; i++)
            insert_spare(buffer);
    }
    buffer->has_state = true;
    return buffer->current;
}

static void clear(struct command_buffer *buffer)
{
    free_segments_after(&buffer->first);
    free(buffer->first.uses.items);
    free(buffer->bound.items);
    buffer->first = (struct segment){.buffer = buffer, .handle = buffer->first.handle};
    buffer->bound = (struct uses){0};
    buffer->current = &buffer->first;
    buffer->split_count = 0;
    buffer->open_scopes = 0;
    buffer->has_state = false;
}

/* With `queues_lock` held. */
static void destroy(struct command_buffer *buffer)
{
    clear(buffer);
    note_write(buffer->first.handle, (struct note){0});
    LIST_REMOVE(buffer, link);
    free(buffer);
}

VkResult layer_AllocateCommandBuffers(VkDevice device, const VkCommandBufferAllocateInfo *info,
                                      VkCommandBuffer *handles)
{
    VkResult result = next.AllocateCommandBuffers(device, info, handles);
    pthread_mutex_lock(&queues_lock);
    for (uint32_t i = 0; result == VK_SUCCESS && i < info->commandBufferCount; i++) {
        struct command_buffer *buffer = layer_alloc(sizeof(*buffer));
        buffer->device = device;
        buffer->pool = info->commandPool;
        buffer->is_secondary = info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
        buffer->first = (struct segment){.buffer = buffer, .handle = handles[i]};
        LIST_INSERT_HEAD(&buffers, buffer, link);
        note_write(handles[i], (struct note){.state = buffer});
    }
    pthread_mutex_unlock(&queues_lock);
    return result;
}

VkResult layer_BeginCommandBuffer(VkCommandBuffer handle, const VkCommandBufferBeginInfo *info)
{
    struct command_buffer *buffer = command_buffer_of(handle);
    check_unused(buffer->device, handle, "vkBeginCommandBuffer");
    clear(buffer);
    buffer->usage = info->flags;
    return next.BeginCommandBuffer(handle, info);
}

VkResult layer_EndCommandBuffer(VkCommandBuffer handle)
{
    struct command_buffer *buffer = command_buffer_of(handle);
    free_segments_after(buffer->current);
    VkResult result = VK_SUCCESS;
    for (struct segment *segment = &buffer->first; segment && result == VK_SUCCESS; segment = segment->next)
        result = next.EndCommandBuffer(segment->handle);
    return result;
}

/* After either reset, the segments stay until the buffer is begun again or freed. */
VkResult layer_ResetCommandBuffer(VkCommandBuffer handle, VkCommandBufferResetFlags flags)
{
    check_unused(command_buffer_of(handle)->device, handle, "vkResetCommandBuffer");
    return next.ResetCommandBuffer(handle, flags);
}

VkResult layer_ResetCommandPool(VkDevice device, VkCommandPool pool, VkCommandPoolResetFlags flags)
{
    check_unused(device, pool, "vkResetCommandPool");
    return next.ResetCommandPool(device, pool, flags);
}

void layer_FreeCommandBuffers(VkDevice device, VkCommandPool pool, uint32_t count,
                              const VkCommandBuffer *handles)
{
    for (uint32_t i = 0; i < count; i++) {
        if (!handles[i])
            continue;
        check_unused(device, handles[i], "vkFreeCommandBuffers");
        pthread_mutex_lock(&queues_lock);
        destroy(command_buffer_of(handles[i]));
        pthread_mutex_unlock(&queues_lock);
    }
    next.FreeCommandBuffers(device, pool, count, handles);
}

void layer_DestroyCommandPool(VkDevice device, VkCommandPool pool, const VkAllocationCallbacks *allocator)
{
    check_unused(device, pool, "vkDestroyCommandPool");
    pthread_mutex_lock(&queues_lock);
    for (struct command_buffer *buffer = LIST_FIRST(&buffers), *later; buffer; buffer = later) {
        later = LIST_NEXT(buffer, link);
        if (buffer->pool == pool)
            destroy(buffer);
    }
    pthread_mutex_unlock(&queues_lock);
    next.DestroyCommandPool(device, pool, allocator);
}
