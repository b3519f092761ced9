/* Preloaded into the archive's programs, this makes some of their calls fail through Vitrine. VT_TEST_FAULTS
 * lists how: "crash", "hang", and "native" for the same without Vitrine. */
#include <dlfcn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan_core.h>

#define EXPORTED __attribute__((visibility("default")))

static bool has_fault(const char *name)
{
    const char *faults = getenv("VT_TEST_FAULTS");
    return faults && strstr(faults, name) && (!getenv("VT_TEST_NATIVE") || strstr(faults, "native"));
}

/* Of the group "scenes", only the case dynamic_rendering calls this. */
EXPORTED void vkCmdEndRendering(VkCommandBuffer commandBuffer)
{
    if (has_fault("crash"))
        abort();
    ((PFN_vkCmdEndRendering)dlsym(RTLD_NEXT, __func__))(commandBuffer);
}

/* Of that group, only compute calls this. Of the benchmark's cases, only pipelines does. */
EXPORTED VkResult vkCreateComputePipelines(VkDevice device, VkPipelineCache pipelineCache,
                                           uint32_t createInfoCount,
                                           const VkComputePipelineCreateInfo *pCreateInfos,
                                           const VkAllocationCallbacks *pAllocator, VkPipeline *pPipelines)
{
    while (has_fault("hang"))
        pause();
    return ((PFN_vkCreateComputePipelines)dlsym(RTLD_NEXT, __func__))(device, pipelineCache, createInfoCount,
                                                                      pCreateInfos, pAllocator, pPipelines);
}
