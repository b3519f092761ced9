/* VkPhysicalDevice: a GPU of the host, as one instance sees it, with the context that reaches it. */
#pragma once

#include "guest/vulkan/core/dispatchable.h"
#include "protocol/codec/commands.h"
#include "protocol/quirks.h"
#include "protocol/util/heaps.h"

struct vt_instance;
struct vt_wsi;

struct vt_physical_device {
    struct vt_object base;
    struct vt_instance *instance;
    uint32_t index; /* among the host's GPUs. Only the first has displays */
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    VkExtensionProperties *extensions;
    uint32_t extension_count;
    uint32_t host_extension_count; /* those come first */
    VtHostInfo host;
    uint32_t quirks; /* enum vt_quirk */
    struct vt_suballocator *suballocator;
    struct vt_shared_resources *shared_resources;
    struct vt_heaps heaps;
    _Atomic uint32_t device_count;
    _Atomic bool queue_slots[VT_MAX_QUEUES]; /* which of the context page's serials are taken */
    struct vt_wsi *wsi;                      /* the window-system layer's own; see wsi_hooks.h */
};

/* For those of our own commands that only need to name a context. */
static inline VkInstance vt_wire_instance(struct vt_physical_device *physical)
{
    return (VkInstance)physical;
}

static inline bool vt_host_knows(const struct vt_physical_device *physical, enum vt_opcode opcode)
{
    return physical->host.opcodes[opcode / 8] & 1u << opcode % 8;
}

static inline bool vt_physical_has(const struct vt_physical_device *physical, const char *extension)
{
    return vt_has_extension(physical->extensions, physical->extension_count, extension);
}

/* Whether it is the host's driver that has it. */
static inline bool vt_host_has(const struct vt_physical_device *physical, const char *extension)
{
    return vt_has_extension(physical->extensions, physical->host_extension_count, extension);
}
