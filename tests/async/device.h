/* A device with as many as three queues, for the programs of this folder. Failure is handled as gpu.h says.
 */
#pragma once

#include "tests/render/layer/orders.h"
#include "tests/support/vulkan/resources.h"
#include "tests/support/vulkan/sync.h"

#define MAX_QUEUES 3u

struct device {
    VkDevice handle;
    uint32_t queue_count;
    struct vt_gpu queues[MAX_QUEUES]; /* the device with each queue and a pool for it; all can compute */
};

void device_init(struct device *device);
void device_fini(struct device *device);

/* Does nothing where the layer is absent. ORDER_SEED has a function of its own. */
void device_give_order(const struct device *device, enum order order);
void device_seed_layer(const struct device *device, uint32_t seed);

VkEvent device_create_event(const struct device *device);
/* Its queries have been reset. */
VkQueryPool device_create_query_pool(const struct device *device, VkQueryType type, uint32_t count);

/* A marker is a mapped buffer of one word, which a queue may be writing. */
void marker_init(struct vt_buffer *marker, const struct device *device);
uint32_t marker_read(const struct vt_buffer *marker);

/* Sets the event, and waits for it. */
void cmd_set_and_wait(VkCommandBuffer commands, VkEvent event);
