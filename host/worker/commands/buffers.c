/* Buffers and images, and their memory requirements.
 *
 * Vulkan promises mappable memory for every buffer and linear image, and here that is imported memory. So
 * each is created as external, if the driver says that it can be. If not, it is created plainly and still
 * offered the imported types: RADV, for one, admits dma-bufs only for images with a modifier, though it binds
 * any memory alike. Optimal images are left alone, since being external would cost them their compression,
 * unless the guest means to share them. */
#include "host/worker/commands/importable.h"
#include "host/worker/core/call.h"
#include "host/worker/core/logical_device.h"

/* Programs make buffers by the thousand, of a few usages. */
static bool is_importable(struct vt_call *call, const VkBufferCreateInfo *info)
{
    VkBufferUsageFlags *known = &call->device->importable_usage;
    bool is_plain = !info->pNext && !info->flags;
    if (is_plain && info->usage && info->usage == *known)
        return true;
    if (!vt_buffer_is_importable(call->worker, info))
        return false;
    if (is_plain)
        *known = info->usage;
    return true;
}

/* Each chains `external` to the description if it applies, and returns whether the resource is mappable. */
static bool share_buffer(struct vt_call *call, const VkBufferCreateInfo *info,
                         VkExternalMemoryBufferCreateInfo *external)
{
    if (info->flags & (VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_PROTECTED_BIT))
        return false;
    if (is_importable(call, info)) {
        *external = (VkExternalMemoryBufferCreateInfo){VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                       info->pNext, call->device->importer.handle_type};
        ((VkBufferCreateInfo *)info)->pNext = external;
    }
    return true;
}

static bool share_image(struct vt_call *call, const VkImageCreateInfo *info,
                        VkExternalMemoryImageCreateInfo *external)
{
    VkExternalMemoryImageCreateInfo *asked =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    bool is_mappable = (info->tiling == VK_IMAGE_TILING_LINEAR || (asked && asked->handleTypes)) &&
                       !(info->flags & VK_IMAGE_CREATE_PROTECTED_BIT);
    bool is_external = is_mappable && vt_image_is_importable(call->worker, info);
    if (asked) {
        asked->handleTypes = is_external ? call->device->importer.handle_type : 0;
    } else if (is_external) {
        *external = (VkExternalMemoryImageCreateInfo){VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO,
                                                      info->pNext, call->device->importer.handle_type};
        ((VkImageCreateInfo *)info)->pNext = external;
    }
    return is_mappable;
}

static void translate(struct vt_call *call, VkMemoryRequirements2 *requirements, bool is_mappable)
{
    uint32_t *bits = &requirements->memoryRequirements.memoryTypeBits;
    *bits = vt_memory_types_translate(&call->worker->types, *bits, is_mappable);
}

struct requirements_query {
    VkMemoryRequirements2 memory;
    VkMemoryDedicatedRequirements dedicated;
};

static VkMemoryRequirements2 *begin_query(struct requirements_query *query)
{
    *query = (struct requirements_query){{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, &query->dedicated},
                                         {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS}};
    return &query->memory;
}

static VtRequirements end_query(struct vt_call *call, struct requirements_query *query, bool is_mappable)
{
    translate(call, &query->memory, is_mappable);
    return (VtRequirements){query->memory.memoryRequirements, query->dedicated.prefersDedicatedAllocation,
                            query->dedicated.requiresDedicatedAllocation};
}

void vt_run_CreateBuffer(struct vt_call *call, struct vt_args_CreateBuffer *args)
{
    VkExternalMemoryBufferCreateInfo external;
    share_buffer(call, args->pCreateInfo, &external);
    vt_call_driver(call, args);
}

void vt_run_DescribeBuffer(struct vt_call *call, struct vt_args_DescribeBuffer *args)
{
    VkExternalMemoryBufferCreateInfo external;
    bool is_mappable = share_buffer(call, args->pCreateInfo, &external);
    VkBufferMemoryRequirementsInfo2 which = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2};
    args->result =
        VT_DEVICE_PROC(call->device, CreateBuffer)(args->device, args->pCreateInfo, NULL, &which.buffer);
    if (args->result != VK_SUCCESS)
        return;
    struct requirements_query query;
    call->device->get_buffer_requirements(args->device, &which, begin_query(&query));
    *args->pRequirements = end_query(call, &query, is_mappable);
    VT_DEVICE_PROC(call->device, DestroyBuffer)(args->device, which.buffer, NULL);
}

