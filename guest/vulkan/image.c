/* Images. An image's state is its VtRequirements. */
#include "guest/vulkan/object.h"
#include "guest/vulkan/requirements.h"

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
    if (result == VK_SUCCESS) {
        struct vt_slot *slot = vt_slot_of(vt_context_of(device), *pImage);
        slot->as.image.format = info->format;
        slot->as.image.layer_count = info->arrayLayers;
    }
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
        vt_requirements_report(*requirements, pMemoryRequirements);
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
        vt_requirements_report(requirements, pMemoryRequirements);
    else
        vt_wire_GetDeviceImageMemoryRequirements(device, pInfo, pMemoryRequirements);
}
