/* A device's list of leftovers. */
#include "guest/vulkan/leftovers.h"

#include "guest/vulkan/device.h"

/* A 1080p frame fits, and the few that are in flight. */
#define LARGEST (8u << 20)
#define MAX_SIZE (24u << 20)

struct vt_memory_shape vt_memory_shape_of(const VkMemoryAllocateInfo *info)
{
    const VkMemoryAllocateFlagsInfo *flags = info->pNext;
    bool is_plain = !flags || (flags->sType == VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO && !flags->pNext);
    if (!is_plain || info->allocationSize > LARGEST)
        return (struct vt_memory_shape){0};
    return (struct vt_memory_shape){(uint32_t)vt_align(info->allocationSize, VT_PAGE_SIZE),
                                    info->memoryTypeIndex, flags ? flags->flags : 0};
}

/* With the lock held. */
static VkDeviceMemory take_at(struct vt_leftovers *all, uint32_t index)
{
    if (index >= all->count)
        return VK_NULL_HANDLE;
    const struct vt_leftover taken = all->items[index];
    all->count--;
    all->size -= taken.shape.size;
    memmove(&all->items[index], &all->items[index + 1], (all->count - index) * sizeof(taken));
    return taken.memory;
}

VkDeviceMemory vt_leftovers_take(struct vt_device *device, struct vt_memory_shape shape)
{
    struct vt_leftovers *all = &device->leftovers;
    pthread_mutex_lock(&device->lock);
    uint32_t index = 0;
    while (index < all->count && memcmp(&all->items[index].shape, &shape, sizeof(shape)) != 0)
        index++;
    VkDeviceMemory memory = take_at(all, index);
    pthread_mutex_unlock(&device->lock);
    return memory;
}

VkDeviceMemory vt_leftovers_take_oldest(struct vt_device *device)
{
    pthread_mutex_lock(&device->lock);
    VkDeviceMemory memory = take_at(&device->leftovers, 0);
    pthread_mutex_unlock(&device->lock);
    return memory;
}

bool vt_leftovers_add(struct vt_device *device, struct vt_leftover leftover)
{
    struct vt_leftovers *all = &device->leftovers;
    pthread_mutex_lock(&device->lock);
    bool has_room = all->count < VT_COUNT(all->items) && all->size + leftover.shape.size <= MAX_SIZE;
    if (has_room) {
        all->items[all->count++] = leftover;
        all->size += leftover.shape.size;
    }
    pthread_mutex_unlock(&device->lock);
    return has_room;
}
