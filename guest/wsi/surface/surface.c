/* Surfaces, and the queries about them. */
#include <vitrine/full_screen_exclusive.h>

#include "guest/common/out_array.h"
#include "guest/vulkan/core/device.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/surface/platform.h"
#include "protocol/abi/frame.h"

/* One on screen, one waiting for the refresh, and one being drawn. */
#define MIN_IMAGE_COUNT 3u

const struct vt_platform *vt_surface_platform(const VkIcdSurfaceBase *surface)
{
    switch (surface ? surface->platform : VK_ICD_WSI_PLATFORM_HEADLESS) {
    case VK_ICD_WSI_PLATFORM_XCB:
    case VK_ICD_WSI_PLATFORM_XLIB:
        return &vt_x11_platform;
    case VK_ICD_WSI_PLATFORM_WAYLAND:
        return &vt_wayland_platform;
    case VK_ICD_WSI_PLATFORM_HEADLESS:
        return &vt_headless_platform;
    case VK_ICD_WSI_PLATFORM_DISPLAY:
        return &vt_plane_platform;
    default:
        return NULL;
    }
}

VkResult vt_surface_create(VkInstance instance, const void *contents, size_t size,
                           const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface)
{
    const VkAllocationCallbacks *alloc = vt_allocator(allocator, &((struct vt_instance *)instance)->alloc);
    void *copy = vt_zalloc(alloc, size, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!copy)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *surface = VT_TO_HANDLE(VkSurfaceKHR, memcpy(copy, contents, size));
    return VK_SUCCESS;
}

void vt_DestroySurfaceKHR(VkInstance instance, VkSurfaceKHR surface, const VkAllocationCallbacks *pAllocator)
{
    struct vt_instance *own = (struct vt_instance *)instance;
    for (size_t i = 0; i < VT_COUNT(own->plane_surfaces); i++) {
        VkSurfaceKHR expected = surface;
        atomic_compare_exchange_strong(&own->plane_surfaces[i], &expected, VK_NULL_HANDLE);
    }
    vt_free(vt_allocator(pAllocator, &own->alloc), VT_FROM_HANDLE(surface));
}

/* The snapshot that stands for `slot`. Only a count call looks for a display change, so that the fill call
 * after it agrees. While nothing changes this takes no lock. */
static inline VkResult get_slot_lists(struct vt_wsi *wsi, uint32_t index, struct vt_display_mode mode,
                                      bool count_call, const struct vt_lists **lists)
{
    struct vt_context *context = vt_wsi_context(wsi);
    if (VT_UNLIKELY(vt_context_is_lost(context)))
        return VK_ERROR_SURFACE_LOST_KHR;

    const struct vt_list_slot *slot = &wsi->lists.slots[index];
    bool stale = count_call && atomic_load(&slot->generation) != vt_context_display_generation(context);
    *lists = atomic_load(&slot->current);
    if (VT_UNLIKELY(stale || !*lists))
        return vt_lists_refresh(wsi, index, mode, lists);
    return VK_SUCCESS;
}

/* False for a surface that is not ours to present to. */
static inline bool find_slot(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface, uint32_t *slot,
                             struct vt_display_mode *mode)
{
    const struct vt_platform *platform = vt_surface_platform(surface);
    *mode = (struct vt_display_mode){0};
    *slot = platform ? platform->slot : VT_SLOT_HEADLESS;
    if (platform && platform->find_slot && !platform->find_slot(wsi, surface, slot, mode))
        return false;
    if (atomic_load_explicit(&wsi->lists.recent_slot, memory_order_relaxed) != *slot)
        atomic_store_explicit(&wsi->lists.recent_slot, *slot, memory_order_relaxed);
    return platform != NULL;
}

static inline VkResult get_lists(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface, bool count_call,
                                 const struct vt_lists **lists)
{
    uint32_t slot;
    struct vt_display_mode mode;
    if (!find_slot(wsi, surface, &slot, &mode))
        return VK_ERROR_SURFACE_LOST_KHR;
    return get_slot_lists(wsi, slot, mode, count_call, lists);
}

