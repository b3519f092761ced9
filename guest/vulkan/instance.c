/* The instance. It asks for the host only when the application asks for physical devices. */
#include "guest/vulkan/exports.h"

#include "guest/common/out_array.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/physical_device.h"
#include "guest/vulkan/pipeline/ignored.h"

/* All are part of Vulkan 1.1. */
static const VkExtensionProperties core_extensions[] = {
    {VK_KHR_DEVICE_GROUP_CREATION_EXTENSION_NAME, 1},
    {VK_KHR_EXTERNAL_FENCE_CAPABILITIES_EXTENSION_NAME, 1},
    {VK_KHR_EXTERNAL_MEMORY_CAPABILITIES_EXTENSION_NAME, 1},
    {VK_KHR_EXTERNAL_SEMAPHORE_CAPABILITIES_EXTENSION_NAME, 1},
    {VK_KHR_GET_PHYSICAL_DEVICE_PROPERTIES_2_EXTENSION_NAME, 2},
};

VKAPI_ATTR VkResult VKAPI_CALL vt_EnumerateInstanceVersion(uint32_t *pApiVersion)
{
    *pApiVersion = VT_API_VERSION;
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_EnumerateInstanceLayerProperties(uint32_t *pPropertyCount,
                                                                   VkLayerProperties *pProperties)
{
    *pPropertyCount = 0;
    return VK_SUCCESS;
}

VkResult vt_instance_list_extensions(const struct vt_wsi_hooks *wsi_hooks, const char *pLayerName,
                                     uint32_t *pPropertyCount, VkExtensionProperties *pProperties)
{
    if (pLayerName)
        return VK_ERROR_LAYER_NOT_PRESENT;
    uint32_t wsi_count, writable;
    const uint32_t core_count = VT_COUNT(core_extensions);
    const VkExtensionProperties *wsi = wsi_hooks->instance_extensions(&wsi_count);
    VkResult result = vt_out_array(core_count + wsi_count, pPropertyCount, pProperties, &writable);
    for (uint32_t i = 0; i < writable; i++)
        pProperties[i] = i < core_count ? core_extensions[i] : wsi[i - core_count];
    return result;
}

static const char *keep_name(char *room, size_t size, const char *name)
{
    snprintf(room, size, "%s", name ? name : "");
    return name ? room : NULL;
}

static bool enables(const VkInstanceCreateInfo *info, const char *extension)
{
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
        if (!strcmp(info->ppEnabledExtensionNames[i], extension))
            return true;
    }
    return false;
}

VkResult vt_instance_create(const struct vt_wsi_hooks *wsi_hooks, const VkInstanceCreateInfo *pCreateInfo,
                            const VkAllocationCallbacks *pAllocator, VkInstance *pInstance)
{
    uint32_t wsi_count;
    const VkExtensionProperties *wsi = wsi_hooks->instance_extensions(&wsi_count);
    for (uint32_t i = 0; i < pCreateInfo->enabledExtensionCount; i++) {
        const char *name = pCreateInfo->ppEnabledExtensionNames[i];
        if (!vt_has_extension(core_extensions, VT_COUNT(core_extensions), name) &&
            !vt_has_extension(wsi, wsi_count, name))
            return VK_ERROR_EXTENSION_NOT_PRESENT;
    }
    const VkAllocationCallbacks alloc = pAllocator ? *pAllocator : vt_system_alloc;
    struct vt_instance *instance = vt_zalloc(&alloc, sizeof(*instance), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!instance)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    set_loader_magic_value(instance);
    instance->alloc = alloc;
    instance->wsi_hooks = wsi_hooks;
    instance->knows_color_spaces = enables(pCreateInfo, "VK_EXT_swapchain_colorspace");
    instance->knows_x11 =
        enables(pCreateInfo, "VK_KHR_xcb_surface") || enables(pCreateInfo, "VK_KHR_xlib_surface");
    instance->knows_wayland = enables(pCreateInfo, "VK_KHR_wayland_surface");
    pthread_mutex_init(&instance->lock, NULL);

    /* The host's driver chooses its workarounds by these names. */
    VkApplicationInfo *application = &instance->application;
    if (pCreateInfo->pApplicationInfo)
        *application = *pCreateInfo->pApplicationInfo;
    application->pNext = NULL;
    application->apiVersion = VT_MAX(application->apiVersion, VK_API_VERSION_1_0);
    application->pApplicationName =
        keep_name(instance->names[0], sizeof(instance->names[0]), application->pApplicationName);
    application->pEngineName =
        keep_name(instance->names[1], sizeof(instance->names[1]), application->pEngineName);
    *pInstance = (VkInstance)instance;
    return VK_SUCCESS;
}

