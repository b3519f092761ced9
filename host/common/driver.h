/* Loads the host's Vulkan loader and chooses its GPU, in the same way for every process that needs one. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "host/common/config.h"
#include "protocol/error.h"

struct vt_driver {
    PFN_vkGetInstanceProcAddr get_proc;
    VkInstance instance;
    VkPhysicalDevice physical;
    VkPhysicalDeviceProperties properties;
};

/* Looks up an instance-level command by its bare name. */
#define VT_DRIVER_PROC(driver, name) ((PFN_##name)(driver)->get_proc((driver)->instance, #name))

/* Creates an instance with config->layers and those of `wanted` that the loader offers, and says which in
 * `enabled`. Chooses config->gpu, and never a Vitrine device. `application` may be NULL; its apiVersion is
 * not used. Failure leaves nothing to finish. The loader is never unloaded. */
bool vt_driver_init(struct vt_driver *driver, const struct vt_config *config,
                    const VkApplicationInfo *application, const char *const *wanted, uint32_t wanted_count,
                    bool *enabled, struct vt_error *error);
void vt_driver_fini(struct vt_driver *driver);

/* The GPU's device extensions, for the caller to free(). NULL if they cannot be had. */
VkExtensionProperties *vt_driver_list_extensions(const struct vt_driver *driver, uint32_t *count);
