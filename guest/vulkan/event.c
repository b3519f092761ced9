/* Events, where the application and the device see each other's progress. */
#include "guest/vulkan/entrypoints.h"
#include "guest/vulkan/sync.h"

VKAPI_ATTR VkResult VKAPI_CALL vt_SetEvent(VkDevice device, VkEvent event)
{
    vt_device_catch_up((struct vt_device *)device, VK_SUCCESS);
    return vt_wire_SetEvent(device, event);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetEventStatus(VkDevice device, VkEvent event)
{
    return vt_device_catch_up((struct vt_device *)device, vt_wire_GetEventStatus(device, event));
}
