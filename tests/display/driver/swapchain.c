/* The scripted driver's swapchains, which present to a file for each monitor. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "guest/common/out_array.h"
#include "tests/display/driver/driver.h"

void require(bool condition, const char *what)
{
    if (condition)
        return;
    fprintf(stderr, "the scripted driver cannot %s\n", what);
    abort();
}

static void frame_path(char *path, uint32_t monitor, const char *suffix)
{
    char name[32];
    snprintf(name, sizeof(name), VT_FRAME_FILE "%s", monitor, suffix);
    path_beside_library(path, name);
}

/* Linear, and in lavapipe's only type of memory, so that the CPU can read it. */
static void create_image(struct swapchain *swapchain, const VkSwapchainCreateInfoKHR *info, uint32_t index)
{
    VkDevice device = swapchain->device;
    const VkImageCreateInfo image = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = info->imageFormat,
        .extent = {info->imageExtent.width, info->imageExtent.height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .tiling = VK_IMAGE_TILING_LINEAR,
        .usage = info->imageUsage,
    };
    require(!REAL(device, CreateImage)(device, &image, NULL, &swapchain->images[index]), "create an image");
    VkMemoryRequirements needs;
    REAL(device, GetImageMemoryRequirements)(device, swapchain->images[index], &needs);
    const VkMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size};
    require(
        !REAL(device, AllocateMemory)(device, &memory, NULL, &swapchain->memories[index]) &&
            !REAL(device, BindImageMemory)(device, swapchain->images[index], swapchain->memories[index], 0) &&
            !REAL(device, MapMemory)(device, swapchain->memories[index], 0, VK_WHOLE_SIZE, 0,
                                     (void **)&swapchain->bytes[index]),
        "give an image its memory");
}

static VkResult create_swapchain(VkDevice device, const VkSwapchainCreateInfoKHR *info,
                                 const VkAllocationCallbacks *allocator, VkSwapchainKHR *handle)
{
    const struct surface *surface = (const struct surface *)info->surface;
    require(surface->is_monitor && info->imageExtent.width == surface->mode.width &&
                info->imageExtent.height == surface->mode.height,
            "present at another size than a monitor's mode");
    struct swapchain *swapchain = malloc(sizeof(*swapchain));
    if (!swapchain)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *swapchain = (struct swapchain){
        .device = device, .monitor = surface->monitor, .frame = {surface->mode, info->imageFormat}};
    REAL(device, GetDeviceQueue)(device, 0, 0, &swapchain->queue);
    for (uint32_t i = 0; i < IMAGE_COUNT; i++)
        create_image(swapchain, info, i);
    features_note_creation(swapchain, info);
    *handle = (VkSwapchainKHR)swapchain;
    return VK_SUCCESS;
}

static void destroy_swapchain(VkDevice device, VkSwapchainKHR handle, const VkAllocationCallbacks *allocator)
{
    struct swapchain *swapchain = (struct swapchain *)handle;
    if (!swapchain)
        return;
    char path[PATH_MAX];
    frame_path(path, swapchain->monitor, "");
    unlink(path);
    for (uint32_t i = 0; i < IMAGE_COUNT; i++) {
        REAL(device, DestroyImage)(device, swapchain->images[i], NULL);
        REAL(device, FreeMemory)(device, swapchain->memories[i], NULL);
    }
    free(swapchain);
}

static VkResult list_images(VkDevice device, VkSwapchainKHR handle, uint32_t *count, VkImage *out)
{
    uint32_t writable;
    VkResult result = vt_out_array(IMAGE_COUNT, count, out, &writable);
    for (uint32_t i = 0; i < writable; i++)
        out[i] = ((struct swapchain *)handle)->images[i];
    return result;
}

static VkResult acquire(VkDevice device, VkSwapchainKHR handle, uint64_t timeout, VkSemaphore semaphore,
                        VkFence fence, uint32_t *index)
{
    struct swapchain *swapchain = (struct swapchain *)handle;
    const VkSubmitInfo signal = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .signalSemaphoreCount = semaphore ? 1 : 0,
        .pSignalSemaphores = &semaphore,
    };
    *index = swapchain->next++ % IMAGE_COUNT;
    return REAL(device, QueueSubmit)(swapchain->queue, 1, &signal, fence);
}

