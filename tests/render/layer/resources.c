/* The types that the profile's buffers and images may lie in. Breaking one of its rules ends the process. */
#include "tests/render/layer/layer.h"
#include "tests/render/layer/notes.h"

#define DESCRIPTORS                                                                                          \
    (VK_BUFFER_USAGE_SAMPLER_DESCRIPTOR_BUFFER_BIT_EXT | VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT)

static uint32_t narrow(uint32_t types, VkExternalMemoryHandleTypeFlags handle_type)
{
    const struct import_rules *rules = profile_rules(handle_type);
    return rules->narrows ? types & rules->types : types;
}

static uint32_t buffer_types(const VkBufferCreateInfo *info)
{
    const VkExternalMemoryBufferCreateInfo *external =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO);
    uint32_t types = info->usage & DESCRIPTORS ? profile()->descriptor_types : profile()->buffer_types;
    return narrow(types, external ? external->handleTypes : 0);
}

static uint32_t image_types(const VkImageCreateInfo *info)
{
    const VkExternalMemoryImageCreateInfo *external =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    uint32_t types =
        info->tiling == VK_IMAGE_TILING_LINEAR ? profile()->linear_types : profile()->optimal_types;
    return narrow(types, external ? external->handleTypes : 0);
}

VkResult layer_CreateBuffer(VkDevice device, const VkBufferCreateInfo *info,
                            const VkAllocationCallbacks *allocator, VkBuffer *buffer)
{
    const VkExternalMemoryBufferCreateInfo *external =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO);
    if (external && (info->flags || !profile_rules(external->handleTypes)->is_listed))
        layer_abort("a buffer is made external, though the driver does not admit that");
    VkResult result = next.CreateBuffer(device, info, allocator, buffer);
    if (result == VK_SUCCESS)
        note_write(*buffer, (struct note){buffer_types(info), .refuses_import = !external && !info->flags});
    return result;
}

VkResult layer_CreateImage(VkDevice device, const VkImageCreateInfo *info,
                           const VkAllocationCallbacks *allocator, VkImage *image)
{
    const VkExternalMemoryImageCreateInfo *external =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    bool is_external = external && external->handleTypes;
    if (is_external && !profile_admits_image(external->handleTypes, info->tiling))
        layer_abort("an image is made external, though the driver does not admit that");
    VkResult result = next.CreateImage(device, info, allocator, image);
    /* Drivers bind a linear image to any memory alike. */
    bool refuses_import = !is_external && info->tiling != VK_IMAGE_TILING_LINEAR;
    if (result == VK_SUCCESS)
        note_write(*image, (struct note){image_types(info), refuses_import});
    return result;
}

void layer_GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer, VkMemoryRequirements *needs)
{
    next.GetBufferMemoryRequirements(device, buffer, needs);
    needs->memoryTypeBits = note_read(buffer).types;
}

void layer_GetBufferMemoryRequirements2(VkDevice device, const VkBufferMemoryRequirementsInfo2 *info,
                                        VkMemoryRequirements2 *needs)
{
    next.GetBufferMemoryRequirements2(device, info, needs);
    needs->memoryRequirements.memoryTypeBits = note_read(info->buffer).types;
}

void layer_GetDeviceBufferMemoryRequirements(VkDevice device, const VkDeviceBufferMemoryRequirements *info,
                                             VkMemoryRequirements2 *needs)
{
    next.GetDeviceBufferMemoryRequirements(device, info, needs);
    needs->memoryRequirements.memoryTypeBits = buffer_types(info->pCreateInfo);
}

void layer_GetImageMemoryRequirements(VkDevice device, VkImage image, VkMemoryRequirements *needs)
{
    next.GetImageMemoryRequirements(device, image, needs);
    needs->memoryTypeBits = note_read(image).types;
}

void layer_GetImageMemoryRequirements2(VkDevice device, const VkImageMemoryRequirementsInfo2 *info,
                                       VkMemoryRequirements2 *needs)
{
    next.GetImageMemoryRequirements2(device, info, needs);
    needs->memoryRequirements.memoryTypeBits = note_read(info->image).types;
}

void layer_GetDeviceImageMemoryRequirements(VkDevice device, const VkDeviceImageMemoryRequirements *info,
                                            VkMemoryRequirements2 *needs)
{
    next.GetDeviceImageMemoryRequirements(device, info, needs);
    needs->memoryRequirements.memoryTypeBits = image_types(info->pCreateInfo);
}

static void note_binding(const void *resource, VkDeviceMemory memory)
{
    struct note needs = note_read(resource);
    const struct note has = note_read(memory);
    if (!(needs.types & has.types))
        layer_abort("a resource for the types %#x is bound to one of %#x", needs.types, has.types);
    if (needs.refuses_import && has.pages)
        layer_abort("a resource that could have been external is bound to imported memory");
    needs.parent = memory;
    note_write(resource, needs);
}

VkResult layer_BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset)
{
    note_binding(buffer, memory);
    return next.BindBufferMemory(device, buffer, memory, offset);
}

VkResult layer_BindBufferMemory2(VkDevice device, uint32_t count, const VkBindBufferMemoryInfo *infos)
{
    for (uint32_t i = 0; i < count; i++)
        note_binding(infos[i].buffer, infos[i].memory);
    return next.BindBufferMemory2(device, count, infos);
}

VkResult layer_BindImageMemory(VkDevice device, VkImage image, VkDeviceMemory memory, VkDeviceSize offset)
{
    note_binding(image, memory);
    return next.BindImageMemory(device, image, memory, offset);
}

VkResult layer_BindImageMemory2(VkDevice device, uint32_t count, const VkBindImageMemoryInfo *infos)
{
    for (uint32_t i = 0; i < count; i++)
        note_binding(infos[i].image, infos[i].memory);
    return next.BindImageMemory2(device, count, infos);
}
