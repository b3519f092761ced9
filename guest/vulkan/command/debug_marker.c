/* VK_EXT_debug_marker. Names and markers are for the guest's layers, and mean nothing to a driver. */
#include "guest/vulkan/core/entrypoints.h"

VKAPI_ATTR VkResult VKAPI_CALL vt_DebugMarkerSetObjectNameEXT(VkDevice device,
                                                              const VkDebugMarkerObjectNameInfoEXT *pNameInfo)
{
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_DebugMarkerSetObjectTagEXT(VkDevice device,
                                                             const VkDebugMarkerObjectTagInfoEXT *pTagInfo)
{
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL vt_CmdDebugMarkerBeginEXT(VkCommandBuffer commandBuffer,
                                                     const VkDebugMarkerMarkerInfoEXT *pMarkerInfo)
{
}

VKAPI_ATTR void VKAPI_CALL vt_CmdDebugMarkerInsertEXT(VkCommandBuffer commandBuffer,
                                                      const VkDebugMarkerMarkerInfoEXT *pMarkerInfo)
{
}

VKAPI_ATTR void VKAPI_CALL vt_CmdDebugMarkerEndEXT(VkCommandBuffer commandBuffer)
{
}
