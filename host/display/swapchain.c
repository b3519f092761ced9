/* The host's swapchain for one sink. */
#include "host/display/swapchain.h"

#include <stdlib.h>

#include "host/display/lists.h"
#include "protocol/util.h"

#define ACQUIRE_TIMEOUT (200 * VT_MS)

/* Higher is better; the best takes the picture's bytes as they are. */
static int rank(VkSurfaceFormatKHR format)
{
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
static VkFormat choose_format(const struct vt_wsi_driver *driver, VkSurfaceKHR surface)
{
    struct vt_list list;
    vt_list_formats(driver, surface, &list);
    const VkSurfaceFormatKHR *formats = list.items;
    VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;
    int best = 0;
    for (uint32_t i = 0; i < list.count; i++) {
        if (rank(formats[i]) > best) {
            best = rank(formats[i]);
            format = formats[i].format;
        }
    }
    free(list.items);
    return format;
}

static bool has_mailbox(const struct vt_wsi_driver *driver, VkSurfaceKHR surface)
{
    struct vt_list list;
    vt_list_present_modes(driver, surface, &list);
    bool found = false;
    for (uint32_t i = 0; i < list.count; i++)
        found |= ((const VkPresentModeKHR *)list.items)[i] == VK_PRESENT_MODE_MAILBOX_KHR;
    free(list.items);
    return found;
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

static VkResult take_images(struct vt_sink_swapchain *swapchain, const struct vt_painter *painter)
{
    const struct vt_wsi_driver *driver = painter->driver;
    const VkSemaphoreCreateInfo info = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    uint32_t count = 0;
    VkResult result = driver->GetSwapchainImagesKHR(painter->device, swapchain->handle, &count, NULL);
    if (count > VT_SINK_MAX_IMAGES)
        return VK_ERROR_TOO_MANY_OBJECTS;
    if (result == VK_SUCCESS)
        result = driver->GetSwapchainImagesKHR(painter->device, swapchain->handle, &count, swapchain->images);
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++)
        result = driver->CreateSemaphore(painter->device, &info, NULL, &swapchain->painted[i]);
    if (result == VK_SUCCESS)
        result = driver->CreateSemaphore(painter->device, &info, NULL, &swapchain->acquired);
    return result;
}

VkResult vt_sink_swapchain_init(struct vt_sink_swapchain *swapchain, const struct vt_painter *painter,
                                VkSurfaceKHR surface, VkExtent2D extent, bool may_skip)
{
    const struct vt_wsi_driver *driver = painter->driver;
    *swapchain = (struct vt_sink_swapchain){.asked = extent};
    VkSurfaceCapabilitiesKHR capabilities;
    VkResult result =
        driver->GetPhysicalDeviceSurfaceCapabilitiesKHR(driver->base.physical, surface, &capabilities);
    if (result != VK_SUCCESS)
        return result;
    if (!(capabilities.supportedUsageFlags & VK_IMAGE_USAGE_TRANSFER_DST_BIT))
        return VK_ERROR_FEATURE_NOT_PRESENT;
    swapchain->format = choose_format(driver, surface);
    swapchain->extent = choose_extent(&capabilities, extent);
    if (!swapchain->extent.width || !swapchain->extent.height)
        return VK_NOT_READY;

    VkCompositeAlphaFlagsKHR alphas = capabilities.supportedCompositeAlpha;
    bool is_upright = capabilities.supportedTransforms & VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
    const VkSwapchainCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
        .surface = surface,
        .minImageCount = capabilities.minImageCount,
        .imageFormat = swapchain->format,
        .imageColorSpace = VK_COLOR_SPACE_SRGB_NONLINEAR_KHR,
        .imageExtent = swapchain->extent,
        .imageArrayLayers = 1,
        .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
        .preTransform = is_upright ? VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR : capabilities.currentTransform,
        /* The lowest bit, which is OPAQUE where that is offered. Every pixel is opaque in any case. */
        .compositeAlpha = alphas & -alphas,
        .presentMode =
            may_skip && has_mailbox(driver, surface) ? VK_PRESENT_MODE_MAILBOX_KHR : VK_PRESENT_MODE_FIFO_KHR,
        .clipped = VK_TRUE,
    };
    VkSwapchainKHR handle;
    result = driver->CreateSwapchainKHR(painter->device, &info, NULL, &handle);
    if (result != VK_SUCCESS)
        return result;
    swapchain->handle = handle;
    return take_images(swapchain, painter);
}

void vt_sink_swapchain_fini(struct vt_sink_swapchain *swapchain, const struct vt_painter *painter)
{
    if (!swapchain->handle)
        return;
    const struct vt_wsi_driver *driver = painter->driver;
    driver->DeviceWaitIdle(painter->device);
    driver->DestroySwapchainKHR(painter->device, swapchain->handle, NULL);
    for (uint32_t i = 0; i < VT_SINK_MAX_IMAGES; i++)
        driver->DestroySemaphore(painter->device, swapchain->painted[i], NULL);
    driver->DestroySemaphore(painter->device, swapchain->acquired, NULL);
    *swapchain = (struct vt_sink_swapchain){0};
}

VkResult vt_sink_swapchain_show(struct vt_sink_swapchain *swapchain, struct vt_painter *painter)
{
    const struct vt_wsi_driver *driver = painter->driver;
    uint32_t index;
    VkResult result = driver->AcquireNextImageKHR(painter->device, swapchain->handle, ACQUIRE_TIMEOUT,
                                                  swapchain->acquired, VK_NULL_HANDLE, &index);
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return result == VK_NOT_READY ? VK_TIMEOUT : result;
    const struct vt_paint_target target = {swapchain->images[index], swapchain->format, swapchain->extent,
                                           swapchain->acquired, swapchain->painted[index]};
    const VkPresentInfoKHR present = {
        .sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
        .waitSemaphoreCount = 1,
        .pWaitSemaphores = &target.painted,
        .swapchainCount = 1,
        .pSwapchains = &swapchain->handle,
        .pImageIndices = &index,
    };
    result = vt_painter_paint(painter, &target);
    if (result == VK_SUCCESS)
        result = driver->QueuePresentKHR(painter->queue, &present);
    /* The desktop tells of a new size by itself, and nothing else is worth a new swapchain. */
    return result == VK_SUBOPTIMAL_KHR ? VK_SUCCESS : result;
}
