/* VkDevice, which owns its queues. */
#pragma once

#include <pthread.h>

#include "guest/vulkan/core/instance.h"
#include "guest/vulkan/core/queue.h"
#include "guest/vulkan/core/requirements.h"

struct vt_buffer_sample {
    VkBufferUsageFlags usage;
    struct vt_buffer_requirements requirements;
};

struct vt_device {
    struct vt_object base;
    struct vt_physical_device *physical;
    VkAllocationCallbacks alloc;
    struct vt_queue *queues;
    uint32_t queue_count;
    struct vt_shmem serials; /* for queues that found the context page full */
    bool *enabled;           /* for each of the physical device's extensions */
    /* Guards timelines, host pointers, the memory cache, descriptor forms, `signalled_file` and
     * private data. */
    pthread_mutex_t lock;
    struct vt_spin spin;
    struct vt_device_feedback *feedback;
    _Atomic bool reads_events;   /* the program has read one */
    _Atomic uint32_t most_views; /* of any render pass so far */
    pthread_mutex_t
        query_lock; /* a driver may block in a question about queries, so those take one ring at most */
    struct vt_memory_cache *memory_cache;
    struct vt_descriptor_forms *descriptor_forms;              /* NULL until one is known */
    VkDeviceDeviceMemoryReportCreateInfoEXT *memory_listeners; /* ends with zeros; or NULL */
    struct vt_private_slot *private_slots;
    _Atomic bool has_private_data;    /* some memory has been given any */
    _Atomic bool has_endless_pools;   /* of descriptors */
    _Atomic uint64_t set_load;        /* of all its descriptor sets */
    _Atomic uint64_t proven_set_load; /* the most that the driver has held */
    /* Someone outside the host's device takes part in its memory or its synchronization. It stays set. */
    _Atomic bool has_external_objects;
    struct vt_signal_thread *signal_thread;
    struct vt_host_pointer *host_pointers;
    int signalled_file;            /* a sync file, or -1 until one is exported */
    _Atomic uint32_t sample_count; /* rises under the lock; see buffer.c */
    struct vt_buffer_sample samples[16];
};

static inline const struct vt_wsi_hooks *vt_device_wsi_hooks(VkDevice device)
{
    return ((struct vt_device *)device)->physical->instance->wsi_hooks;
}

/* Whether this is a child of fork(), which lacks the device's threads. */
static inline bool vt_device_is_inherited(const struct vt_device *device)
{
    return vt_context_is_lost(device->base.context) && device->base.context->fork.is_inherited;
}

static inline bool vt_device_has(const struct vt_device *device, const char *extension)
{
    int index = vt_find_extension(device->physical->extensions, device->physical->extension_count, extension);
    return index >= 0 && device->enabled[index];
}
