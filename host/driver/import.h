/* The two ways in which a driver takes pages of a memfd as device memory. */
#pragma once

#include "host/common/config.h"
#include "protocol/util/error.h"
#include "protocol/util/util.h"

#define VT_IMPORT_MAX_EXTENSIONS 2

/* Whole pages of one of several memfds. */
struct vt_page_run {
    uint64_t offset;
    uint64_t size;
    uint32_t file; /* an index into the descriptors */
    uint32_t reserved;
};

/* Runs that are mapped one after the other. Only udmabuf needs the files. */
struct vt_pages {
    uint8_t *data;
    uint32_t run_count;
    const struct vt_page_run *runs;
    const int *files;
    bool is_gathered; /* `data` maps a udmabuf, which a kernel driver cannot pin */
};

struct vt_importer {
    enum vt_import way;
    VkExternalMemoryHandleTypeFlagBits handle_type;
    VkDevice device;
    PFN_vkAllocateMemory allocate;
    PFN_vkGetMemoryHostPointerPropertiesEXT get_pointer_properties;
    PFN_vkGetMemoryFdPropertiesKHR get_fd_properties;
};

/* Stores the device extensions that a way needs, and returns their number. */
uint32_t vt_import_extensions(enum vt_import way, const char **names);

VkExternalMemoryHandleTypeFlagBits vt_import_handle_type(enum vt_import way);

void vt_importer_init(struct vt_importer *importer, enum vt_import way, VkDevice device,
                      PFN_vkGetDeviceProcAddr get_proc);

/* Allocates memory over `info->allocationSize` bytes, from `offset` on; both are whole pages within `pages`.
 */
VkResult vt_import(struct vt_importer *importer, struct vt_pages pages, uint64_t offset,
                   const VkMemoryAllocateInfo *info, VkDeviceMemory *memory, struct vt_error *error);
