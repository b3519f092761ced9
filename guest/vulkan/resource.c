/* Buffers and images. Equal descriptions have equal memory requirements, so the host describes each kind
 * once, and creating another of that kind takes no round trip. Their state is those VtRequirements. */
#include "guest/vulkan/host_copy.h"
#include "guest/vulkan/object.h"

/* Vulkan 1.3 bounds a buffer's memory by its size, rounded up to its alignment. So one buffer of this size
 * stands for all smaller ones of its usage. */
#define SAMPLE_SIZE ((VkDeviceSize)64 << 20)
#define MAX_PLANES 4u

/* A buffer's own requirements, from what describe_buffer gave for it. */
static VtRequirements fit(VtRequirements requirements, VkDeviceSize size)
{
    if (requirements.memory.size == SAMPLE_SIZE && size < SAMPLE_SIZE)
        requirements.memory.size = vt_align(size, requirements.memory.alignment);
    return requirements;
}

static bool has_sample(const struct vt_device *device, const VkBufferCreateInfo *info)
{
    return device->physical->properties.apiVersion >= VK_API_VERSION_1_3 && info->size < SAMPLE_SIZE;
}

static VkResult describe_buffer(VkDevice device, const VkBufferCreateInfo *info, VtRequirements *requirements)
{
    if (has_sample((struct vt_device *)device, info)) {
        VkBufferCreateInfo sample = *info;
        sample.size = SAMPLE_SIZE;
        VkResult result = vt_wire_DescribeBuffer(device, &sample, requirements);
        if (result == VK_ERROR_OUT_OF_HOST_MEMORY ||
            (result == VK_SUCCESS && requirements->memory.size == SAMPLE_SIZE))
            return result;
    }
    VkResult result = vt_wire_DescribeBuffer(device, info, requirements);
    /* A smaller buffer may need just this much, and must not be taken for a sample. */
    if (requirements->memory.size == SAMPLE_SIZE && info->size < SAMPLE_SIZE)
        requirements->memory.size += requirements->memory.alignment;
    return result;
}

static bool is_plain(const struct vt_device *device, const VkBufferCreateInfo *info)
{
    return !info->pNext && !info->flags && info->sharingMode == VK_SHARING_MODE_EXCLUSIVE &&
           has_sample(device, info);
}

/* Programs make plain buffers by the thousand, so the device keeps their samples where no lock is needed. */
static VtRequirements *find_sample(struct vt_device *device, const VkBufferCreateInfo *info)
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
                        const VtRequirements *requirements)
{
    if (!is_plain(device, info) || requirements->memory.size != SAMPLE_SIZE)
        return;
    pthread_mutex_lock(&device->lock);
    if (device->sample_count < VT_COUNT(device->samples) && !find_sample(device, info)) {
        device->samples[device->sample_count] = (struct vt_buffer_sample){info->usage, *requirements};
        device->sample_count++;
    }
    pthread_mutex_unlock(&device->lock);
}

static bool is_sample(const struct vt_device *device, const void *requirements)
{
    return (uintptr_t)requirements - (uintptr_t)device->samples < sizeof(device->samples);
}

static void report(VtRequirements requirements, VkMemoryRequirements2 *out)
{
    out->memoryRequirements = requirements.memory;
    VkMemoryDedicatedRequirements *dedicated =
        vt_find_struct(out->pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS);
    if (dedicated) {
        dedicated->prefersDedicatedAllocation = requirements.prefersDedicated;
        dedicated->requiresDedicatedAllocation = requirements.requiresDedicated;
    }
}