static void drop_devices(struct vt_instance *instance)
{
    while (instance->physical_count) {
        struct vt_physical_device *physical = &instance->physicals[--instance->physical_count];
        struct vt_context *context = physical->base.context;
        context->fork.reopen = NULL;
        if (vt_fork_state_has_forked(&context->fork))
            vt_context_leave_parent(context);
        vt_physical_device_fini(physical);
        vt_context_destroy(context);
    }
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyInstance(VkInstance instance, const VkAllocationCallbacks *pAllocator)
{
    struct vt_instance *self = (struct vt_instance *)instance;
    if (!self)
        return;
    drop_devices(self);
    pthread_mutex_destroy(&self->lock);
    VkAllocationCallbacks alloc = self->alloc;
    vt_free(&alloc, self);
}

/* Adds that GPU of the host, if it can be had, and stores how many the host has after its first. Only a lack
 * of memory is an error: with any other, old loaders hide the devices of all drivers. */
static VkResult add_device(struct vt_instance *instance, uint32_t index, uint32_t *further_gpus)
{
    struct vt_fault fault;
    struct vt_context *context = vt_context_create(&instance->alloc, &fault);
    if (!context) {
        if (fault.kind == VT_FAULT_NO_MEMORY)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        /* The ICD may be installed on any machine, and is silent on one that has no Vitrine device. */
        bool is_expected = fault.kind == VT_FAULT_NO_NODE || fault.kind == VT_FAULT_NOT_VITRINE;
        if (!is_expected || secure_getenv("VITRINE_DEBUG") || secure_getenv("VITRINE_SOCKET"))
            vt_tell("no device: %s", fault.text);
        return VK_SUCCESS;
    }
    *further_gpus = VT_MIN(context->page->further_gpus, VT_MAX_GPUS - 1);
    context->find_ignored = vt_find_ignored;
    struct vt_physical_device *physical = &instance->physicals[instance->physical_count];
    VkResult result = vt_physical_device_init(physical, instance, context, index);
    if (result == VK_SUCCESS) {
        /* From here on a slow host hides no other driver. */
        vt_transport_be_patient(context->transport);
        context->fork.reopen = vt_physical_device_reopen;
        context->fork.owner = physical;
        instance->physical_count++;
        return VK_SUCCESS;
    }
    bool is_lost = vt_context_is_lost(context);
    vt_context_destroy(context);
    return result == VK_ERROR_OUT_OF_HOST_MEMORY && !is_lost ? result : VK_SUCCESS;
}

static VkResult find_devices(struct vt_instance *instance)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t index = 0, further_gpus = 0; index <= further_gpus && result == VK_SUCCESS; index++)
        result = add_device(instance, index, &further_gpus);
    if (result != VK_SUCCESS)
        drop_devices(instance);
    return result;
}

static VkResult count_devices(struct vt_instance *instance, uint32_t *count, const void *array,
                              uint32_t *writable)
{
    pthread_mutex_lock(&instance->lock);
    VkResult result = instance->has_tried ? VK_SUCCESS : find_devices(instance);
    instance->has_tried = result == VK_SUCCESS;
    pthread_mutex_unlock(&instance->lock);
    *writable = 0;
    return result == VK_SUCCESS ? vt_out_array(instance->physical_count, count, array, writable) : result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_EnumeratePhysicalDevices(VkInstance instance,
                                                           uint32_t *pPhysicalDeviceCount,
                                                           VkPhysicalDevice *pPhysicalDevices)
{
    struct vt_instance *self = (struct vt_instance *)instance;
    uint32_t writable;
    VkResult result = count_devices(self, pPhysicalDeviceCount, pPhysicalDevices, &writable);
    for (uint32_t i = 0; i < writable; i++)
        pPhysicalDevices[i] = (VkPhysicalDevice)&self->physicals[i];
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
vt_EnumeratePhysicalDeviceGroups(VkInstance instance, uint32_t *pPhysicalDeviceGroupCount,
                                 VkPhysicalDeviceGroupProperties *pPhysicalDeviceGroupProperties)
{
    struct vt_instance *self = (struct vt_instance *)instance;
    VkPhysicalDeviceGroupProperties *group = pPhysicalDeviceGroupProperties;
    uint32_t writable;
    VkResult result = count_devices(self, pPhysicalDeviceGroupCount, group, &writable);
    for (uint32_t i = 0; i < writable; i++, group++)
        *group = (VkPhysicalDeviceGroupProperties){
            group->sType, group->pNext, 1, {(VkPhysicalDevice)&self->physicals[i]}};
    return result;
}
