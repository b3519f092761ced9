/* The layer's place in the loader's chain. */
#include "tests/render/layer/dispatch.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const suffixes[] = {"", "KHR", "EXT"};

static PFN_vkGetInstanceProcAddr next_instance_proc;
static PFN_vkGetDeviceProcAddr next_device_proc;
static VkInstance next_instance;

void layer_abort(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    abort();
}

void *layer_alloc(size_t size)
{
    void *memory = calloc(1, size);
    if (!memory)
        layer_abort("the layer is out of memory");
    return memory;
}

void layer_adopt(VkDevice device, void *object)
{
    *(void **)object = *(void **)device;
}

static bool is_of_physical_device(const struct hook *hook)
{
    return strstr(hook->name, "PhysicalDevice") || strstr(hook->name, "Enumerate");
}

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
    for (const struct hook *hook = layer_hooks; hook->name; hook++) {
        if (hook->next && is_of_physical_device(hook))
            *hook->next = next_instance_proc(*instance, hook->name);
    }
    return VK_SUCCESS;
}

static PFN_vkVoidFunction find_next(VkDevice device, const char *name)
{
    PFN_vkVoidFunction found = NULL;
    for (size_t i = 0; i < VT_COUNT(suffixes) && !found; i++) {
        char alias[VK_MAX_EXTENSION_NAME_SIZE];
        snprintf(alias, sizeof(alias), "%s%s", name, suffixes[i]);
        found = next_device_proc(device, alias);
    }
    return found;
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

    VkDeviceCreateInfo adjusted = *info;
    layer_adjust_device(&adjusted);
    PFN_vkCreateDevice create = (PFN_vkCreateDevice)next_instance_proc(next_instance, "vkCreateDevice");
    VkResult result = create(physical, &adjusted, allocator, device);
    for (const struct hook *hook = layer_hooks; result == VK_SUCCESS && hook->name; hook++) {
        if (hook->next && !*hook->next)
            *hook->next = find_next(*device, hook->name);
    }
    return result;
}

static PFN_vkVoidFunction find_hook(const char *name, PFN_vkVoidFunction theirs)
{
    for (const struct hook *hook = layer_hooks; hook->name; hook++) {
        size_t length = strlen(hook->name);
        if (!hook->ours || strncmp(name, hook->name, length) != 0)
            continue;
        for (size_t i = 0; i < VT_COUNT(suffixes); i++) {
            if (strcmp(name + length, suffixes[i]) == 0)
                return theirs || !hook->next ? hook->ours : NULL;
        }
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
