/* Buffers and images, and their memory requirements.
 *
 * Vulkan promises mappable memory for every buffer and linear image, and here that is imported memory. So
 * each is created as external, if the driver says that it can be. If not, it is created plainly and still
 * offered the imported types: RADV, for one, admits dma-bufs only for images with a modifier, though it binds
 * any memory alike. Optimal images are left alone, since being external would cost them their compression,
 * unless the guest means to share them.
 *
 * Vulkan also promises video memory for each, which a driver may deny to what is external, as AMDVLK does.
 * There a buffer is created plainly and with an external twin, until its binding shows which of the two is
 * needed. A linear image is created plainly, since a program may rely on its layout before then, and a twin's
 * could differ. */
#include "host/worker/commands/importable.h"
#include "host/worker/core/call.h"
#include "host/worker/core/logical_device.h"

/* Programs make buffers by the thousand, of a few usages. */
static bool is_importable(struct vt_call *call, const VkBufferCreateInfo *info)
{
    _Atomic VkBufferUsageFlags *known = &call->device->importable_usage;
    bool is_plain = !info->pNext && !info->flags;
    if (is_plain && info->usage && info->usage == *known)
        return true;
    if (!vt_buffer_is_importable(call->worker, info))
        return false;
    if (is_plain)
        atomic_store_explicit(known, info->usage, memory_order_relaxed);
    return true;
}

struct buffer_plan {
    bool is_mappable;
    bool has_twin;
    VkExternalMemoryBufferCreateInfo external;
    VkBufferCreateInfo twin; /* if it has one */
};

/* Chains plan->external to the description, or to the twin's, or to neither. */
static void plan_buffer(struct vt_call *call, VkBufferCreateInfo *info, struct buffer_plan *plan)
{
    plan->is_mappable =
        !(info->flags & (VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_PROTECTED_BIT));
    plan->has_twin = false;
    if (!plan->is_mappable || !is_importable(call, info))
        return;
    plan->external = (VkExternalMemoryBufferCreateInfo){VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                        info->pNext, call->device->importer.handle_type};
    plan->has_twin = call->worker->narrows_external;
    if (plan->has_twin) {
        plan->twin = *info;
        plan->twin.pNext = &plan->external;
    } else {
        info->pNext = &plan->external;
    }
}

