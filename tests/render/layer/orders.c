/* Carries out the orders of orders.h. */
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "tests/render/layer/layer.h"
#include "tests/render/layer/notes.h"
#include "tests/render/layer/queues/seed.h"

/* Enough to reach a vm.max_map_count of a million, which some systems have. */
#define HOARD_PAGES (1100u * 1000u)

static _Atomic enum order standing = ORDER_BEHAVE;
static atomic_bool compiling;
static char *hoard;

bool memory_must_fail(void)
{
    const enum order order = atomic_load(&standing);
    return order == ORDER_FAIL_ALLOCATIONS || order == ORDER_FAIL_MEMORY;
}

static VkResult ordered_result_for_sets(void)
{
    enum order once = ORDER_FAIL_NEXT_SET;
    if (atomic_compare_exchange_strong(&standing, &once, ORDER_BEHAVE))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    switch (atomic_load(&standing)) {
    case ORDER_FAIL_ALLOCATIONS:
        return VK_ERROR_OUT_OF_POOL_MEMORY;
    case ORDER_FAIL_SETS_ON_DEVICE:
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    case ORDER_FAIL_SETS_ON_HOST:
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    default:
        return VK_SUCCESS;
    }
}

/* Each page that differs from its neighbours in protection takes two more mappings. */
static bool hoard_mappings(void)
{
    void *range =
        mmap(NULL, (size_t)HOARD_PAGES * VT_PAGE_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (range == MAP_FAILED)
        return false;
    hoard = range;
    size_t page = 1;
    while (page < HOARD_PAGES && mprotect(hoard + page * VT_PAGE_SIZE, VT_PAGE_SIZE, PROT_READ) == 0)
        page += 2;
    return page < HOARD_PAGES && munmap(hoard, (size_t)ORDER_SPARE_MAPPINGS * VT_PAGE_SIZE) == 0;
}

static bool obey(enum order order, uint32_t count)
{
    if (order == ORDER_SEED) {
        seed_set(count);
        return true;
    }
    if (order == ORDER_ASK_IF_COMPILING)
        return atomic_load(&compiling);
    if (order == ORDER_HOARD_MAPPINGS)
        return hoard_mappings();
    if (hoard) {
        munmap(hoard + (size_t)ORDER_SPARE_MAPPINGS * VT_PAGE_SIZE,
               (size_t)(HOARD_PAGES - ORDER_SPARE_MAPPINGS) * VT_PAGE_SIZE);
        hoard = NULL;
    }
    atomic_store(&standing, order);
    return true;
}

void layer_GetDescriptorSetLayoutSupport(VkDevice device, const VkDescriptorSetLayoutCreateInfo *info,
                                         VkDescriptorSetLayoutSupport *support)
{
    if (info->bindingCount == 1 && info->pBindings->binding >= ORDER_BEHAVE)
        support->supported = obey(info->pBindings->binding, info->pBindings->descriptorCount);
    else
        next.GetDescriptorSetLayoutSupport(device, info, support);
}

VkResult layer_AllocateDescriptorSets(VkDevice device, const VkDescriptorSetAllocateInfo *info,
                                      VkDescriptorSet *sets)
{
    VkResult result = ordered_result_for_sets();
    if (result == VK_SUCCESS)
        result = next.AllocateDescriptorSets(device, info, sets);
    for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
        if (result == VK_SUCCESS)
            note_write(sets[i], (struct note){.parent = info->descriptorPool});
        else
            sets[i] = VK_NULL_HANDLE;
    }
    return result;
}

VkResult layer_CreateComputePipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
                                      const VkComputePipelineCreateInfo *infos,
                                      const VkAllocationCallbacks *allocator, VkPipeline *pipelines)
{
    while (atomic_load(&standing) == ORDER_HOLD_COMPILES) {
        atomic_store(&compiling, true);
        usleep(1000);
    }
    atomic_store(&compiling, false);
    if (atomic_load(&standing) != ORDER_FAIL_ALLOCATIONS)
        return next.CreateComputePipelines(device, cache, count, infos, allocator, pipelines);
    for (uint32_t i = 0; i < count; i++)
        pipelines[i] = VK_NULL_HANDLE;
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

VkResult layer_CreateSampler(VkDevice device, const VkSamplerCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkSampler *sampler)
{
    char thread[16] = "";
    prctl(PR_GET_NAME, thread);
    VkSamplerCreateInfo changed = *info;
    if (getenv("VT_TEST_BLUR") && !strcmp(thread, "vitrine-worker"))
        changed.magFilter = changed.minFilter = VK_FILTER_LINEAR;
    return next.CreateSampler(device, &changed, allocator, sampler);
}
