/* Query pools. The host returns results packed and with their availability, and the guest writes exactly
 * those bytes that a driver would. */
#include "guest/vulkan/object.h"
#include "protocol/conditions.h"

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateQueryPool(VkDevice device, const VkQueryPoolCreateInfo *pCreateInfo,
                                                  const VkAllocationCallbacks *pAllocator,
                                                  VkQueryPool *pQueryPool)
{
    VkResult result = vt_wire_CreateQueryPool(device, pCreateInfo, NULL, pQueryPool);
    if (result == VK_SUCCESS)
        vt_slot_of(vt_context_of(device), *pQueryPool)->as.query_value_count =
            vt_query_value_count(pCreateInfo);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetQueryPoolResults(VkDevice device, VkQueryPool queryPool,
                                                      uint32_t firstQuery, uint32_t queryCount,
                                                      size_t dataSize, void *pData, VkDeviceSize stride,
                                                      VkQueryResultFlags flags)
{
    if (!queryCount)
        return VK_SUCCESS;
    const VkAllocationCallbacks *alloc = vt_object_allocator(device, NULL);
    size_t word = flags & VK_QUERY_RESULT_64_BIT ? sizeof(uint64_t) : sizeof(uint32_t);
    size_t values = word * (size_t)vt_slot_of(vt_context_of(device), queryPool)->as.query_value_count;
    size_t packed_stride = values + word;
    char *packed = vt_realloc(alloc, NULL, queryCount * packed_stride, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    if (!packed)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    VkResult result =
        vt_wire_GetQueryPoolResults(device, queryPool, firstQuery, queryCount, queryCount * packed_stride,
                                    packed, packed_stride, flags | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    for (uint32_t i = 0; result >= 0 && i < queryCount; i++) {
        const char *from = packed + i * packed_stride;
        char *to = (char *)pData + i * stride;
        if (vt_load(from + values, word) ||
            (flags & (VK_QUERY_RESULT_PARTIAL_BIT | VK_QUERY_RESULT_WAIT_BIT)))
            memcpy(to, from, values);
        if (flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
            memcpy(to + values, from + values, word);
    }
    vt_free(alloc, packed);
    return result;
}
