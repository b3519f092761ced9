/* Shows the rendered picture on Vitrine's first display, and waits for each frame to appear. */
#include <errno.h>
#include <stdio.h>

#include "host/selftest/bench.h"

#define MAX_IMAGES 16u
#define FRAME_TIMEOUT (5000 * VT_MS)

struct screen {
    VkExtent2D extent;
    VkSurfaceKHR surface;
    VkSwapchainKHR swapchain;
    VkImage images[MAX_IMAGES];
    VkFence acquired;
};

static bool create_surface(struct vt_bench *bench, struct screen *screen)
{
    VkPhysicalDevice physical = bench->driver.physical;
    VkDisplayPropertiesKHR display;
    VkDisplayModePropertiesKHR mode;
    uint32_t count = 1;
    if (!VT_BENCH_TRY(bench, vkGetPhysicalDeviceDisplayPropertiesKHR, physical, &count, &display) ||
        (count &&
         !VT_BENCH_TRY(bench, vkGetDisplayModePropertiesKHR, physical, display.display, &count, &mode)))
        return false;
    if (!count)
        return vt_fail(bench->error, ENODEV, "there is no display");
    snprintf(bench->outcome->display, sizeof(bench->outcome->display), "%s", display.displayName);
    screen->extent = mode.parameters.visibleRegion;
    const VkDisplaySurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_DISPLAY_SURFACE_CREATE_INFO_KHR,
        .displayMode = mode.displayMode,
        .transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .alphaMode = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
        .imageExtent = screen->extent,
    };
    return VT_BENCH_TRY(bench, vkCreateDisplayPlaneSurfaceKHR, bench->driver.instance, &info, NULL,
                        &screen->surface);
}

static bool create_swapchain(struct vt_bench *bench, struct screen *screen)
{
    VkPhysicalDevice physical = bench->driver.physical;
    VkSurfaceCapabilitiesKHR capabilities;
    VkSurfaceFormatKHR format;
    if (!VT_BENCH_TRY(bench, vkGetPhysicalDeviceSurfaceCapabilitiesKHR, physical, screen->surface,
                      &capabilities) ||
        !VT_BENCH_TRY(bench, vkGetPhysicalDeviceSurfaceFormatsKHR, physical, screen->surface, &(uint32_t){1},
                      &format))
        return false;
    const VkSwapchainCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
        .surface = screen->surface,
        .minImageCount = capabilities.minImageCount,
        .imageFormat = format.format,
        .imageColorSpace = format.colorSpace,
        .imageExtent = screen->extent,
        .imageArrayLayers = 1,
        .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
        .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        .presentMode = VK_PRESENT_MODE_FIFO_KHR,
    };
    const VkFenceCreateInfo fence = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    return VT_BENCH_TRY(bench, vkCreateSwapchainKHR, bench->device, &info, NULL, &screen->swapchain) &&
           VT_BENCH_TRY(bench, vkGetSwapchainImagesKHR, bench->device, screen->swapchain,
                        &(uint32_t){MAX_IMAGES}, screen->images) &&
           VT_BENCH_TRY(bench, vkCreateFence, bench->device, &fence, NULL, &screen->acquired);
}

static bool paint(struct vt_bench *bench, VkImage image, VkExtent2D extent)
{
    const VkImageSubresourceLayers colour = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    const VkImageBlit all = {colour,
                             {{0}, {VT_SELF_TEST_SIDE, VT_SELF_TEST_SIDE, 1}},
                             colour,
                             {{0}, {(int32_t)extent.width, (int32_t)extent.height, 1}}};
    if (!vt_bench_begin(bench))
        return false;
    vt_bench_barrier(bench, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    VT_BENCH_PROC(bench, vkCmdBlitImage)
    (bench->commands, bench->picture, VK_IMAGE_LAYOUT_GENERAL, image, VK_IMAGE_LAYOUT_GENERAL, 1, &all,
     VK_FILTER_NEAREST);
    vt_bench_barrier(bench, image, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    return vt_bench_finish(bench);
}

static bool show_frame(struct vt_bench *bench, const struct screen *screen, uint64_t id)
{
    VkDevice device = bench->device;
    uint32_t index = 0;
    const VkPresentIdKHR ids = {VK_STRUCTURE_TYPE_PRESENT_ID_KHR, NULL, 1, &id};
    const VkPresentInfoKHR info = {
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &ids, 0, NULL, 1, &screen->swapchain, &index};
    return VT_BENCH_TRY(bench, vkAcquireNextImageKHR, device, screen->swapchain, FRAME_TIMEOUT,
                        VK_NULL_HANDLE, screen->acquired, &index) &&
           VT_BENCH_TRY(bench, vkWaitForFences, device, 1, &screen->acquired, VK_TRUE, FRAME_TIMEOUT) &&
           VT_BENCH_TRY(bench, vkResetFences, device, 1, &screen->acquired) &&
           paint(bench, screen->images[index], screen->extent) &&
           VT_BENCH_TRY(bench, vkQueuePresentKHR, bench->queue, &info) &&
           VT_BENCH_TRY(bench, vkWaitForPresentKHR, device, screen->swapchain, id, FRAME_TIMEOUT);
}

bool vt_bench_present(struct vt_bench *bench)
{
    struct screen screen = {0};
    if (!bench->picture)
        return vt_fail(bench->error, ENOENT, "nothing has been rendered");
    bool goes_on = create_surface(bench, &screen) && create_swapchain(bench, &screen);
    for (uint64_t id = 1; goes_on && id <= VT_SELF_TEST_FRAMES; id++)
        goes_on = show_frame(bench, &screen, id);
    return goes_on;
}
