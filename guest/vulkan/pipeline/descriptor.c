/* Descriptor pools, which own their sets' ids. The guest keeps each pool's account, and does not wait for the
 * host where a set fits its pool, and the driver has held as many before. A driver may find the memory for a
 * set only when it is allocated, so each step beyond that mark is answered. A layout's state is its struct
 * set_needs. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/pipeline/spare_sets.h"
#include "protocol/codec/conditions.h"

struct set_needs {
    bool is_known; /* else only the driver can tell what such a set takes */
    struct vt_descriptor_amounts descriptors;
    uint64_t load; /* a rough measure of its memory */
};

struct descriptor_pool {
    bool frees_sets;
    bool has_served; /* the host has said so */
    uint64_t load;   /* of its sets */
    uint32_t max_sets;
    struct vt_descriptor_amounts sizes;
    /* Since it was last reset. */
    struct pool_use {
        bool is_unknown;
        bool has_freed;
        bool has_allocated;
        bool is_mixed; /* not all sets have had the needs of the first */
        uint32_t set_count;
        struct vt_descriptor_amounts first;
        struct vt_descriptor_amounts taken;
    } use;
    bool has_spares;
    struct vt_spare_sets spares[]; /* one, if it has */
};

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateSampler(VkDevice device, const VkSamplerCreateInfo *pCreateInfo,
                                                const VkAllocationCallbacks *pAllocator, VkSampler *pSampler)
{
    VkResult result = vt_wire_CreateSampler(device, pCreateInfo, NULL, pSampler);
    if (result == VK_SUCCESS)
        vt_slot_of(vt_context_of(device), *pSampler)->as.sampler_converts =
            vt_find_struct(pCreateInfo->pNext, VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_INFO) != NULL;
    return result;
}

static bool converts(VkDevice device, const VkDescriptorSetLayoutBinding *binding)
{
    if (!vt_descriptor_has_sampler(binding->descriptorType) || !binding->pImmutableSamplers)
        return false;
    for (uint32_t i = 0; i < binding->descriptorCount; i++) {
        if (vt_slot_of(vt_context_of(device), binding->pImmutableSamplers[i])->as.sampler_converts)
            return true;
    }
    return false;
}

static bool count_needs(VkDevice device, const VkDescriptorSetLayoutCreateInfo *info,
                        struct vt_descriptor_amounts *descriptors)
{
    const VkDescriptorSetLayoutBindingFlagsCreateInfo *flags =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO);
    for (uint32_t i = 0; flags && i < flags->bindingCount; i++) {
        if (flags->pBindingFlags[i] & VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT)
            return false;
    }
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const VkDescriptorSetLayoutBinding *binding = &info->pBindings[i];
        uint32_t kind = vt_descriptor_kind(binding->descriptorType);
        if (kind == VT_DESCRIPTOR_KINDS || converts(device, binding))
            return false;
        descriptors->of[kind] += binding->descriptorCount;
    }
    return true;
}

