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

extern PFN_vkGetDeviceProcAddr real_device_proc;
#define REAL(device, name) ((PFN_vk##name)real_device_proc(device, "vk" #name))

struct surface {
    bool is_monitor;
    uint32_t monitor;
    struct vt_display_mode mode;
};

/* Waits for as long as the script has any of the quirks in `stalls`. */
struct vt_script read_script(uint32_t stalls);
/* `path` has PATH_MAX bytes. */
void path_beside_library(char *path, const char *name);
