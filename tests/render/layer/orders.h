/* How a test steers VK_LAYER_VITRINE_discrete from the far side of Vitrine.
 *
 * An order is a call of vkGetDescriptorSetLayoutSupport with one binding: its number is the order, and its
 * count differs each time, so that no cache can answer. `supported` is the reply.
 *
 * With a VT_TEST_SEED other than 0 in the host's environment, queues start late, pause and reorder their
 * work. With VT_TEST_BLUR in the host's environment, a worker's samplers filter linearly whatever they are
 * asked.
 */
#pragma once

#include <stdbool.h>
#include <vulkan/vulkan_core.h>

#define DISCRETE_LAYER_NAME "VK_LAYER_VITRINE_discrete"

enum order {
    ORDER_BEHAVE = 0x7e570000, /* takes back every other order */
    ORDER_FAIL_ALLOCATIONS,    /* memory, descriptor sets and pipelines run out */
    ORDER_FAIL_MEMORY,         /* only vkAllocateMemory does */
    ORDER_FAIL_SETS_ON_DEVICE, /* VK_ERROR_OUT_OF_DEVICE_MEMORY for a set, whatever room its pool has */
    ORDER_FAIL_SETS_ON_HOST,   /* the same with VK_ERROR_OUT_OF_HOST_MEMORY */
    ORDER_FAIL_NEXT_SET,       /* VK_ERROR_OUT_OF_DEVICE_MEMORY for one call only */
    ORDER_SEED,                /* the binding's count replaces VT_TEST_SEED; no other order takes this back */
    ORDER_HOLD_COMPILES,       /* vkCreateComputePipelines does not return */
    ORDER_ASK_IF_COMPILING,
    ORDER_HOARD_MAPPINGS, /* the process is left with ORDER_SPARE_MAPPINGS before vm.max_map_count */
};

#define ORDER_SPARE_MAPPINGS 40u

static inline bool order_send(VkDevice device, enum order order, uint32_t count)
{
    const VkDescriptorSetLayoutBinding binding = {order, VK_DESCRIPTOR_TYPE_SAMPLER, count};
    const VkDescriptorSetLayoutCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL,
                                                  0, 1, &binding};
    VkDescriptorSetLayoutSupport support = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_SUPPORT};
    vkGetDescriptorSetLayoutSupport(device, &info, &support);
    return support.supported;
}

/* Without VT_TEST_GPU, family 0 does everything and has two queues. Family 1 has one, for compute and
 * transfers. */
#define DISCRETE_FAMILIES 2u
#define DISCRETE_QUEUES 3u
