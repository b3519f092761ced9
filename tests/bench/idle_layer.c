/* Makes a driver that does nothing for the commands that the benchmark repeats, so that only forwarding costs
 * time. */
#include "tests/render/layer/dispatch.h"

#define COMMANDS(X) X(CmdDraw) X(CmdSetViewport) X(UpdateDescriptorSets)

COMMANDS(DECLARE_HOOK)
const struct hook layer_hooks[] = {COMMANDS(DESCRIBE_OWN){NULL}};

void layer_adjust_device(VkDeviceCreateInfo *info)
{
}

void layer_CmdDraw(VkCommandBuffer commands, uint32_t vertices, uint32_t instances, uint32_t first_vertex,
                   uint32_t first_instance)
{
}

void layer_CmdSetViewport(VkCommandBuffer commands, uint32_t first, uint32_t count,
                          const VkViewport *viewports)
{
}

void layer_UpdateDescriptorSets(VkDevice device, uint32_t write_count, const VkWriteDescriptorSet *writes,
                                uint32_t copy_count, const VkCopyDescriptorSet *copies)
{
}
