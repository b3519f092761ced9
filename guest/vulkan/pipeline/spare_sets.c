/* Descriptor sets that a large pool has allocated in advance. */
#include "guest/vulkan/pipeline/spare_sets.h"

#include "guest/vulkan/core/object.h"

/* The host's pool is larger by this part. */
#define ROOM_DIVISOR 64u

/* With a flag, a pool may fragment, or count against a limit of the device. */
bool vt_pool_suits_spare_sets(const VkDescriptorPoolCreateInfo *info)
{
    return !info->flags && info->maxSets >= ROOM_DIVISOR * VT_SPARE_BATCH &&
           info->poolSizeCount <= VT_MAX_POOL_SIZES;
}

/* Returns by how much. Drivers add counts up in 32 bits, so one that is meant as "endless" stays. */
static uint32_t widen(uint32_t *count)
{
    const uint32_t more = *count <= UINT32_MAX / (2 * VT_MAX_POOL_SIZES) ? *count / ROOM_DIVISOR : 0;
    *count += more;
    return more;
}

VkResult vt_spare_sets_create_pool(struct vt_spare_sets *spares, VkDevice device,
                                   const VkDescriptorPoolCreateInfo *info, VkDescriptorPool *pool)
{
    VkDescriptorPoolSize sizes[VT_MAX_POOL_SIZES];
    VkDescriptorPoolCreateInfo wider = *info;
    wider.pPoolSizes = sizes;
    struct vt_spare_room room = {widen(&wider.maxSets)};
    for (uint32_t i = 0; i < info->poolSizeCount; i++) {
        sizes[i] = info->pPoolSizes[i];
        const uint32_t kind = vt_descriptor_kind(sizes[i].type);
        if (kind < VT_DESCRIPTOR_KINDS)
            room.descriptors.of[kind] += widen(&sizes[i].descriptorCount);
    }
    if (vt_wire_CreateDescriptorPool(device, &wider, NULL, pool) != VK_SUCCESS)
        return vt_wire_CreateDescriptorPool(device, info, NULL, pool);
    spares->room = spares->left = room;
    return VK_SUCCESS;
}

/* The layout's sets, or else an empty batch, or else NULL. */
static struct vt_spare_batch *find_batch(struct vt_spare_sets *spares, VkDescriptorSetLayout layout)
{
    struct vt_spare_batch *empty = NULL;
    for (struct vt_spare_batch *batch = spares->batches; batch < spares->batches + VT_SPARE_LAYOUTS;
         batch++) {
        if (!batch->count)
            empty = batch;
        else if (batch->layout == layout)
            return batch;
    }
    return empty;
}

static void refill(struct vt_spare_room *left, struct vt_spare_batch *batch, VkDevice device,
                   VkDescriptorPool pool, const struct vt_descriptor_amounts *needs)
{
    uint32_t count = VT_MIN(left->sets, VT_SPARE_BATCH);
    for (uint32_t kind = 0; kind < VT_DESCRIPTOR_KINDS; kind++) {
        if (needs->of[kind])
            count = (uint32_t)VT_MIN((uint64_t)count, left->descriptors.of[kind] / needs->of[kind]);
    }
    if (!count)
        return;
    VkDescriptorSetLayout layouts[VT_SPARE_BATCH];
    for (uint32_t i = 0; i < count; i++)
        layouts[i] = batch->layout;
    const VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, pool,
                                              count, layouts};
    /* A driver need not get back what a failed call has taken, until the reset. */
    if (vt_wire_AllocateDescriptorSets(device, &info, batch->sets) != VK_SUCCESS) {
        *left = (struct vt_spare_room){0};
        return;
    }
    batch->count = count;
    left->sets -= count;
    for (uint32_t kind = 0; kind < VT_DESCRIPTOR_KINDS; kind++)
        left->descriptors.of[kind] -= count * needs->of[kind];
}

VkDescriptorSet vt_spare_sets_take(struct vt_spare_sets *spares, VkDevice device, VkDescriptorPool pool,
                                   VkDescriptorSetLayout layout, const struct vt_descriptor_amounts *needs)
{
    struct vt_spare_batch *batch = find_batch(spares, layout);
    if (batch && !batch->count) {
        batch->layout = layout;
        refill(&spares->left, batch, device, pool, needs);
    }
    if (!batch || !batch->count)
        return VK_NULL_HANDLE;
    /* From here on it counts against the application's share. */
    spares->left.sets++;
    for (uint32_t kind = 0; kind < VT_DESCRIPTOR_KINDS; kind++)
        spares->left.descriptors.of[kind] += needs->of[kind];
    return batch->sets[--batch->count];
}

void vt_spare_sets_clear(struct vt_spare_sets *spares, VkDevice device)
{
    for (struct vt_spare_batch *batch = spares->batches; batch < spares->batches + VT_SPARE_LAYOUTS;
         batch++) {
        while (batch->count)
            vt_id_destroy(&vt_context_of(device)->ids, VT_ID(batch->sets[--batch->count]));
    }
    spares->left = spares->room;
}