/* For the formats, which on X11 depend on the server's depth. */
static inline VkResult get_format_lists(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface, bool count_call,
                                        const struct vt_lists **lists)
{
    if (vt_surface_platform(surface) == &vt_x11_platform && vt_x11_is_deep(surface))
        return get_slot_lists(wsi, VT_SLOT_DEEP_X11, (struct vt_display_mode){0}, count_call, lists);
    return get_lists(wsi, surface, count_call, lists);
}

VkResult vt_surface_get_lists(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                              const struct vt_lists **lists)
{
    return get_lists(wsi, surface, true, lists);
}

VkResult vt_surface_describe(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                             VkSurfaceCapabilitiesKHR *capabilities)
{
    uint32_t slot;
    struct vt_display_mode mode;
    if (!find_slot(wsi, surface, &slot, &mode))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    if (vt_context_is_lost(vt_wsi_context(wsi)))
        return VK_ERROR_SURFACE_LOST_KHR;

    /* The host tells whether a window or monitor is still there by answering for its surface. */
    const struct vt_lists *lists;
    if (slot >= VT_SLOT_FIRST_SCANOUT && get_slot_lists(wsi, slot, mode, true, &lists) != VK_SUCCESS)
        return VK_ERROR_SURFACE_LOST_KHR;

    uint32_t limit = vt_wsi_max_extent(wsi);
    *capabilities = (VkSurfaceCapabilitiesKHR){
        .minImageCount = MIN_IMAGE_COUNT,
        .currentExtent = {UINT32_MAX, UINT32_MAX},
        .minImageExtent = {1, 1},
        .maxImageExtent = {limit, limit},
        .maxImageArrayLayers = 1,
        .supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .currentTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .supportedCompositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        .supportedUsageFlags = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                               VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT |
                               VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT,
    };
    return vt_surface_platform(surface)->describe(wsi, surface, capabilities);
}

VkResult vt_GetPhysicalDeviceSurfaceSupportKHR(VkPhysicalDevice physicalDevice, uint32_t queueFamilyIndex,
                                               VkSurfaceKHR surface, VkBool32 *pSupported)
{
    struct vt_wsi *wsi = vt_wsi_of(physicalDevice);
    VkSurfaceCapabilitiesKHR capabilities;
    VkResult result = vt_surface_describe(wsi, VT_FROM_HANDLE(surface), &capabilities);
    *pSupported = result == VK_SUCCESS && queueFamilyIndex == wsi->present_family;
    return result == VK_ERROR_FORMAT_NOT_SUPPORTED ? VK_SUCCESS : result;
}

VkResult vt_GetPhysicalDeviceSurfaceCapabilitiesKHR(VkPhysicalDevice physicalDevice, VkSurfaceKHR surface,
                                                    VkSurfaceCapabilitiesKHR *pSurfaceCapabilities)
{
    VkResult result =
        vt_surface_describe(vt_wsi_of(physicalDevice), VT_FROM_HANDLE(surface), pSurfaceCapabilities);
    return result == VK_SUCCESS ? result : VK_ERROR_SURFACE_LOST_KHR;
}

VkResult vt_GetPhysicalDeviceSurfaceCapabilities2EXT(VkPhysicalDevice physicalDevice, VkSurfaceKHR surface,
                                                     VkSurfaceCapabilities2EXT *pSurfaceCapabilities)
{
    _Static_assert(offsetof(VkSurfaceCapabilities2EXT, supportedSurfaceCounters) ==
                       offsetof(VkSurfaceCapabilities2EXT, minImageCount) + sizeof(VkSurfaceCapabilitiesKHR),
                   "the structure repeats the members of VkSurfaceCapabilitiesKHR");

    VkSurfaceCapabilitiesKHR plain;
    VkResult result = vt_GetPhysicalDeviceSurfaceCapabilitiesKHR(physicalDevice, surface, &plain);
    if (result != VK_SUCCESS)
        return result;
    memcpy((char *)pSurfaceCapabilities + offsetof(VkSurfaceCapabilities2EXT, minImageCount), &plain,
           sizeof(plain));
    bool counts = vt_surface_platform(VT_FROM_HANDLE(surface))->owns_screen;
    pSurfaceCapabilities->supportedSurfaceCounters = counts ? VK_SURFACE_COUNTER_VBLANK_BIT_EXT : 0;
    return VK_SUCCESS;
}

