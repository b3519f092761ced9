/* The table of what is special for one engine or driver, and the variable that amends it. */
#include "protocol/quirks.h"

#include <errno.h>
#include <stdlib.h>

struct subject {
    const VkPhysicalDeviceProperties *device;
    const char *engine;
    uint32_t engine_version;
};

static bool is_software(const struct subject *subject)
{
    return subject->device->deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
}

static bool is_lavapipe(const struct subject *subject)
{
    return is_software(subject) && subject->device->vendorID == VK_VENDOR_ID_MESA;
}

static bool is_ffmpeg_7_1(const struct subject *subject)
{
    return !strcmp(subject->engine, "libavutil") && VK_API_VERSION_MAJOR(subject->engine_version) == 59;
}

static bool is_wlroots(const struct subject *subject)
{
    return !strcmp(subject->engine, "wlroots");
}

static bool is_direct3d(const struct subject *subject)
{
    return !strcmp(subject->engine, "DXVK") || !strcmp(subject->engine, "vkd3d");
}

static bool makes_descriptors_at_each_draw(const struct subject *subject)
{
    if (is_lavapipe(subject))
        return false;
    const char *forced = getenv("ZINK_DESCRIPTORS");
    if (!strcmp(subject->engine, "mesa zink"))
        return !forced || strcmp(forced, "db") != 0;
    return is_direct3d(subject);
}

static const struct {
    enum vt_quirk quirk;
    const char *name;
    bool (*applies)(const struct subject *subject);
} table[] = {
    /* Only a GPU's own driver can make a descriptor for a buffer, and these engines would ask for new ones at
     * every draw. Each does as well with descriptor sets, whose updates need no answer. Not so on lavapipe,
     * where each set takes one of the process's 65,530 mappings. */
    {VT_QUIRK_NO_DESCRIPTOR_BUFFERS, "no_descriptor_buffers", makes_descriptors_at_each_draw},
    /* The same holds for a descriptor heap, and there on lavapipe too. */
    {VT_QUIRK_NO_DESCRIPTOR_HEAPS, "no_descriptor_heaps", is_direct3d},
    /* An imported host pointer costs a pass over its bytes at every submission, so programs are better off
     * with their own fall-back. That of ffmpeg 7.1 copies its downloads the wrong way. */
    {VT_QUIRK_HOST_POINTERS, "host_pointers", is_ffmpeg_7_1},
    /* wlroots offers its clients just what Vulkan lists, and virgl's buffers come only with the implicit
     * modifier. Without it Mesa's EGL crashes there, and Xwayland cannot show what it has drawn. Vulkan
     * itself has no such modifier, so other programs do not get it. */
    {VT_QUIRK_IMPLICIT_MODIFIER, "implicit_modifier", is_wlroots},
    /* lavapipe keeps no account of a descriptor pool, and wined3d allocates from one until it is refused.
     * Once a pool has given more than its sets, allocations no longer wait for the host. */
    {VT_QUIRK_UNBOUNDED_POOLS, "unbounded_pools", is_lavapipe},
    /* lavapipe's descriptor of a buffer is its address and a length, so the guest can write it. */
    {VT_QUIRK_ADDRESS_DESCRIPTORS, "address_descriptors", is_lavapipe},
    /* lavapipe blits the one format that it lists for an X server of depth 30, and leaves the feature bits
     * for that out. */
    {VT_QUIRK_BLIT_RGB10, "blit_rgb10", is_lavapipe},
    /* A software driver takes milliseconds for a blit, several times what it takes to draw a simple frame. So
     * an RGBA image is copied as it is, and the guest swaps its channels. */
    {VT_QUIRK_SWAP_ON_CPU, "swap_on_cpu", is_software},
    /* A software driver draws on any memory alike, so a swapchain's image can be its own frame. */
    {VT_QUIRK_DRAW_IN_PLACE, "draw_in_place", is_software},
    /* For a query's result, lavapipe waits for the submissions that it has, and then takes any other query
     * for unused. So a program never reads an old result there, nor waits for a query that it has not issued.
     * The guest does likewise, and the worker first lets its backlog reach the driver. */
    {VT_QUIRK_SUBMIT_BEFORE_QUERIES, "submit_before_queries", is_lavapipe},
};

/* 0 if there is none of that name. */
static uint32_t find(const char *name, size_t length)
{
    for (size_t i = 0; i < VT_COUNT(table); i++) {
        if (strlen(table[i].name) == length && !strncmp(table[i].name, name, length))
            return table[i].quirk;
    }
    return 0;
}

static bool amend(const char *list, uint32_t *quirks, struct vt_error *error)
{
    const char *const separators = ", \t\r\n";
    bool knows_all = true;
    for (list += strspn(list, separators); *list; list += strspn(list, separators)) {
        size_t length = strcspn(list, separators);
        size_t sign = *list == '-' || *list == '+';
        uint32_t quirk = find(list + sign, length - sign);
        if (!quirk)
            knows_all = vt_fail(
                error, EINVAL, "VITRINE_QUIRKS has the unknown name '%.*s'; see 'man 7 vitrine' for the list",
                (int)VT_MIN(length, 64), list);
        *quirks = *list == '-' ? *quirks & ~quirk : *quirks | quirk;
        list += length;
    }
    return knows_all;
}

bool vt_quirks_choose(const VkPhysicalDeviceProperties *device, const VkApplicationInfo *application,
                      uint32_t *quirks, struct vt_error *error)
{
    struct subject subject = {device, ""};
    if (application && application->pEngineName)
        subject = (struct subject){device, application->pEngineName, application->engineVersion};
    *quirks = 0;
    for (size_t i = 0; i < VT_COUNT(table); i++) {
        if (table[i].applies(&subject))
            *quirks |= table[i].quirk;
    }
    const char *list = secure_getenv("VITRINE_QUIRKS");
    return !list || amend(list, quirks, error);
}

const char *vt_quirk_name(enum vt_quirk quirk)
{
    for (size_t i = 0; i < VT_COUNT(table); i++) {
        if (table[i].quirk == quirk)
            return table[i].name;
    }
    return "";
}

VkFormatFeatureFlags vt_format_real_features(uint32_t quirks, VkFormat format,
                                             const VkFormatProperties *properties)
{
    VkFormatFeatureFlags features = properties->optimalTilingFeatures;
    if ((quirks & VT_QUIRK_BLIT_RGB10) && format == VK_FORMAT_A2R10G10B10_UNORM_PACK32 &&
        (features & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT))
        features |= VK_FORMAT_FEATURE_BLIT_SRC_BIT | VK_FORMAT_FEATURE_BLIT_DST_BIT;
    return features;
}
