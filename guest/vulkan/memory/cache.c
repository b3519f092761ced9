/* A device's cache of freed allocations. */
#include "guest/vulkan/memory/cache.h"

#include "guest/vulkan/core/device.h"

/* A 1080p frame fits, and the few that are in flight. */
#define LARGEST (8u << 20)
#define MAX_SIZE (24u << 20)

/* Guarded by the device's lock. The oldest comes first. */
struct vt_memory_cache {
    uint32_t count;
    size_t size;
    struct vt_cached_memory items[16];
};

bool vt_memory_cache_init(struct vt_device *device)
{
    device->memory_cache =
        vt_zalloc(&device->alloc, sizeof(*device->memory_cache), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    return device->memory_cache != NULL;
}

void vt_memory_cache_fini(struct vt_device *device)
{
    vt_free(&device->alloc, device->memory_cache);
}

struct vt_memory_key vt_memory_key_of(const VkMemoryAllocateInfo *info)
{
    const VkMemoryAllocateFlagsInfo *flags = info->pNext;
    bool is_plain = !flags || (flags->sType == VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO && !flags->pNext);
    if (!is_plain || info->allocationSize > LARGEST)
        return (struct vt_memory_key){0};
    return (struct vt_memory_key){(uint32_t)vt_align(info->allocationSize, VT_PAGE_SIZE),
                                  info->memoryTypeIndex, flags ? flags->flags : 0};
}

/* With the lock held. */
static VkDeviceMemory take_at(struct vt_memory_cache *all, uint32_t index)
{
    if (index >= all->count)
        return VK_NULL_HANDLE;
    const struct vt_cached_memory taken = all->items[index];
    all->count--;
    all->size -= taken.key.size;
    memmove(&all->items[index], &all->items[index + 1], (all->count - index) * sizeof(taken));
    return taken.memory;
}

VkDeviceMemory vt_memory_cache_take(struct vt_device *device, struct vt_memory_key key)
{
    struct vt_memory_cache *all = device->memory_cache;
    pthread_mutex_lock(&device->lock);
    uint32_t index = 0;
    while (index < all->count && memcmp(&all->items[index].key, &key, sizeof(key)) != 0)
        index++;
    VkDeviceMemory memory = take_at(all, index);
    pthread_mutex_unlock(&device->lock);
    return memory;
}

VkDeviceMemory vt_memory_cache_take_oldest(struct vt_device *device)
{
    pthread_mutex_lock(&device->lock);
    VkDeviceMemory memory = take_at(device->memory_cache, 0);
    pthread_mutex_unlock(&device->lock);
    return memory;
}

bool vt_memory_cache_add(struct vt_device *device, struct vt_cached_memory cached)
{
    struct vt_memory_cache *all = device->memory_cache;
    pthread_mutex_lock(&device->lock);
    bool has_room = all->count < VT_COUNT(all->items) && all->size + cached.key.size <= MAX_SIZE;
    if (has_room) {
        all->items[all->count++] = cached;
        all->size += cached.key.size;
    }
    pthread_mutex_unlock(&device->lock);
    return has_room;
}
