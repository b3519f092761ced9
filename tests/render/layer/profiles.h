/* What the layer pretends to be. VT_TEST_GPU names the profile; without it, the one of orders.h. */
#pragma once

#include <stdbool.h>
#include <vulkan/vulkan_core.h>

#define PROFILE_MAX_FAMILIES 4u
#define PROFILE_MAX_QUEUES 26u

/* How a driver treats one handle type. Each set of types has a bit for each. */
struct import_rules {
    bool is_listed;      /* the driver has the extension */
    bool refuses_memfds; /* only when it is asked to allocate */
    uint32_t types;
    bool admits_linear; /* images; buffers are always admitted */
    bool admits_optimal;
    bool narrows; /* an external resource can lie only in `types` */
};

struct profile {
    const char *name;
    VkPhysicalDeviceType kind; /* OTHER leaves the driver's */
    VkPhysicalDeviceMemoryProperties memory;
    uint32_t buffer_types;
    uint32_t descriptor_types; /* 0 without VK_EXT_descriptor_buffer */
    uint32_t linear_types;
    uint32_t optimal_types;
    struct import_rules pointer;
    struct import_rules dma_buf;
    struct profile_family {
        VkQueueFlags flags;
        uint32_t count; /* 0 ends the list */
    } families[PROFILE_MAX_FAMILIES + 1];
    VkDriverId driver; /* 0 leaves the driver's */
};

const struct profile *profile(void);
/* Rules that admit nothing, for any other handle type. */
const struct import_rules *profile_rules(VkExternalMemoryHandleTypeFlags handle_type);
bool profile_admits_image(VkExternalMemoryHandleTypeFlags handle_type, VkImageTiling tiling);