static inline VkResult write_modes(const struct vt_mode_list *list, uint32_t *count, VkPresentModeKHR *modes)
{
    uint32_t writable;
    VkResult result = vt_out_array(list->count, count, modes, &writable);
    /* The second bound lets the compiler unroll this, where it would otherwise call memcpy. */
    for (uint32_t i = 0; i < VT_PRESENT_MODES && i < writable; i++)
        modes[i] = list->modes[i];
    return result;
}

/* The parts of a VkSurfaceCapabilities2KHR chain that come from the host's lists. */
static VkResult describe_lists(struct vt_wsi *wsi, const VkPhysicalDeviceSurfaceInfo2KHR *info, void *chain)
{
    VkSurfacePresentModeCompatibilityEXT *compatibility =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_EXT);
    struct vt_surface_source *source = vt_find_struct(chain, VT_STRUCTURE_TYPE_SURFACE_SOURCE);
    struct vt_surface_details *details = vt_find_struct(chain, VT_STRUCTURE_TYPE_SURFACE_DETAILS);
    if (!compatibility && !source && !details)
        return VK_SUCCESS;

    const struct vt_lists *lists;
    bool count_call = !compatibility || !compatibility->pPresentModes;
    VkResult result = get_format_lists(wsi, VT_FROM_HANDLE(info->surface), count_call, &lists);
    if (result != VK_SUCCESS)
        return result;

    const VkSurfacePresentModeEXT *asked =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_EXT);
    uint32_t index = asked ? vt_mode_index(asked->presentMode) : UINT32_MAX;
    bool is_known_mode = index < VT_PRESENT_MODES;
    if (compatibility) {
        static const struct vt_mode_list none;
        /* This command has no VK_INCOMPLETE. */
        (void)write_modes(is_known_mode ? &lists->compatible[index] : &none, &compatibility->presentModeCount,
                          compatibility->pPresentModes);
    }
    if (source) {
        source->source = lists->source;
        source->formats = lists->format_source;
        source->present_modes = lists->present_source;
        source->compatibility_from_host = is_known_mode && lists->compatible_from_host[index];
    }
    if (details) {
        details->carries = lists->carries;
        memcpy(details->dropped_formats, lists->dropped_formats, sizeof(lists->dropped_formats));
        memcpy(details->dropped_present_modes, lists->dropped_modes, sizeof(lists->dropped_modes));
    }
    return VK_SUCCESS;
}

/* A surface that takes its size from its swapchain has nothing to scale. */
static void describe_scaling(const struct vt_wsi *wsi, const VkSurfaceCapabilitiesKHR *plain,
                             VkSurfacePresentScalingCapabilitiesEXT *scaling)
{
    bool scales = plain->currentExtent.width != UINT32_MAX;
    const VkFlags ways = VK_PRESENT_SCALING_ONE_TO_ONE_BIT_EXT |
                         VK_PRESENT_SCALING_ASPECT_RATIO_STRETCH_BIT_EXT | VK_PRESENT_SCALING_STRETCH_BIT_EXT;
    const VkFlags gravities =
        VK_PRESENT_GRAVITY_MIN_BIT_EXT | VK_PRESENT_GRAVITY_MAX_BIT_EXT | VK_PRESENT_GRAVITY_CENTERED_BIT_EXT;
    scaling->supportedPresentScaling = scales ? ways : 0;
    scaling->supportedPresentGravityX = scaling->supportedPresentGravityY = scales ? gravities : 0;
    scaling->minScaledImageExtent = (VkExtent2D){1, 1};
    scaling->maxScaledImageExtent = (VkExtent2D){vt_wsi_max_extent(wsi), vt_wsi_max_extent(wsi)};
}

