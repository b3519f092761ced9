/* Images whose pixels lie in rows that others can read. */
#include "guest/vulkan/resource/shared_image.h"

#include "guest/transport/sharing.h"
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/memory/memory.h"
#include "guest/vulkan/resource/formats.h"

#define READING_USAGE                                                                                        \
    (VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT)
#define BAD_LAYOUT VK_ERROR_INVALID_DRM_FORMAT_MODIFIER_PLANE_LAYOUT_EXT

static bool has_one_surface(const VkImageCreateInfo *info)
{
    return info->imageType == VK_IMAGE_TYPE_2D && info->mipLevels == 1 && info->arrayLayers == 1 &&
           info->samples == VK_SAMPLE_COUNT_1_BIT;
}

static bool can_lie_in_pages(VkDevice device, const VkImageCreateInfo *info)
{
    VtRequirements needs;
    return vt_format_is_importable(((struct vt_device *)device)->physical, info, info->tiling) &&
           vt_wire_DescribeImage(device, info, &needs) == VK_SUCCESS &&
           vt_memory_choose_visible_type(device, needs.memory.memoryTypeBits) < VK_MAX_MEMORY_TYPES;
}

bool vt_image_is_to_be_shared(VkDevice device, const VkImageCreateInfo *info)
{
    if (info->tiling == VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT)
        return true;
    const VkExternalMemoryImageCreateInfo *external =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    if (!external || !external->handleTypes || !vt_format_texel_size(info->format) ||
        (info->flags & VK_IMAGE_CREATE_DISJOINT_BIT))
        return false;
    return info->tiling == VK_IMAGE_TILING_LINEAR ||
           (has_one_surface(info) && !can_lie_in_pages(device, info));
}

struct vt_shared_image *vt_shared_image_of(VkDevice device, VkImage image)
{
    struct vt_image *state = image ? vt_state_of(device, image) : NULL;
    return state && state->is_shared ? &state->shared : NULL;
}

static struct vt_shared_image *share(VkDevice device, VkImage image, const VkImageCreateInfo *info)
{
    struct vt_image *state = vt_state_of(device, image);
    state->is_shared = true;
    state->shared.is_writable = info->usage & ~READING_USAGE;
    state->shared.extent = (VkExtent2D){info->extent.width, info->extent.height};
    return &state->shared;
}

static VkResult create_linear(VkDevice device, VkImageCreateInfo info, const VkAllocationCallbacks *alloc,
                              VkImage *image)
{
    info.tiling = VK_IMAGE_TILING_LINEAR;
    VkResult result = vt_image_create(device, &info, alloc, image);
    if (result == VK_SUCCESS)
        vt_wire_GetImageSubresourceLayout(device, *image, &(VkImageSubresource){VK_IMAGE_ASPECT_COLOR_BIT},
                                          &share(device, *image, &info)->layout);
    return result;
}

/* A driver that pads the rows, or adds some, would run past the end of another's buffer. */
static bool agrees(VkDevice device, VkImage linear, VkSubresourceLayout wanted)
{
    const struct vt_image *state = vt_state_of(device, linear);
    return state->shared.layout.offset == wanted.offset && state->shared.layout.rowPitch == wanted.rowPitch &&
           state->requirements.memory.size <= vt_align(wanted.offset + wanted.size, VT_PAGE_SIZE);
}

static VkResult give_shadow_memory(VkDevice device, VkImage image, const VkAllocationCallbacks *alloc)
{
    struct vt_image *state = vt_state_of(device, image);
    const struct vt_physical_device *physical = ((struct vt_device *)device)->physical;
    uint32_t bits = state->requirements.memory.memoryTypeBits;
    uint32_t local = bits & vt_memory_types_with(physical, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, 0);
    const VkMemoryDedicatedAllocateInfo dedicated = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, NULL,
                                                     image};
    const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &dedicated,
                                       state->requirements.memory.size,
                                       bits ? __builtin_ctz(local ? local : bits) : 0};
    VkResult result = vt_AllocateMemory(device, &info, alloc, &state->shared.shadow_memory);
    return result == VK_SUCCESS ? vt_BindImageMemory(device, image, state->shared.shadow_memory, 0) : result;
}

