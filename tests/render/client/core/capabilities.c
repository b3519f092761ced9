/* What the device says of itself is what the host's says. A native run records it, as lines of
 * "name=value" that do not depend on the word size or on the version of the headers. */
#include <fnmatch.h>
#include <stdio.h>

#include "tests/render/client/support/client.h"
#include "tests/render/client/support/registry.h"

/* The members that are meant to differ. */
static const char *const own_members[] = {
    "properties.deviceName",            /* begins with "Vitrine" */
    "driverUUID",                       /* opaque handles do not pass to the host's driver */
    "bufferDeviceAddressCaptureReplay", /* docs/manual/extensions.md has these as absent */
    "accelerationStructureCaptureReplay",
    "descriptorHeapCaptureReplay",
    "rayTracingPipelineShaderGroupHandleCaptureReplay",
    NULL,
};

struct facts {
    const char *native; /* NULL in a native run */
    char *text;
    size_t size;
    FILE *stream;
    uint32_t compared;
    uint32_t differing;
};

static void facts_init(struct facts *facts, const char *name)
{
    *facts = (struct facts){.native = vt_gpu_is_native() ? NULL : reference_read(name, NULL)};
    facts->stream = open_memstream(&facts->text, &facts->size);
    assert_non_null(facts->stream);
    fputc('\n', facts->stream);
}

static void facts_add(struct facts *facts, const char *name, const void *value, size_t size)
{
    /* Leading zeros are left out, so that size_t reads the same at 32 bits and at 64. */
    const uint8_t *bytes = value;
    while (size > 1 && bytes[size - 1] == 0)
        size--;
    char *digits = vt_test_alloc(2 * size + 1);
    for (size_t i = 0; i < size; i++)
        snprintf(digits + 2 * i, 3, "%02x", bytes[size - 1 - i]);
    fprintf(facts->stream, "%s=%s\n", name, digits);

    const char *line = facts->native ? strstr(facts->native, vt_test_format("\n%s=", name)) : NULL;
    if (!line)
        return;
    facts->compared++;
    const char *native = strchr(line, '=') + 1;
    int length = (int)strcspn(native, "\n");
    if (strcmp(vt_test_format("%.*s", length, native), digits) != 0) {
        print_error("%s is 0x%s, and 0x%.*s on the host\n", name, digits, length, native);
        facts->differing++;
    }
}

static void facts_fini(struct facts *facts, const char *name, uint32_t at_least)
{
    assert_int_equal(fclose(facts->stream), 0);
    if (facts->native) {
        assert_int_equal(facts->differing, 0);
        assert_true(facts->compared >= at_least);
    } else {
        reference_match(name, facts->text, facts->size);
    }
    free(facts->text);
}

static void features_and_limits_are_the_hosts(const struct vt_gpu *gpu)
{
    struct facts facts;
    facts_init(&facts, "properties");
    for (const struct registry_struct *kind = registry_structs; kind->name; kind++) {
        if (!registry_is_offered(gpu, kind))
            continue;
        const char *answer = registry_query(gpu, kind);
        for (const struct registry_member *member = kind->members; member->name; member++) {
            if (strcmp(member->name, "properties.apiVersion") != 0 && !is_listed(own_members, member->name))
                facts_add(&facts, vt_test_format("%s.%s", kind->name, member->name), answer + member->offset,
                          member->size);
        }
    }
    facts_fini(&facts, "properties", 500);
}

static void formats_are_the_hosts(const struct vt_gpu *gpu)
{
    struct facts facts;
    facts_init(&facts, "formats");
    for (VkFormat format = VK_FORMAT_R4G4_UNORM_PACK8; format <= VK_FORMAT_ASTC_12x12_SRGB_BLOCK; format++) {
        VkFormatProperties features;
        vkGetPhysicalDeviceFormatProperties(gpu->physical, format, &features);
        facts_add(&facts, vt_test_format("features of %d", format), &features, sizeof(features));
        VkImageFormatProperties limits = {.maxMipLevels = 0};
        if (vkGetPhysicalDeviceImageFormatProperties(gpu->physical, format, VK_IMAGE_TYPE_2D,
                                                     VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_USAGE_SAMPLED_BIT, 0,
                                                     &limits) != VK_SUCCESS)
            memset(&limits, 0, sizeof(limits));
        facts_add(&facts, vt_test_format("limits of %d", format), &limits, sizeof(limits));
    }
    facts_fini(&facts, "formats", 2 * VK_FORMAT_ASTC_12x12_SRGB_BLOCK);
}

