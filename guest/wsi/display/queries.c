/* The queries of VK_KHR_display and VK_KHR_get_display_properties2. Each pair shares one function, which
 * takes both kinds of array, one of them NULL. */
#include "guest/common/out_array.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/display/catalog.h"
#include "guest/wsi/surface/host_query.h"
#include "guest/wsi/surface/wsi.h"

static enum vt_source source_of(uint32_t sink)
{
    if (sink == VT_SINK_MONITOR)
        return VT_SOURCE_HOST_MONITOR;
    return sink == VT_SINK_WINDOW ? VT_SOURCE_HOST_WINDOW : VT_SOURCE_VIRTUAL_DISPLAY;
}

static void describe_display(const struct vt_display *display, VkDisplayPropertiesKHR *properties,
                             void *chain)
{
    *properties = (VkDisplayPropertiesKHR){
        .display = vt_display_handle(display),
        .displayName = display->info.name,
        .physicalDimensions = {display->info.width_mm, display->info.height_mm},
        .physicalResolution = {display->info.width, display->info.height},
        .supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
    };

    struct vt_display_source *source = vt_find_struct(chain, VT_STRUCTURE_TYPE_DISPLAY_SOURCE);
    if (source) {
        source->source = source_of(display->info.sink);
        source->scanout = display->info.scanout;
    }
}

static VkResult list_displays(struct vt_wsi *wsi, uint32_t *count, VkDisplayPropertiesKHR *plain,
                              VkDisplayProperties2KHR *chained)
{
    const void *array = plain ? (void *)plain : chained;
    VkResult result = vt_displays_lock(wsi, !array);
    if (result == VK_SUCCESS) {
        const struct vt_display *displays[VT_MAX_SCANOUTS];
        uint32_t total = 0, writable;
        for (uint32_t scanout = 0; scanout < VT_MAX_SCANOUTS; scanout++) {
            if (wsi->displays->connected[scanout])
                displays[total++] = wsi->displays->connected[scanout];
        }

        result = vt_out_array(total, count, array, &writable);
        for (uint32_t i = 0; i < writable; i++)
            describe_display(displays[i], plain ? &plain[i] : &chained[i].displayProperties,
                             plain ? NULL : chained[i].pNext);
    }
    vt_displays_unlock(wsi);
    return result;
}

VkResult vt_GetPhysicalDeviceDisplayPropertiesKHR(VkPhysicalDevice physicalDevice, uint32_t *pPropertyCount,
                                                  VkDisplayPropertiesKHR *pProperties)
{
    return list_displays(vt_wsi_of(physicalDevice), pPropertyCount, pProperties, NULL);
}

VkResult vt_GetPhysicalDeviceDisplayProperties2KHR(VkPhysicalDevice physicalDevice, uint32_t *pPropertyCount,
                                                   VkDisplayProperties2KHR *pProperties)
{
    return list_displays(vt_wsi_of(physicalDevice), pPropertyCount, NULL, pProperties);
}

static VkDisplayKHR display_of_plane(const struct vt_wsi *wsi, uint32_t plane)
{
    const struct vt_display *display = plane < VT_MAX_SCANOUTS ? wsi->displays->connected[plane] : NULL;
    return display ? vt_display_handle(display) : VK_NULL_HANDLE;
}

static VkResult list_planes(struct vt_wsi *wsi, uint32_t *count, VkDisplayPlanePropertiesKHR *plain,
                            VkDisplayPlaneProperties2KHR *chained)
{
    const void *array = plain ? (void *)plain : chained;
    VkResult result = vt_displays_lock(wsi, !array);
    if (result == VK_SUCCESS) {
        uint32_t writable;
        result = vt_out_array(wsi->displays->plane_count, count, array, &writable);
        for (uint32_t i = 0; i < writable; i++) {
            VkDisplayPlanePropertiesKHR *properties = plain ? &plain[i] : &chained[i].displayPlaneProperties;
            properties->currentDisplay = display_of_plane(wsi, i);
            properties->currentStackIndex = 0;
        }
    }
    vt_displays_unlock(wsi);
    return result;
}

VkResult vt_GetPhysicalDeviceDisplayPlanePropertiesKHR(VkPhysicalDevice physicalDevice,
                                                       uint32_t *pPropertyCount,
                                                       VkDisplayPlanePropertiesKHR *pProperties)
{
    return list_planes(vt_wsi_of(physicalDevice), pPropertyCount, pProperties, NULL);
}

VkResult vt_GetPhysicalDeviceDisplayPlaneProperties2KHR(VkPhysicalDevice physicalDevice,
                                                        uint32_t *pPropertyCount,
                                                        VkDisplayPlaneProperties2KHR *pProperties)
{
    return list_planes(vt_wsi_of(physicalDevice), pPropertyCount, NULL, pProperties);
}

VkResult vt_GetDisplayPlaneSupportedDisplaysKHR(VkPhysicalDevice physicalDevice, uint32_t planeIndex,
                                                uint32_t *pDisplayCount, VkDisplayKHR *pDisplays)
{
    struct vt_wsi *wsi = vt_wsi_of(physicalDevice);
    VkResult result = vt_displays_lock(wsi, !pDisplays);
    if (result == VK_SUCCESS) {
        VkDisplayKHR display = display_of_plane(wsi, planeIndex);
        uint32_t writable;
        result = vt_out_array(display ? 1 : 0, pDisplayCount, pDisplays, &writable);
        if (writable)
            *pDisplays = display;
    }
    vt_displays_unlock(wsi);
    return result;
}

