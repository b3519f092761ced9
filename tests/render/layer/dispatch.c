/* The layer's place in the loader's chain. */
#include <string.h>

#include "tests/render/layer/layer.h"

struct next_commands next;
static PFN_vkGetInstanceProcAddr next_instance_proc;
static PFN_vkGetDeviceProcAddr next_device_proc;
static VkInstance next_instance;

#define DESCRIBE_HOOK(name) {"vk" #name, (PFN_vkVoidFunction)layer_##name, (PFN_vkVoidFunction *)&next.name},
static const struct hook {
    const char *name;
    PFN_vkVoidFunction ours;
    PFN_vkVoidFunction *next;
} hooks[] = {LAYER_COMMANDS(DESCRIBE_HOOK)};

static VKAPI_ATTR VkResult VKAPI_CALL create_instance(const VkInstanceCreateInfo *info,
                                                      const VkAllocationCallbacks *allocator,
                                                      VkInstance *instance)
{
    VkLayerInstanceCreateInfo *link = (void *)info;
    do
        link = vt_find_struct(link->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    while (link->function != VK_LAYER_LINK_INFO);
    next_instance_proc = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;

    PFN_vkCreateInstance create = (PFN_vkCreateInstance)next_instance_proc(NULL, "vkCreateInstance");
    VkResult result = create(info, allocator, instance);
    if (result != VK_SUCCESS)
        return result;
    next_instance = *instance;
    for (size_t i = 0; i < VT_COUNT(hooks); i++) {
        if (strstr(hooks[i].name, "PhysicalDevice"))
            *hooks[i].next = next_instance_proc(*instance, hooks[i].name);
    }
    return VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                                    const VkAllocationCallbacks *allocator, VkDevice *device)
{
    VkLayerDeviceCreateInfo *link = (void *)info;
    do
        link = vt_find_struct(link->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    while (link->function != VK_LAYER_LINK_INFO);
    next_device_proc = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;

    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &priority};
    VkDeviceCreateInfo narrowed = *info;
    narrowed.queueCreateInfoCount = 1;
    narrowed.pQueueCreateInfos = &queue;
    PFN_vkCreateDevice create = (PFN_vkCreateDevice)next_instance_proc(next_instance, "vkCreateDevice");
    VkResult result = create(physical, &narrowed, allocator, device);
    for (size_t i = 0; result == VK_SUCCESS && i < VT_COUNT(hooks); i++) {
        if (!*hooks[i].next)
            *hooks[i].next = next_device_proc(*device, hooks[i].name);
    }
    return result;
}

static PFN_vkVoidFunction find_hook(const char *name, PFN_vkVoidFunction theirs)
{
    for (size_t i = 0; theirs && i < VT_COUNT(hooks); i++) {
        size_t length = strlen(hooks[i].name);
        if (strncmp(name, hooks[i].name, length) == 0 && (!name[length] || strcmp(name + length, "KHR") == 0))
            return hooks[i].ours;
    }
    return theirs;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_proc(VkDevice device, const char *name)
{
    if (strcmp(name, "vkGetDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)get_device_proc;
    return find_hook(name, next_device_proc(device, name));
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_proc(VkInstance instance, const char *name)
{
    if (strcmp(name, "vkGetInstanceProcAddr") == 0)
        return (PFN_vkVoidFunction)get_instance_proc;
    if (strcmp(name, "vkCreateInstance") == 0)
        return (PFN_vkVoidFunction)create_instance;
    if (strcmp(name, "vkCreateDevice") == 0)
        return (PFN_vkVoidFunction)create_device;
    return next_instance_proc ? find_hook(name, next_instance_proc(instance, name)) : NULL;
}

__attribute__((visibility("default"))) VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *pVersionStruct)
{
    pVersionStruct->loaderLayerInterfaceVersion = 2;
    pVersionStruct->pfnGetInstanceProcAddr = get_instance_proc;
    pVersionStruct->pfnGetDeviceProcAddr = get_device_proc;
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}
