/* Descriptor pools, which own their sets' ids. */
#include "guest/vulkan/object.h"

static void destroy_sets(VkDevice device, VkDescriptorPool pool)
{
    struct vt_ids *ids = &vt_context_of(device)->ids;
    for (uint64_t id; (id = vt_id_first_child(ids, VT_ID(pool)));)
        vt_id_destroy(ids, id);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_AllocateDescriptorSets(VkDevice device,
                                                         const VkDescriptorSetAllocateInfo *pAllocateInfo,
                                                         VkDescriptorSet *pDescriptorSets)
{
    VkResult result = vt_wire_AllocateDescriptorSets(device, pAllocateInfo, pDescriptorSets);
    for (uint32_t i = 0; result == VK_SUCCESS && i < pAllocateInfo->descriptorSetCount; i++)
        vt_id_adopt(&vt_context_of(device)->ids, VT_ID(pAllocateInfo->descriptorPool),
                    VT_ID(pDescriptorSets[i]));
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_ResetDescriptorPool(VkDevice device, VkDescriptorPool descriptorPool,
                                                      VkDescriptorPoolResetFlags flags)
{
    VkResult result = vt_wire_ResetDescriptorPool(device, descriptorPool, flags);
    destroy_sets(device, descriptorPool);
    return result;
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyDescriptorPool(VkDevice device, VkDescriptorPool descriptorPool,
                                                    const VkAllocationCallbacks *pAllocator)
{
    if (!descriptorPool)
        return;
    vt_wire_DestroyDescriptorPool(device, descriptorPool, NULL);
    destroy_sets(device, descriptorPool);
    vt_local_destroy(device, pAllocator, VT_ID(descriptorPool));
}
