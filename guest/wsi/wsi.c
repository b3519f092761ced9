/* What the window-system code offers the rest of the ICD: extensions, features, entry points and set-up. */
#include <vitrine/full_screen_exclusive.h>

#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/display/catalog.h"
#include "guest/wsi/exports.h"
#include "guest/wsi/surface/platform.h"
#include "guest/wsi/surface/procs.h"
#include "protocol/device_features.h"

#define MAX_QUEUE_FAMILIES 16u

static const VkExtensionProperties instance_extensions[] = {
    {"VK_KHR_surface", 25},
    {"VK_KHR_xcb_surface", 6},
    {"VK_KHR_xlib_surface", 6},
    {"VK_KHR_wayland_surface", 6},
    {"VK_EXT_headless_surface", 1},
    {"VK_KHR_get_surface_capabilities2", 1},
    {"VK_KHR_surface_protected_capabilities", 1},
    {"VK_EXT_swapchain_colorspace", 4},
    {"VK_EXT_surface_maintenance1", 1},
    {"VK_KHR_surface_maintenance1", 1},
    {"VK_KHR_display", 23},
    {"VK_KHR_get_display_properties2", 1},
    {"VK_EXT_display_surface_counter", 1},
    {"VK_EXT_direct_mode_display", 1},
    {"VK_EXT_acquire_drm_display", 1},
    {"VK_EXT_acquire_xlib_display", 1},
    /* Last, and only on request: loaders before 1.4.305 crash on the null surfaces that it invites. */
    {"VK_GOOGLE_surfaceless_query", 2},
};

#define FEATURES(name) VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_##name

static const struct {
    VkExtensionProperties properties;
    VkStructureType features; /* all of which it has; or 0 */
    const char *needs;        /* of the host's driver; or NULL */
} device_extensions[] = {
    {{"VK_KHR_swapchain", 70}},
    {{"VK_KHR_swapchain_mutable_format", 1}},
    {{"VK_KHR_incremental_present", 2}},
    {{"VK_KHR_present_id", 1}, FEATURES(PRESENT_ID_FEATURES_KHR)},
    {{"VK_KHR_present_wait", 1}, FEATURES(PRESENT_WAIT_FEATURES_KHR)},
    {{"VK_EXT_swapchain_maintenance1", 1}, FEATURES(SWAPCHAIN_MAINTENANCE_1_FEATURES_EXT)},
    {{"VK_KHR_swapchain_maintenance1", 1}},
    {{"VK_EXT_hdr_metadata", 2}},
    {{"VK_EXT_display_control", 1}},
    {{"VK_KHR_display_swapchain", 10}},
    {{"VK_GOOGLE_display_timing", 1}},
#ifdef VK_EXT_present_mode_fifo_latest_ready
    {{"VK_EXT_present_mode_fifo_latest_ready", 1}, FEATURES(PRESENT_MODE_FIFO_LATEST_READY_FEATURES_EXT)},
    {{"VK_KHR_present_mode_fifo_latest_ready", 1}},
#endif
#ifdef VK_KHR_present_wait2
    {{"VK_KHR_present_id2", 1}, FEATURES(PRESENT_ID_2_FEATURES_KHR)},
    {{"VK_KHR_present_wait2", 1}, FEATURES(PRESENT_WAIT_2_FEATURES_KHR)},
#endif
#ifdef VK_EXT_present_timing
    {{"VK_EXT_present_timing", 3}, FEATURES(PRESENT_TIMING_FEATURES_EXT)},
    {{"VK_KHR_calibrated_timestamps", 1}}, /* which that depends on; the guest has clocks of its own */
#endif
#ifdef VK_EXT_multisampled_render_to_swapchain
    {{"VK_EXT_multisampled_render_to_swapchain", 1},
     FEATURES(MULTISAMPLED_RENDER_TO_SWAPCHAIN_FEATURES_EXT),
     "VK_EXT_multisampled_render_to_single_sampled"},
#endif
    {{VK_EXT_FULL_SCREEN_EXCLUSIVE_EXTENSION_NAME, VK_EXT_FULL_SCREEN_EXCLUSIVE_SPEC_VERSION}},
};

_Static_assert(VT_COUNT(device_extensions) <= VT_MAX_WSI_EXTENSIONS, "the physical device has room for them");