static VkResult list_modes(struct vt_wsi *wsi, VkDisplayKHR handle, uint32_t *count,
                           VkDisplayModePropertiesKHR *plain, VkDisplayModeProperties2KHR *chained)
{
    const void *array = plain ? (void *)plain : chained;
    /* The modes were stored with the display, so running out of memory only keeps the old list. */
    (void)vt_displays_lock(wsi, !array);

    const struct vt_display *display = vt_display_find(wsi, handle);
    uint32_t writable;
    VkResult result = vt_out_array(display ? display->listed_count : 0, count, array, &writable);
    for (uint32_t i = 0; i < writable; i++) {
        VkDisplayModePropertiesKHR *properties = plain ? &plain[i] : &chained[i].displayModeProperties;
        const struct vt_display_mode *mode = &display->known[display->listed[i]].mode;
        properties->displayMode = vt_display_mode_handle(display, display->listed[i]);
        properties->parameters = (VkDisplayModeParametersKHR){{mode->width, mode->height}, mode->refresh};
    }
    vt_displays_unlock(wsi);
    return result;
}

VkResult vt_GetDisplayModePropertiesKHR(VkPhysicalDevice physicalDevice, VkDisplayKHR display,
                                        uint32_t *pPropertyCount, VkDisplayModePropertiesKHR *pProperties)
{
    return list_modes(vt_wsi_of(physicalDevice), display, pPropertyCount, pProperties, NULL);
}

VkResult vt_GetDisplayModeProperties2KHR(VkPhysicalDevice physicalDevice, VkDisplayKHR display,
                                         uint32_t *pPropertyCount, VkDisplayModeProperties2KHR *pProperties)
{
    return list_modes(vt_wsi_of(physicalDevice), display, pPropertyCount, NULL, pProperties);
}

/* A monitor's driver decides. Any other sink shows whatever a scanout can carry. */
static bool can_show(struct vt_wsi *wsi, const struct vt_display *display, struct vt_display_mode mode)
{
    if (VT_MAX(mode.width, mode.height) > vt_wsi_max_extent(wsi) ||
        !vt_scanout_can_show(vt_context_transport(vt_wsi_context(wsi)), mode.width, mode.height))
        return false;
    if (display->info.sink != VT_SINK_MONITOR)
        return mode.refresh >= VT_MIN_REFRESH;
    return vt_ask_display_to(wsi->physical, (struct vt_display_request){
                                                VT_ASK_MAKE_MODE, display->info.scanout, mode}) == VK_SUCCESS;
}

VkResult vt_CreateDisplayModeKHR(VkPhysicalDevice physicalDevice, VkDisplayKHR display,
                                 const VkDisplayModeCreateInfoKHR *pCreateInfo,
                                 const VkAllocationCallbacks *pAllocator, VkDisplayModeKHR *pMode)
{
    const VkDisplayModeParametersKHR *parameters = &pCreateInfo->parameters;
    const struct vt_display_mode wanted = {parameters->visibleRegion.width, parameters->visibleRegion.height,
                                           parameters->refreshRate};
    VkResult result = VK_ERROR_INITIALIZATION_FAILED;
    if (!wanted.width || !wanted.height || !wanted.refresh)
        return result;

    struct vt_wsi *wsi = vt_wsi_of(physicalDevice);
    (void)vt_displays_lock(wsi, false);
    struct vt_display *found = vt_display_find(wsi, display);
    for (uint32_t i = 0; found && i < found->listed_count && result != VK_SUCCESS; i++) {
        if (memcmp(&found->known[found->listed[i]].mode, &wanted, sizeof(wanted)) == 0) {
            *pMode = vt_display_mode_handle(found, found->listed[i]);
            result = VK_SUCCESS;
        }
    }
    if (result != VK_SUCCESS && found && can_show(wsi, found, wanted))
        result = vt_display_keep_mode(wsi, found, wanted, pMode) ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
    vt_displays_unlock(wsi);
    return result;
}

/* A plane covers its display exactly, and neither moves nor scales. */
VkResult vt_GetDisplayPlaneCapabilitiesKHR(VkPhysicalDevice physicalDevice, VkDisplayModeKHR mode,
                                           uint32_t planeIndex, VkDisplayPlaneCapabilitiesKHR *pCapabilities)
{
    uint32_t scanout;
    struct vt_display_mode found = {0};
    vt_display_mode_find(vt_wsi_of(physicalDevice), mode, &scanout, &found);

    const VkExtent2D extent = {found.width, found.height};
    *pCapabilities = (VkDisplayPlaneCapabilitiesKHR){
        .supportedAlpha = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
        .minSrcExtent = extent,
        .maxSrcExtent = extent,
        .minDstExtent = extent,
        .maxDstExtent = extent,
    };
    return VK_SUCCESS;
}

VkResult vt_GetDisplayPlaneCapabilities2KHR(VkPhysicalDevice physicalDevice,
                                            const VkDisplayPlaneInfo2KHR *pDisplayPlaneInfo,
                                            VkDisplayPlaneCapabilities2KHR *pCapabilities)
{
    return vt_GetDisplayPlaneCapabilitiesKHR(physicalDevice, pDisplayPlaneInfo->mode,
                                             pDisplayPlaneInfo->planeIndex, &pCapabilities->capabilities);
}
