/* The host's driver as the display process uses it. */
#include "host/display/driver/wsi_driver.h"

#include <stdlib.h>
#include <string.h>

#include "host/common/log.h"
#include "host/display/driver/icds.h"
#include "protocol/abi/frame.h"

#define MAX_FAMILIES 32
#define MAX_NAMES 3

static const char *const extension_names[VT_WSI_EXTENSIONS] = {
    [VT_WSI_SURFACE] = "VK_KHR_surface",
    [VT_WSI_CAPABILITIES2] = "VK_KHR_get_surface_capabilities2",
    [VT_WSI_MAINTENANCE_EXT] = "VK_EXT_surface_maintenance1",
    [VT_WSI_MAINTENANCE_KHR] = "VK_KHR_surface_maintenance1",
    [VT_WSI_COLOR_SPACES] = "VK_EXT_swapchain_colorspace",
    [VT_WSI_HEADLESS] = "VK_EXT_headless_surface",
    [VT_WSI_XCB] = "VK_KHR_xcb_surface",
    [VT_WSI_WAYLAND] = "VK_KHR_wayland_surface",
    [VT_WSI_DISPLAY] = "VK_KHR_display",
    [VT_WSI_COUNTER] = "VK_EXT_display_surface_counter",
};

static const char *const feature_extensions[VT_WSI_FEATURES][MAX_NAMES] = {
    [VT_WSI_FEATURE_SWITCH_MODES] = {"VK_EXT_swapchain_maintenance1"},
    [VT_WSI_FEATURE_PRESENT_WAIT] = {"VK_KHR_present_id", "VK_KHR_present_wait"},
    [VT_WSI_FEATURE_TIMING] = {"VK_GOOGLE_display_timing"},
#ifdef VK_EXT_present_timing
    [VT_WSI_FEATURE_STAGES] = {"VK_EXT_present_timing", "VK_KHR_present_id2", "VK_KHR_calibrated_timestamps"},
#endif
    [VT_WSI_FEATURE_HDR_METADATA] = {"VK_EXT_hdr_metadata"},
    [VT_WSI_FEATURE_DISPLAY_CONTROL] = {"VK_EXT_display_control"},
    [VT_WSI_FEATURE_LATEST_READY] = {"VK_EXT_present_mode_fifo_latest_ready"},
    [VT_WSI_FEATURE_HOST_POINTER] = {"VK_EXT_external_memory_host"},
    [VT_WSI_FEATURE_UDMABUF] = {"VK_KHR_external_memory_fd", "VK_EXT_external_memory_dma_buf"},
};

/* Each of the features' feature structures has this shape, or a shorter one. Older headers lack the last
 * one's name. */
struct one_feature {
    VkStructureType type;
    void *next;
    VkBool32 is_on;
    VkBool32 unused[2];
};

static const struct {
    enum vt_wsi_feature feature;
    VkStructureType type;
} feature_structs[] = {
    {VT_WSI_FEATURE_SWITCH_MODES, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SWAPCHAIN_MAINTENANCE_1_FEATURES_EXT},
    {VT_WSI_FEATURE_PRESENT_WAIT, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_FEATURES_KHR},
    {VT_WSI_FEATURE_PRESENT_WAIT, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_WAIT_FEATURES_KHR},
#ifdef VK_EXT_present_timing
    {VT_WSI_FEATURE_STAGES, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_TIMING_FEATURES_EXT},
    {VT_WSI_FEATURE_STAGES, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_2_FEATURES_KHR},
#endif
    {VT_WSI_FEATURE_LATEST_READY, (VkStructureType)1000361000},
};

/* Links those of the features that the driver may have, and returns the first. */
static void *chain_features(const struct vt_wsi_driver *driver, struct one_feature *features, VkBool32 value)
{
    void *first = NULL;
    for (size_t i = 0; i < VT_COUNT(feature_structs); i++) {
        features[i] = (struct one_feature){feature_structs[i].type, first, value};
        if (driver->can[feature_structs[i].feature])
            first = &features[i];
    }
    return first;
}

static void find_features(struct vt_wsi_driver *driver, enum vt_import only_way)
{
    uint32_t count;
    VkExtensionProperties *offered = vt_driver_list_extensions(&driver->base, &count);
    for (size_t i = 0; i < VT_WSI_FEATURES; i++) {
        const char *const *names = feature_extensions[i];
        driver->can[i] = names[0];
        for (size_t j = 0; j < MAX_NAMES && names[j]; j++)
            driver->can[i] &= vt_has_extension(offered, count, names[j]);
    }
    free(offered);
    driver->can[VT_WSI_FEATURE_SWITCH_MODES] &= driver->has[VT_WSI_MAINTENANCE_EXT];
    driver->can[VT_WSI_FEATURE_STAGES] &= driver->has[VT_WSI_CAPABILITIES2];
    driver->can[VT_WSI_FEATURE_DISPLAY_CONTROL] &= driver->has[VT_WSI_COUNTER];
    driver->can[VT_WSI_FEATURE_HOST_POINTER] &= only_way != VT_IMPORT_UDMABUF;
    driver->can[VT_WSI_FEATURE_UDMABUF] &= only_way != VT_IMPORT_HOST_POINTER;

    struct one_feature features[VT_COUNT(feature_structs)];
    VkPhysicalDeviceFeatures2 all = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                     chain_features(driver, features, VK_FALSE)};
    driver->GetPhysicalDeviceFeatures2(driver->base.physical, &all);
    for (size_t i = 0; i < VT_COUNT(feature_structs); i++)
        driver->can[feature_structs[i].feature] &= features[i].is_on == VK_TRUE;
}

