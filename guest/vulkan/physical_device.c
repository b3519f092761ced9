/* The physical device: the host's, narrowed to what Vitrine carries. */
#include "guest/vulkan/physical_device.h"

#include "guest/common/out_array.h"
#include "guest/transport/ram.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/external/handle_types.h"
#include "guest/vulkan/memory/shared_resource.h"
#include "guest/vulkan/memory/suballocator.h"
#include "guest/vulkan/resource/host_copy.h"
#include "protocol/device_features.h"

#define FEATURE(stype, type, member)                                                                         \
    {                                                                                                        \
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_##stype, offsetof(VkPhysicalDevice##type, member)                  \
    }

/* Capture and replay need the same addresses and handles on the host in two runs. The others would have the
 * host's driver follow the guest's pointers. */
static const struct {
    VkStructureType stype;
    size_t offset;
} features_not_carried[] = {
    FEATURE(VULKAN_1_2_FEATURES, Vulkan12Features, bufferDeviceAddressCaptureReplay),
    FEATURE(BUFFER_DEVICE_ADDRESS_FEATURES, BufferDeviceAddressFeatures, bufferDeviceAddressCaptureReplay),
    FEATURE(DESCRIPTOR_BUFFER_FEATURES_EXT, DescriptorBufferFeaturesEXT, descriptorBufferCaptureReplay),
    FEATURE(ACCELERATION_STRUCTURE_FEATURES_KHR, AccelerationStructureFeaturesKHR,
            accelerationStructureCaptureReplay),
    FEATURE(ACCELERATION_STRUCTURE_FEATURES_KHR, AccelerationStructureFeaturesKHR,
            accelerationStructureHostCommands),
    FEATURE(ACCELERATION_STRUCTURE_FEATURES_KHR, AccelerationStructureFeaturesKHR,
            accelerationStructureIndirectBuild),
    FEATURE(RAY_TRACING_PIPELINE_FEATURES_KHR, RayTracingPipelineFeaturesKHR,
            rayTracingPipelineShaderGroupHandleCaptureReplay),
    FEATURE(RAY_TRACING_PIPELINE_FEATURES_KHR, RayTracingPipelineFeaturesKHR,
            rayTracingPipelineShaderGroupHandleCaptureReplayMixed),
    FEATURE(BUFFER_DEVICE_ADDRESS_FEATURES_EXT, BufferDeviceAddressFeaturesEXT,
            bufferDeviceAddressCaptureReplay),
    FEATURE(OPACITY_MICROMAP_FEATURES_EXT, OpacityMicromapFeaturesEXT, micromapCaptureReplay),
    FEATURE(OPACITY_MICROMAP_FEATURES_EXT, OpacityMicromapFeaturesEXT, micromapHostCommands),
#ifdef VK_EXT_descriptor_heap
    FEATURE(DESCRIPTOR_HEAP_FEATURES_EXT, DescriptorHeapFeaturesEXT, descriptorHeapCaptureReplay),
#endif
};

static VkResult list_extensions(struct vt_physical_device *physical)
{
    VkPhysicalDevice handle = (VkPhysicalDevice)physical;
    uint32_t count;
    VkResult result = vt_wire_EnumerateDeviceExtensionProperties(handle, NULL, &count, NULL);
    if (result != VK_SUCCESS)
        return result;
    size_t room = (size_t)count + VT_MAX_WSI_EXTENSIONS + VT_MAX_EXTERNAL_EXTENSIONS;
    physical->extensions = vt_zalloc(&physical->instance->alloc, room * sizeof(*physical->extensions),
                                     VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!physical->extensions)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    result = vt_wire_EnumerateDeviceExtensionProperties(handle, NULL, &count, physical->extensions);
    count = vt_extensions_narrow(physical->extensions, count);
    if (physical->quirks & VT_QUIRK_NO_DESCRIPTOR_BUFFERS)
        count = vt_remove_extension(physical->extensions, count, VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME);
    if (physical->quirks & VT_QUIRK_NO_DESCRIPTOR_HEAPS)
        count = vt_remove_extension(physical->extensions, count, "VK_EXT_descriptor_heap");
    physical->extension_count = physical->host_extension_count = count;
    physical->instance->wsi_hooks->add_device_extensions(physical);
    vt_external_add_extensions(physical);
    return result;
}

