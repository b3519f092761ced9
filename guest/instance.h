/* The ICD's dispatchable objects. Each Vulkan handle of these kinds is a pointer to its structure. */
#pragma once

#include <pthread.h>
#include <vulkan/vk_icd.h>

#include "guest/alloc.h"
#include "guest/pool.h"
#include "guest/transport/transport.h"
#include "protocol/bytes.h"
#include "protocol/commands.h"
#include "protocol/spin.h"

struct vt_context;
struct vt_wsi;

struct vt_object {
    VK_LOADER_DATA loader;
    struct vt_context *context; /* an instance's is NULL until it has a physical device */
    uint64_t id;
};

static inline struct vt_context *vt_context_of(const void *dispatchable)
{
    return ((const struct vt_object *)dispatchable)->context;
}

/* Gives the object an id. False if memory has run out. */
bool vt_object_init(struct vt_object *object, struct vt_context *context);
void vt_object_fini(struct vt_object *object);

struct vt_physical_device {
    struct vt_object base;
    struct vt_instance *instance;
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    VkExtensionProperties *extensions;
    uint32_t extension_count;
    VtHostInfo host;
    struct vt_pool pool;
    _Atomic bool queue_slots[VT_MAX_QUEUES]; /* which of the context page's serials are taken */
    struct vt_wsi *wsi;
};

struct vt_instance {
    struct vt_object base;
    VkAllocationCallbacks alloc;
    VkApplicationInfo application; /* its names are in `names` */
    pthread_mutex_t lock;          /* guards the connection */
    bool has_tried;                /* the host was asked; without a device, it is not asked again */
    struct vt_physical_device physical;
    char names[2][256];
};

static inline bool vt_host_knows(const struct vt_physical_device *physical, enum vt_opcode opcode)
{
    return physical->host.opcodes[opcode / 8] & 1u << opcode % 8;
}

/* Connects the physical device. Failure leaves nothing to finish. Finishing it hangs up the context. */
VkResult vt_physical_device_init(struct vt_physical_device *physical, struct vt_instance *instance);
void vt_physical_device_fini(struct vt_physical_device *physical);

/* The position of a name in a list of extensions, or -1. */
int vt_find_extension(const VkExtensionProperties *list, uint32_t count, const char *name);

struct vt_queue {
    struct vt_object base;
    struct vt_device *device;
    uint32_t family;
    uint32_t index;
    VkDeviceQueueCreateFlags flags;
    uint32_t slot;              /* among the context page's serials */
    _Atomic uint64_t submitted; /* the serial of its latest submission */
    struct vt_spin spin;
};

struct vt_buffer_sample {
    VkBufferUsageFlags usage;
    VtRequirements requirements;
};

struct vt_device {
    struct vt_object base;
    struct vt_physical_device *physical;
    VkAllocationCallbacks alloc;
    struct vt_queue *queues;
    uint32_t queue_count;
    bool *enabled;        /* for each of the physical device's extensions */
    pthread_mutex_t lock; /* guards timeline semaphores and private data */
    struct vt_spin spin;
    struct vt_private_slot *private_slots;
    _Atomic uint32_t sample_count; /* rises under the lock; see resource.c */
    struct vt_buffer_sample samples[16];
};

struct vt_command_buffer {
    struct vt_object base;
    struct vt_writer commands; /* recorded, and not yet sent */
    bool is_secondary;
};