VKAPI_ATTR VkResult VKAPI_CALL
vt_CreateDescriptorSetLayout(VkDevice device, const VkDescriptorSetLayoutCreateInfo *pCreateInfo,
                             const VkAllocationCallbacks *pAllocator, VkDescriptorSetLayout *pSetLayout)
{
    struct set_needs *needs = vt_state_create(device, pAllocator, sizeof(*needs));
    if (!needs)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    needs->is_known = count_needs(device, pCreateInfo, &needs->descriptors);
    needs->load = 1;
    for (uint32_t kind = 0; kind < VT_DESCRIPTOR_KINDS; kind++)
        needs->load += needs->descriptors.of[kind];
    VkResult result = vt_wire_CreateDescriptorSetLayout(device, pCreateInfo, NULL, pSetLayout);
    return vt_state_attach(device, pAllocator, needs, result, pSetLayout);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyDescriptorSetLayout(VkDevice device,
                                                         VkDescriptorSetLayout descriptorSetLayout,
                                                         const VkAllocationCallbacks *pAllocator)
{
    vt_state_destroy(device, pAllocator, VT_ID(descriptorSetLayout));
    vt_wire_DestroyDescriptorSetLayout(device, descriptorSetLayout, NULL);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateDescriptorPool(VkDevice device,
                                                       const VkDescriptorPoolCreateInfo *pCreateInfo,
                                                       const VkAllocationCallbacks *pAllocator,
                                                       VkDescriptorPool *pDescriptorPool)
{
    const bool has_spares = vt_pool_suits_spare_sets(pCreateInfo);
    struct descriptor_pool *pool =
        vt_state_create(device, pAllocator, sizeof(*pool) + (has_spares ? sizeof(*pool->spares) : 0));
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pool->has_spares = has_spares;
    pool->frees_sets = pCreateInfo->flags & VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT;
    pool->max_sets = pCreateInfo->maxSets;
    for (uint32_t i = 0; i < pCreateInfo->poolSizeCount; i++) {
        uint32_t kind = vt_descriptor_kind(pCreateInfo->pPoolSizes[i].type);
        if (kind < VT_DESCRIPTOR_KINDS)
            pool->sizes.of[kind] += pCreateInfo->pPoolSizes[i].descriptorCount;
    }
    VkResult result = has_spares
                          ? vt_spare_sets_create_pool(pool->spares, device, pCreateInfo, pDescriptorPool)
                          : vt_wire_CreateDescriptorPool(device, pCreateInfo, NULL, pDescriptorPool);
    return vt_state_attach(device, pAllocator, pool, result, pDescriptorPool);
}

/* Once a driver has given more than the pool was made for, nothing is certain until the reset. */
static void take_set(const struct descriptor_pool *pool, struct pool_use *use, const struct set_needs *needs)
{
    if (!use->has_allocated)
        use->first = needs->descriptors;
    use->has_allocated = true;
    use->set_count++;
    use->is_unknown |= !needs->is_known || use->set_count > pool->max_sets;
    for (uint32_t kind = 0; kind < VT_DESCRIPTOR_KINDS; kind++) {
        use->is_mixed |= needs->descriptors.of[kind] != use->first.of[kind];
        use->taken.of[kind] += needs->descriptors.of[kind];
        use->is_unknown |= use->taken.of[kind] > pool->sizes.of[kind];
    }
    /* Only then may a pool be too fragmented. */
    use->is_unknown |= use->is_mixed && use->has_freed;
}

static void add_load(VkDevice device, struct descriptor_pool *pool, uint64_t load)
{
    pool->load += load;
    atomic_fetch_add_explicit(&((struct vt_device *)device)->set_load, load, memory_order_relaxed);
}

static void drop_load(VkDevice device, struct descriptor_pool *pool, uint64_t load)
{
    pool->load -= load;
    atomic_fetch_sub_explicit(&((struct vt_device *)device)->set_load, load, memory_order_relaxed);
}

static bool take_spare(struct descriptor_pool *pool, struct vt_args_AllocateDescriptorSets *args)
{
    const VkDescriptorSetAllocateInfo *info = args->pAllocateInfo;
    if (!pool->has_spares || info->descriptorSetCount != 1 || info->pNext)
        return false;
    const struct set_needs *needs = vt_state_of(args->device, *info->pSetLayouts);
    if (!needs->is_known)
        return false;
    *args->pDescriptorSets = vt_spare_sets_take(pool->spares, args->device, info->descriptorPool,
                                                *info->pSetLayouts, &needs->descriptors);
    return *args->pDescriptorSets != VK_NULL_HANDLE;
}

/* Threads may update the mark in any order: each value that it gets has been held. */
static VkResult send_allocation(struct descriptor_pool *pool, bool fits, uint64_t load,
                                struct vt_args_AllocateDescriptorSets *args)
{
    struct vt_device *device = (struct vt_device *)args->device;
    const uint64_t total = atomic_load_explicit(&device->set_load, memory_order_relaxed) + load;
    const uint64_t proven = atomic_load_explicit(&device->proven_set_load, memory_order_relaxed);
    if ((fits && pool->has_served && total <= proven) ||
        atomic_load_explicit(&device->has_endless_pools, memory_order_relaxed)) {
        vt_call_and_go_on(&vt_commands[VT_OP_AllocateDescriptorSets], args);
        return args->result;
    }
    if (!take_spare(pool, args))
        vt_call_and_wait(&vt_commands[VT_OP_AllocateDescriptorSets], args);
    pool->has_served |= args->result == VK_SUCCESS;
    if (args->result == VK_SUCCESS)
        atomic_store_explicit(&device->proven_set_load, VT_MAX(proven, total), memory_order_relaxed);
    else if (args->result == VK_ERROR_OUT_OF_DEVICE_MEMORY || args->result == VK_ERROR_OUT_OF_HOST_MEMORY)
        atomic_store_explicit(&device->proven_set_load, 0, memory_order_relaxed);
    return args->result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_AllocateDescriptorSets(VkDevice device,
                                                         const VkDescriptorSetAllocateInfo *pAllocateInfo,
                                                         VkDescriptorSet *pDescriptorSets)
{
    struct descriptor_pool *pool = vt_state_of(device, pAllocateInfo->descriptorPool);
    struct pool_use use = pool->use;
    uint64_t load = 0;
    for (uint32_t i = 0; i < pAllocateInfo->descriptorSetCount; i++) {
        const struct set_needs *needs = vt_state_of(device, pAllocateInfo->pSetLayouts[i]);
        take_set(pool, &use, needs);
        load += needs->load;
    }

    struct vt_args_AllocateDescriptorSets args = {device, pAllocateInfo, pDescriptorSets};
    struct vt_device *owner = (struct vt_device *)device;
    if (send_allocation(pool, !use.is_unknown, load, &args) != VK_SUCCESS) {
        /* The driver has undone a part of it, which may have left holes. */
        pool->use.is_unknown |= pAllocateInfo->descriptorSetCount > 1;
        return args.result;
    }
    pool->use = use;
    add_load(device, pool, load);
    if (use.set_count > pool->max_sets && !use.has_freed &&
        (owner->physical->quirks & VT_QUIRK_UNBOUNDED_POOLS))
        atomic_store_explicit(&owner->has_endless_pools, true, memory_order_relaxed);
    for (uint32_t i = 0; i < pAllocateInfo->descriptorSetCount; i++) {
        const struct set_needs *needs = vt_state_of(device, pAllocateInfo->pSetLayouts[i]);
        vt_slot_of(vt_context_of(device), pDescriptorSets[i])->as.set_load = needs->load;
        vt_id_adopt(&vt_context_of(device)->ids, VT_ID(pAllocateInfo->descriptorPool),
                    VT_ID(pDescriptorSets[i]));
    }
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_FreeDescriptorSets(VkDevice device, VkDescriptorPool descriptorPool,
                                                     uint32_t descriptorSetCount,
                                                     const VkDescriptorSet *pDescriptorSets)
{
    struct descriptor_pool *pool = vt_state_of(device, descriptorPool);
    struct pool_use *use = &pool->use;
    use->has_freed = true;
    use->is_unknown |= use->is_mixed || !pool->frees_sets;
    for (uint32_t i = 0; i < descriptorSetCount; i++) {
        if (pDescriptorSets[i])
            drop_load(device, pool, vt_slot_of(vt_context_of(device), pDescriptorSets[i])->as.set_load);
        if (!pDescriptorSets[i] || use->is_unknown)
            continue;
        use->set_count--;
        for (uint32_t kind = 0; kind < VT_DESCRIPTOR_KINDS; kind++)
            use->taken.of[kind] -= use->first.of[kind];
    }
    return vt_wire_FreeDescriptorSets(device, descriptorPool, descriptorSetCount, pDescriptorSets);
}

static void destroy_sets(VkDevice device, VkDescriptorPool pool)
{
    struct descriptor_pool *state = vt_state_of(device, pool);
    drop_load(device, state, state->load);
    if (state->has_spares)
        vt_spare_sets_clear(state->spares, device);
    vt_id_destroy_children(&vt_context_of(device)->ids, VT_ID(pool));
}

VKAPI_ATTR VkResult VKAPI_CALL vt_ResetDescriptorPool(VkDevice device, VkDescriptorPool descriptorPool,
                                                      VkDescriptorPoolResetFlags flags)
{
    VkResult result = vt_wire_ResetDescriptorPool(device, descriptorPool, flags);
    destroy_sets(device, descriptorPool);
    ((struct descriptor_pool *)vt_state_of(device, descriptorPool))->use = (struct pool_use){0};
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
