/* What vk.xml says that a driver must offer. registry.py writes the tables. */
#pragma once

#include <string.h>

#include "tests/support/vulkan/gpu.h"

/* A command may stand in several rows. It is required when all that one row `needs` is there. */
struct registry_command {
    const char *name;
    enum {
        REGISTRY_GLOBAL,
        REGISTRY_INSTANCE,
        REGISTRY_DEVICE
    } level;
    const char *needs[6]; /* extensions and versions such as "VK_VERSION_1_1"; ends in NULL */
};

/* A number, or an array of them, at any depth within a structure. */
struct registry_member {
    const char *name;
    size_t offset;
    size_t size;
};

/* VkPhysicalDeviceFeatures2, VkPhysicalDeviceProperties2, or a structure that extends one. */
struct registry_struct {
    const char *name;
    VkStructureType type;
    size_t size;
    bool holds_features;
    const struct registry_member *members;
    const char *sources[6]; /* any of these extensions and versions brings it; ends in NULL */
};

/* Each table, and each list of members, ends with a row that has no name. */
extern const struct registry_command registry_commands[];
extern const struct registry_struct registry_structs[];
/* Ends in NULL. A host's driver may be newer than the registry, and have others. */
extern const char *const registry_extensions[];

/* Whether `name` is that of a version, such as "VK_VERSION_1_2", which `version` includes. */
static inline bool registry_version_within(const char *name, uint32_t version)
{
    static const char prefix[] = "VK_VERSION_1_";
    return strncmp(name, prefix, strlen(prefix)) == 0 &&
           (uint32_t)(name[strlen(prefix)] - '0') <= VK_API_VERSION_MINOR(version);
}

/* Whether the device has a version or an extension that brings the structure. */
static inline bool registry_is_offered(const struct vt_gpu *gpu, const struct registry_struct *kind)
{
    for (const char *const *source = kind->sources; *source; source++) {
        if (registry_version_within(*source, gpu->properties.apiVersion) ||
            vt_gpu_has_extension(gpu, *source))
            return true;
    }
    return false;
}

/* What the device says in it. That lives until the program ends. */
static inline const void *registry_query(const struct vt_gpu *gpu, const struct registry_struct *kind)
{
    VkBaseOutStructure *answer = vt_test_alloc(kind->size);
    answer->sType = kind->type;
    VkPhysicalDeviceFeatures2 features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, answer};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, answer};
    if (kind->holds_features)
        vkGetPhysicalDeviceFeatures2(gpu->physical,
                                     kind->type == features.sType ? (void *)answer : &features);
    else
        vkGetPhysicalDeviceProperties2(gpu->physical,
                                       kind->type == properties.sType ? (void *)answer : &properties);
    return answer;
}
