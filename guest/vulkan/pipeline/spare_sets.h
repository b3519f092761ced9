/* Descriptor sets that a large pool has allocated in advance. While a pool grows, each allocation has to be
 * answered by the host, and DXVK makes 200,000 of them. So one answer brings a batch. The host's pool is
 * larger than the application's by what the spare sets may take, so they cost it none of its own. */
#pragma once

#include "protocol/util/util.h"

/* The types of Vulkan 1.0, and acceleration structures. */
#define VT_CORE_DESCRIPTOR_TYPES (VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT + 1)
#define VT_DESCRIPTOR_KINDS (VT_CORE_DESCRIPTOR_TYPES + 1)

#define VT_SPARE_BATCH 32u
#define VT_SPARE_LAYOUTS 16u
#define VT_MAX_POOL_SIZES 32u

struct vt_descriptor_amounts {
    uint64_t of[VT_DESCRIPTOR_KINDS];
};

struct vt_spare_room {
    uint32_t sets;
    struct vt_descriptor_amounts descriptors;
};

struct vt_spare_sets {
    struct vt_spare_room room; /* what the host's pool has more */
    struct vt_spare_room left; /* of that */
    struct vt_spare_batch {
        VkDescriptorSetLayout layout;
        uint32_t count;
        VkDescriptorSet sets[VT_SPARE_BATCH];
    } batches[VT_SPARE_LAYOUTS];
};

/* VT_DESCRIPTOR_KINDS for any other type. */
static inline uint32_t vt_descriptor_kind(VkDescriptorType type)
{
    if (type == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR)
        return VT_CORE_DESCRIPTOR_TYPES;
    return (uint32_t)type < VT_CORE_DESCRIPTOR_TYPES ? (uint32_t)type : VT_DESCRIPTOR_KINDS;
}

bool vt_pool_suits_spare_sets(const VkDescriptorPoolCreateInfo *info);

/* Creates such a pool on the host. `spares` starts as zero. */
VkResult vt_spare_sets_create_pool(struct vt_spare_sets *spares, VkDevice device,
                                   const VkDescriptorPoolCreateInfo *info, VkDescriptorPool *pool);

/* A set that the host's driver has made, or the null handle. `needs` are those of the layout. */
VkDescriptorSet vt_spare_sets_take(struct vt_spare_sets *spares, VkDevice device, VkDescriptorPool pool,
                                   VkDescriptorSetLayout layout, const struct vt_descriptor_amounts *needs);

/* After the pool's reset or destruction has been sent. */
void vt_spare_sets_clear(struct vt_spare_sets *spares, VkDevice device);
