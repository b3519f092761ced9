/* Compares requested features with reported ones, one structure at a time. */
#include "protocol/device_features.h"

/* Room for any structure of features: after its head, each has only VkBool32s. */
union features {
    VkPhysicalDeviceFeatures2 core;
    struct {
        VkBaseOutStructure head;
        VkBool32 values[VT_MAX_FEATURES_IN_STRUCT];
    };
};

static const struct vt_feature_struct *find_kind(VkStructureType stype)
{
    for (const struct vt_feature_struct *kind = vt_feature_structs; kind->count; kind++) {
        if (kind->stype == stype)
            return kind;
    }
    return NULL;
}

static bool are_present(VkStructureType stype, const VkBool32 *wanted, vt_feature_query *query,
                        const void *data)
{
    const struct vt_feature_struct *kind = find_kind(stype);
    if (!kind)
        return true;
    union features answer = {.head = {stype}};
    memcpy(answer.values, wanted, kind->count * sizeof(*wanted));
    VkPhysicalDeviceFeatures2 chain = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &answer};
    query(data, kind, stype == chain.sType ? &answer.core : &chain);
    for (uint32_t i = 0; i < kind->count; i++) {
        if (wanted[i] && !answer.values[i])
            return false;
    }
    return true;
}

bool vt_features_are_present(const VkDeviceCreateInfo *info, vt_feature_query *query, const void *data)
{
    VT_FOREACH_STRUCT (item, info->pNext) {
        if (!are_present(item->sType, (const VkBool32 *)(item + 1), query, data))
            return false;
    }
    const VkBool32 *core = (const VkBool32 *)info->pEnabledFeatures;
    return !core || are_present(VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, core, query, data);
}

void vt_features_set(void *chain, VkStructureType stype, bool is_on)
{
    VkBaseOutStructure *item = vt_find_struct(chain, stype);
    const struct vt_feature_struct *kind = item ? find_kind(stype) : NULL;
    for (uint32_t i = 0; kind && i < kind->count; i++)
        ((VkBool32 *)(item + 1))[i] = is_on;
}
