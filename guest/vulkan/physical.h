/* VkPhysicalDevice: the host's GPU, as one instance sees it. */
#pragma once

#include "guest/vulkan/dispatchable.h"
#include "guest/vulkan/pool.h"
#include "guest/vulkan/share.h"
#include "protocol/commands.h"
#include "protocol/heaps.h"

struct vt_instance;
struct vt_wsi;

struct vt_physical_device {
    struct vt_object base;
    struct vt_instance *instance;
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    VkExtensionProperties *extensions;
    uint32_t extension_count;
    uint32_t host_extension_count; /* those come first */
    VtHostInfo host;
    struct vt_pool pool;
    struct vt_shares shares;
    struct vt_heaps heaps;
    _Atomic uint32_t device_count;
    _Atomic bool queue_slots[VT_MAX_QUEUES]; /* which of the context page's serials are taken */
    struct vt_wsi *wsi;                      /* the window-system layer's own; see wsi_hooks.h */
};

static inline bool vt_host_knows(const struct vt_physical_device *physical, enum vt_opcode opcode)
{
    return physical->host.opcodes[opcode / 8] & 1u << opcode % 8;
}

/* Connects the physical device. Failure leaves nothing to finish. Finishing it hangs up the context. */
VkResult vt_physical_device_init(struct vt_physical_device *physical, struct vt_instance *instance);
void vt_physical_device_fini(struct vt_physical_device *physical);
/* For a child of fork(): a vt_physical_device that has no devices yet can go on with a new worker. */
bool vt_physical_device_reopen(void *physical);

static inline bool vt_is_lavapipe(const struct vt_physical_device *physical)
{
    return physical->properties.vendorID == VK_VENDOR_ID_MESA &&
           physical->properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
}
