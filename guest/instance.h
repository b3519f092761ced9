/* The ICD's dispatchable objects. Each Vulkan handle of these kinds is a pointer to its structure. */
#pragma once

#include <pthread.h>
#include <vulkan/vk_icd.h>

#include "guest/alloc.h"
#include "guest/transport/transport.h"
#include "protocol/util.h"

struct vt_context;
struct vt_wsi;

struct vt_object {
    VK_LOADER_DATA loader;
    struct vt_context *context;
    uint64_t id;
};

struct vt_physical_device {
    struct vt_object base;
    struct vt_instance *instance;
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    struct vt_wsi *wsi;
};

struct vt_instance {
    struct vt_object base;
    VkAllocationCallbacks alloc;
    struct vt_physical_device physical;
};

struct vt_queue {
    struct vt_object base;
    struct vt_device *device;
    uint32_t family;
};

struct vt_device {
    struct vt_object base;
    struct vt_physical_device *physical;
    VkAllocationCallbacks alloc;
    struct vt_queue *queues;
    uint32_t queue_count;
};
