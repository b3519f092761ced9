/* VK_EXT_descriptor_heap. Each descriptor is asked for by itself, so that the reply cache has it next time.
 */
#include "guest/vulkan/core/object.h"

#ifdef VK_EXT_descriptor_heap

/* One of `sampler` and `resource` is NULL. What the driver leaves of a longer range stays as it is. */
static VkResult write_descriptor(VkDevice device, const VkSamplerCreateInfo *sampler,
                                 const VkResourceDescriptorInfoEXT *resource, VkHostAddressRangeEXT range)
{
    uint8_t bytes[VT_MAX_DESCRIPTOR_SIZE];
    uint32_t room = (uint32_t)VT_MIN(range.size, sizeof(bytes)), size = 0;
    VkResult result = vt_wire_WriteDescriptor(device, sampler, resource, room, bytes, &size);
    if (result == VK_SUCCESS)
        vt_copy(range.address, bytes, VT_MIN(size, room));
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_WriteSamplerDescriptorsEXT(VkDevice device, uint32_t samplerCount,
                                                             const VkSamplerCreateInfo *pSamplers,
                                                             const VkHostAddressRangeEXT *pDescriptors)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < samplerCount && result == VK_SUCCESS; i++)
        result = write_descriptor(device, &pSamplers[i], NULL, pDescriptors[i]);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_WriteResourceDescriptorsEXT(VkDevice device, uint32_t resourceCount,
                                                              const VkResourceDescriptorInfoEXT *pResources,
                                                              const VkHostAddressRangeEXT *pDescriptors)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < resourceCount && result == VK_SUCCESS; i++)
        result = write_descriptor(device, NULL, &pResources[i], pDescriptors[i]);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
vt_RegisterCustomBorderColorEXT(VkDevice device, const VkSamplerCustomBorderColorCreateInfoEXT *pBorderColor,
                                VkBool32 requestIndex, uint32_t *pIndex)
{
    return vt_wire_RegisterBorderColor(device, pBorderColor, requestIndex, requestIndex ? *pIndex : 0,
                                       pIndex);
}

#endif