static VkResult create_shadow(VkDevice device, const VkImageCreateInfo *wanted, VkSubresourceLayout layout,
                              const VkAllocationCallbacks *alloc, VkImage *image)
{
    VkImageCreateInfo info = *wanted;
    /* Of the chain it needs only this, and it must not be external. */
    const VkImageFormatListCreateInfo *given =
        vt_find_struct(info.pNext, VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO);
    const VkImageFormatListCreateInfo views = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, NULL,
                                               given ? given->viewFormatCount : 0,
                                               given ? given->pViewFormats : NULL};
    info.pNext = given ? &views : NULL;
    info.tiling = VK_IMAGE_TILING_OPTIMAL;
    info.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    VkResult result = vt_image_create(device, &info, alloc, image);
    if (result != VK_SUCCESS)
        return result;

    const VkBufferCreateInfo rows_info = {
        VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL, 0, layout.offset + layout.size,
        VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer rows = VK_NULL_HANDLE;
    result = give_shadow_memory(device, *image, alloc);
    if (result == VK_SUCCESS)
        result = vt_CreateBuffer(device, &rows_info, alloc, &rows);
    struct vt_shared_image *shared = share(device, *image, wanted);
    if (result != VK_SUCCESS) {
        vt_DestroyImage(device, *image, alloc);
        *image = VK_NULL_HANDLE;
        return result;
    }
    shared->layout = layout;
    shared->rows = rows;
    vt_slot_of(vt_context_of(device), *image)->as.image.has_shadow = true;
    VtRequirements *requirements = &((struct vt_image *)vt_state_of(device, *image))->requirements;
    *requirements = (VtRequirements){0};
    vt_GetBufferMemoryRequirements(device, rows, &requirements->memory);
    return VK_SUCCESS;
}

static bool lists_linear(const VkImageDrmFormatModifierListCreateInfoEXT *list)
{
    for (uint32_t i = 0; list && i < list->drmFormatModifierCount; i++) {
        if (list->pDrmFormatModifiers[i] == VT_MODIFIER_LINEAR)
            return true;
    }
    return false;
}

static bool has_known_modifier(const struct vt_physical_device *physical, const VkImageCreateInfo *info,
                               const VkImageDrmFormatModifierExplicitCreateInfoEXT *named)
{
    if (named)
        return vt_modifier_is_listed(physical, named->drmFormatModifier) &&
               named->drmFormatModifierPlaneCount == 1;
    return lists_linear(
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT));
}

/* The rows that the application names, or else tight ones. False if there can be no such image. */
static bool find_layout(const struct vt_physical_device *physical, const VkImageCreateInfo *info,
                        const VkImageDrmFormatModifierExplicitCreateInfoEXT *named,
                        VkSubresourceLayout *layout)
{
    uint64_t texel = vt_format_texel_size(info->format);
    uint64_t row = texel * info->extent.width;
    *layout = (VkSubresourceLayout){.rowPitch = row};
    if (info->tiling != VK_IMAGE_TILING_OPTIMAL && !has_known_modifier(physical, info, named))
        return false;
    if (named)
        *layout =
            (VkSubresourceLayout){named->pPlaneLayouts->offset, .rowPitch = named->pPlaneLayouts->rowPitch};
    if (!row || !info->extent.height || !has_one_surface(info) ||
        (info->flags & VK_IMAGE_CREATE_DISJOINT_BIT))
        return false;
    layout->size = layout->rowPitch * (info->extent.height - 1) + row;
    return layout->rowPitch >= row && layout->rowPitch <= INT32_MAX && layout->rowPitch % texel == 0 &&
           layout->offset % texel == 0 && layout->offset % 4 == 0 &&
           vt_range_fits(layout->offset, layout->size, UINT32_MAX);
}

VkResult vt_shared_image_create(VkDevice device, const VkImageCreateInfo *info,
                                const VkAllocationCallbacks *alloc, VkImage *image)
{
    if (info->tiling == VK_IMAGE_TILING_LINEAR)
        return create_linear(device, *info, alloc, image);
    const VkImageDrmFormatModifierExplicitCreateInfoEXT *named =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT);
    VkSubresourceLayout layout;
    if (!find_layout(((struct vt_device *)device)->physical, info, named, &layout))
        return BAD_LAYOUT;
    if (info->tiling != VK_IMAGE_TILING_OPTIMAL && !layout.offset &&
        vt_format_is_direct(((struct vt_device *)device)->physical, info)) {
        VkResult result = create_linear(device, *info, alloc, image);
        if (result != VK_SUCCESS || !named || agrees(device, *image, layout))
            return result;
        vt_DestroyImage(device, *image, alloc);
    }
    return create_shadow(device, info, layout, alloc, image);
}

