/* The host's swapchain for one sink. */
#include "host/display/present/swapchain.h"

#include <stdlib.h>
#include <string.h>

#include "host/display/driver/lists.h"
#include "protocol/util/util.h"

#define ACQUIRE_TIMEOUT (200 * VT_MS)

/* Higher is better; the best takes the picture's bytes as they are. */
static int rank(VkSurfaceFormatKHR format, VkSurfaceFormatKHR wanted)
{
    if (wanted.format && format.format && format.colorSpace == wanted.colorSpace) {
        if (format.format == wanted.format)
            return 7;
        if (format.format == vt_format_toggle_srgb(wanted.format))
            return 6;
    }
    if (format.colorSpace != VK_COLOR_SPACE_SRGB_NONLINEAR_KHR || format.format == VK_FORMAT_UNDEFINED)
        return 0;
    switch (format.format) {
    case VK_FORMAT_B8G8R8A8_UNORM:
        return 5;
    case VK_FORMAT_B8G8R8A8_SRGB:
        return 4;
    case VK_FORMAT_R8G8B8A8_UNORM:
        return 3;
    case VK_FORMAT_R8G8B8A8_SRGB:
        return 2;
    default:
        return 1;
    }
}

/* Some drivers list nothing for a monitor, and still take the format that every monitor has. */
static VkSurfaceFormatKHR choose_format(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                                        VkSurfaceFormatKHR wanted)
{
    struct vt_list list;
    vt_list_formats(driver, surface, &list);
    const VkSurfaceFormatKHR *formats = list.items;
    VkSurfaceFormatKHR format = {VK_FORMAT_B8G8R8A8_UNORM, VK_COLOR_SPACE_SRGB_NONLINEAR_KHR};
    int best = 0;
    for (uint32_t i = 0; i < list.count; i++) {
        if (rank(formats[i], wanted) > best) {
            best = rank(formats[i], wanted);
            format = formats[i];
        }
    }
    free(list.items);
    return format;
}

/* Not the shared modes, nor any that needs what the device lacks. */
static bool is_usable(const struct vt_wsi_driver *driver, uint32_t mode)
{
    return mode <= VK_PRESENT_MODE_FIFO_RELAXED_KHR ||
           (mode == VT_PRESENT_MODE_LATEST_READY && driver->can[VT_WSI_FEATURE_LATEST_READY]);
}

static VkPresentModeKHR choose_mode(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                                    VkPresentModeKHR wanted)
{
    struct vt_list list;
    vt_list_present_modes(driver, surface, &list);
    bool is_listed = vt_has_present_mode(list.items, list.count, wanted);
    free(list.items);
    return is_listed && is_usable(driver, wanted) ? wanted : VK_PRESENT_MODE_FIFO_KHR;
}

/* Fills `modes`, and returns how many images the most demanding of them needs. */
static uint32_t find_switches(struct vt_sink_swapchain *swapchain, const struct vt_wsi_driver *driver,
                              VkSurfaceKHR surface)
{
    swapchain->modes[0] = swapchain->mode;
    swapchain->mode_count = 1;
    if (!driver->can[VT_WSI_FEATURE_SWITCH_MODES])
        return 0;
    VkPresentModeKHR compatible[VT_MAX_COMPATIBLE];
    uint32_t count =
        vt_list_compatible_modes(driver, surface, &(struct vt_present_mode){swapchain->mode}, compatible);
    for (uint32_t i = 0; i < count; i++) {
        if (is_usable(driver, compatible[i]) &&
            !vt_has_present_mode(swapchain->modes, swapchain->mode_count, compatible[i]))
            swapchain->modes[swapchain->mode_count++] = compatible[i];
    }
    uint32_t image_count = 0;
    for (uint32_t i = 0; i < swapchain->mode_count; i++) {
        struct vt_present_mode mode = {swapchain->modes[i]};
        vt_list_compatible_modes(driver, surface, &mode, compatible);
        image_count = VT_MAX(image_count, mode.min_image_count);
    }
    return image_count;
}

static VkExtent2D choose_extent(const VkSurfaceCapabilitiesKHR *capabilities, VkExtent2D asked)
{
    if (capabilities->currentExtent.width != UINT32_MAX)
        return capabilities->currentExtent;
    VkExtent2D least = capabilities->minImageExtent;
    VkExtent2D most = capabilities->maxImageExtent;
    return (VkExtent2D){VT_MIN(VT_MAX(asked.width, least.width), most.width),
                        VT_MIN(VT_MAX(asked.height, least.height), most.height)};
}

