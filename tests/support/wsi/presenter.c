/* A swapchain that presents the test pattern. */
#include "tests/support/wsi/presenter.h"

#define MAX_TEXEL_SIZE 8u

static VkPhysicalDeviceDynamicRenderingFeatures rendering = {
    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES, NULL, VK_TRUE};
static VkPhysicalDevicePresentIdFeaturesKHR present_id = {
    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_FEATURES_KHR, &rendering, VK_TRUE};
static VkPhysicalDevicePresentWaitFeaturesKHR present_wait = {
    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_WAIT_FEATURES_KHR, &present_id, VK_TRUE};
static VkPhysicalDeviceSwapchainMaintenance1FeaturesEXT maintenance = {
    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SWAPCHAIN_MAINTENANCE_1_FEATURES_EXT, &present_wait, VK_TRUE};

const struct vt_gpu_options vt_presenter_gpu_options = {
    .instance_extensions = vt_wsi_instance_extensions,
    .device_extensions = VT_NAMES("VK_KHR_swapchain", "VK_KHR_swapchain_mutable_format",
                                  "VK_KHR_incremental_present", "VK_KHR_present_id", "VK_KHR_present_wait",
                                  "VK_EXT_swapchain_maintenance1", "VK_EXT_full_screen_exclusive"),
    .features = &maintenance,
};

VkSwapchainCreateInfoKHR vt_swapchain_describe(const struct vt_window *window, VkFormat format,
                                               VkPresentModeKHR mode)
{
    return (VkSwapchainCreateInfoKHR){
        .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
        .surface = window->surface,
        .minImageCount = 3,
        .imageFormat = format,
        .imageColorSpace = VK_COLOR_SPACE_SRGB_NONLINEAR_KHR,
        .imageExtent = window->extent,
        .imageArrayLayers = 1,
        .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
        .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        .presentMode = mode,
    };
}

static VkSemaphore create_semaphore(const struct vt_gpu *gpu)
{
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    VkSemaphore semaphore;
    VT_CHECK(vkCreateSemaphore(gpu->device, &info, NULL, &semaphore));
    return semaphore;
}

void vt_presenter_init(struct vt_presenter *presenter, const struct vt_gpu *gpu,
                       VkSwapchainCreateInfoKHR info)
{
    *presenter = (struct vt_presenter){.gpu = gpu, .info = info, .image_count = VT_PRESENTER_MAX_IMAGES};
    VT_CHECK(vkCreateSwapchainKHR(gpu->device, &info, NULL, &presenter->swapchain));
    VT_CHECK(vkGetSwapchainImagesKHR(gpu->device, presenter->swapchain, &presenter->image_count,
                                     presenter->images));

    presenter->spare = create_semaphore(gpu);
    for (uint32_t i = 0; i < presenter->image_count; i++) {
        presenter->slots[i] = (struct vt_presenter_slot){
            .upload = vt_gpu_allocate_commands(gpu, VK_COMMAND_BUFFER_LEVEL_PRIMARY),
            .acquired = create_semaphore(gpu),
            .drawn = create_semaphore(gpu),
            .done = vt_gpu_create_fence(gpu, VK_FENCE_CREATE_SIGNALED_BIT),
        };
    }
}

void vt_presenter_fini(struct vt_presenter *presenter)
{
    const struct vt_gpu *gpu = presenter->gpu;
    (void)vkQueueWaitIdle(gpu->queue);
    vkDestroySwapchainKHR(gpu->device, presenter->swapchain, NULL);
    vkDestroySemaphore(gpu->device, presenter->spare, NULL);
    for (uint32_t i = 0; i < presenter->image_count; i++) {
        struct vt_presenter_slot *slot = &presenter->slots[i];
        if (slot->texels.handle)
            vt_buffer_fini(&slot->texels, gpu);
        vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &slot->upload);
        vkDestroySemaphore(gpu->device, slot->acquired, NULL);
        vkDestroySemaphore(gpu->device, slot->drawn, NULL);
        vkDestroyFence(gpu->device, slot->done, NULL);
    }
}