/* Chains `external` to the description if it applies, and returns whether the image is mappable. */
static bool share_image(struct vt_call *call, const VkImageCreateInfo *info,
                        VkExternalMemoryImageCreateInfo *external)
{
    VkExternalMemoryImageCreateInfo *asked =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    bool is_shared = asked && asked->handleTypes;
    bool is_mappable = (info->tiling == VK_IMAGE_TILING_LINEAR || is_shared) &&
                       !(info->flags & VK_IMAGE_CREATE_PROTECTED_BIT);
    bool is_external = is_mappable && (is_shared || !call->worker->narrows_external) &&
                       vt_image_is_importable(call->worker, info);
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

static void drop_twin(struct vt_call *call, struct vt_object *buffer)
{
    if (!buffer->as.external_twin)
        return;
    VT_DEVICE_PROC(call->device, DestroyBuffer)(call->device->handle, buffer->as.external_twin, NULL);
    buffer->as.external_twin = VK_NULL_HANDLE;
}

void vt_run_CreateBuffer(struct vt_call *call, struct vt_args_CreateBuffer *args)
{
    struct buffer_plan plan;
    plan_buffer(call, (VkBufferCreateInfo *)args->pCreateInfo, &plan);
    if (plan.has_twin) {
        VkBuffer twin;
        args->result = VT_DEVICE_PROC(call->device, CreateBuffer)(args->device, &plan.twin, NULL, &twin);
        if (args->result != VK_SUCCESS)
            return;
        call->created[0]->as.external_twin = twin;
    }
    vt_call_driver(call, args);
    if (args->result != VK_SUCCESS)
        drop_twin(call, call->created[0]);
}

void vt_run_DestroyBuffer(struct vt_call *call, struct vt_args_DestroyBuffer *args)
{
    drop_twin(call, vt_call_object(call, VT_HANDLE_Buffer));
    vt_call_driver(call, args);
}

/* Every release of the guest binds one buffer in a command. Of several, all but the last would stay plain. */
void vt_run_BindBufferMemory2(struct vt_call *call, struct vt_args_BindBufferMemory2 *args)
{
    if (!args->bindInfoCount)
        return;
    struct vt_object *buffer = vt_call_object(call, VT_HANDLE_Buffer);
    if (buffer->as.external_twin && vt_memory_is_imported(vt_call_object(call, VT_HANDLE_DeviceMemory))) {
        VkBindBufferMemoryInfo *last = (VkBindBufferMemoryInfo *)&args->pBindInfos[args->bindInfoCount - 1];
        VkBuffer plain = last->buffer;
        last->buffer = buffer->as.external_twin;
        buffer->handle = (uint64_t)last->buffer;
        buffer->as.external_twin = plain;
    }
    vt_call_driver(call, args);
    drop_twin(call, buffer);
}

/* A structure may be placed in a buffer that is not bound yet, which must then keep its handle. */
void vt_run_CreateAccelerationStructureKHR(struct vt_call *call,
                                           struct vt_args_CreateAccelerationStructureKHR *args)
{
    drop_twin(call, vt_call_object(call, VT_HANDLE_Buffer));
    vt_call_driver(call, args);
}

/* Makes a buffer's translated requirements hold for its twin too, whose own are the driver's. Only the plain
 * one is ever given a dedicated allocation. */
static void merge_twin(struct vt_call *call, VkMemoryRequirements *both, const VkMemoryRequirements *twin)
{
    const struct vt_memory_types *types = &call->worker->types;
    uint32_t device_only = vt_memory_types_translate(types, UINT32_MAX, false);
    uint32_t of_twin = vt_memory_types_translate(types, twin->memoryTypeBits, true);
    both->memoryTypeBits = (both->memoryTypeBits & device_only) | (of_twin & ~device_only);
    both->size = VT_MAX(both->size, twin->size);
    both->alignment = VT_MAX(both->alignment, twin->alignment);
}

static VkResult query_buffer(struct vt_logical_device *device, const VkBufferCreateInfo *info,
                             struct requirements_query *query)
{
    VkBufferMemoryRequirementsInfo2 which = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2};
    VkResult result = VT_DEVICE_PROC(device, CreateBuffer)(device->handle, info, NULL, &which.buffer);
    if (result != VK_SUCCESS)
        return result;
    device->get_buffer_requirements(device->handle, &which, begin_query(query));
    VT_DEVICE_PROC(device, DestroyBuffer)(device->handle, which.buffer, NULL);
    return result;
}

void vt_run_DescribeBuffer(struct vt_call *call, struct vt_args_DescribeBuffer *args)
{
    struct buffer_plan plan;
    struct requirements_query query;
    plan_buffer(call, (VkBufferCreateInfo *)args->pCreateInfo, &plan);
    args->result = query_buffer(call->device, args->pCreateInfo, &query);
    if (args->result != VK_SUCCESS)
        return;
    *args->pRequirements = end_query(call, &query, plan.is_mappable);
    if (!plan.has_twin)
        return;
    args->result = query_buffer(call->device, &plan.twin, &query);
    if (args->result == VK_SUCCESS)
        merge_twin(call, &args->pRequirements->memory, &query.memory.memoryRequirements);
}

void vt_run_GetDeviceBufferMemoryRequirements(struct vt_call *call,
                                              struct vt_args_GetDeviceBufferMemoryRequirements *args)
{
    struct buffer_plan plan;
    plan_buffer(call, (VkBufferCreateInfo *)args->pInfo->pCreateInfo, &plan);
    vt_call_driver(call, args);
    translate(call, args->pMemoryRequirements, plan.is_mappable);
    if (!plan.has_twin)
        return;
    const VkDeviceBufferMemoryRequirements info = {VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, NULL,
                                                   &plan.twin};
    VkMemoryRequirements2 twin = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    VT_DEVICE_PROC(call->device, GetDeviceBufferMemoryRequirements)(args->device, &info, &twin);
    merge_twin(call, &args->pMemoryRequirements->memoryRequirements, &twin.memoryRequirements);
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
    asked->handleType = vt_import_handle_type(call->worker->probe->import);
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

#ifdef VK_EXT_device_generated_commands
void vt_run_GetGeneratedCommandsMemoryRequirementsEXT(
    struct vt_call *call, struct vt_args_GetGeneratedCommandsMemoryRequirementsEXT *args)
{
    vt_call_driver(call, args);
    translate(call, args->pMemoryRequirements, true);
}
#endif