static VkResult take_images(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter)
{
    const struct vt_wsi_driver *driver = blitter->driver;
    const VkSemaphoreCreateInfo info = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    uint32_t count = 0;
    VkResult result = driver->GetSwapchainImagesKHR(blitter->device, swapchain->handle, &count, NULL);
    if (count > VT_SINK_MAX_IMAGES)
        return VK_ERROR_TOO_MANY_OBJECTS;
    if (result == VK_SUCCESS)
        result = driver->GetSwapchainImagesKHR(blitter->device, swapchain->handle, &count, swapchain->images);
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++)
        result = driver->CreateSemaphore(blitter->device, &info, NULL, &swapchain->painted[i]);
    if (result == VK_SUCCESS)
        result = driver->CreateSemaphore(blitter->device, &info, NULL, &swapchain->acquired);
    return result;
}

/* Its settings, format and mode have been chosen. */
static VkResult create(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter,
                       VkSurfaceKHR surface)
{
    const struct vt_wsi_driver *driver = blitter->driver;
    VkSurfaceCapabilitiesKHR capabilities;
    VkResult result =
        driver->GetPhysicalDeviceSurfaceCapabilitiesKHR(driver->base.physical, surface, &capabilities);
    if (result != VK_SUCCESS)
        return result;
    if (!(capabilities.supportedUsageFlags & VK_IMAGE_USAGE_TRANSFER_DST_BIT))
        return VK_ERROR_FEATURE_NOT_PRESENT;
    swapchain->extent = choose_extent(&capabilities, swapchain->settings.extent);
    if (!swapchain->extent.width || !swapchain->extent.height)
        return VK_NOT_READY;

    uint32_t image_count = find_switches(swapchain, driver, surface);
    const VkSwapchainPresentModesCreateInfoEXT switches = {
        VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODES_CREATE_INFO_EXT, NULL, swapchain->mode_count,
        swapchain->modes};
    const void *chain = swapchain->mode_count > 1 ? &switches : NULL;
    const VkSwapchainCounterCreateInfoEXT counter = {VK_STRUCTURE_TYPE_SWAPCHAIN_COUNTER_CREATE_INFO_EXT,
                                                     chain, VK_SURFACE_COUNTER_VBLANK_BIT_EXT};
    swapchain->counts_vblanks =
        swapchain->settings.counts_vblanks && vt_wsi_driver_counts_vblanks(driver, surface);
    VkCompositeAlphaFlagsKHR alphas = capabilities.supportedCompositeAlpha;
    bool is_upright = capabilities.supportedTransforms & VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
    const VkSwapchainCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
        .pNext = swapchain->counts_vblanks ? &counter : chain,
        .flags = vt_sink_stages_choose(&swapchain->stages, driver, surface),
        .surface = surface,
        .minImageCount = VT_MAX(image_count, capabilities.minImageCount),
        .imageFormat = swapchain->format.format,
        .imageColorSpace = swapchain->format.colorSpace,
        .imageExtent = swapchain->extent,
        .imageArrayLayers = 1,
        .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
        .preTransform = is_upright ? VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR : capabilities.currentTransform,
        /* The lowest bit, which is OPAQUE where that is offered. */
        .compositeAlpha = alphas & -alphas,
        .presentMode = swapchain->mode,
        .clipped = VK_TRUE,
    };
    VkSwapchainKHR handle;
    result = driver->CreateSwapchainKHR(blitter->device, &info, NULL, &handle);
    if (result != VK_SUCCESS)
        return result;
    swapchain->handle = handle;
    vt_sink_stages_start(&swapchain->stages, blitter, handle);
    return take_images(swapchain, blitter);
}

bool vt_sink_swapchain_serves(const struct vt_sink_swapchain *swapchain,
                              const struct vt_sink_settings *settings)
{
    return swapchain->handle && !memcmp(&swapchain->settings, settings, sizeof(*settings));
}

VkResult vt_sink_swapchain_adapt(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter,
                                 VkSurfaceKHR surface, const struct vt_sink_settings *settings)
{
    VkSurfaceFormatKHR format = choose_format(blitter->driver, surface, settings->format);
    VkPresentModeKHR mode = choose_mode(blitter->driver, surface, settings->mode);
    bool can_stay = swapchain->handle && !memcmp(&swapchain->format, &format, sizeof(format)) &&
                    !memcmp(&swapchain->settings.extent, &settings->extent, sizeof(settings->extent)) &&
                    swapchain->settings.counts_vblanks == settings->counts_vblanks &&
                    vt_has_present_mode(swapchain->modes, swapchain->mode_count, mode);
    if (!can_stay)
        vt_sink_swapchain_fini(swapchain, blitter);
    swapchain->settings = *settings;
    swapchain->format = format;
    swapchain->mode = mode;
    return can_stay ? VK_SUCCESS : create(swapchain, blitter, surface);
}

