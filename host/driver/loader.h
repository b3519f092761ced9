/* Loads the host's Vulkan loader and chooses its GPU, in the same way for every process that needs one. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "host/common/config.h"
#include "protocol/quirks.h"
#include "protocol/util/error.h"

/* Tells a GPU from the others, in any process. */
struct vt_gpu_identity {
    uint32_t vendor;
    uint32_t model;
    VkDriverId driver;
    uint8_t uuid[VK_UUID_SIZE];
    char name[VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];
};

struct vt_driver {
    PFN_vkGetInstanceProcAddr get_proc;
    VkInstance instance;
    VkPhysicalDevice physical;
    VkPhysicalDeviceProperties properties;
    uint32_t quirks; /* enum vt_quirk */
    struct vt_gpu_identity identity;
};

/* All but `config` may be zero. */
struct vt_driver_request {
    const struct vt_config *config;
    const struct vt_gpu_identity *same_as; /* the GPU that an earlier process chose */
    const VkApplicationInfo *application;  /* its apiVersion is not used */
    const char *const *extensions;         /* of the instance; those that the loader lacks are left out */
    uint32_t extension_count;
    bool *enabled;  /* receives whether each of them was offered */
    bool is_client; /* it wants a Vitrine device, and no other */
    uint32_t gpu;   /* which of config->gpus */
};

/* Looks up an instance-level command by its bare name. */
#define VT_DRIVER_PROC(driver, name) ((PFN_##name)(driver)->get_proc((driver)->instance, #name))

/* Creates an instance with config->layers, and chooses a GPU: `same_as`, or that of --gpu, or the render
 * node's, or the most capable. Failure leaves nothing to finish. The loader is never unloaded. */
bool vt_driver_init(struct vt_driver *driver, const struct vt_driver_request *request,
                    struct vt_error *error);
void vt_driver_fini(struct vt_driver *driver);

/* The GPU's device extensions, for the caller to free(). NULL if they cannot be had. */
VkExtensionProperties *vt_driver_list_extensions(const struct vt_driver *driver, uint32_t *count);

/* Stores the first VT_MAX_FAMILIES of its queue families, and returns how many that is. */
#define VT_MAX_FAMILIES 32u
uint32_t vt_driver_list_families(const struct vt_driver *driver, VkQueueFamilyProperties *families);
/* The first family with one of these flags, or 0. */
uint32_t vt_driver_find_family(const struct vt_driver *driver, VkQueueFlags flags);
