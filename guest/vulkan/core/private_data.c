/* Private data, which never leaves the guest. */
#include "guest/vulkan/core/private_data.h"

#include "guest/vulkan/core/object.h"

struct private_item {
    uint64_t key;
    uint64_t value;
};

struct private_table {
    struct private_item *items;
    size_t count;
};

/* Guarded by the device's lock. */
struct vt_private_slot {
    struct vt_private_slot *next;
    /* By an id's index. The key is the whole id, so a new object finds nothing. */
    struct private_table objects;
    struct private_table swapchains; /* which have no id; the key is the handle, or 0 for a free item */
};

static uint64_t key_of(VkObjectType type, uint64_t handle)
{
    bool is_dispatchable = type == VK_OBJECT_TYPE_DEVICE || type == VK_OBJECT_TYPE_QUEUE ||
                           type == VK_OBJECT_TYPE_COMMAND_BUFFER;
    return is_dispatchable ? ((const struct vt_object *)(uintptr_t)handle)->id : handle;
}

/* The position of a swapchain's item, or else the count. */
static size_t search(const struct private_table *data, uint64_t key)
{
    size_t index = 0;
    while (index < data->count && data->items[index].key != key)
        index++;
    return index;
}

static struct private_table *locate(struct vt_private_slot *slot, VkObjectType type, uint64_t key,
                                    size_t *index)
{
    if (type != VK_OBJECT_TYPE_SWAPCHAIN_KHR) {
        *index = (uint32_t)key;
        return &slot->objects;
    }
    *index = search(&slot->swapchains, key);
    if (*index == slot->swapchains.count)
        *index = search(&slot->swapchains, 0);
    return &slot->swapchains;
}

static bool reach(struct vt_device *device, struct private_table *data, size_t index)
{
    if (index < data->count)
        return true;
    size_t count = 2 * index + 8;
    struct private_item *items =
        vt_realloc(&device->alloc, data->items, count * sizeof(*items), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!items)
        return false;
    memset(items + data->count, 0, (count - data->count) * sizeof(*items));
    *data = (struct private_table){items, count};
    return true;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_SetPrivateData(VkDevice device, VkObjectType objectType,
                                                 uint64_t objectHandle, VkPrivateDataSlot privateDataSlot,
                                                 uint64_t data)
{
    struct vt_device *self = (struct vt_device *)device;
    uint64_t key = key_of(objectType, objectHandle);
    size_t index;
    if (objectType == VK_OBJECT_TYPE_DEVICE_MEMORY)
        atomic_store(&self->has_private_data, true);
    pthread_mutex_lock(&self->lock);
    struct private_table *store = locate(vt_state_of(device, privateDataSlot), objectType, key, &index);
    bool has_room = reach(self, store, index);
    if (has_room)
        store->items[index] = (struct private_item){key, data};
    pthread_mutex_unlock(&self->lock);
    return has_room ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL vt_GetPrivateData(VkDevice device, VkObjectType objectType, uint64_t objectHandle,
                                             VkPrivateDataSlot privateDataSlot, uint64_t *pData)
{
    struct vt_device *self = (struct vt_device *)device;
    uint64_t key = key_of(objectType, objectHandle);
    size_t index;
    pthread_mutex_lock(&self->lock);
    const struct private_table *store = locate(vt_state_of(device, privateDataSlot), objectType, key, &index);
    *pData = index < store->count && store->items[index].key == key ? store->items[index].value : 0;
    pthread_mutex_unlock(&self->lock);
}

void vt_private_data_forget(struct vt_device *device, VkSwapchainKHR swapchain)
{
    pthread_mutex_lock(&device->lock);
    for (struct vt_private_slot *slot = device->private_slots; slot; slot = slot->next) {
        size_t index = search(&slot->swapchains, VT_ID(swapchain));
        if (index < slot->swapchains.count)
            slot->swapchains.items[index].key = 0;
    }
    pthread_mutex_unlock(&device->lock);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreatePrivateDataSlot(VkDevice device,
                                                        const VkPrivateDataSlotCreateInfo *pCreateInfo,
                                                        const VkAllocationCallbacks *pAllocator,
                                                        VkPrivateDataSlot *pPrivateDataSlot)
{
    struct vt_device *self = (struct vt_device *)device;
    VkResult result = vt_local_create(device, pAllocator, sizeof(struct vt_private_slot), pPrivateDataSlot);
    if (result != VK_SUCCESS)
        return result;
    struct vt_private_slot *slot = vt_state_of(device, *pPrivateDataSlot);
    pthread_mutex_lock(&self->lock);
    slot->next = self->private_slots;
    self->private_slots = slot;
    pthread_mutex_unlock(&self->lock);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyPrivateDataSlot(VkDevice device, VkPrivateDataSlot privateDataSlot,
                                                     const VkAllocationCallbacks *pAllocator)
{
    struct vt_device *self = (struct vt_device *)device;
    if (!privateDataSlot)
        return;
    struct vt_private_slot *slot = vt_state_of(device, privateDataSlot);
    pthread_mutex_lock(&self->lock);
    struct vt_private_slot **link = &self->private_slots;
    while (*link != slot)
        link = &(*link)->next;
    *link = slot->next;
    pthread_mutex_unlock(&self->lock);
    vt_free(&self->alloc, slot->objects.items);
    vt_free(&self->alloc, slot->swapchains.items);
    vt_local_destroy(device, pAllocator, VT_ID(privateDataSlot));
}