void vt_shared_image_fini(VkDevice device, const struct vt_shared_image *shared,
                          const VkAllocationCallbacks *alloc)
{
    vt_DestroyBuffer(device, shared->rows, alloc);
    vt_FreeMemory(device, shared->shadow_memory, alloc);
}

VkResult vt_shared_image_bind(VkDevice device, const VkBindImageMemoryInfo *info)
{
    const struct vt_slot *slot = vt_slot_of(vt_context_of(device), info->image);
    struct vt_image *image = slot->state;
    struct vt_shared_image *shared = &image->shared;
    const struct vt_memory *memory = info->memory ? vt_state_of(device, info->memory) : NULL;
    if (memory && !vt_range_fits(info->memoryOffset, image->requirements.memory.size, memory->range.size)) {
        vt_tell("an image's offset and pitch reach beyond the %zu bytes of its memory", memory->range.size);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    struct vt_transport *transport = vt_context_of(device)->transport;
    if (memory && memory->shared && vt_transport_has_dma_bufs(transport)) {
        shared->resource = memory->shared->shmem.id;
        atomic_store(&((struct vt_device *)device)->has_external_objects, true);
        vt_transport_describe(
            transport, &memory->shared->shmem, (uint32_t)(info->memoryOffset + shared->layout.offset),
            (struct vt_image_shape){slot->as.image.format, shared->extent.width, shared->extent.height,
                                    (uint32_t)shared->layout.rowPitch});
    }
    return shared->rows ? vt_BindBufferMemory(device, shared->rows, info->memory, info->memoryOffset)
                        : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetImageDrmFormatModifierPropertiesEXT(
    VkDevice device, VkImage image, VkImageDrmFormatModifierPropertiesEXT *pProperties)
{
    pProperties->drmFormatModifier = VT_MODIFIER_LINEAR;
    return VK_SUCCESS;
}

static bool is_first(const VkImageSubresource *subresource)
{
    return !subresource->mipLevel && !subresource->arrayLayer;
}

VKAPI_ATTR void VKAPI_CALL vt_GetImageSubresourceLayout(VkDevice device, VkImage image,
                                                        const VkImageSubresource *pSubresource,
                                                        VkSubresourceLayout *pLayout)
{
    const struct vt_shared_image *shared = vt_shared_image_of(device, image);
    if (shared && is_first(pSubresource))
        *pLayout = shared->layout;
    else
        vt_wire_GetImageSubresourceLayout(device, image, pSubresource, pLayout);
}

/* The host knows the plane of an image with a modifier as its colour. */
VKAPI_ATTR void VKAPI_CALL vt_GetImageSubresourceLayout2EXT(VkDevice device, VkImage image,
                                                            const VkImageSubresource2EXT *pSubresource,
                                                            VkSubresourceLayout2EXT *pLayout)
{
    const struct vt_shared_image *shared = vt_shared_image_of(device, image);
    VkImageSubresource2EXT subresource = *pSubresource;
    if (shared)
        subresource.imageSubresource.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT;
    vt_wire_GetImageSubresourceLayout2EXT(device, image, &subresource, pLayout);
    if (shared && is_first(&subresource.imageSubresource))
        pLayout->subresourceLayout = shared->layout;
}

#ifdef VK_KHR_maintenance5
VKAPI_ATTR void VKAPI_CALL vt_GetDeviceImageSubresourceLayoutKHR(VkDevice device,
                                                                 const VkDeviceImageSubresourceInfoKHR *pInfo,
                                                                 VkSubresourceLayout2KHR *pLayout)
{
    VkImage image;
    if (pInfo->pCreateInfo->tiling != VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT) {
        vt_wire_GetDeviceImageSubresourceLayoutKHR(device, pInfo, pLayout);
    } else if (vt_shared_image_create(device, pInfo->pCreateInfo, NULL, &image) == VK_SUCCESS) {
        vt_GetImageSubresourceLayout2EXT(device, image, pInfo->pSubresource, pLayout);
        vt_DestroyImage(device, image, NULL);
    } else {
        pLayout->subresourceLayout = (VkSubresourceLayout){0};
    }
}
#endif