static const struct vt_proc promoted_procs[] = {
    {"vkReleaseSwapchainImagesKHR", VT_PROC_DEVICE, (PFN_vkVoidFunction)vt_ReleaseSwapchainImagesEXT,
     "VK_KHR_swapchain_maintenance1"},
    {0},
};

bool vt_wsi_option(const char *variable)
{
    const char *value = getenv(variable);
    return value && *value && strcmp(value, "0") != 0;
}

const VkExtensionProperties *vt_wsi_instance_extensions(uint32_t *count)
{
    *count = VT_COUNT(instance_extensions) - !vt_wsi_option("VITRINE_SURFACELESS_QUERY");
    return instance_extensions;
}

void vt_wsi_add_device_extensions(struct vt_physical_device *physical)
{
    for (size_t i = 0; i < VT_COUNT(device_extensions); i++) {
        const char *needs = device_extensions[i].needs;
        if ((!needs || vt_host_has(physical, needs)) &&
            !vt_host_has(physical, device_extensions[i].properties.extensionName))
            physical->extensions[physical->extension_count++] = device_extensions[i].properties;
    }
}

/* A zeroed entry if there is none. */
static struct vt_proc find_proc(const char *name, enum vt_proc_level level)
{
    const struct vt_proc *const tables[] = {vt_x11_procs, vt_x11_lease_procs, vt_wayland_procs,
                                            vt_exclusive_procs, promoted_procs};
    for (size_t i = 0; i < VT_COUNT(tables); i++) {
        for (const struct vt_proc *proc = tables[i]; proc->name; proc++) {
            if (proc->level == level && strcmp(proc->name, name) == 0)
                return *proc;
        }
    }
    return (struct vt_proc){0};
}

PFN_vkVoidFunction vt_wsi_instance_proc(const char *name)
{
    return find_proc(name, VT_PROC_INSTANCE).function;
}

PFN_vkVoidFunction vt_wsi_physical_device_proc(const char *name)
{
    return find_proc(name, VT_PROC_PHYSICAL_DEVICE).function;
}

PFN_vkVoidFunction vt_wsi_device_proc(const char *name, const char **extension)
{
    struct vt_proc proc = find_proc(name, VT_PROC_DEVICE);
    if (extension)
        *extension = proc.extension;
    return proc.function;
}

void vt_wsi_fill_features(const struct vt_physical_device *physical, void *chain)
{
    for (size_t i = 0; i < VT_COUNT(device_extensions); i++) {
        VkStructureType type = device_extensions[i].features;
        if (type)
            vt_features_set(chain, type,
                            vt_physical_has(physical, device_extensions[i].properties.extensionName));
    }
}

/* Converting an image takes a blit, and so a graphics queue. */
static uint32_t find_present_family(struct vt_physical_device *physical)
{
    VkQueueFamilyProperties families[MAX_QUEUE_FAMILIES] = {0};
    uint32_t count = MAX_QUEUE_FAMILIES;
    VT_ENTRY(GetPhysicalDeviceQueueFamilyProperties)((VkPhysicalDevice)physical, &count, families);

    for (uint32_t i = 0; i < count; i++) {
        if (families[i].queueFlags & VK_QUEUE_GRAPHICS_BIT)
            return i;
    }
    return UINT32_MAX;
}

VkResult vt_wsi_init(struct vt_physical_device *physical)
{
    struct vt_wsi *wsi =
        vt_zalloc(&physical->instance->alloc, sizeof(*wsi), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!wsi)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    wsi->physical = physical;
    if (!vt_displays_init(wsi)) {
        vt_free(vt_wsi_allocator(wsi), wsi);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    vt_lists_prepare(wsi);
    wsi->present_family = find_present_family(physical);
    pthread_mutex_init(&wsi->lists.lock, NULL);
    physical->wsi = wsi;
    return VK_SUCCESS;
}

void vt_wsi_fini(struct vt_physical_device *physical)
{
    struct vt_wsi *wsi = physical->wsi;
    if (!wsi)
        return;

    vt_planes_fini(wsi);
    vt_displays_fini(wsi);
    vt_lists_fini(wsi);
    pthread_mutex_destroy(&wsi->lists.lock);
    vt_free(vt_wsi_allocator(wsi), wsi);
    physical->wsi = NULL;
}