/* The structures that older headers lack. Every swapchain has ids, waits and target times. */
static void describe_presents(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface, VkBaseOutStructure *item)
{
#ifdef VK_KHR_present_wait2
    if (item->sType == VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_ID_2_KHR)
        ((VkSurfaceCapabilitiesPresentId2KHR *)item)->presentId2Supported = VK_TRUE;
    if (item->sType == VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_WAIT_2_KHR)
        ((VkSurfaceCapabilitiesPresentWait2KHR *)item)->presentWait2Supported = VK_TRUE;
#endif
#ifdef VK_EXT_present_timing
    if (item->sType == VK_STRUCTURE_TYPE_PRESENT_TIMING_SURFACE_CAPABILITIES_EXT) {
        const struct vt_platform *platform = vt_surface_platform(surface);
        VkPresentStageFlagsEXT stages = 1u << VT_PRESENT_RENDERED | 1u << VT_PRESENT_DEQUEUED;
        *(VkPresentTimingSurfaceCapabilitiesEXT *)item = (VkPresentTimingSurfaceCapabilitiesEXT){
            item->sType, item->pNext,
            VK_TRUE,     VK_TRUE,
            VK_TRUE,     stages | (platform->find_stages ? platform->find_stages(wsi, surface) : 0)};
    }
#endif
#ifdef VK_EXT_multisampled_render_to_swapchain
    if (item->sType == VK_STRUCTURE_TYPE_SWAPCHAIN_FLAGS_SURFACE_CAPABILITIES_EXT) {
        bool resolves =
            vt_physical_has(wsi->physical, VK_EXT_MULTISAMPLED_RENDER_TO_SWAPCHAIN_EXTENSION_NAME);
        ((VkSwapchainFlagsSurfaceCapabilitiesEXT *)item)->swapchainSupportedFlags =
            VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR |
            VK_SWAPCHAIN_CREATE_DEFERRED_MEMORY_ALLOCATION_BIT_KHR |
            VK_SWAPCHAIN_CREATE_PRESENT_ID_2_BIT_KHR | VK_SWAPCHAIN_CREATE_PRESENT_WAIT_2_BIT_KHR |
            VK_SWAPCHAIN_CREATE_PRESENT_TIMING_BIT_EXT |
            (resolves ? VK_SWAPCHAIN_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT : 0);
    }
#endif
}

VkResult vt_GetPhysicalDeviceSurfaceCapabilities2KHR(VkPhysicalDevice physicalDevice,
                                                     const VkPhysicalDeviceSurfaceInfo2KHR *pSurfaceInfo,
                                                     VkSurfaceCapabilities2KHR *pSurfaceCapabilities)
{
    VkSurfaceCapabilitiesKHR *plain = &pSurfaceCapabilities->surfaceCapabilities;
    VkResult result =
        vt_GetPhysicalDeviceSurfaceCapabilitiesKHR(physicalDevice, pSurfaceInfo->surface, plain);
    if (result != VK_SUCCESS)
        return result;

    VT_FOREACH_OUT_STRUCT (item, pSurfaceCapabilities->pNext) {
        if (item->sType == VK_STRUCTURE_TYPE_SURFACE_PROTECTED_CAPABILITIES_KHR) {
            ((VkSurfaceProtectedCapabilitiesKHR *)item)->supportsProtected = VK_FALSE;
        } else if (item->sType == VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_FULL_SCREEN_EXCLUSIVE_EXT) {
            ((VkSurfaceCapabilitiesFullScreenExclusiveEXT *)item)->fullScreenExclusiveSupported =
                vt_surface_platform(VT_FROM_HANDLE(pSurfaceInfo->surface))->owns_screen;
        } else if (item->sType == VK_STRUCTURE_TYPE_SURFACE_PRESENT_SCALING_CAPABILITIES_EXT) {
            describe_scaling(vt_wsi_of(physicalDevice), plain, (void *)item);
        } else {
            describe_presents(vt_wsi_of(physicalDevice), VT_FROM_HANDLE(pSurfaceInfo->surface), item);
        }
    }
    return describe_lists(vt_wsi_of(physicalDevice), pSurfaceInfo, pSurfaceCapabilities->pNext);
}

/* One of the two arrays is NULL. */
static VkResult list_formats(struct vt_wsi *wsi, VkSurfaceKHR surface, uint32_t *count,
                             VkSurfaceFormatKHR *plain, VkSurfaceFormat2KHR *chained)
{
    const void *array = plain ? (void *)plain : chained;
    const struct vt_lists *lists;
    VkResult result = get_format_lists(wsi, VT_FROM_HANDLE(surface), !array, &lists);
    if (result != VK_SUCCESS)
        return result;

    uint32_t writable;
    result = vt_out_array(lists->format_count, count, array, &writable);
    for (uint32_t i = 0; i < writable; i++)
        *(plain ? &plain[i] : &chained[i].surfaceFormat) = lists->formats[i];
    return result;
}