bool vt_wsi_driver_init(struct vt_wsi_driver *driver, const struct vt_config *config)
{
    const VkApplicationInfo about = {
        .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
        .pApplicationName = "vitrine-host display",
    };
    *driver = (struct vt_wsi_driver){0};
    uint32_t wanted = config->host_displays ? VT_WSI_EXTENSIONS : VT_WSI_DISPLAY;
    const struct vt_driver_request request = {config, NULL, &about, extension_names, wanted, driver->has};
    if (!vt_driver_init(&driver->base, &request, &driver->error)) {
        memset(driver->has, 0, sizeof(driver->has));
        return false;
    }
#define LOAD(name) driver->name = VT_DRIVER_PROC(&driver->base, vk##name);
    VT_WSI_COMMANDS(LOAD)
#undef LOAD
    vt_icds_narrow(&driver->base.properties, &extension_names[VT_WSI_HEADLESS], &driver->has[VT_WSI_HEADLESS],
                   VT_WSI_DISPLAY - VT_WSI_HEADLESS);
    find_features(driver, config->import);
    return true;
}

VkResult vt_wsi_driver_find_queue(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, uint32_t *family)
{
    VkQueueFamilyProperties families[MAX_FAMILIES];
    uint32_t count = MAX_FAMILIES;
    driver->GetPhysicalDeviceQueueFamilyProperties(driver->base.physical, &count, families);
    VkResult worst = VT_NO_QUEUE_PRESENTS;
    for (*family = 0; *family < count; ++*family) {
        if (!(families[*family].queueFlags & VK_QUEUE_GRAPHICS_BIT))
            continue;
        VkBool32 presents = VK_FALSE;
        VkResult result =
            driver->GetPhysicalDeviceSurfaceSupportKHR(driver->base.physical, *family, surface, &presents);
        if (result < 0)
            worst = result;
        else if (presents)
            return VK_SUCCESS;
    }
    return worst;
}

bool vt_wsi_driver_can_present(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, const char *system)
{
    uint32_t family;
    VkResult result = vt_wsi_driver_find_queue(driver, surface, &family);
    if (result < 0)
        vt_log(
            "the driver cannot tell whether it presents to %s surfaces (VkResult %d), so they are not used; "
            "run vitrine-host --check",
            system, result);
    return result == VK_SUCCESS;
}

VkResult vt_wsi_driver_create_device(const struct vt_wsi_driver *driver, uint32_t family, VkDevice *device)
{
    const float priority = 1.0f;
    const VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
        .queueFamilyIndex = family,
        .queueCount = 1,
        .pQueuePriorities = &priority,
    };
    const char *names[1 + MAX_NAMES * VT_WSI_FEATURES] = {VK_KHR_SWAPCHAIN_EXTENSION_NAME};
    struct one_feature features[VT_COUNT(feature_structs)];
    VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = chain_features(driver, features, VK_TRUE),
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = 1,
        .ppEnabledExtensionNames = names,
    };
    for (size_t i = 0; i < VT_WSI_FEATURES; i++) {
        for (size_t j = 0; driver->can[i] && j < MAX_NAMES && feature_extensions[i][j]; j++)
            names[info.enabledExtensionCount++] = feature_extensions[i][j];
    }
    return driver->CreateDevice(driver->base.physical, &info, NULL, device);
}

bool vt_wsi_driver_counts_vblanks(const struct vt_wsi_driver *driver, VkSurfaceKHR surface)
{
    VkSurfaceCapabilities2EXT capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_EXT};
    if (driver->can[VT_WSI_FEATURE_DISPLAY_CONTROL])
        driver->GetPhysicalDeviceSurfaceCapabilities2EXT(driver->base.physical, surface, &capabilities);
    return capabilities.supportedSurfaceCounters & VK_SURFACE_COUNTER_VBLANK_BIT_EXT;
}

/* Times are read when a wait for the present ends. */
uint32_t vt_wsi_driver_find_stages(const struct vt_wsi_driver *driver, VkSurfaceKHR surface)
{
#ifdef VK_EXT_present_timing
    VkSurfaceCapabilitiesPresentId2KHR ids = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_ID_2_KHR};
    VkPresentTimingSurfaceCapabilitiesEXT timing = {VK_STRUCTURE_TYPE_PRESENT_TIMING_SURFACE_CAPABILITIES_EXT,
                                                    &ids};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &timing};
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR, NULL,
                                                  surface};
    if (driver->can[VT_WSI_FEATURE_STAGES] && driver->can[VT_WSI_FEATURE_PRESENT_WAIT])
        driver->GetPhysicalDeviceSurfaceCapabilities2KHR(driver->base.physical, &info, &capabilities);
    if (timing.presentTimingSupported && ids.presentId2Supported)
        return timing.presentStageQueries & (VT_PIXEL_STAGES | 1u << VT_PRESENT_RENDERED);
#endif
    return 0;
}
