/* vkCreateDevice takes the features that the device reports, and no others. */
#include "tests/render/client/support/client.h"
#include "tests/render/client/support/registry.h"

static VkResult try_device(const struct vt_gpu *gpu, const void *chain, const VkPhysicalDeviceFeatures *core)
{
    const VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                           .queueFamilyIndex = gpu->family, .queueCount = 1,
                                           .pQueuePriorities = &(const float){1}};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, chain, .queueCreateInfoCount = 1,
                                     .pQueueCreateInfos = &queue, .pEnabledFeatures = core};
    VkDevice device = VK_NULL_HANDLE;
    VkResult result = vkCreateDevice(gpu->physical, &info, NULL, &device);
    if (result == VK_SUCCESS)
        vkDestroyDevice(device, NULL);
    return result;
}

static VkBaseOutStructure *blank_struct(const struct registry_struct *kind)
{
    VkBaseOutStructure *blank = vt_test_alloc(kind->size);
    blank->sType = kind->type;
    return blank;
}

static VkBool32 *feature_in(const void *features, const struct registry_member *member)
{
    return (VkBool32 *)((char *)features + member->offset);
}

static bool is_refused(const struct vt_gpu *gpu, const char *name, const void *chain,
                       const VkPhysicalDeviceFeatures *core)
{
    VkResult result = try_device(gpu, chain, core);
    if (result != VK_ERROR_FEATURE_NOT_PRESENT)
        print_error("%s is absent, yet asking for it gives %d\n", name, result);
    return result == VK_ERROR_FEATURE_NOT_PRESENT;
}

static void each_absent_feature_is_refused(const struct vt_gpu *gpu)
{
    uint32_t asked = 0;
    uint32_t refused = 0;
    for (const struct registry_struct *kind = registry_structs; kind->name; kind++) {
        if (!kind->holds_features || !registry_is_offered(gpu, kind))
            continue;
        const void *reported = registry_query(gpu, kind);
        for (const struct registry_member *member = kind->members; member->name; member++) {
            if (*feature_in(reported, member))
                continue;
            VkBaseOutStructure *wanted = blank_struct(kind);
            *feature_in(wanted, member) = VK_TRUE;
            /* It need not be the first of its chain. */
            const VkDevicePrivateDataCreateInfo first = {VK_STRUCTURE_TYPE_DEVICE_PRIVATE_DATA_CREATE_INFO,
                                                         wanted};
            const char *name = vt_test_format("%s.%s", kind->name, member->name);
            asked++;
            refused += is_refused(gpu, name, &first, NULL);
            if (kind->type != VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2)
                continue;
            asked++;
            refused += is_refused(gpu, name, NULL, &((VkPhysicalDeviceFeatures2 *)wanted)->features);
        }
    }
    print_message("%u requests for absent features\n", asked);
    assert_int_not_equal(asked, 0);
    assert_int_equal(refused, asked);
}

/* Vitrine hides some extensions of the driver, and so their features too, though they would work on the host.
 */
static void features_of_hidden_extensions_are_refused(const struct vt_gpu *gpu)
{
    const VkPhysicalDeviceCoherentMemoryFeaturesAMD coherent = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COHERENT_MEMORY_FEATURES_AMD, NULL, VK_TRUE};
    if (!vt_gpu_is_native())
        VT_EXPECT(VK_ERROR_FEATURE_NOT_PRESENT, try_device(gpu, &coherent, NULL));
}

/* Engines chain each structure that they know, ask, and pass the answer on, whichever extensions they enable.
 */
static void what_is_reported_is_accepted(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceFeatures2 features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    for (const struct registry_struct *kind = registry_structs; kind->name; kind++) {
        if (!kind->holds_features || kind->type == features.sType)
            continue;
        VkBaseOutStructure *link = blank_struct(kind);
        link->pNext = features.pNext;
        features.pNext = link;
    }
    vkGetPhysicalDeviceFeatures2(gpu->physical, &features);
    VT_CHECK(try_device(gpu, &features, NULL));
}

const struct render_case features_cases[] = {
    RENDER_CASE(each_absent_feature_is_refused, NULL),
    RENDER_CASE(features_of_hidden_extensions_are_refused, NULL),
    RENDER_CASE(what_is_reported_is_accepted, NULL),
    {NULL},
};
