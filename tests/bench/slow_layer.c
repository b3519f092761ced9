/* Makes a driver block in three commands. Sleeping threads need no core, so two cores can show what eight
 * would. */
#include <unistd.h>

#include "tests/render/layer/dispatch.h"

#define MICROSECONDS 100

#define COMMANDS(X) X(CmdSetLineWidth) X(CreateSampler) X(QueueSubmit)

COMMANDS(DECLARE_HOOK)
static struct {
    COMMANDS(DECLARE_NEXT)
} next;
const struct hook layer_hooks[] = {COMMANDS(DESCRIBE_HOOK){NULL}};

void layer_adjust_device(VkDeviceCreateInfo *info)
{
}

void layer_CmdSetLineWidth(VkCommandBuffer commands, float width)
{
    usleep(MICROSECONDS);
    next.CmdSetLineWidth(commands, width);
}

VkResult layer_CreateSampler(VkDevice device, const VkSamplerCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkSampler *sampler)
{
    usleep(MICROSECONDS);
    return next.CreateSampler(device, info, allocator, sampler);
}

VkResult layer_QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence)
{
    usleep(MICROSECONDS);
    return next.QueueSubmit(queue, count, batches, fence);
}
