/* Images. An image's state is its struct vt_image. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/core/requirements.h"
#include "guest/vulkan/resource/shared_image.h"

/* An image whose planes have memory of their own keeps no requirements, and the host is asked each time. */
static bool is_disjoint(const VkImageCreateInfo *info)
{
    return info->flags & VK_IMAGE_CREATE_DISJOINT_BIT;
}

VkResult vt_image_create(VkDevice device, const VkImageCreateInfo *info, const VkAllocationCallbacks *alloc,
                         VkImage *image)
{
    struct vt_image *state = NULL;
    VkResult result = VK_SUCCESS;
    if (!is_disjoint(info)) {
        state = vt_state_create(device, alloc, sizeof(*state));
        result =
            state ? vt_wire_DescribeImage(device, info, &state->requirements) : VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    if (result == VK_SUCCESS) {
        struct vt_args_CreateImage args = {device, info, NULL, image};
        (state ? vt_call : vt_call_and_wait)(&vt_commands[VT_OP_CreateImage], &args);
        result = args.result;
    }
    if (result == VK_SUCCESS) {
        struct vt_slot *slot = vt_slot_of(vt_context_of(device), *image);
        slot->as.image.format = info->format;
        slot->as.image.layer_count = info->arrayLayers;
    }
    return vt_state_attach(device, alloc, state, result, image);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateImage(VkDevice device, const VkImageCreateInfo *pCreateInfo,
                                              const VkAllocationCallbacks *pAllocator, VkImage *pImage)
{
    const VkImageSwapchainCreateInfoKHR *alias =
        vt_find_struct(pCreateInfo->pNext, VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR);
    const VkImageCreateInfo *info = pCreateInfo;
    if (alias && alias->swapchain)
        info = vt_device_wsi_hooks(device)->swapchain_image_info(alias->swapchain);
    if (vt_image_is_to_be_shared(device, info))
        return vt_shared_image_create(device, info, pAllocator, pImage);
    return vt_image_create(device, info, pAllocator, pImage);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyImage(VkDevice device, VkImage image,
                                           const VkAllocationCallbacks *pAllocator)
{
    struct vt_image *state = image ? vt_state_of(device, image) : NULL;
    vt_wire_DestroyImage(device, image, NULL);
    if (state && state->is_shared)
        vt_shared_image_fini(device, &state->shared, pAllocator);
    vt_free(vt_object_allocator(device, pAllocator), state);
}

VKAPI_ATTR void VKAPI_CALL vt_GetImageMemoryRequirements2(VkDevice device,
                                                          const VkImageMemoryRequirementsInfo2 *pInfo,
                                                          VkMemoryRequirements2 *pMemoryRequirements)
{
    const struct vt_image *state = vt_state_of(device, pInfo->image);
    if (state)
        vt_requirements_report(state->requirements, pMemoryRequirements);
    else
        vt_wire_GetImageMemoryRequirements2(device, pInfo, pMemoryRequirements);
}

/* Only making a shared image shows whether it needs a shadow image. */
static VtRequirements try_shared(VkDevice device, const VkImageCreateInfo *info)
{
    VkImage image;
    if (vt_shared_image_create(device, info, NULL, &image) != VK_SUCCESS)
        return (VtRequirements){0};
    VtRequirements requirements = ((const struct vt_image *)vt_state_of(device, image))->requirements;
    vt_DestroyImage(device, image, NULL);
    return requirements;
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
    if (vt_image_is_to_be_shared(device, pInfo->pCreateInfo))
        vt_requirements_report(try_shared(device, pInfo->pCreateInfo), pMemoryRequirements);
    else if (!is_disjoint(pInfo->pCreateInfo) &&
             vt_wire_DescribeImage(device, pInfo->pCreateInfo, &requirements) == VK_SUCCESS)
        vt_requirements_report(requirements, pMemoryRequirements);
    else
        vt_wire_GetDeviceImageMemoryRequirements(device, pInfo, pMemoryRequirements);
}