static void read_properties(struct vt_physical_device *physical)
{
    VkPhysicalDeviceProperties2 host = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2};
    vt_wire_GetPhysicalDeviceProperties2((VkPhysicalDevice)physical, &host);
    VkPhysicalDeviceProperties *ours = &physical->properties;
    *ours = host.properties;
    snprintf(ours->deviceName, sizeof(ours->deviceName), "Vitrine (%.240s)", host.properties.deviceName);
    ours->apiVersion = VT_MIN(ours->apiVersion, VT_API_VERSION);
    ours->limits.minMemoryMapAlignment = VT_MIN(ours->limits.minMemoryMapAlignment, VT_PAGE_SIZE);

    VkPhysicalDeviceMemoryProperties2 memory = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2};
    vt_wire_GetPhysicalDeviceMemoryProperties2((VkPhysicalDevice)physical, &memory);
    physical->memory = memory.memoryProperties;
    /* On the local socket, the host's driver has spoken for the same RAM. */
    if (vt_transport_is_local(physical->base.context->transport))
        return;
    vt_heaps_init(&physical->heaps, &physical->memory, 0);
    vt_heaps_limit(&physical->heaps, &physical->memory, true, vt_ram_limit());
}

static void choose_quirks(struct vt_physical_device *physical)
{
    struct vt_error error;
    if (!vt_quirks_choose(&physical->properties, &physical->instance->application, &physical->quirks, &error))
        vt_tell("%s", error.text);
    for (uint32_t quirk = 1; quirk <= physical->quirks && vt_debug_has("quirks"); quirk <<= 1) {
        if (physical->quirks & quirk)
            vt_tell("quirk: %s", vt_quirk_name(quirk));
    }
}

static void fini_parts(struct vt_physical_device *physical)
{
    vt_shared_resources_fini(physical);
    vt_suballocator_destroy(physical->suballocator);
    vt_free(&physical->instance->alloc, physical->extensions);
}

static VkResult open_on_host(struct vt_physical_device *physical)
{
    VkPhysicalDevice handle = (VkPhysicalDevice)physical;
    if (physical->index)
        vt_wire_ChooseGpu(vt_wire_instance(physical), physical->index);
    VkResult result =
        vt_wire_Open(vt_wire_instance(physical), &physical->instance->application, &handle, &physical->host);
    if (result == VK_SUCCESS && vt_host_knows(physical, VT_OP_SwitchThread))
        vt_thread_numbers_enable(&physical->base.context->channels.threads);
    return result;
}

