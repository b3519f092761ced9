/* A compute shader that hashes a buffer in place, and the CPU's check of its work. */
#pragma once

#include "tests/render/client/support/client.h"

#define HASHER_WORDS 4096u
#define HASHER_GROUPS (HASHER_WORDS / 64)

/* A set of one descriptor, which every stage can see, with its layout and pool. */
struct lone_set {
    VkDescriptorSetLayout layout;
    VkDescriptorPool pool;
    VkDescriptorSet set;
};

/* `write` lacks only its structure type, set and count. */
void lone_set_init(struct lone_set *lone, const struct vt_gpu *gpu, VkWriteDescriptorSet write);
void lone_set_fini(struct lone_set *lone, const struct vt_gpu *gpu);

struct hasher {
    const struct vt_gpu *gpu;
    struct vt_buffer words;
    struct lone_set descriptors;
    VkPipelineLayout layout;
    uint32_t multiplier;
    VkSpecializationInfo specialization;
    VkComputePipelineCreateInfo info; /* for a case to adjust */
};

struct vt_spirv hasher_shader(void);
void hasher_init(struct hasher *hasher, const struct vt_gpu *gpu);
void hasher_fini(struct hasher *hasher);
VkPipeline hasher_create_pipeline(const struct hasher *hasher, VkPipelineCache cache);

/* Fills the words, and begins a command buffer that has the set and the seed but no pipeline. */
VkCommandBuffer hasher_begin(struct hasher *hasher, uint32_t seed);
/* Runs the commands, which have hashed every word once, and checks the words. */
void hasher_finish(struct hasher *hasher, VkCommandBuffer commands, uint32_t seed);
/* All of that with a pipeline, which is then destroyed. */
void hasher_check_pipeline(struct hasher *hasher, VkPipeline pipeline);
