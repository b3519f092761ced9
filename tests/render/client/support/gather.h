/* A compute shader that reads one word through each kind of descriptor, however the set was filled. */
#pragma once

#include "tests/render/client/support/client.h"

#define GATHER_WORDS 9u

enum gather_binding {
    GATHER_RESULTS,
    GATHER_PAIR, /* an array of two uniform buffers */
    GATHER_COMBINED,
    GATHER_SAMPLED,
    GATHER_SAMPLER,
    GATHER_STORAGE,
    GATHER_UNIFORM_TEXELS,
    GATHER_STORAGE_TEXELS,
    GATHER_BLOCK, /* of gather_options.block_type */
    GATHER_BINDINGS,
};

struct gather_options {
    VkDescriptorType block_type; /* a uniform buffer, a dynamic one, or an inline uniform block */
    VkDescriptorSetLayoutCreateFlags flags;
    bool immutable_sampler; /* for GATHER_COMBINED */
    /* Whether each pointer and handle that the specification says is ignored is garbage. */
    bool poisoned;
};

/* The descriptors, laid out as an application might for an update template: with other data between. */
struct gather_data {
    uint32_t unrelated;
    VkDescriptorBufferInfo results;
    struct {
        uint64_t unrelated;
        VkDescriptorBufferInfo info;
    } pair[2];
    VkDescriptorImageInfo combined;
    VkDescriptorImageInfo sampled;
    VkDescriptorImageInfo sampler;
    VkDescriptorImageInfo storage;
    VkBufferView texels;
    VkDescriptorBufferInfo block;
    uint32_t inline_block[4];
};

/* It points into itself, so it is never copied. */
struct gather {
    const struct vt_gpu *gpu;
    struct gather_options options;
    struct vt_buffer results;
    struct vt_buffer source;
    VkBufferView view;
    struct vt_image image;
    VkSampler clamping;
    VkSampler repeating;
    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    VkPipeline pipeline;
    VkDescriptorPool pool; /* has room for one more set; null if descriptors are pushed */
    VkDescriptorSet set;   /* not yet written */

    uint32_t expected[GATHER_WORDS];
    struct gather_data data;
    VkDescriptorBufferInfo pair[2]; /* those of `data`, side by side */
    VkWriteDescriptorSetInlineUniformBlock inline_write;
    VkWriteDescriptorSet writes[GATHER_BINDINGS]; /* to `set`, from `data` */
};

void gather_init(struct gather *gather, const struct vt_gpu *gpu, struct gather_options options);
/* The same for push descriptors, which settles the flags and the type of the block. */
void gather_init_pushed(struct gather *gather, const struct vt_gpu *gpu, struct gather_options options);
void gather_fini(struct gather *gather);

/* A template over struct gather_data, for a set or for pushing, as the layout is. */
VkDescriptorUpdateTemplate gather_create_template(const struct gather *gather);
/* Begins a command buffer and binds the pipeline. */
VkCommandBuffer gather_begin(const struct gather *gather);
/* Adds the dispatch to commands that have bound the descriptors, runs them and checks each word. */
void gather_finish(struct gather *gather, VkCommandBuffer commands);
void gather_check_set(struct gather *gather, VkDescriptorSet set);

/* Each fills the descriptors of a new gather in one way, and checks what the shader reads. */
void gather_by_writes(const struct vt_gpu *gpu, struct gather_options options);
void gather_by_template(const struct vt_gpu *gpu, struct gather_options options);
void gather_by_push(const struct vt_gpu *gpu, struct gather_options options);
void gather_by_push_template(const struct vt_gpu *gpu, struct gather_options options);