VkResult vt_physical_device_init(struct vt_physical_device *physical, struct vt_instance *instance,
                                 struct vt_context *context, uint32_t index)
{
    *physical = (struct vt_physical_device){.instance = instance, .index = index};
    if (!vt_object_init(&physical->base, context))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = open_on_host(physical);
    if (result == VK_SUCCESS) {
        read_properties(physical);
        choose_quirks(physical);
        result = list_extensions(physical);
    }
    if (result == VK_SUCCESS) {
        physical->suballocator = vt_suballocator_create(physical);
        if (!physical->suballocator || !vt_shared_resources_init(physical))
            result = VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    if (result == VK_SUCCESS)
        result = instance->wsi_hooks->init(physical);
    if (result != VK_SUCCESS)
        fini_parts(physical);
    return result;
}

bool vt_physical_device_reopen(void *physical)
{
    struct vt_physical_device *self = physical;
    if (atomic_load(&self->device_count))
        return false;
    vt_suballocator_forget(self->suballocator);
    vt_shared_resources_forget(self);
    if (!vt_context_reconnect(self->base.context))
        return false;
    vt_transport_be_patient(self->base.context->transport);
    return open_on_host(self) == VK_SUCCESS;
}

void vt_physical_device_fini(struct vt_physical_device *physical)
{
    physical->instance->wsi_hooks->fini(physical);
    vt_shared_resources_stop(physical);
    vt_context_hang_up(physical->base.context);
    fini_parts(physical);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_EnumerateDeviceExtensionProperties(VkPhysicalDevice physicalDevice,
                                                                     const char *pLayerName,
                                                                     uint32_t *pPropertyCount,
                                                                     VkExtensionProperties *pProperties)
{
    const struct vt_physical_device *physical = (struct vt_physical_device *)physicalDevice;
    if (pLayerName)
        return VK_ERROR_LAYER_NOT_PRESENT;
    uint32_t writable;
    VkResult result = vt_out_array(physical->extension_count, pPropertyCount, pProperties, &writable);
    vt_copy(pProperties, physical->extensions, writable * sizeof(*pProperties));
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_EnumerateDeviceLayerProperties(VkPhysicalDevice physicalDevice,
                                                                 uint32_t *pPropertyCount,
                                                                 VkLayerProperties *pProperties)
{
    return vt_EnumerateInstanceLayerProperties(pPropertyCount, pProperties);
}

/* The host's tools are not the application's to know of. */
VKAPI_ATTR VkResult VKAPI_CALL vt_GetPhysicalDeviceToolProperties(
    VkPhysicalDevice physicalDevice, uint32_t *pToolCount, VkPhysicalDeviceToolProperties *pToolProperties)
{
    *pToolCount = 0;
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceProperties(VkPhysicalDevice physicalDevice,
                                                          VkPhysicalDeviceProperties *pProperties)
{
    *pProperties = ((struct vt_physical_device *)physicalDevice)->properties;
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceProperties2(VkPhysicalDevice physicalDevice,
                                                           VkPhysicalDeviceProperties2 *pProperties)
{
    if (pProperties->pNext)
        vt_wire_GetPhysicalDeviceProperties2(physicalDevice, pProperties);
    vt_GetPhysicalDeviceProperties(physicalDevice, &pProperties->properties);
    vt_host_copy_fill_properties(physicalDevice, pProperties->pNext);
    vt_external_fill_properties((struct vt_physical_device *)physicalDevice, pProperties->pNext);
#ifdef VK_KHR_maintenance7
    /* The properties are the host driver's own, so no API lies between them and the application. */
    VkPhysicalDeviceLayeredApiPropertiesListKHR *layered =
        vt_find_struct(pProperties->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_LAYERED_API_PROPERTIES_LIST_KHR);
    if (layered)
        layered->layeredApiCount = 0;
#endif
}

/* Writes the features for which the guest answers in place of the host. */
static void override_features(const struct vt_physical_device *physical, VkPhysicalDeviceFeatures2 *features)
{
    for (size_t i = 0; i < VT_COUNT(features_not_carried); i++) {
        char *hidden = vt_find_struct(features->pNext, features_not_carried[i].stype);
        if (hidden)
            *(VkBool32 *)(hidden + features_not_carried[i].offset) = VK_FALSE;
    }
    if (physical->quirks & VT_QUIRK_NO_DESCRIPTOR_BUFFERS)
        vt_features_set(features, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT, false);
#ifdef VK_EXT_descriptor_heap
    if (physical->quirks & VT_QUIRK_NO_DESCRIPTOR_HEAPS)
        vt_features_set(features, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_HEAP_FEATURES_EXT, false);
#endif
    vt_external_fill_features(physical, features);
    physical->instance->wsi_hooks->fill_features(physical, features);
}

static void query_overrides(const void *physical, const struct vt_feature_struct *kind,
                            VkPhysicalDeviceFeatures2 *features)
{
    override_features(physical, features);
}

bool vt_physical_device_allows_features(const struct vt_physical_device *physical,
                                        const VkDeviceCreateInfo *info)
{
    return vt_features_are_present(info, query_overrides, physical);
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceFeatures2(VkPhysicalDevice physicalDevice,
                                                         VkPhysicalDeviceFeatures2 *pFeatures)
{
    vt_wire_GetPhysicalDeviceFeatures2(physicalDevice, pFeatures);
    override_features((struct vt_physical_device *)physicalDevice, pFeatures);
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceFeatures(VkPhysicalDevice physicalDevice,
                                                        VkPhysicalDeviceFeatures *pFeatures)
{
    VkPhysicalDeviceFeatures2 features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    vt_GetPhysicalDeviceFeatures2(physicalDevice, &features);
    *pFeatures = features.features;
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceMemoryProperties(
    VkPhysicalDevice physicalDevice, VkPhysicalDeviceMemoryProperties *pMemoryProperties)
{
    *pMemoryProperties = ((struct vt_physical_device *)physicalDevice)->memory;
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceMemoryProperties2(
    VkPhysicalDevice physicalDevice, VkPhysicalDeviceMemoryProperties2 *pMemoryProperties)
{
    struct vt_physical_device *physical = (struct vt_physical_device *)physicalDevice;
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget = vt_find_struct(
        pMemoryProperties->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
    if (budget)
        vt_wire_GetPhysicalDeviceMemoryProperties2(physicalDevice, pMemoryProperties);
    if (budget && !vt_transport_is_local(physical->base.context->transport))
        vt_heaps_correct_budget(&physical->heaps, &physical->memory, true,
                                vt_ram_room() + vt_shared_resources_idle(physical), budget);
    vt_GetPhysicalDeviceMemoryProperties(physicalDevice, &pMemoryProperties->memoryProperties);
}