void vt_run_GetDeviceBufferMemoryRequirements(struct vt_call *call,
                                              struct vt_args_GetDeviceBufferMemoryRequirements *args)
{
    VkExternalMemoryBufferCreateInfo external;
    bool is_mappable = share_buffer(call, args->pInfo->pCreateInfo, &external);
    vt_call_driver(call, args);
    translate(call, args->pMemoryRequirements, is_mappable);
}

/* Whichever handle the guest has in mind, to the driver the image lies in imported pages. */
void vt_run_GetPhysicalDeviceImageFormatProperties2(
    struct vt_call *call, struct vt_args_GetPhysicalDeviceImageFormatProperties2 *args)
{
    VkPhysicalDeviceExternalImageFormatInfo *asked = vt_find_struct(
        args->pImageFormatInfo->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);
    if (!asked || !asked->handleType) {
        vt_call_driver(call, args);
        return;
    }
    asked->handleType = vt_import_handle_type(call->worker->start.probe->import);
    VkImageFormatProperties2 *properties = args->pImageFormatProperties;
    VkExternalImageFormatProperties external = {VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES,
                                                properties->pNext};
    properties->pNext = &external;
    vt_call_driver(call, args);
    properties->pNext = external.pNext;
    if (args->result == VK_SUCCESS && !vt_memory_is_importable(&external.externalMemoryProperties)) {
        properties->imageFormatProperties = (VkImageFormatProperties){0};
        args->result = VK_ERROR_FORMAT_NOT_SUPPORTED;
    }
}

void vt_run_CreateImage(struct vt_call *call, struct vt_args_CreateImage *args)
{
    VkExternalMemoryImageCreateInfo external;
    call->created[0]->as.image.is_mappable = share_image(call, args->pCreateInfo, &external);
    call->created[0]->as.image.format = args->pCreateInfo->format;
    vt_call_driver(call, args);
}

void vt_run_DescribeImage(struct vt_call *call, struct vt_args_DescribeImage *args)
{
    if (args->pCreateInfo->flags & VK_IMAGE_CREATE_DISJOINT_BIT) {
        vt_call_fail(call, "a disjoint image has no requirements as a whole");
        return;
    }
    VkExternalMemoryImageCreateInfo external;
    bool is_mappable = share_image(call, args->pCreateInfo, &external);
    VkImageMemoryRequirementsInfo2 which = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2};
    args->result =
        VT_DEVICE_PROC(call->device, CreateImage)(args->device, args->pCreateInfo, NULL, &which.image);
    if (args->result != VK_SUCCESS)
        return;
    struct requirements_query query;
    VT_DEVICE_PROC(call->device, GetImageMemoryRequirements2)(args->device, &which, begin_query(&query));
    *args->pRequirements = end_query(call, &query, is_mappable);
    VT_DEVICE_PROC(call->device, DestroyImage)(args->device, which.image, NULL);
}

void vt_run_GetImageMemoryRequirements2(struct vt_call *call,
                                        struct vt_args_GetImageMemoryRequirements2 *args)
{
    vt_call_driver(call, args);
    translate(call, args->pMemoryRequirements, vt_call_object(call, VT_HANDLE_Image)->as.image.is_mappable);
}

void vt_run_GetDeviceImageMemoryRequirements(struct vt_call *call,
                                             struct vt_args_GetDeviceImageMemoryRequirements *args)
{
    VkExternalMemoryImageCreateInfo external;
    bool is_mappable = share_image(call, args->pInfo->pCreateInfo, &external);
    vt_call_driver(call, args);
    translate(call, args->pMemoryRequirements, is_mappable);
}

#ifdef VK_KHR_maintenance5
void vt_run_GetDeviceImageSubresourceLayoutKHR(struct vt_call *call,
                                               struct vt_args_GetDeviceImageSubresourceLayoutKHR *args)
{
    VkExternalMemoryImageCreateInfo external;
    share_image(call, args->pInfo->pCreateInfo, &external);
    vt_call_driver(call, args);
}
#endif
