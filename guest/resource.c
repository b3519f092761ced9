/* Buffers and images. Equal descriptions have equal memory requirements, so the host describes each kind
 * once, and creating another of that kind takes no round trip. Their state is those VtRequirements. */
#include "guest/host_copy.h"
#include "guest/object.h"
#include "guest/wsi/core.h"

/* One buffer of this size stands for all smaller ones of its usage. */
#define SAMPLE_SIZE ((VkDeviceSize)64 << 20)

static VkResult describe_buffer(VkDevice device, const VkBufferCreateInfo *info, VtRequirements *requirements)
{
    /* Vulkan 1.3 bounds a buffer's memory by its size, rounded up to its alignment. */
    if (((struct vt_device *)device)->physical->properties.apiVersion >= VK_API_VERSION_1_3 &&
        info->size < SAMPLE_SIZE) {
        VkBufferCreateInfo sample = *info;
        sample.size = SAMPLE_SIZE;
        VkResult result = vt_wire_DescribeBuffer(device, &sample, requirements);
        if (result == VK_ERROR_OUT_OF_HOST_MEMORY)
            return result;
        if (result == VK_SUCCESS && requirements->memory.size == SAMPLE_SIZE) {
            requirements->memory.size = vt_align(info->size, requirements->memory.alignment);
            return VK_SUCCESS;
        }
    }
    return vt_wire_DescribeBuffer(device, info, requirements);
}

static void report(const VtRequirements *requirements, VkMemoryRequirements2 *out)
{
    out->memoryRequirements = requirements->memory;
    VkMemoryDedicatedRequirements *dedicated =
        vt_find_struct(out->pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS);
    if (dedicated) {
        dedicated->prefersDedicatedAllocation = requirements->prefersDedicated;
        dedicated->requiresDedicatedAllocation = requirements->requiresDedicated;
    }
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateBuffer(VkDevice device, const VkBufferCreateInfo *pCreateInfo,
                                               const VkAllocationCallbacks *pAllocator, VkBuffer *pBuffer)
{
    VtRequirements *requirements = vt_state_create(device, pAllocator, sizeof(*requirements));
    VkResult result =
        requirements ? describe_buffer(device, pCreateInfo, requirements) : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result == VK_SUCCESS)
        result = vt_wire_CreateBuffer(device, pCreateInfo, NULL, pBuffer);
    return vt_state_attach(device, pAllocator, requirements, result, pBuffer);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyBuffer(VkDevice device, VkBuffer buffer,
                                            const VkAllocationCallbacks *pAllocator)
{
    vt_state_destroy(device, pAllocator, VT_ID(buffer));
    vt_wire_DestroyBuffer(device, buffer, NULL);
}

VKAPI_ATTR void VKAPI_CALL vt_GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer,
                                                          VkMemoryRequirements *pMemoryRequirements)
{
    *pMemoryRequirements = ((const VtRequirements *)vt_state_of(device, buffer))->memory;
}

VKAPI_ATTR void VKAPI_CALL vt_GetBufferMemoryRequirements2(VkDevice device,
                                                           const VkBufferMemoryRequirementsInfo2 *pInfo,
                                                           VkMemoryRequirements2 *pMemoryRequirements)
{
    report(vt_state_of(device, pInfo->buffer), pMemoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL vt_GetDeviceBufferMemoryRequirements(VkDevice device,
                                                                const VkDeviceBufferMemoryRequirements *pInfo,
                                                                VkMemoryRequirements2 *pMemoryRequirements)
{
    VtRequirements requirements;
    if (describe_buffer(device, pInfo->pCreateInfo, &requirements) == VK_SUCCESS)
        report(&requirements, pMemoryRequirements);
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
    const VkImageCreateInfo *info =
        alias && alias->swapchain ? vt_swapchain_image_info(alias->swapchain) : pCreateInfo;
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
        report(requirements, pMemoryRequirements);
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
        report(&requirements, pMemoryRequirements);
    else
        vt_wire_GetDeviceImageMemoryRequirements(device, pInfo, pMemoryRequirements);
}

/* Sends one binding, with a reply only if the application asks for its status. */
static VkResult send_binding(enum vt_opcode opcode, void *args, const void *chain)
{
    VkResult *status = NULL;
#ifdef VK_KHR_maintenance6
    const VkBindMemoryStatusKHR *asked = vt_find_struct(chain, VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS_KHR);
    status = asked ? asked->pResult : NULL;
#endif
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

VKAPI_ATTR VkResult VKAPI_CALL vt_BindImageMemory2(VkDevice device, uint32_t bindInfoCount,
                                                   const VkBindImageMemoryInfo *pBindInfos)
{
    VkResult worst = VK_SUCCESS;
    for (uint32_t i = 0; i < bindInfoCount; i++) {
        VkBindImageMemoryInfo info = pBindInfos[i];
        const VkBindImageMemorySwapchainInfoKHR *alias =
            vt_find_struct(info.pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR);
        if (alias && alias->swapchain) {
            info.memory = vt_swapchain_image_memory(alias->swapchain, alias->imageIndex);
            info.memoryOffset = 0;
        }
        VkResult result = send_binding(VT_OP_BindImageMemory2,
                                       &(struct vt_args_BindImageMemory2){device, 1, &info}, info.pNext);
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