void vt_sink_swapchain_fini(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter)
{
    if (!swapchain->handle)
        return;
    const struct vt_wsi_driver *driver = blitter->driver;
    driver->DeviceWaitIdle(blitter->device);
    driver->DestroySwapchainKHR(blitter->device, swapchain->handle, NULL);
    for (uint32_t i = 0; i < VT_SINK_MAX_IMAGES; i++)
        driver->DestroySemaphore(blitter->device, swapchain->painted[i], NULL);
    driver->DestroySemaphore(blitter->device, swapchain->acquired, NULL);
    *swapchain = (struct vt_sink_swapchain){0};
}

VkResult vt_sink_swapchain_blit(struct vt_sink_swapchain *swapchain, struct vt_blitter *blitter,
                                const struct vt_blit_source *source)
{
    VkResult result =
        blitter->driver->AcquireNextImageKHR(blitter->device, swapchain->handle, ACQUIRE_TIMEOUT,
                                             swapchain->acquired, VK_NULL_HANDLE, &swapchain->index);
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return result == VK_NOT_READY ? VK_TIMEOUT : result;
    const struct vt_blit_target target = {swapchain->images[swapchain->index], swapchain->format.format,
                                          swapchain->extent, swapchain->acquired,
                                          swapchain->painted[swapchain->index]};
    return vt_blitter_blit(blitter, source, &target);
}

/* Vulkan cannot take metadata away, so a frame without any says that all is unknown. */
static void set_metadata(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter,
                         const struct vt_hdr *hdr)
{
    static const struct vt_hdr unknown;
    if (!blitter->driver->can[VT_WSI_FEATURE_HDR_METADATA] || (!hdr && !swapchain->has_hdr))
        return;
    hdr = hdr ? hdr : &unknown;
    /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison) */
    if (swapchain->has_hdr && !memcmp(&swapchain->hdr, hdr, sizeof(*hdr)))
        return;
    swapchain->has_hdr = true;
    swapchain->hdr = *hdr;
    VkHdrMetadataEXT metadata = {VK_STRUCTURE_TYPE_HDR_METADATA_EXT};
    memcpy((char *)&metadata + offsetof(VkHdrMetadataEXT, displayPrimaryRed), hdr, sizeof(*hdr));
    blitter->driver->SetHdrMetadataEXT(blitter->device, 1, &swapchain->handle, &metadata);
}

VkResult vt_sink_swapchain_present(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter,
                                   const struct vt_hdr *hdr)
{
    const struct vt_wsi_driver *driver = blitter->driver;
    set_metadata(swapchain, blitter, hdr);
    VkPresentInfoKHR present = {
        .sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
        .waitSemaphoreCount = 1,
        .pWaitSemaphores = &swapchain->painted[swapchain->index],
        .swapchainCount = 1,
        .pSwapchains = &swapchain->handle,
        .pImageIndices = &swapchain->index,
    };
    const uint64_t id = ++swapchain->present_id;
    const VkPresentIdKHR ids = {VK_STRUCTURE_TYPE_PRESENT_ID_KHR, NULL, 1, &id};
    if (driver->can[VT_WSI_FEATURE_PRESENT_WAIT])
        present.pNext = &ids;
    const VkPresentTimeGOOGLE time = {swapchain->present_id};
    const VkPresentTimesInfoGOOGLE times = {VK_STRUCTURE_TYPE_PRESENT_TIMES_INFO_GOOGLE, present.pNext, 1,
                                            &time};
    if (driver->can[VT_WSI_FEATURE_TIMING] && !swapchain->stages.asked)
        present.pNext = &times;
    const VkSwapchainPresentModeInfoEXT mode = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_EXT,
                                                (void *)present.pNext, 1, &swapchain->mode};
    if (swapchain->mode_count > 1)
        present.pNext = &mode;
    VkResult result = vt_sink_stages_present(&swapchain->stages, blitter, present, id);
    /* The desktop tells of a new size by itself, and nothing else is worth a new swapchain. */
    return result == VK_SUBOPTIMAL_KHR ? VK_SUCCESS : result;
}
