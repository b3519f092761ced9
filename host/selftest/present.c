/* Shows the rendered picture on Vitrine's first display, and waits for each frame to appear. */
#include <errno.h>
#include <stdio.h>

#include "host/selftest/fixture.h"

#define MAX_IMAGES 16u
#define FRAME_TIMEOUT (5000 * VT_MS)

struct screen {
    VkExtent2D extent;
    VkSurfaceKHR surface;
    VkSwapchainKHR swapchain;
    VkImage images[MAX_IMAGES];
    VkFence acquired;
};

static bool create_surface(struct vt_fixture *fixture, struct screen *screen)
{
    VkPhysicalDevice physical = fixture->driver.physical;
    VkDisplayPropertiesKHR display;
    VkDisplayModePropertiesKHR mode;
    uint32_t count = 1;
    if (!VT_FIXTURE_TRY(fixture, vkGetPhysicalDeviceDisplayPropertiesKHR, physical, &count, &display) ||
        (count &&
         !VT_FIXTURE_TRY(fixture, vkGetDisplayModePropertiesKHR, physical, display.display, &count, &mode)))
        return false;
    if (!count)
        return vt_fail(fixture->error, ENODEV, "there is no display");
    snprintf(fixture->outcome->display, sizeof(fixture->outcome->display), "%s", display.displayName);
    screen->extent = mode.parameters.visibleRegion;
    const VkDisplaySurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_DISPLAY_SURFACE_CREATE_INFO_KHR,
        .displayMode = mode.displayMode,
        .transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .alphaMode = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
        .imageExtent = screen->extent,
    };
    return VT_FIXTURE_TRY(fixture, vkCreateDisplayPlaneSurfaceKHR, fixture->driver.instance, &info, NULL,
                          &screen->surface);
}

static bool create_swapchain(struct vt_fixture *fixture, struct screen *screen)
{
    VkPhysicalDevice physical = fixture->driver.physical;
    VkSurfaceCapabilitiesKHR capabilities;
    VkSurfaceFormatKHR format;
    if (!VT_FIXTURE_TRY(fixture, vkGetPhysicalDeviceSurfaceCapabilitiesKHR, physical, screen->surface,
                        &capabilities) ||
        !VT_FIXTURE_TRY(fixture, vkGetPhysicalDeviceSurfaceFormatsKHR, physical, screen->surface,
                        &(uint32_t){1}, &format))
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
    return VT_FIXTURE_TRY(fixture, vkCreateSwapchainKHR, fixture->device, &info, NULL, &screen->swapchain) &&
           VT_FIXTURE_TRY(fixture, vkGetSwapchainImagesKHR, fixture->device, screen->swapchain,
                          &(uint32_t){MAX_IMAGES}, screen->images) &&
           VT_FIXTURE_TRY(fixture, vkCreateFence, fixture->device, &fence, NULL, &screen->acquired);
}

static bool paint(struct vt_fixture *fixture, VkImage image, VkExtent2D extent)
{
    const VkImageSubresourceLayers colour = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    const VkImageBlit all = {colour,
                             {{0}, {VT_SELF_TEST_SIDE, VT_SELF_TEST_SIDE, 1}},
                             colour,
                             {{0}, {(int32_t)extent.width, (int32_t)extent.height, 1}}};
    if (!vt_fixture_begin(fixture))
        return false;
    vt_fixture_barrier(fixture, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    VT_FIXTURE_PROC(fixture, vkCmdBlitImage)
    (fixture->commands, fixture->picture, VK_IMAGE_LAYOUT_GENERAL, image, VK_IMAGE_LAYOUT_GENERAL, 1, &all,
     VK_FILTER_NEAREST);
    vt_fixture_barrier(fixture, image, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    return vt_fixture_finish(fixture);
}

static bool show_frame(struct vt_fixture *fixture, const struct screen *screen, uint64_t id)
{
    VkDevice device = fixture->device;
    uint32_t index = 0;
    const VkPresentIdKHR ids = {VK_STRUCTURE_TYPE_PRESENT_ID_KHR, NULL, 1, &id};
    const VkPresentInfoKHR info = {
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &ids, 0, NULL, 1, &screen->swapchain, &index};
    return VT_FIXTURE_TRY(fixture, vkAcquireNextImageKHR, device, screen->swapchain, FRAME_TIMEOUT,
                          VK_NULL_HANDLE, screen->acquired, &index) &&
           VT_FIXTURE_TRY(fixture, vkWaitForFences, device, 1, &screen->acquired, VK_TRUE, FRAME_TIMEOUT) &&
           VT_FIXTURE_TRY(fixture, vkResetFences, device, 1, &screen->acquired) &&
           paint(fixture, screen->images[index], screen->extent) &&
           VT_FIXTURE_TRY(fixture, vkQueuePresentKHR, fixture->queue, &info) &&
           VT_FIXTURE_TRY(fixture, vkWaitForPresentKHR, device, screen->swapchain, id, FRAME_TIMEOUT);
}

bool vt_fixture_present(struct vt_fixture *fixture)
{
    struct screen screen = {0};
    if (!fixture->picture)
        return vt_fail(fixture->error, ENOENT, "nothing has been rendered");
    bool goes_on = create_surface(fixture, &screen) && create_swapchain(fixture, &screen);
    for (uint64_t id = 1; goes_on && id <= VT_SELF_TEST_FRAMES; id++)
        goes_on = show_frame(fixture, &screen, id);
    return goes_on;
}