VkResult vt_presenter_acquire(struct vt_presenter *presenter, uint64_t timeout, uint32_t *index)
{
    VkDevice device = presenter->gpu->device;
    VkSemaphore semaphore = presenter->spare;
    VkResult result =
        vkAcquireNextImageKHR(device, presenter->swapchain, timeout, semaphore, VK_NULL_HANDLE, index);
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return result;

    assert_true(*index < presenter->image_count);
    struct vt_presenter_slot *slot = &presenter->slots[*index];
    VT_CHECK(vkWaitForFences(device, 1, &slot->done, VK_TRUE, VT_GPU_TIMEOUT));
    presenter->spare = slot->acquired;
    slot->acquired = semaphore;
    return result;
}

static void record_upload(struct vt_presenter *presenter, uint32_t index)
{
    const struct vt_presenter_slot *slot = &presenter->slots[index];
    const struct vt_image image = {.handle = presenter->images[index],
                                   .extent = presenter->info.imageExtent,
                                   .aspect = VK_IMAGE_ASPECT_COLOR_BIT};
    const VkBufferImageCopy region = vt_image_region(&image);
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    const VkImageLayout layout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;

    VT_CHECK(vkBeginCommandBuffer(slot->upload, &begin));
    vt_cmd_transition(slot->upload, image.handle, image.aspect, VK_IMAGE_LAYOUT_UNDEFINED, layout);
    vkCmdCopyBufferToImage(slot->upload, slot->texels.handle, image.handle, layout, 1, &region);
    vt_cmd_transition(slot->upload, image.handle, image.aspect, layout, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    VT_CHECK(vkEndCommandBuffer(slot->upload));
}

void *vt_presenter_texels(struct vt_presenter *presenter, uint32_t index)
{
    const struct vt_gpu *gpu = presenter->gpu;
    struct vt_presenter_slot *slot = &presenter->slots[index];
    VkExtent2D extent = presenter->info.imageExtent;
    if (!slot->texels.handle)
        vt_buffer_init(&slot->texels, gpu, (VkDeviceSize)MAX_TEXEL_SIZE * extent.width * extent.height, 0,
                       VT_MAPPED);
    return slot->texels.data;
}

void vt_presenter_draw(struct vt_presenter *presenter, uint32_t index, struct vt_pattern pattern)
{
    vt_pattern_encode(pattern, presenter->info.imageFormat, presenter->info.imageExtent,
                      vt_presenter_texels(presenter, index));
    vt_presenter_redraw(presenter, index);
}

void vt_presenter_redraw(struct vt_presenter *presenter, uint32_t index)
{
    const struct vt_gpu *gpu = presenter->gpu;
    struct vt_presenter_slot *slot = &presenter->slots[index];
    record_upload(presenter, index);

    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkSubmitInfo batch = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .waitSemaphoreCount = 1,
        .pWaitSemaphores = &slot->acquired,
        .pWaitDstStageMask = &stage,
        .commandBufferCount = 1,
        .pCommandBuffers = &slot->upload,
        .signalSemaphoreCount = 1,
        .pSignalSemaphores = &slot->drawn,
    };
    VT_CHECK(vkResetFences(gpu->device, 1, &slot->done));
    VT_CHECK(vkQueueSubmit(gpu->queue, 1, &batch, slot->done));
}

VkResult vt_presenter_present(struct vt_presenter *presenter, uint32_t index, const void *chain)
{
    presenter->present_id++;
    const VkPresentIdKHR id = {VK_STRUCTURE_TYPE_PRESENT_ID_KHR, chain, 1, &presenter->present_id};
    const VkPresentInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
        .pNext = &id,
        .waitSemaphoreCount = 1,
        .pWaitSemaphores = &presenter->slots[index].drawn,
        .swapchainCount = 1,
        .pSwapchains = &presenter->swapchain,
        .pImageIndices = &index,
    };
    return vkQueuePresentKHR(presenter->gpu->queue, &info);
}

VkResult vt_presenter_show(struct vt_presenter *presenter, struct vt_pattern pattern, const void *chain)
{
    uint32_t index;
    VkResult result = vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index);
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return result;
    vt_presenter_draw(presenter, index, pattern);
    return vt_presenter_present(presenter, index, chain);
}

VkResult vt_presenter_wait(struct vt_presenter *presenter, uint64_t timeout)
{
    const struct vt_gpu *gpu = presenter->gpu;
    return VT_DEVICE_PROC(gpu, vkWaitForPresentKHR)(gpu->device, presenter->swapchain, presenter->present_id,
                                                    timeout);
}
