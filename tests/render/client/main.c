/* render-client [OPTION...] GROUP[:CASE]...: runs groups of cases on whichever driver the loader finds. */
#include <getopt.h>
#include <stdio.h>

#include "tests/render/client/support/client.h"
#include "tests/render/client/support/registry.h"

#define MAX_CASES 256u
#define MAX_EXTENSIONS 64u

static const struct group {
    const char *name;
    const struct render_case *cases;
} groups[] = {
    {"addresses", addresses_cases},
    {"allocator", allocator_cases},
    {"bends", bends_cases},
    {"binaries", binaries_cases},
    {"bulk-memory", bulk_memory_cases},
    {"capabilities", capabilities_cases},
    {"commands", commands_cases},
    {"compiler", compiler_cases},
    {"crowds", crowds_cases},
    {"descriptor-heaps", descriptor_heaps_cases},
    {"descriptors", descriptors_cases},
    {"dma-buf-partner", dma_buf_partner_cases},
    {"dma-bufs", dma_buf_cases},
    {"entry-points", entry_points_cases},
    {"features", features_cases},
    {"feedback", feedback_cases},
    {"first-addresses", first_addresses_cases},
    {"forks", forks_cases},
    {"freeing", freeing_cases},
    {"generated", generated_cases},
    {"guarded-memory", guarded_memory_cases},
    {"hardware", hardware_cases},
    {"heaps", heaps_cases},
    {"ignored", ignored_cases},
    {"large", large_cases},
    {"layered", layered_cases},
    {"maintenance", maintenance_cases},
    {"many-devices", many_devices_cases},
    {"mappings", mappings_cases},
    {"memory", memory_cases},
    {"mistake", mistake_cases},
    {"objects", objects_cases},
    {"partner", partner_cases},
    {"pipelines", pipelines_cases},
    {"placed", placed_cases},
    {"rays", rays_cases},
    {"recent", recent_cases},
    {"scattered", scattered_cases},
    {"scenes", scenes_cases},
    {"shared-queue", shared_queue_cases},
    {"sharing", sharing_cases},
    {"sparse", sparse_cases},
    {"steady", steady_cases},
    {"sync", sync_cases},
    {"threads", threads_cases},
    {"tools", tools_cases},
    {"udmabuf", udmabuf_cases},
    {"version-1.4", version_1_4_cases},
};

struct render_options render_options;

static struct vt_gpu gpu;
static struct CMUnitTest tests[MAX_CASES];
static size_t test_count;
static const char *extensions[MAX_EXTENSIONS + 1];
static const char *const *excepted; /* the names of cases, from --except */

/* The feature structures of `extensions`, as a chain that the caller frees link by link. */
static VkBaseOutStructure *query_extension_features(void)
{
    VkPhysicalDeviceFeatures2 features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    for (const struct registry_struct *kind = registry_structs; kind->name; kind++) {
        const char *const *source = kind->sources;
        while (*source && !is_listed(extensions, *source))
            source++;
        if (!kind->holds_features || !*source)
            continue;
        VkBaseOutStructure *link = calloc(1, kind->size);
        assert_non_null(link);
        *link = (VkBaseOutStructure){kind->type, features.pNext};
        features.pNext = link;
    }
    vkGetPhysicalDeviceFeatures2(gpu.physical, &features);

    /* This one may be on only together with robustBufferAccess. */
    VkPhysicalDeviceRobustness2FeaturesEXT *robustness =
        vt_find_struct(features.pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT);
    if (robustness)
        robustness->robustBufferAccess2 = VK_FALSE;
    return features.pNext;
}

static void init_instance(void)
{
    const uint32_t newest = VK_MAKE_API_VERSION(0, 1, VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE), 0);
    vt_gpu_init_instance(&gpu, &(struct vt_gpu_options){.api_version = newest});
}

static void init_device(void)
{
    VkBaseOutStructure *features = query_extension_features();
    const struct vt_gpu_options options = {
        .device_extensions = extensions,
        .features = features,
        .all_core_features = true,
    };
    vt_gpu_init_device(&gpu, &options);
    while (features) {
        VkBaseOutStructure *next = features->pNext;
        free(features);
        features = next;
    }
}

static void run_case(void **state)
{
    /* A case that failed may have left the device lost or stuck, so that device is abandoned. */
    static bool unfinished;
    if (unfinished) {
        init_instance();
        init_device();
    }
    unfinished = true;
    const struct render_case *item = *state;
    item->run(&gpu);
    VT_CHECK(vkDeviceWaitIdle(gpu.device));
    VT_CHECK(vkResetCommandPool(gpu.device, gpu.pool, 0));
    unfinished = false;
}

static void select_case(const struct render_case *item)
{
    if (excepted && is_listed(excepted, item->name))
        return;
    for (const char *const *name = item->extensions; *name; name++) {
        if (vt_gpu_has_extension(&gpu, *name))
            continue;
        if (render_options.complete)
            fail_msg("%s needs %s, which %s lacks", item->name, *name, gpu.properties.deviceName);
        print_message("%s does not apply: the device has no %s\n", item->name, *name);
        return;
    }
    static size_t extension_count;
    for (const char *const *name = item->extensions; *name; name++) {
        assert_true(extension_count < MAX_EXTENSIONS);
        if (!item->makes_its_device && !is_listed(extensions, *name))
            extensions[extension_count++] = *name;
    }
    assert_true(test_count < MAX_CASES);
    tests[test_count++] = (struct CMUnitTest){item->name, run_case, .initial_state = (void *)item};
}

static void select_cases(char *selector)
{
    const char *group_name = strsep(&selector, ":");
    for (size_t i = 0; i < VT_COUNT(groups); i++) {
        if (strcmp(groups[i].name, group_name) != 0)
            continue;
        bool found = !selector;
        for (const struct render_case *item = groups[i].cases; item->name; item++) {
            if (!selector || strcmp(item->name, selector) == 0) {
                select_case(item);
                found = true;
            }
        }
        if (!found)
            fail_msg("the group %s has no case %s", group_name, selector);
        return;
    }
    fail_msg("there is no group %s", group_name);
}

static bool parse_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"reference", required_argument, NULL, 'r'},
        {"complete", no_argument, NULL, 'c'},
        {"except", required_argument, NULL, 'e'},
        {NULL},
    };
    for (;;) {
        switch (getopt_long(argc, argv, "", known, NULL)) {
        case 'r':
            render_options.reference = optarg;
            break;
        case 'e':
            excepted = vt_test_join(excepted, VT_ARGS(optarg));
            break;
        case 'c':
            render_options.complete = true;
            break;
        case -1:
            return optind < argc;
        default:
            return false;
        }
    }
}

int main(int argc, char **argv)
{
    if (!parse_options(argc, argv)) {
        fprintf(stderr, "usage: render-client [--reference DIR] [--complete] [--except CASE]... "
                        "GROUP[:CASE]...\ngroups:");
        for (size_t i = 0; i < VT_COUNT(groups); i++)
            fprintf(stderr, " %s", groups[i].name);
        fprintf(stderr, "\n");
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    init_instance();
    for (int i = optind; i < argc; i++)
        select_cases(argv[i]);
    init_device();
    if (_cmocka_run_group_tests(gpu.properties.deviceName, tests, test_count, NULL, NULL) != 0)
        return 1;
    vt_gpu_fini(&gpu);
    return 0;
}
