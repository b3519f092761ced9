/* The mapped buffers that the GPU writes feedback to. A range is never used twice, and a buffer goes with its
 * last range. */
#include "guest/vulkan/feedback/buffer.h"

#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/memory/memory.h"

/* 2,048 events, so that programs which make some in every frame seldom wait for a new buffer. */
#define SHARED_SIZE ((size_t)16 << 10)
#define MAX_FAMILIES 32u

struct vt_feedback_buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    void *data;
    size_t size;
    size_t used;
    uint32_t users; /* its ranges, and one more while it is the current one */
};

bool vt_family_writes_feedback(const struct vt_device *device, uint32_t family)
{
    VkQueueFamilyProperties families[MAX_FAMILIES];
    uint32_t count = MAX_FAMILIES;
    vt_GetPhysicalDeviceQueueFamilyProperties((VkPhysicalDevice)device->physical, &count, families);
    return family < count && (families[family].queueFlags & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT));
}

static uint32_t list_families(const struct vt_device *device, uint32_t families[MAX_FAMILIES])
{
    uint32_t count = 0, seen = 0;
    for (uint32_t i = 0; i < device->queue_count; i++) {
        const uint32_t family = device->queues[i].family;
        if (family >= MAX_FAMILIES || (seen & 1u << family))
            continue;
        seen |= 1u << family;
        families[count++] = family;
    }
    return count;
}

static bool create_and_map(struct vt_device *device, struct vt_feedback_buffer *buffer)
{
    VkDevice handle = (VkDevice)device;
    uint32_t families[MAX_FAMILIES];
    const uint32_t family_count = list_families(device, families);
    const VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = buffer->size,
        .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT,
        .sharingMode = family_count > 1 ? VK_SHARING_MODE_CONCURRENT : VK_SHARING_MODE_EXCLUSIVE,
        .queueFamilyIndexCount = family_count,
        .pQueueFamilyIndices = families,
    };
    VkBuffer created;
    if (vt_CreateBuffer(handle, &info, NULL, &created) != VK_SUCCESS)
        return false;
    buffer->handle = created;
    VkMemoryRequirements needs;
    vt_GetBufferMemoryRequirements(handle, created, &needs);
    const VkMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size,
                                         vt_memory_choose_visible_type(handle, needs.memoryTypeBits)};
    return memory.memoryTypeIndex < VK_MAX_MEMORY_TYPES &&
           vt_AllocateMemory(handle, &memory, NULL, &buffer->memory) == VK_SUCCESS &&
           vt_BindBufferMemory(handle, created, buffer->memory, 0) == VK_SUCCESS &&
           vt_MapMemory(handle, buffer->memory, 0, VK_WHOLE_SIZE, 0, &buffer->data) == VK_SUCCESS;
}

static void put(struct vt_device *device, struct vt_feedback_buffer *buffer)
{
    if (!buffer || --buffer->users)
        return;
    vt_DestroyBuffer((VkDevice)device, buffer->handle, NULL);
    vt_FreeMemory((VkDevice)device, buffer->memory, NULL);
    vt_free(&device->alloc, buffer);
}

static bool make_room(struct vt_device *device, struct vt_feedback_buffers *buffers, size_t size)
{
    if (buffers->current && size <= buffers->current->size - buffers->current->used)
        return true;
    struct vt_feedback_buffer *buffer =
        vt_zalloc(&device->alloc, sizeof(*buffer), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!buffer)
        return false;
    *buffer = (struct vt_feedback_buffer){.size = VT_MAX(size, SHARED_SIZE), .users = 1};
    if (!create_and_map(device, buffer)) {
        put(device, buffer);
        return false;
    }
    put(device, buffers->current);
    buffers->current = buffer;
    return true;
}

bool vt_feedback_range_init(struct vt_device *device, struct vt_feedback_buffers *buffers, size_t size,
                            struct vt_feedback_range *range)
{
    size = (size_t)vt_align(size, sizeof(uint64_t));
    pthread_mutex_lock(&buffers->lock);
    const bool has_room = make_room(device, buffers, size);
    if (has_room) {
        struct vt_feedback_buffer *buffer = buffers->current;
        *range = (struct vt_feedback_range){buffer, buffer->handle, buffer->used,
                                            (char *)buffer->data + buffer->used};
        buffer->used += size;
        /* A full one's last range takes its place as a user, so that a large one does not outlive it. */
        if (buffer->used == buffer->size)
            buffers->current = NULL;
        else
            buffer->users++;
    }
    pthread_mutex_unlock(&buffers->lock);
    return has_room;
}

void vt_feedback_range_fini(struct vt_device *device, struct vt_feedback_buffers *buffers,
                            const struct vt_feedback_range *range)
{
    pthread_mutex_lock(&buffers->lock);
    put(device, range->owner);
    pthread_mutex_unlock(&buffers->lock);
}

void vt_feedback_buffers_fini(struct vt_device *device, struct vt_feedback_buffers *buffers)
{
    put(device, buffers->current);
    pthread_mutex_destroy(&buffers->lock);
}
