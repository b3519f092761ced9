/* What the window-system layer gives guest/icd.c, besides the entry points named vt_Foo. */
#pragma once

#include "guest/vulkan/core/wsi_hooks.h"
#include "guest/wsi/swapchain/hooks.h"

/* The entry points that entrypoints.h lacks, as those of platforms do. NULL for any other name. */
PFN_vkVoidFunction vt_wsi_instance_proc(const char *name);
PFN_vkVoidFunction vt_wsi_physical_device_proc(const char *name);
/* Also gives the extension that a device must have enabled, unless `extension` is NULL. */
PFN_vkVoidFunction vt_wsi_device_proc(const char *name, const char **extension);

/* The other members of struct vt_wsi_hooks, where their contracts stand. */
const VkExtensionProperties *vt_wsi_instance_extensions(uint32_t *count);
void vt_wsi_add_device_extensions(struct vt_physical_device *physical);
VkResult vt_wsi_init(struct vt_physical_device *physical);
void vt_wsi_fini(struct vt_physical_device *physical);
void vt_wsi_fill_features(const struct vt_physical_device *physical, void *chain);
