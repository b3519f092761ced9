/* A compute pipeline that writes a marker through a descriptor set. */
#pragma once

#include "tests/async/device.h"

struct store {
    const struct device *device;
    VkDescriptorSetLayout set_layout;
    VkDescriptorPool pool; /* its sets can be freed one by one */
    VkPipelineLayout layout;
    VkPipeline pipeline;
};

void store_init(struct store *store, const struct device *device, uint32_t max_sets);
void store_fini(struct store *store);
/* A set that points to the marker. The allocation's error is returned. */
VkResult store_allocate_set(const struct store *store, const struct vt_buffer *marker, VkDescriptorSet *set);
void store_record(const struct store *store, VkCommandBuffer commands, VkDescriptorSet set, uint32_t value);
