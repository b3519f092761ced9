/* The two ways in which a driver takes pages of a memfd as device memory: by their address in this process,
 * or as a dma-buf that the udmabuf module makes of them. AMD's drivers take only the latter. */
#include "host/common/import.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/udmabuf.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "host/common/paths.h"

#define PARAMETERS "/sys/module/udmabuf/parameters/"
#define USUAL_LIST_LIMIT 1024
#define USUAL_SIZE_LIMIT_MB 64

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
        .udmabuf = -1,
        .allocate = (PFN_vkAllocateMemory)get_proc(device, "vkAllocateMemory"),
        .get_pointer_properties =
            (PFN_vkGetMemoryHostPointerPropertiesEXT)get_proc(device, "vkGetMemoryHostPointerPropertiesEXT"),
        .get_fd_properties = (PFN_vkGetMemoryFdPropertiesKHR)get_proc(device, "vkGetMemoryFdPropertiesKHR"),
    };
}

void vt_importer_fini(struct vt_importer *importer)
{
    if (importer->udmabuf >= 0)
        close(importer->udmabuf);
}

/* The module answers EINVAL for either of its limits. */
static void explain_udmabuf(int code, uint32_t run_count, uint64_t size, struct vt_error *error)
{
    uint64_t list_limit = vt_read_kernel_setting(PARAMETERS "list_limit", USUAL_LIST_LIMIT);
    uint64_t size_limit = vt_read_kernel_setting(PARAMETERS "size_limit_mb", USUAL_SIZE_LIMIT_MB);
    if (code == EINVAL && size > size_limit << 20)
        vt_fail(error, code,
                "%" PRIu64 " MiB is over udmabuf's size_limit_mb of %" PRIu64 "; raise " PARAMETERS
                "size_limit_mb on the host",
                (size + (1u << 20) - 1) >> 20, size_limit);
    else if (code == EINVAL && run_count > list_limit)
        vt_fail(error, code,
                "%" PRIu32 " runs of pages are over udmabuf's list_limit of %" PRIu64 "; raise " PARAMETERS
                "list_limit on the host",
                run_count, list_limit);
    else
        vt_fail(error, code, "udmabuf refuses the pages (%s); they must be in a sealed memfd",
                strerror(code));
}

/* Returns a dma-buf, or -1. */
static int create_dma_buf(struct vt_importer *importer, struct vt_pages pages, uint64_t offset, uint64_t size,
                          struct vt_error *error)
{
    if (importer->udmabuf < 0)
        importer->udmabuf = open("/dev/udmabuf", O_RDWR | O_CLOEXEC);
    struct udmabuf_create_list *list =
        importer->udmabuf < 0 ? NULL : calloc(1, sizeof(*list) + pages.run_count * sizeof(list->list[0]));
    if (!list) {
        vt_fail(error, errno, "cannot use /dev/udmabuf (%s)", strerror(errno));
        return -1;
    }
    list->flags = UDMABUF_FLAGS_CLOEXEC;
    uint64_t left = size;
    for (const struct vt_page_run *run = pages.runs; left; run++) {
        uint64_t skipped = VT_MIN(offset, run->size);
        uint64_t taken = VT_MIN(left, run->size - skipped);
        if (taken)
            list->list[list->count++] = (struct udmabuf_create_item){
                .memfd = (uint32_t)pages.files[run->file], .offset = run->offset + skipped, .size = taken};
        offset -= skipped;
        left -= taken;
    }
    int fd = ioctl(importer->udmabuf, UDMABUF_CREATE_LIST, list);
    if (fd < 0)
        explain_udmabuf(errno, list->count, size, error);
    free(list);
    return fd;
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
        by_fd.fd = create_dma_buf(importer, pages, offset, info->allocationSize, error);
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
    vt_fail(error, EINVAL, "the driver refuses the pages (VkResult %d)", result);
    /* The application imported nothing, as far as it knows. */
    return result == VK_ERROR_INVALID_EXTERNAL_HANDLE ? VK_ERROR_OUT_OF_DEVICE_MEMORY : result;
}
