/* Looks for Vitrine's device through the Vulkan loader, and notes what the loader made of its manifest. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <vulkan/vulkan_core.h>

#define VT_INFO_MAX_DEVICES 32u

struct vt_loader {
    VkInstance instance;       /* VK_NULL_HANDLE if no driver at all would start */
    VkPhysicalDevice physical; /* Vitrine's, or VK_NULL_HANDLE */
    VkPhysicalDeviceProperties properties;
    uint32_t other_count;
    char others[VT_INFO_MAX_DEVICES][VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];

    char library[PATH_MAX]; /* the ICD that the loader has loaded, or empty */
    char complaint[512];    /* the loader's last one about Vitrine, or empty */
};

void vt_loader_init(struct vt_loader *loader);
void vt_loader_fini(struct vt_loader *loader);

/* For a loader that has not loaded the ICD: the cause and the remedy. The text is static. */
const char *vt_loader_explain(const struct vt_loader *loader);