static void write_frame(struct swapchain *swapchain, uint32_t index, FILE *file)
{
    const struct vt_script_frame *frame = &swapchain->frame;
    const VkImageSubresource whole = {VK_IMAGE_ASPECT_COLOR_BIT};
    VkSubresourceLayout layout;
    REAL(swapchain->device, GetImageSubresourceLayout)
    (swapchain->device, swapchain->images[index], &whole, &layout);
    bool red_first = frame->format == VK_FORMAT_R8G8B8A8_UNORM || frame->format == VK_FORMAT_R8G8B8A8_SRGB;
    size_t texel_size = vt_frame_texel_size(frame->format);
    fwrite(frame, sizeof(*frame), 1, file);
    memcpy(&swapchain->latest.first_word, swapchain->bytes[index] + layout.offset, sizeof(uint32_t));
    swapchain->latest.hash = VT_SCRIPT_HASH_START;
    for (uint32_t y = 0; y < frame->mode.height; y++) {
        uint32_t row[VT_DISPLAY_MAX_EXTENT];
        const uint8_t *pixel = swapchain->bytes[index] + layout.offset + y * layout.rowPitch;
        swapchain->latest.hash =
            vt_script_hash(swapchain->latest.hash, pixel, texel_size * frame->mode.width);
        memset(row, 0, sizeof(*row) * frame->mode.width);
        for (uint32_t x = 0; frame->format == VK_FORMAT_R5G6B5_UNORM_PACK16 && x < frame->mode.width; x++) {
            uint32_t texel = ((const uint16_t *)pixel)[x];
            row[x] = ((texel >> 11) * 255 + 15) / 31 << 16 | ((texel >> 5 & 63) * 255 + 31) / 63 << 8 |
                     ((texel & 31) * 255 + 15) / 31;
        }
        for (uint32_t x = 0; texel_size == 4 && x < frame->mode.width; x++, pixel += 4)
            row[x] =
                (uint32_t)pixel[red_first ? 0 : 2] << 16 | (uint32_t)pixel[1] << 8 | pixel[red_first ? 2 : 0];
        fwrite(row, sizeof(*row), frame->mode.width, file);
    }
}

static VkResult present(VkQueue queue, const VkPresentInfoKHR *info)
{
    require(info->swapchainCount == 1 && info->waitSemaphoreCount <= 1, "present several things at once");
    struct swapchain *swapchain = (struct swapchain *)info->pSwapchains[0];
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkSubmitInfo wait = {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, info->waitSemaphoreCount,
                               info->pWaitSemaphores, &stage};
    require(!REAL(swapchain->device, QueueSubmit)(queue, 1, &wait, VK_NULL_HANDLE) &&
                !REAL(swapchain->device, QueueWaitIdle)(queue),
            "wait for a frame");
    if (read_script(VT_SCRIPT_STALLED_PRESENT).quirks & VT_SCRIPT_FAILING_PRESENT)
        return VK_ERROR_SURFACE_LOST_KHR;

    char draft[PATH_MAX];
    char path[PATH_MAX];
    frame_path(draft, swapchain->monitor, ".draft");
    frame_path(path, swapchain->monitor, "");
    FILE *file = fopen(draft, "we");
    require(file, "create a frame's file");
    write_frame(swapchain, info->pImageIndices[0], file);
    require(!fclose(file) && !rename(draft, path), "write a frame");
    if (read_script(0).quirks & VT_SCRIPT_FEATURES)
        features_note_present(swapchain, info);
    return VK_SUCCESS;
}

const struct hook swapchain_hooks[] = {
    HOOK(AcquireNextImageKHR, acquire),
    HOOK(CreateSwapchainKHR, create_swapchain),
    HOOK(DestroySwapchainKHR, destroy_swapchain),
    HOOK(GetSwapchainImagesKHR, list_images),
    HOOK(QueuePresentKHR, present),
    {NULL},
};
