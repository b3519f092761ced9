/* Host image copies. The guest's memory travels in the command or its reply, one layer at a time. */
#include "host/worker/core/call.h"
#include "host/worker/core/logical_device.h"
#include "protocol/codec/texels.h"

#ifdef VK_EXT_host_image_copy

/* The bytes that the driver will read or write, or 0 if the copy makes no sense. */
static uint64_t copy_size(struct vt_call *call, VkImage image, const VtImageRegion *region)
{
    if (region->flags & VK_HOST_IMAGE_COPY_MEMCPY_EXT) {
        PFN_vkGetImageSubresourceLayout2EXT get_layout =
            VT_DEVICE_PROC(call->device, GetImageSubresourceLayout2EXT);
        return get_layout ? vt_memcpy_size(get_layout, call->device->handle, image, region) : 0;
    }
    VkFormat format = vt_call_object(call, VT_HANDLE_Image)->as.image.format;
    return vt_texels_measure(format, region->subresource.aspectMask, region->extent).size;
}

static bool may_copy(struct vt_call *call, PFN_vkVoidFunction function, VkImage image,
                     const VtImageRegion *region, size_t size)
{
    if (!function)
        vt_call_fail(call, "host image copies are not enabled");
    else if (!size || size != copy_size(call, image, region))
        vt_call_fail(call, "its size disagrees with the image's region");
    else
        return true;
    return false;
}

static VkImageSubresourceLayers one_layer(const VkImageSubresource *subresource)
{
    return (VkImageSubresourceLayers){subresource->aspectMask, subresource->mipLevel, subresource->arrayLayer,
                                      1};
}

void vt_run_CopyMemoryToImage(struct vt_call *call, struct vt_args_CopyMemoryToImage *args)
{
    const VtImageRegion *region = args->pRegion;
    const VkMemoryToImageCopyEXT copy = {VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT,
                                         NULL,
                                         args->pData,
                                         0,
                                         0,
                                         one_layer(&region->subresource),
                                         region->offset,
                                         region->extent};
    const VkCopyMemoryToImageInfoEXT info = {VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT,
                                             NULL,
                                             region->flags,
                                             args->image,
                                             region->layout,
                                             1,
                                             &copy};
    if (may_copy(call, call->device->copy_memory_to_image, args->image, region, args->size))
        args->result = ((PFN_vkCopyMemoryToImageEXT)call->device->copy_memory_to_image)(args->device, &info);
}

void vt_run_CopyImageToMemory(struct vt_call *call, struct vt_args_CopyImageToMemory *args)
{
    const VtImageRegion *region = args->pRegion;
    const VkImageToMemoryCopyEXT copy = {VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY_EXT,
                                         NULL,
                                         args->pData,
                                         0,
                                         0,
                                         one_layer(&region->subresource),
                                         region->offset,
                                         region->extent};
    const VkCopyImageToMemoryInfoEXT info = {VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO_EXT,
                                             NULL,
                                             region->flags,
                                             args->image,
                                             region->layout,
                                             1,
                                             &copy};
    if (may_copy(call, call->device->copy_image_to_memory, args->image, region, args->size))
        args->result = ((PFN_vkCopyImageToMemoryEXT)call->device->copy_image_to_memory)(args->device, &info);
}

void vt_run_GetCopyLayouts(struct vt_call *call, struct vt_args_GetCopyLayouts *args)
{
    VkPhysicalDeviceHostImageCopyPropertiesEXT copy = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES_EXT};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &copy};
    uint32_t *count = args->isDestination ? &copy.copyDstLayoutCount : &copy.copySrcLayoutCount;
    *(args->isDestination ? &copy.pCopyDstLayouts : &copy.pCopySrcLayouts) = args->pLayouts;
    *count = *args->pCount;
    VT_DRIVER_PROC(&call->worker->driver, vkGetPhysicalDeviceProperties2)(args->physicalDevice, &properties);
    *args->pCount = *count;
}

#endif
