/* The images of a swapchain that the application draws on. */
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/swapchain/hooks.h"
#include "guest/wsi/swapchain/swapchain.h"

static void *duplicate(struct vt_swapchain *chain, const void *array, size_t size)
{
    void *copy = vt_zalloc(&chain->alloc, size, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    return copy && size ? memcpy(copy, array, size) : copy;
}

/* The description outlives this call, since an application may later create images that alias ours. */
static VkResult describe_images(struct vt_swapchain *chain, const VkSwapchainCreateInfoKHR *info)
{
    VkImageCreateInfo *image = &chain->image_info;
    *image = (VkImageCreateInfo){
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .flags = VK_IMAGE_CREATE_ALIAS_BIT,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = info->imageFormat,
        .extent = {info->imageExtent.width, info->imageExtent.height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .tiling = VK_IMAGE_TILING_OPTIMAL,
        .usage = info->imageUsage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
        .sharingMode = info->imageSharingMode,
    };

    if (info->imageSharingMode == VK_SHARING_MODE_CONCURRENT) {
        image->queueFamilyIndexCount = info->queueFamilyIndexCount;
        image->pQueueFamilyIndices =
            duplicate(chain, info->pQueueFamilyIndices, info->queueFamilyIndexCount * sizeof(uint32_t));
        if (!image->pQueueFamilyIndices)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
    }

#ifdef VK_EXT_multisampled_render_to_swapchain
    if (info->flags & VK_SWAPCHAIN_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT)
        image->flags |= VK_IMAGE_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT;
#endif
    if (!(info->flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR))
        return VK_SUCCESS;
    image->flags |= VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;

    const VkImageFormatListCreateInfo *list =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO);
    if (!list)
        return VK_SUCCESS;
    chain->view_formats = (VkImageFormatListCreateInfo){
        .sType = list->sType,
        .viewFormatCount = list->viewFormatCount,
        .pViewFormats = duplicate(chain, list->pViewFormats, list->viewFormatCount * sizeof(VkFormat)),
    };
    image->pNext = &chain->view_formats;
    return chain->view_formats.pViewFormats ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

/* Prefers a type that takes no guest pages, and then a device-local one. */
static uint32_t choose_memory_type(const VkPhysicalDeviceMemoryProperties *memory, uint32_t type_bits)
{
    uint32_t best = 0;
    int best_score = -1;
    for (uint32_t i = 0; i < memory->memoryTypeCount; i++) {
        VkMemoryPropertyFlags flags = memory->memoryTypes[i].propertyFlags;
        int score = 2 * !(flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) +
                    !!(flags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
        if (type_bits & 1u << i && score > best_score) {
            best = i;
            best_score = score;
        }
    }
    return best;
}

VkResult vt_bound_image_init(struct vt_bound_image *image, struct vt_swapchain *chain,
                             const VkImageCreateInfo *info)
{
    VkDevice device = (VkDevice)chain->device;
    VkImage handle;
    VkResult result = VT_ENTRY(CreateImage)(device, info, &chain->alloc, &handle);
    if (result != VK_SUCCESS)
        return result;
    image->handle = handle;

    VkMemoryRequirements needs = {0};
    VT_ENTRY(GetImageMemoryRequirements)(device, handle, &needs);
    const VkMemoryAllocateInfo allocation = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .allocationSize = needs.size,
        .memoryTypeIndex = choose_memory_type(&chain->device->physical->memory, needs.memoryTypeBits),
    };
    VkDeviceMemory memory;
    result = VT_ENTRY(AllocateMemory)(device, &allocation, &chain->alloc, &memory);
    if (result != VK_SUCCESS)
        return result;
    image->memory = memory;
    return VT_ENTRY(BindImageMemory)(device, handle, memory, 0);
}

void vt_bound_image_fini(struct vt_bound_image *image, struct vt_swapchain *chain)
{
    VT_ENTRY(DestroyImage)((VkDevice)chain->device, image->handle, &chain->alloc);
    VT_ENTRY(FreeMemory)((VkDevice)chain->device, image->memory, &chain->alloc);
    *image = (struct vt_bound_image){0};
}

static VkResult share_images(struct vt_swapchain *chain, struct vt_swapchain *donor)
{
    if (!donor->image_users) {
        donor->image_users =
            vt_zalloc(&donor->alloc, sizeof(*donor->image_users), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
        if (!donor->image_users)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        atomic_store(donor->image_users, 1);
    }
    chain->image_users = donor->image_users;
    atomic_fetch_add(chain->image_users, 1);
    chain->image_info.tiling = donor->image_info.tiling;
    for (uint32_t i = 0; i < chain->image_count; i++)
        chain->images[i].drawn = donor->images[i].drawn;
    return VK_SUCCESS;
}

VkResult vt_swapchain_init_images(struct vt_swapchain *chain, const VkSwapchainCreateInfoKHR *info,
                                  struct vt_swapchain *donor)
{
    VkResult result = describe_images(chain, info);
    if (result == VK_SUCCESS && donor)
        return share_images(chain, donor);
    if (result == VK_SUCCESS)
        vt_in_place_choose(chain);
    for (uint32_t i = 0; i < chain->image_count && result == VK_SUCCESS; i++) {
        if (chain->in_place.width)
            result = vt_in_place_init_image(chain, &chain->images[i]);
        else
            result = vt_bound_image_init(&chain->images[i].drawn, chain, &chain->image_info);
    }
    return result;
}

void vt_swapchain_fini_images(struct vt_swapchain *chain)
{
    if (!chain->image_users || atomic_fetch_sub(chain->image_users, 1) == 1) {
        for (uint32_t i = 0; i < chain->image_count; i++)
            vt_bound_image_fini(&chain->images[i].drawn, chain);
        vt_free(&chain->alloc, (void *)chain->image_users);
    }
    vt_free(&chain->alloc, (void *)chain->image_info.pQueueFamilyIndices);
    vt_free(&chain->alloc, (void *)chain->view_formats.pViewFormats);
}

const VkImageCreateInfo *vt_swapchain_image_info(VkSwapchainKHR swapchain)
{
    const struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    return &chain->image_info;
}

VkDeviceMemory vt_swapchain_image_memory(VkSwapchainKHR swapchain, uint32_t index)
{
    const struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    return chain->images[index].drawn.memory;
}
