/* The two ways in which a driver takes pages of a memfd as device memory: by their address in this process,
 * or as a dma-buf that the udmabuf module makes of them. AMD's drivers take only the latter. */
#include "host/driver/import.h"

#include <errno.h>
#include <unistd.h>

#include "host/driver/udmabuf.h"

uint32_t vt_import_extensions(enum vt_import way, const char **names)
{
    if (way == VT_IMPORT_HOST_POINTER) {
        names[0] = VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME;
        return 1;
    }
    names[0] = VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME;
    names[1] = VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME;
    return 2;
}

VkExternalMemoryHandleTypeFlagBits vt_import_handle_type(enum vt_import way)
{
    return way == VT_IMPORT_HOST_POINTER ? VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
                                         : VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT;
}

void vt_importer_init(struct vt_importer *importer, enum vt_import way, VkDevice device,
                      PFN_vkGetDeviceProcAddr get_proc)
{
    *importer = (struct vt_importer){
        .way = way,
        .handle_type = vt_import_handle_type(way),
        .device = device,
        .allocate = (PFN_vkAllocateMemory)get_proc(device, "vkAllocateMemory"),
        .get_pointer_properties =
            (PFN_vkGetMemoryHostPointerPropertiesEXT)get_proc(device, "vkGetMemoryHostPointerPropertiesEXT"),
        .get_fd_properties = (PFN_vkGetMemoryFdPropertiesKHR)get_proc(device, "vkGetMemoryFdPropertiesKHR"),
    };
}

VkResult vt_import(struct vt_importer *importer, struct vt_pages pages, uint64_t offset,
                   const VkMemoryAllocateInfo *info, VkDeviceMemory *memory, struct vt_error *error)
{
    VkImportMemoryHostPointerInfoEXT by_pointer = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT,
                                                   info->pNext, importer->handle_type, pages.data + offset};
    VkImportMemoryFdInfoKHR by_fd = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, info->pNext,
                                     importer->handle_type, -1};
    VkMemoryAllocateInfo import = *info;
    uint32_t type_bits;
    VkResult result;
    if (importer->way == VT_IMPORT_HOST_POINTER) {
        VkMemoryHostPointerPropertiesEXT properties = {VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT};
        result = importer->get_pointer_properties(importer->device, importer->handle_type,
                                                  by_pointer.pHostPointer, &properties);
        type_bits = properties.memoryTypeBits;
        import.pNext = &by_pointer;
    } else {
        by_fd.fd = vt_udmabuf_create(pages, offset, info->allocationSize, error);
        if (by_fd.fd < 0)
            return VK_ERROR_OUT_OF_DEVICE_MEMORY;
        VkMemoryFdPropertiesKHR properties = {VK_STRUCTURE_TYPE_MEMORY_FD_PROPERTIES_KHR};
        result = importer->get_fd_properties(importer->device, importer->handle_type, by_fd.fd, &properties);
        type_bits = properties.memoryTypeBits;
        import.pNext = &by_fd;
    }
    if (result == VK_SUCCESS)
        result = type_bits & 1u << info->memoryTypeIndex
                     ? importer->allocate(importer->device, &import, NULL, memory)
                     : VK_ERROR_INVALID_EXTERNAL_HANDLE;
    if (result == VK_SUCCESS)
        return result; /* the driver owns the dma-buf now */
    if (by_fd.fd >= 0)
        close(by_fd.fd);
    bool needs_udmabuf = pages.is_gathered && importer->way == VT_IMPORT_HOST_POINTER;
    vt_fail(error, EINVAL, "the driver refuses the pages (VkResult %d)%s", result,
            needs_udmabuf ? "; for guest RAM on hugetlbfs, start vitrine-host with --import udmabuf" : "");
    /* The application imported nothing, as far as it knows. */
    return result == VK_ERROR_INVALID_EXTERNAL_HANDLE ? VK_ERROR_OUT_OF_DEVICE_MEMORY : result;
}