/* A buffer's slot holds its size. */
VKAPI_ATTR VkResult VKAPI_CALL vt_CreateBuffer(VkDevice device, const VkBufferCreateInfo *pCreateInfo,
                                               const VkAllocationCallbacks *pAllocator, VkBuffer *pBuffer)
{
    VtRequirements *sample = find_sample((struct vt_device *)device, pCreateInfo);
    VtRequirements *own = NULL;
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
    atomic_store_explicit(&slot->value, pCreateInfo->size, memory_order_relaxed);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyBuffer(VkDevice device, VkBuffer buffer,
                                            const VkAllocationCallbacks *pAllocator)
{
    if (buffer && !is_sample((struct vt_device *)device, vt_state_of(device, buffer)))
        vt_state_destroy(device, pAllocator, VT_ID(buffer));
    vt_wire_DestroyBuffer(device, buffer, NULL);
}

static VtRequirements requirements_of(VkDevice device, VkBuffer buffer)
{
    const struct vt_slot *slot = vt_slot_of(vt_context_of(device), buffer);
    return fit(*(const VtRequirements *)slot->state, slot->value);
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
    report(requirements_of(device, pInfo->buffer), pMemoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL vt_GetDeviceBufferMemoryRequirements(VkDevice device,
                                                                const VkDeviceBufferMemoryRequirements *pInfo,
                                                                VkMemoryRequirements2 *pMemoryRequirements)
{
    VtRequirements requirements;
    if (describe_buffer(device, pInfo->pCreateInfo, &requirements) == VK_SUCCESS)
        report(fit(requirements, pInfo->pCreateInfo->size), pMemoryRequirements);
    else
        vt_wire_GetDeviceBufferMemoryRequirements(device, pInfo, pMemoryRequirements);
}

/* An image whose planes have memory of their own keeps no requirements, and the host is asked each time. */
static bool is_disjoint(const VkImageCreateInfo *info)
{
    return info->flags & VK_IMAGE_CREATE_DISJOINT_BIT;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateImage(VkDevice device, const VkImageCreateInfo *pCreateInfo,
                                              const VkAllocationCallbacks *pAllocator, VkImage *pImage)
{
    const VkImageSwapchainCreateInfoKHR *alias =
        vt_find_struct(pCreateInfo->pNext, VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR);
    const VkImageCreateInfo *info = pCreateInfo;
    if (alias && alias->swapchain)
        info = vt_device_wsi_hooks(device)->swapchain_image_info(alias->swapchain);
    VtRequirements *requirements = NULL;
    VkResult result = VK_SUCCESS;
    if (!is_disjoint(info)) {
        requirements = vt_state_create(device, pAllocator, sizeof(*requirements));
        result =
            requirements ? vt_wire_DescribeImage(device, info, requirements) : VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    if (result == VK_SUCCESS) {
        struct vt_args_CreateImage args = {device, info, NULL, pImage};
        (requirements ? vt_call : vt_call_and_wait)(&vt_commands[VT_OP_CreateImage], &args);
        result = args.result;
    }
    if (result == VK_SUCCESS)
        vt_slot_of(vt_context_of(device), *pImage)->value = vt_image_traits(info);
    return vt_state_attach(device, pAllocator, requirements, result, pImage);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyImage(VkDevice device, VkImage image,
                                           const VkAllocationCallbacks *pAllocator)
{
    vt_state_destroy(device, pAllocator, VT_ID(image));
    vt_wire_DestroyImage(device, image, NULL);
}

VKAPI_ATTR void VKAPI_CALL vt_GetImageMemoryRequirements2(VkDevice device,
                                                          const VkImageMemoryRequirementsInfo2 *pInfo,
                                                          VkMemoryRequirements2 *pMemoryRequirements)
{
    const VtRequirements *requirements = vt_state_of(device, pInfo->image);
    if (requirements)
        report(*requirements, pMemoryRequirements);
    else
        vt_wire_GetImageMemoryRequirements2(device, pInfo, pMemoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL vt_GetImageMemoryRequirements(VkDevice device, VkImage image,
                                                         VkMemoryRequirements *pMemoryRequirements)
{
    const VkImageMemoryRequirementsInfo2 info = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, NULL,
                                                 image};
    VkMemoryRequirements2 requirements = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    vt_GetImageMemoryRequirements2(device, &info, &requirements);
    *pMemoryRequirements = requirements.memoryRequirements;
}

VKAPI_ATTR void VKAPI_CALL vt_GetDeviceImageMemoryRequirements(VkDevice device,
                                                               const VkDeviceImageMemoryRequirements *pInfo,
                                                               VkMemoryRequirements2 *pMemoryRequirements)
{
    VtRequirements requirements;
    if (!is_disjoint(pInfo->pCreateInfo) &&
        vt_wire_DescribeImage(device, pInfo->pCreateInfo, &requirements) == VK_SUCCESS)
        report(requirements, pMemoryRequirements);
    else
        vt_wire_GetDeviceImageMemoryRequirements(device, pInfo, pMemoryRequirements);
}

/* Where the application wants a binding's own result, or NULL. */
static VkResult *find_status(const void *chain)
{
#ifdef VK_KHR_maintenance6
    const VkBindMemoryStatusKHR *asked = vt_find_struct(chain, VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS_KHR);
    if (asked)
        return asked->pResult;
#endif
    return NULL;
}

/* Binds one resource, with a reply only if the application asks for its status. */
static VkResult send_binding(enum vt_opcode opcode, void *args, const void *chain)
{
    VkResult *status = find_status(chain);
    (status ? vt_call_and_wait : vt_call)(&vt_commands[opcode], args);
    VkResult result = vt_command_result(&vt_commands[opcode], args);
    if (status)
        *status = result;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BindBufferMemory2(VkDevice device, uint32_t bindInfoCount,
                                                    const VkBindBufferMemoryInfo *pBindInfos)
{
    VkResult worst = VK_SUCCESS;
    for (const VkBindBufferMemoryInfo *info = pBindInfos; info < pBindInfos + bindInfoCount; info++) {
        VkResult result = send_binding(VT_OP_BindBufferMemory2,
                                       &(struct vt_args_BindBufferMemory2){device, 1, info}, info->pNext);
        worst = VT_MIN(worst, result);
    }
    return worst;
}

/* All the planes of a disjoint image must be bound in one command, which the first of them sends. */
static VkResult bind_planes(VkDevice device, uint32_t count, const VkBindImageMemoryInfo *infos,
                            uint32_t index)
{
    VkBindImageMemoryInfo planes[MAX_PLANES];
    uint32_t found = 0;
    for (uint32_t i = 0; i < count && found < MAX_PLANES; i++) {
        if (infos[i].image != infos[index].image)
            continue;
        if (i < index)
            return VK_SUCCESS;
        planes[found++] = infos[i];
    }
    struct vt_args_BindImageMemory2 args = {device, found, planes};
    vt_call_and_wait(&vt_commands[VT_OP_BindImageMemory2], &args);
    for (uint32_t i = 0; i < found; i++) {
        VkResult *status = find_status(planes[i].pNext);
        if (status)
            *status = args.result;
    }
    return args.result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BindImageMemory2(VkDevice device, uint32_t bindInfoCount,
                                                   const VkBindImageMemoryInfo *pBindInfos)
{
    VkResult worst = VK_SUCCESS;
    for (uint32_t i = 0; i < bindInfoCount; i++) {
        VkBindImageMemoryInfo info = pBindInfos[i];
        const VkBindImageMemorySwapchainInfoKHR *alias =
            vt_find_struct(info.pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR);
        if (alias && alias->swapchain) {
            info.memory =
                vt_device_wsi_hooks(device)->swapchain_image_memory(alias->swapchain, alias->imageIndex);
            info.memoryOffset = 0;
        }
        VkResult result =
            vt_find_struct(info.pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO)
                ? bind_planes(device, bindInfoCount, pBindInfos, i)
                : send_binding(VT_OP_BindImageMemory2, &(struct vt_args_BindImageMemory2){device, 1, &info},
                               info.pNext);
        worst = VT_MIN(worst, result);
    }
    return worst;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory,
                                                   VkDeviceSize memoryOffset)
{
    const VkBindBufferMemoryInfo info = {VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, NULL, buffer, memory,
                                         memoryOffset};
    return vt_BindBufferMemory2(device, 1, &info);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BindImageMemory(VkDevice device, VkImage image, VkDeviceMemory memory,
                                                  VkDeviceSize memoryOffset)
{
    const VkBindImageMemoryInfo info = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, image, memory,
                                        memoryOffset};
    return vt_BindImageMemory2(device, 1, &info);
}