/* The host's version, unless the headers are older. */
static void the_version_is_the_hosts(const struct vt_gpu *gpu)
{
    const uint32_t minor = VT_MIN(VK_API_VERSION_MINOR(gpu->properties.apiVersion), 4U);
    assert_true(minor >= 3);
    if (vt_gpu_is_native()) {
        reference_match("version", &minor, sizeof(minor));
        return;
    }
    uint32_t native = 0;
    memcpy(&native, reference_read("version", NULL), sizeof(native));
    assert_int_equal(minor, VT_MIN(native, VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE)));
    print_message("Vulkan 1.%u, of the host's 1.%u\n", minor, native);
}

static void record_extensions(const struct vt_gpu *gpu)
{
    uint32_t count = 0;
    VkExtensionProperties *list = vt_gpu_list_extensions(gpu, &count);
    reference_match("extensions", list, count * sizeof(*list));
    free(list);
}

/* By itself or by its family. */
static bool is_named(const char *manual, const char *extension)
{
    for (const char *at = manual; (at = strstr(at, "`VK_"));) {
        at++;
        if (!fnmatch(vt_test_format("%.*s", (int)strcspn(at, "`"), at), extension, 0))
            return true;
    }
    return false;
}

static void extensions_are_carried_or_documented(const struct vt_gpu *gpu)
{
    if (vt_gpu_is_native()) {
        record_extensions(gpu);
        return;
    }
    size_t size = 0;
    const VkExtensionProperties *native = (const void *)reference_read("extensions", &size);
    const char *manual = vt_test_read_file(vt_test_source_path("docs/manual/extensions.md"), NULL);
    const size_t count = size / sizeof(*native);
    size_t carried = 0;
    size_t unexplained = 0;
    for (size_t i = 0; i < count; i++) {
        const char *name = native[i].extensionName;
        if (vt_gpu_has_extension(gpu, name)) {
            carried++;
        } else if (is_listed(registry_extensions, name) && !is_named(manual, name)) {
            print_error("%s is left out, and docs/manual/extensions.md does not say why\n", name);
            unexplained++;
        }
    }
    print_message("%zu of the host's %zu device extensions are carried\n", carried, count);
    assert_int_equal(unexplained, 0);

    /* The promise is 95% of Debian 12's lavapipe, and 135 of the 153 that Debian 13's has. */
    if (strstr(gpu->properties.deviceName, "llvmpipe"))
        assert_true(count < 135 ? 100 * carried >= 95 * count : carried >= 135);
}

/* That is the manual's reason to leave it out, so a lavapipe that has the commands must be noticed. */
static void lavapipe_lists_execution_graphs_without_their_commands(const struct vt_gpu *gpu)
{
    const char *const name = "VK_AMDX_shader_enqueue";
    if (!vt_gpu_is_native()) {
        assert_false(vt_gpu_has_extension(gpu, name));
    } else if (vt_gpu_has_extension(gpu, name) && strstr(gpu->properties.deviceName, "llvmpipe")) {
        const char *const *names = VT_NAMES("VK_KHR_maintenance5", "VK_KHR_pipeline_library", name);
        struct vt_gpu own = *gpu;
        vt_gpu_init_device(&own, &(struct vt_gpu_options){.device_extensions = names});
        assert_null(vkGetDeviceProcAddr(own.device, "vkCreateExecutionGraphPipelinesAMDX"));
        assert_null(vkGetDeviceProcAddr(own.device, "vkCmdDispatchGraphAMDX"));
        vt_gpu_fini_device(&own);
    }
}

const struct render_case capabilities_cases[] = {
    RENDER_CASE(the_version_is_the_hosts, NULL),
    RENDER_CASE(features_and_limits_are_the_hosts, NULL),
    RENDER_CASE(formats_are_the_hosts, NULL),
    RENDER_CASE(extensions_are_carried_or_documented, NULL),
    RENDER_CASE(lavapipe_lists_execution_graphs_without_their_commands, NULL),
    {NULL},
};
