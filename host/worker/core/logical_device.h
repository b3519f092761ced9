/* A logical device on the host's driver. */
#pragma once

#include "host/driver/import.h"
#include "host/worker/core/worker.h"
#include "protocol/util/bytes.h"

struct vt_logical_device {
    PFN_vkVoidFunction procs[VT_OPCODE_LIMIT];
    VkDevice handle;
    struct vt_worker *worker;
    struct vt_logical_device *next;
    struct vt_importer importer;
    _Atomic VkBufferUsageFlags importable_usage; /* of the latest plain buffer that was */
    struct vt_queue *queues;
    pthread_mutex_t backlog_lock;
    pthread_cond_t backlog_moved;

    /* What the worker itself needs, and no guest can ask for. */
    PFN_vkCreateFence create_fence;
    PFN_vkDestroyFence destroy_fence;
    PFN_vkResetFences reset_fences;
    PFN_vkGetFenceStatus get_fence_status;
    PFN_vkWaitForFences wait_for_fences;
    PFN_vkQueueWaitIdle wait_for_queue;
    PFN_vkGetDeviceQueue get_queue;
    PFN_vkGetDeviceQueue2 get_queue2;
    PFN_vkGetBufferMemoryRequirements2 get_buffer_requirements;
    /* What the guest asks for through commands of ours. NULL unless they are enabled. */
    PFN_vkCmdBuildAccelerationStructuresKHR build_structures;
    PFN_vkVoidFunction copy_memory_to_image;
    PFN_vkVoidFunction copy_image_to_memory;

    uint32_t family_count;
    VkDeviceQueueCreateInfo families[]; /* without their pointers */
};

/* The driver's function for a forwarded command, by its bare name. */
#define VT_DEVICE_PROC(device, name) ((PFN_vk##name)(device)->procs[VT_OP_##name])

/* Waits for its queues, and frees its memory and the ids of all its objects. */
void vt_logical_device_destroy(struct vt_logical_device *device);

bool vt_memory_is_imported(const struct vt_object *object);

/* Frees the memory behind an object of the device, and lets go of its resource or its charge. */
void vt_memory_free(struct vt_object *object);
