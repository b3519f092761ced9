/* What the loader sees: the exported vk_icd* functions, and the look-up of entry points. It also joins
 * the window-system layer to the core. */
/* vk_icd.h 1.3.239 misspells a parameter, which clang-tidy would hold against the definition here. */
#define isntance instance

#include "guest/entrypoints.table.h"
#include "guest/vulkan/core/device.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/exports.h"
#include "guest/wsi/exports.h"

#define EXPORT __attribute__((visibility("default")))

/* From 3 on the ICD makes its own surfaces, and from 5 on the loader checks the API version. */
#define OLDEST_INTERFACE 3u
#define NEWEST_INTERFACE 5u

/* Old headers declare these only for Windows, or not at all. */
/* NOLINTBEGIN(readability-redundant-declaration) */
EXPORT VKAPI_ATTR VkResult VKAPI_CALL vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *pVersion);
EXPORT VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetInstanceProcAddr(VkInstance instance,
                                                                          const char *pName);
EXPORT VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetPhysicalDeviceProcAddr(VkInstance instance,
                                                                                const char *pName);
/* NOLINTEND(readability-redundant-declaration) */

static const struct vt_wsi_hooks wsi_hooks = {
    .instance_extensions = vt_wsi_instance_extensions,
    .add_device_extensions = vt_wsi_add_device_extensions,
    .fill_features = vt_wsi_fill_features,
    .init = vt_wsi_init,
    .fini = vt_wsi_fini,
    .swapchain_image_info = vt_swapchain_image_info,
    .swapchain_image_memory = vt_swapchain_image_memory,
};

VKAPI_ATTR VkResult VKAPI_CALL vt_EnumerateInstanceExtensionProperties(const char *pLayerName,
                                                                       uint32_t *pPropertyCount,
                                                                       VkExtensionProperties *pProperties)
{
    return vt_instance_list_extensions(&wsi_hooks, pLayerName, pPropertyCount, pProperties);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateInstance(const VkInstanceCreateInfo *pCreateInfo,
                                                 const VkAllocationCallbacks *pAllocator,
                                                 VkInstance *pInstance)
{
    return vt_instance_create(&wsi_hooks, pCreateInfo, pAllocator, pInstance);
}

/* The first row with the name, or NULL. */
static const struct vt_entrypoint *find_entrypoint(const char *name)
{
    size_t low = 0;
    for (size_t high = vt_entrypoint_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (strcmp(vt_entrypoints[middle].provider.name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    bool is_found = low < vt_entrypoint_count && !strcmp(vt_entrypoints[low].provider.name, name);
    return is_found && vt_entrypoints[low].function ? &vt_entrypoints[low] : NULL;
}

static bool is_enabled(const struct vt_device *device, const struct vt_entrypoint *entry)
{
    const struct vt_physical_device *physical = device->physical;
    if (entry->opcode && !vt_host_knows(physical, entry->opcode))
        return false;
    if (!entry->provider.extension)
        return entry->provider.version <=
               VT_MIN(physical->properties.apiVersion, physical->instance->application.apiVersion);
    return vt_device_has(device, entry->provider.extension);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vt_GetDeviceProcAddr(VkDevice device, const char *pName)
{
    const struct vt_entrypoint *entry = find_entrypoint(pName);
    if (!entry) {
        const char *extension;
        PFN_vkVoidFunction function = vt_wsi_device_proc(pName, &extension);
        return function && vt_device_has((struct vt_device *)device, extension) ? function : NULL;
    }
    for (; entry < vt_entrypoints + vt_entrypoint_count && !strcmp(entry->provider.name, pName); entry++) {
        if (entry->level == VT_LEVEL_DEVICE && is_enabled((struct vt_device *)device, entry))
            return entry->function;
    }
    return NULL;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vt_GetInstanceProcAddr(VkInstance instance, const char *pName)
{
    const struct vt_entrypoint *entry = find_entrypoint(pName);
    if (entry) {
        bool is_global = entry->level == VT_LEVEL_GLOBAL || !strcmp(pName, "vkGetInstanceProcAddr");
        return instance || is_global ? entry->function : NULL;
    }
    if (!instance)
        return NULL;
    PFN_vkVoidFunction function = vt_wsi_instance_proc(pName);
    function = function ? function : vt_wsi_physical_device_proc(pName);
    return function ? function : vt_wsi_device_proc(pName, NULL);
}

VKAPI_ATTR VkResult VKAPI_CALL vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *pVersion)
{
    if (*pVersion < OLDEST_INTERFACE)
        return VK_ERROR_INCOMPATIBLE_DRIVER;
    *pVersion = VT_MIN(*pVersion, NEWEST_INTERFACE);
    return VK_SUCCESS;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetInstanceProcAddr(VkInstance instance, const char *pName)
{
    return vt_GetInstanceProcAddr(instance, pName);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetPhysicalDeviceProcAddr(VkInstance instance,
                                                                         const char *pName)
{
    const struct vt_entrypoint *entry = find_entrypoint(pName);
    if (!entry)
        return vt_wsi_physical_device_proc(pName);
    return entry->level == VT_LEVEL_PHYSICAL ? entry->function : NULL;
}
