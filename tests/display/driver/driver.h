/* What the files of the scripted driver share. Every dispatchable handle is lavapipe's own. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "tests/display/script.h"

struct hook {
    const char *name;
    PFN_vkVoidFunction function;
};

/* The selection checks the function's type. */
#define HOOK(name, function)                                                                                 \
    {                                                                                                        \
        "vk" #name, (PFN_vkVoidFunction) _Generic(function, PFN_vk##name : function)                         \
    }

/* Each ends with a NULL name. */
extern const struct hook query_hooks[];
extern const struct hook swapchain_hooks[];
extern const struct hook feature_hooks[];
extern const struct hook stage_hooks[];

/* Commands of lavapipe's physical device. */
extern struct real_physical {
    PFN_vkEnumerateDeviceExtensionProperties EnumerateDeviceExtensionProperties;
    PFN_vkGetPhysicalDeviceFeatures2 GetPhysicalDeviceFeatures2;
    PFN_vkCreateDevice CreateDevice;
} real_physical;

extern PFN_vkGetDeviceProcAddr real_device_proc;
#define REAL(device, name) ((PFN_vk##name)real_device_proc(device, "vk" #name))

struct surface {
    bool is_monitor;
    uint32_t monitor;
    struct vt_display_mode mode;
    bool is_x11;
};

#define IMAGE_COUNT 2u

struct swapchain {
    VkDevice device;
    VkQueue queue;
    uint32_t monitor;
    struct vt_script_frame frame;
    uint32_t next;
    VkImage images[IMAGE_COUNT];
    VkDeviceMemory memories[IMAGE_COUNT];
    uint8_t *bytes[IMAGE_COUNT];

    /* For VT_SCRIPT_FEATURES. */
    struct vt_script_present latest;
    uint32_t switches; /* a bit for each present mode that it was created for */
    bool has_counter;
    VkSwapchainCreateFlagsKHR flags;
    uint64_t present_id;
    VkPastPresentationTimingGOOGLE timing; /* with a presentID of 0 once it has been told */
};

/* A test has no use for a driver that carries on after a failure or a misuse. */
void require(bool condition, const char *what);
/* Both are for VT_SCRIPT_FEATURES. The second has `latest` filled in with the texels' traits. */
void features_note_creation(struct swapchain *swapchain, const VkSwapchainCreateInfoKHR *info);
void features_note_present(struct swapchain *swapchain, const VkPresentInfoKHR *info);
/* For VT_SCRIPT_STAGES. The second returns whether the present asks for its times. */
void stages_describe(VkSurfaceCapabilities2KHR *out);
bool stages_note_present(const struct swapchain *swapchain, const VkPresentInfoKHR *info);

/* Waits for as long as the script has any of the quirks in `stalls`. */
struct vt_script read_script(uint32_t stalls);
/* `path` has PATH_MAX bytes. */
void path_beside_library(char *path, const char *name);
