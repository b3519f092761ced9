/* Host memory for the ICD, through the application's VkAllocationCallbacks. */
#pragma once

#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan_core.h>

/* Callbacks may run only on the thread of the Vulkan call in progress. A zeroed set means malloc. */

/* An object's own callbacks if it was given any, else its parent's. */
static inline const VkAllocationCallbacks *vt_allocator(const VkAllocationCallbacks *own,
                                                        const VkAllocationCallbacks *parent)
{
    return own ? own : parent;
}

/* Failure returns NULL and leaves `memory` valid. */
static inline void *vt_realloc(const VkAllocationCallbacks *alloc, void *memory, size_t size,
                               VkSystemAllocationScope scope)
{
    size = size ? size : 1;
    if (!alloc->pfnAllocation)
        return realloc(memory, size);
    if (!memory)
        return alloc->pfnAllocation(alloc->pUserData, size, 8, scope);
    return alloc->pfnReallocation(alloc->pUserData, memory, size, 8, scope);
}

static inline void *vt_zalloc(const VkAllocationCallbacks *alloc, size_t size, VkSystemAllocationScope scope)
{
    void *memory = vt_realloc(alloc, NULL, size, scope);
    return memory ? memset(memory, 0, size) : NULL;
}

static inline void vt_free(const VkAllocationCallbacks *alloc, void *memory)
{
    if (!alloc->pfnFree)
        free(memory);
    else if (memory)
        alloc->pfnFree(alloc->pUserData, memory);
}
