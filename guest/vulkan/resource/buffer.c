/* Buffers. A buffer's state is its struct vt_buffer_requirements: its own, or one of the device's samples. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/core/requirements.h"

/* Vulkan 1.3 bounds a buffer's memory by its size, rounded up to its alignment. So one buffer of this size
 * stands for all smaller ones of its usage. */
#define SAMPLE_SIZE ((VkDeviceSize)64 << 20)

/* A buffer's own requirements, from what describe_buffer gave for it. */
static VtRequirements fit(const struct vt_buffer_requirements *requirements, VkDeviceSize size)
{
    VtRequirements own = requirements->answer;
    if (requirements->is_sample)
        own.memory.size = vt_align(size, own.memory.alignment);
    return own;
}

static bool has_sample(const struct vt_device *device, const VkBufferCreateInfo *info)
{
    return device->physical->properties.apiVersion >= VK_API_VERSION_1_3 && info->size < SAMPLE_SIZE;
}

static VkResult describe_buffer(VkDevice device, const VkBufferCreateInfo *info,
                                struct vt_buffer_requirements *requirements)
{
    requirements->is_sample = false;
    if (has_sample((struct vt_device *)device, info)) {
        VkBufferCreateInfo sample = *info;
        sample.size = SAMPLE_SIZE;
        VkResult result = vt_wire_DescribeBuffer(device, &sample, &requirements->answer);
        /* A driver that pads the sample may pad smaller buffers too, so it is asked about each. */
        requirements->is_sample = result == VK_SUCCESS && requirements->answer.memory.size == sample.size;
        if (requirements->is_sample || result == VK_ERROR_OUT_OF_HOST_MEMORY)
            return result;
    }
    return vt_wire_DescribeBuffer(device, info, &requirements->answer);
}

static bool is_plain(const struct vt_device *device, const VkBufferCreateInfo *info)
{
    return !info->pNext && !info->flags && info->sharingMode == VK_SHARING_MODE_EXCLUSIVE &&
           has_sample(device, info);
}

/* Programs make plain buffers by the thousand, so the device keeps their samples where no lock is needed. */
static struct vt_buffer_requirements *find_sample(struct vt_device *device, const VkBufferCreateInfo *info)
{
    uint32_t count =
        is_plain(device, info) ? atomic_load_explicit(&device->sample_count, memory_order_acquire) : 0;
    for (uint32_t i = 0; i < count; i++) {
        if (device->samples[i].usage == info->usage)
            return &device->samples[i].requirements;
    }
    return NULL;
}

static void keep_sample(struct vt_device *device, const VkBufferCreateInfo *info,
                        const struct vt_buffer_requirements *requirements)
{
    if (!is_plain(device, info) || !requirements->is_sample)
        return;
    pthread_mutex_lock(&device->lock);
    if (device->sample_count < VT_COUNT(device->samples) && !find_sample(device, info)) {
        device->samples[device->sample_count] = (struct vt_buffer_sample){info->usage, *requirements};
        device->sample_count++;
    }
    pthread_mutex_unlock(&device->lock);
}

/* Whether the device owns a buffer's state. */
static bool is_kept(const struct vt_device *device, const void *requirements)
{
    return (uintptr_t)requirements - (uintptr_t)device->samples < sizeof(device->samples);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateBuffer(VkDevice device, const VkBufferCreateInfo *pCreateInfo,
                                               const VkAllocationCallbacks *pAllocator, VkBuffer *pBuffer)
{
    struct vt_buffer_requirements *sample = find_sample((struct vt_device *)device, pCreateInfo);
    struct vt_buffer_requirements *own = NULL;
    VkResult result = VK_SUCCESS;
    if (!sample) {
        own = vt_state_create(device, pAllocator, sizeof(*own));
        result = own ? describe_buffer(device, pCreateInfo, own) : VK_ERROR_OUT_OF_HOST_MEMORY;
        if (result == VK_SUCCESS)
            keep_sample((struct vt_device *)device, pCreateInfo, own);
    }
    if (result == VK_SUCCESS)
        result = vt_wire_CreateBuffer(device, pCreateInfo, NULL, pBuffer);
    if (result != VK_SUCCESS)
        return vt_state_attach(device, pAllocator, own, result, pBuffer);
    struct vt_slot *slot = vt_slot_of(vt_context_of(device), *pBuffer);
    slot->state = sample ? sample : own;
    slot->as.buffer_size = pCreateInfo->size;
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyBuffer(VkDevice device, VkBuffer buffer,
                                            const VkAllocationCallbacks *pAllocator)
{
    if (buffer && !is_kept((struct vt_device *)device, vt_state_of(device, buffer)))
        vt_state_destroy(device, pAllocator, VT_ID(buffer));
    vt_wire_DestroyBuffer(device, buffer, NULL);
}

static VtRequirements requirements_of(VkDevice device, VkBuffer buffer)
{
    const struct vt_slot *slot = vt_slot_of(vt_context_of(device), buffer);
    return fit(slot->state, slot->as.buffer_size);
}

VKAPI_ATTR void VKAPI_CALL vt_GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer,
                                                          VkMemoryRequirements *pMemoryRequirements)
{
    *pMemoryRequirements = requirements_of(device, buffer).memory;
}

VKAPI_ATTR void VKAPI_CALL vt_GetBufferMemoryRequirements2(VkDevice device,
                                                           const VkBufferMemoryRequirementsInfo2 *pInfo,
                                                           VkMemoryRequirements2 *pMemoryRequirements)
{
    vt_requirements_report(requirements_of(device, pInfo->buffer), pMemoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL vt_GetDeviceBufferMemoryRequirements(VkDevice device,
                                                                const VkDeviceBufferMemoryRequirements *pInfo,
                                                                VkMemoryRequirements2 *pMemoryRequirements)
{
    struct vt_buffer_requirements requirements;
    if (describe_buffer(device, pInfo->pCreateInfo, &requirements) == VK_SUCCESS)
        vt_requirements_report(fit(&requirements, pInfo->pCreateInfo->size), pMemoryRequirements);
    else
        vt_wire_GetDeviceBufferMemoryRequirements(device, pInfo, pMemoryRequirements);
}
