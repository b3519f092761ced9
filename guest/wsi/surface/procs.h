/* The entry points that guest/vulkan/core/entrypoints.h lacks, since vulkan_core.h does not declare them. */
#pragma once

#include "guest/vulkan/core/instance.h"

enum vt_proc_level {
    VT_PROC_INSTANCE,
    VT_PROC_PHYSICAL_DEVICE,
    VT_PROC_DEVICE,
};

/* A table of these ends with a zeroed one. */
struct vt_proc {
    const char *name;
    enum vt_proc_level level;
    PFN_vkVoidFunction function;
    const char *extension; /* of a device-level command */
};

extern const struct vt_proc vt_x11_procs[];
extern const struct vt_proc vt_x11_lease_procs[];
extern const struct vt_proc vt_wayland_procs[];
extern const struct vt_proc vt_exclusive_procs[];
