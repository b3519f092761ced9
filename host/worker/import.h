/* The two ways in which a driver takes the guest's pages as device memory. */
#pragma once

#include "host/common/config.h"
#include "host/worker/mappings.h"

#define VT_IMPORT_MAX_EXTENSIONS 2

struct vt_importer {
    enum vt_import way;
    VkExternalMemoryHandleTypeFlagBits handle_type;
    VkDevice device;
    int udmabuf; /* opened at the first import, or -1 */
    PFN_vkAllocateMemory allocate;
    PFN_vkGetMemoryHostPointerPropertiesEXT get_pointer_properties;
    PFN_vkGetMemoryFdPropertiesKHR get_fd_properties;
};

/* Stores the device extensions that a way needs, and returns their number. */
uint32_t vt_import_extensions(enum vt_import way, const char **names);

VkExternalMemoryHandleTypeFlagBits vt_import_handle_type(enum vt_import way);

void vt_importer_init(struct vt_importer *importer, enum vt_import way, VkDevice device,
                      PFN_vkGetDeviceProcAddr get_proc);
void vt_importer_fini(struct vt_importer *importer);

/* Allocates memory over `info->allocationSize` bytes of a resource, from `offset` on; both are whole pages
 * within it. */
VkResult vt_import(struct vt_importer *importer, const struct vt_mapping *mapping, uint64_t offset,
                   const VkMemoryAllocateInfo *info, VkDeviceMemory *memory, struct vt_error *error);
