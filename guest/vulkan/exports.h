/* What this layer gives guest/icd.c, besides the entry points named vt_Foo. */
#pragma once

#include "guest/vulkan/core/wsi_hooks.h"

/* vkEnumerateInstanceExtensionProperties and vkCreateInstance, over a window-system layer. The instance keeps
 * the pointer to `wsi_hooks`. */
VkResult vt_instance_list_extensions(const struct vt_wsi_hooks *wsi_hooks, const char *pLayerName,
                                     uint32_t *pPropertyCount, VkExtensionProperties *pProperties);
VkResult vt_instance_create(const struct vt_wsi_hooks *wsi_hooks, const VkInstanceCreateInfo *pCreateInfo,
                            const VkAllocationCallbacks *pAllocator, VkInstance *pInstance);
