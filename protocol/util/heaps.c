/* Memory heaps that tell the truth. */
#include "protocol/util/heaps.h"

static bool is_mappable(VkMemoryType type)
{
    return type.propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
}

static bool has_kind(const VkPhysicalDeviceMemoryProperties *memory, uint32_t heap, bool mappable)
{
    for (uint32_t i = 0; i < memory->memoryTypeCount; i++) {
        if (memory->memoryTypes[i].heapIndex == heap && is_mappable(memory->memoryTypes[i]) == mappable)
            return true;
    }
    return false;
}

static bool has_only(const VkPhysicalDeviceMemoryProperties *memory, uint32_t heap, bool mappable)
{
    return has_kind(memory, heap, mappable) && !has_kind(memory, heap, !mappable);
}

void vt_heaps_init(struct vt_heaps *heaps, VkPhysicalDeviceMemoryProperties *memory, VkDeviceSize size)
{
    *heaps = (struct vt_heaps){0};
    for (uint32_t heap = 0, given = memory->memoryHeapCount; heap < given; heap++) {
        heaps->sources[heap] = heap;
        if (memory->memoryHeaps[heap].size <= size || !has_kind(memory, heap, true) ||
            !has_kind(memory, heap, false) || memory->memoryHeapCount == VK_MAX_MEMORY_HEAPS)
            continue;
        uint32_t added = memory->memoryHeapCount++;
        memory->memoryHeaps[added] = memory->memoryHeaps[heap];
        heaps->sources[added] = heap;
        heaps->changed |= 1u << added;
        for (uint32_t i = 0; i < memory->memoryTypeCount; i++) {
            if (memory->memoryTypes[i].heapIndex == heap && is_mappable(memory->memoryTypes[i]))
                memory->memoryTypes[i].heapIndex = added;
        }
    }
}

void vt_heaps_limit(struct vt_heaps *heaps, VkPhysicalDeviceMemoryProperties *memory, bool mappable,
                    VkDeviceSize size)
{
    for (uint32_t heap = 0; heap < memory->memoryHeapCount; heap++) {
        if (has_only(memory, heap, mappable) && memory->memoryHeaps[heap].size > size) {
            memory->memoryHeaps[heap].size = size;
            heaps->changed |= 1u << heap;
        }
    }
}

/* A new heap comes after its source, so going backwards reads each source before it is changed. */
void vt_heaps_correct_budget(const struct vt_heaps *heaps, const VkPhysicalDeviceMemoryProperties *memory,
                             bool mappable, VkDeviceSize room,
                             VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget)
{
    for (uint32_t heap = memory->memoryHeapCount; heap--;) {
        VkDeviceSize usage = budget->heapUsage[heaps->sources[heap]];
        VkDeviceSize allowed = budget->heapBudget[heaps->sources[heap]];
        VkDeviceSize left = allowed - VT_MIN(usage, allowed);
        bool is_short = has_only(memory, heap, mappable) && room < left;
        if (!is_short && !(heaps->changed & 1u << heap))
            continue;
        if (heaps->changed & 1u << heap)
            usage = atomic_load(&heaps->usage[heap]);
        budget->heapUsage[heap] = usage;
        /* The specification allows no budget of zero. */
        budget->heapBudget[heap] =
            VT_MAX(VT_MIN(usage + (is_short ? room : left), memory->memoryHeaps[heap].size), 1);
    }
}
