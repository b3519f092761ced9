/* What the window-system code keeps for a physical device. */
#pragma once

#include "guest/vulkan/core/instance.h"
#include "guest/wsi/surface/lists.h"

struct vt_wsi {
    struct vt_physical_device *physical;
    uint32_t present_family; /* the one queue family that presents; UINT32_MAX if there is none */
    struct vt_list_cache lists;
    struct vt_display_catalog *displays;
};

static inline struct vt_wsi *vt_wsi_of(VkPhysicalDevice physical)
{
    return ((struct vt_physical_device *)physical)->wsi;
}

static inline struct vt_context *vt_wsi_context(const struct vt_wsi *wsi)
{
    return wsi->physical->base.context;
}

static inline uint32_t vt_wsi_max_extent(const struct vt_wsi *wsi)
{
    return VT_MIN(wsi->physical->properties.limits.maxImageDimension2D, VT_DISPLAY_MAX_EXTENT);
}

/* The instance's callbacks, for whatever lasts as long as it does. */
static inline const VkAllocationCallbacks *vt_wsi_allocator(const struct vt_wsi *wsi)
{
    return &wsi->physical->instance->alloc;
}

/* Whether an environment variable is set to anything but 0 or nothing. */
bool vt_wsi_option(const char *variable);

/* A non-dispatchable handle is a pointer in 64-bit builds, and a 64-bit integer in the others. */
#define VT_TO_HANDLE(type, pointer) ((type)(uintptr_t)(pointer))
#define VT_FROM_HANDLE(handle) ((void *)(uintptr_t)(handle))