VkResult vt_GetPhysicalDeviceSurfaceFormatsKHR(VkPhysicalDevice physicalDevice, VkSurfaceKHR surface,
                                               uint32_t *pSurfaceFormatCount,
                                               VkSurfaceFormatKHR *pSurfaceFormats)
{
    return list_formats(vt_wsi_of(physicalDevice), surface, pSurfaceFormatCount, pSurfaceFormats, NULL);
}

VkResult vt_GetPhysicalDeviceSurfaceFormats2KHR(VkPhysicalDevice physicalDevice,
                                                const VkPhysicalDeviceSurfaceInfo2KHR *pSurfaceInfo,
                                                uint32_t *pSurfaceFormatCount,
                                                VkSurfaceFormat2KHR *pSurfaceFormats)
{
    return list_formats(vt_wsi_of(physicalDevice), pSurfaceInfo->surface, pSurfaceFormatCount, NULL,
                        pSurfaceFormats);
}

VkResult vt_GetPhysicalDeviceSurfacePresentModesKHR(VkPhysicalDevice physicalDevice, VkSurfaceKHR surface,
                                                    uint32_t *pPresentModeCount,
                                                    VkPresentModeKHR *pPresentModes)
{
    const struct vt_lists *lists;
    VkResult result = get_lists(vt_wsi_of(physicalDevice), VT_FROM_HANDLE(surface), !pPresentModes, &lists);
    if (result != VK_SUCCESS)
        return result;
    return write_modes(&lists->present, pPresentModeCount, pPresentModes);
}

VkResult vt_surface_list_recent_modes(struct vt_wsi *wsi, uint32_t *count, VkPresentModeKHR *modes)
{
    uint32_t slot = atomic_load_explicit(&wsi->lists.recent_slot, memory_order_relaxed);
    /* Asking about a scanout takes its surface's mode, which is unknown here, so its snapshot stands. */
    bool scanout = slot >= VT_SLOT_FIRST_SCANOUT;
    if (scanout && !atomic_load(&wsi->lists.slots[slot].current))
        slot = VT_SLOT_HEADLESS;

    const struct vt_lists *lists;
    VkResult result = get_slot_lists(wsi, slot, (struct vt_display_mode){0}, !modes && !scanout, &lists);
    return result == VK_SUCCESS ? write_modes(&lists->present, count, modes) : result;
}

/* A device group is one device, which presents its own images. */

VkResult vt_GetPhysicalDevicePresentRectanglesKHR(VkPhysicalDevice physicalDevice, VkSurfaceKHR surface,
                                                  uint32_t *pRectCount, VkRect2D *pRects)
{
    /* This command has no result code for a lost surface, so that has no rectangle. */
    VkSurfaceCapabilitiesKHR capabilities;
    bool alive =
        vt_GetPhysicalDeviceSurfaceCapabilitiesKHR(physicalDevice, surface, &capabilities) == VK_SUCCESS;

    uint32_t writable;
    VkResult result = vt_out_array(alive, pRectCount, pRects, &writable);
    if (writable)
        *pRects = (VkRect2D){.extent = capabilities.maxImageExtent};
    return result;
}

VkResult
vt_GetDeviceGroupPresentCapabilitiesKHR(VkDevice device,
                                        VkDeviceGroupPresentCapabilitiesKHR *pDeviceGroupPresentCapabilities)
{
    VkDeviceGroupPresentCapabilitiesKHR *capabilities = pDeviceGroupPresentCapabilities;
    memset(capabilities->presentMask, 0, sizeof(capabilities->presentMask));
    capabilities->presentMask[0] = 1;
    capabilities->modes = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
    return VK_SUCCESS;
}

VkResult vt_GetDeviceGroupSurfacePresentModesKHR(VkDevice device, VkSurfaceKHR surface,
                                                 VkDeviceGroupPresentModeFlagsKHR *pModes)
{
    *pModes = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
    return vt_context_is_lost(((struct vt_device *)device)->base.context) ? VK_ERROR_SURFACE_LOST_KHR
                                                                          : VK_SUCCESS;
}
