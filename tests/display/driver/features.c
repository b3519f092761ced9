/* What the scripted driver adds with VT_SCRIPT_FEATURES: a monitor with a clock, metadata and power. */
#include <limits.h>
#include <stdio.h>

#include "guest/common/out_array.h"
#include "guest/common/thread.h"
#include "tests/display/driver/driver.h"

#define MAX_EXTENSIONS 256u

static const VkExtensionProperties features[] = {
    {"VK_EXT_display_control", 1},   {"VK_EXT_hdr_metadata", 2}, {"VK_EXT_swapchain_maintenance1", 1},
    {"VK_GOOGLE_display_timing", 1}, {"VK_KHR_present_id", 1},   {"VK_KHR_present_wait", 1},
    {"VK_EXT_present_timing", 3},    {"VK_KHR_present_id2", 1},  {"VK_KHR_calibrated_timestamps", 1},
};
/* The last, which are for VT_SCRIPT_STAGES. */
#define STAGE_EXTENSIONS 3u

/* Each sink has a thread of its own. */
static _Thread_local uint64_t period;
static _Thread_local VkFence vblank_fence;
static _Thread_local uint64_t vblank_time;

static uint64_t next_vblank(uint64_t after)
{
    return (after / period + 1) * period;
}

static void append_to(const char *name, const void *bytes, size_t size)
{
    char path[PATH_MAX];
    path_beside_library(path, name);
    FILE *file = fopen(path, "ae");
    require(file && fwrite(bytes, size, 1, file) == 1 && !fclose(file), "write its log");
}

/* ---- The device ---- */

static VkResult list_extensions(VkPhysicalDevice gpu, const char *layer, uint32_t *count,
                                VkExtensionProperties *out)
{
    VkExtensionProperties all[MAX_EXTENSIONS + VT_COUNT(features)];
    uint32_t total = MAX_EXTENSIONS;
    real_physical.EnumerateDeviceExtensionProperties(gpu, layer, &total, all);
    uint32_t quirks = read_script(0).quirks;
    size_t added = VT_COUNT(features) - (quirks & VT_SCRIPT_STAGES ? 0 : STAGE_EXTENSIONS);
    for (size_t i = 0; quirks & VT_SCRIPT_FEATURES && i < added; i++) {
        if (!vt_has_extension(all, total, features[i].extensionName))
            all[total++] = features[i];
    }
    uint32_t writable;
    VkResult result = vt_out_array(total, count, out, &writable);
    if (writable)
        memcpy(out, all, writable * sizeof(*out));
    return result;
}

static VkBool32 *feature_struct(void *item)
{
    switch (((VkBaseOutStructure *)item)->sType) {
#ifdef VK_EXT_present_timing
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_TIMING_FEATURES_EXT:
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_2_FEATURES_KHR:
#endif
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_FEATURES_KHR:
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_WAIT_FEATURES_KHR:
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SWAPCHAIN_MAINTENANCE_1_FEATURES_EXT:
        return &((VkPhysicalDevicePresentIdFeaturesKHR *)item)->presentId;
    default:
        return NULL;
    }
}

static void get_features(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures2 *features)
{
    real_physical.GetPhysicalDeviceFeatures2(gpu, features);
    VT_FOREACH_OUT_STRUCT (item, features->pNext) {
        if (feature_struct(item))
            *feature_struct(item) = !!(read_script(0).quirks & VT_SCRIPT_FEATURES);
    }
}

/* Only the display process asks for a feature, and its chain holds nothing else. */
static VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info,
                              const VkAllocationCallbacks *allocator, VkDevice *device)
{
    const char *names[MAX_EXTENSIONS];
    VkDeviceCreateInfo real = *info;
    real.ppEnabledExtensionNames = names;
    real.enabledExtensionCount = 0;
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
        if (vt_has_extension(features, VT_COUNT(features), info->ppEnabledExtensionNames[i]))
            real.pNext = NULL;
        else
            names[real.enabledExtensionCount++] = info->ppEnabledExtensionNames[i];
    }
    return real_physical.CreateDevice(gpu, &real, allocator, device);
}

static VkResult get_counters(VkPhysicalDevice gpu, VkSurfaceKHR surface, VkSurfaceCapabilities2EXT *out)
{
    out->supportedSurfaceCounters = VK_SURFACE_COUNTER_VBLANK_BIT_EXT;
    return VK_SUCCESS;
}

/* ---- Swapchains ---- */

void features_note_creation(struct swapchain *swapchain, const VkSwapchainCreateInfoKHR *info)
{
    static _Atomic uint32_t count;
    const VkSwapchainPresentModesCreateInfoEXT *switches =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODES_CREATE_INFO_EXT);
    for (uint32_t i = 0; switches && i < switches->presentModeCount; i++)
        swapchain->switches |= 1u << switches->pPresentModes[i];
    swapchain->flags = info->flags;
    swapchain->has_counter = vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_COUNTER_CREATE_INFO_EXT);
    swapchain->latest = (struct vt_script_present){
        ++count, swapchain->frame.mode, {info->imageFormat, info->imageColorSpace}, info->presentMode};
    period = vt_period_of(VT_MAX(swapchain->frame.mode.refresh, 1));
}

void features_note_present(struct swapchain *swapchain, const VkPresentInfoKHR *info)
{
    const VkSwapchainPresentModeInfoEXT *mode =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_EXT);
    const VkPresentIdKHR *id = vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_ID_KHR);
    const VkPresentTimesInfoGOOGLE *times =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_TIMES_INFO_GOOGLE);
    struct vt_script_present *latest = &swapchain->latest;
    require(id && id->pPresentIds[0] > swapchain->present_id, "present without a rising id");
    if (mode) {
        latest->present_mode = mode->pPresentModes[0];
        require(swapchain->switches & 1u << latest->present_mode, "switch to that mode");
    }
    if (latest->present_mode == VK_PRESENT_MODE_FIFO_KHR)
        vt_sleep_until(latest->time);
    latest->time = latest->present_mode == VK_PRESENT_MODE_IMMEDIATE_KHR ? vt_now() : next_vblank(vt_now());
    swapchain->present_id = id->pPresentIds[0];
    require(stages_note_present(swapchain, info) != (times != NULL),
            "present with no way to its time, or two");
    if (times)
        swapchain->timing =
            (VkPastPresentationTimingGOOGLE){times->pTimes[0].presentID, 0, latest->time, latest->time};
    char name[16];
    snprintf(name, sizeof(name), VT_LOG_FILE, swapchain->monitor);
    append_to(name, latest, sizeof(*latest));
}

static VkResult await_time(uint64_t time, uint64_t timeout)
{
    vt_sleep_until(VT_MIN(time, vt_deadline(timeout)));
    return vt_now() >= time ? VK_SUCCESS : VK_TIMEOUT;
}

static VkResult await_present(VkDevice device, VkSwapchainKHR handle, uint64_t id, uint64_t timeout)
{
    const struct swapchain *swapchain = (const struct swapchain *)handle;
    require(id == swapchain->present_id, "wait for another present than the latest");
    return await_time(read_script(0).quirks & VT_SCRIPT_HELD ? UINT64_MAX : swapchain->latest.time, timeout);
}

static VkResult get_cycle(VkDevice device, VkSwapchainKHR handle, VkRefreshCycleDurationGOOGLE *cycle)
{
    cycle->refreshDuration = period;
    return VK_SUCCESS;
}

static VkResult get_timings(VkDevice device, VkSwapchainKHR handle, uint32_t *count,
                            VkPastPresentationTimingGOOGLE *out)
{
    VkPastPresentationTimingGOOGLE *timing = &((struct swapchain *)handle)->timing;
    uint32_t writable;
    VkResult result =
        vt_out_array(timing->presentID && timing->actualPresentTime <= vt_now(), count, out, &writable);
    if (writable) {
        *out = *timing;
        timing->presentID = 0;
    }
    return result;
}

static void set_metadata(VkDevice device, uint32_t count, const VkSwapchainKHR *handles,
                         const VkHdrMetadataEXT *data)
{
    ((struct swapchain *)handles[0])->latest.hdr =
        (struct vt_hdr){{{data->displayPrimaryRed.x, data->displayPrimaryRed.y},
                         {data->displayPrimaryGreen.x, data->displayPrimaryGreen.y},
                         {data->displayPrimaryBlue.x, data->displayPrimaryBlue.y},
                         {data->whitePoint.x, data->whitePoint.y}},
                        data->maxLuminance,
                        data->minLuminance,
                        data->maxContentLightLevel,
                        data->maxFrameAverageLightLevel};
}

/* ---- Display control ---- */

static VkResult get_counter(VkDevice device, VkSwapchainKHR handle, VkSurfaceCounterFlagBitsEXT counter,
                            uint64_t *value)
{
    require(((struct swapchain *)handle)->has_counter, "count for a swapchain without a counter");
    *value = vt_now() / period * VT_SCRIPT_COUNTER_STEP;
    return VK_SUCCESS;
}

static VkResult set_power(VkDevice device, VkDisplayKHR display, const VkDisplayPowerInfoEXT *info)
{
    append_to(VT_POWER_FILE, &(char){(char)('0' + info->powerState)}, 1);
    return VK_SUCCESS;
}

static VkResult register_vblank(VkDevice device, VkDisplayKHR display, const VkDisplayEventInfoEXT *event,
                                const VkAllocationCallbacks *allocator, VkFence *fence)
{
    require(!vblank_fence, "have two events at once");
    const VkFenceCreateInfo info = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkResult result = REAL(device, CreateFence)(device, &info, allocator, fence);
    vblank_fence = *fence;
    vblank_time = next_vblank(vt_now());
    return result;
}

static VkResult await_fences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all,
                             uint64_t timeout)
{
    if (fences[0] == vblank_fence)
        return await_time(vblank_time, timeout);
    return REAL(device, WaitForFences)(device, count, fences, all, timeout);
}

static void destroy_fence(VkDevice device, VkFence fence, const VkAllocationCallbacks *allocator)
{
    if (fence == vblank_fence)
        vblank_fence = VK_NULL_HANDLE;
    REAL(device, DestroyFence)(device, fence, allocator);
}

const struct hook feature_hooks[] = {
    HOOK(CreateDevice, create_device),
    HOOK(DestroyFence, destroy_fence),
    HOOK(DisplayPowerControlEXT, set_power),
    HOOK(EnumerateDeviceExtensionProperties, list_extensions),
    HOOK(GetPastPresentationTimingGOOGLE, get_timings),
    HOOK(GetPhysicalDeviceFeatures2, get_features),
    HOOK(GetPhysicalDeviceSurfaceCapabilities2EXT, get_counters),
    HOOK(GetRefreshCycleDurationGOOGLE, get_cycle),
    HOOK(GetSwapchainCounterEXT, get_counter),
    HOOK(RegisterDisplayEventEXT, register_vblank),
    HOOK(SetHdrMetadataEXT, set_metadata),
    HOOK(WaitForFences, await_fences),
    HOOK(WaitForPresentKHR, await_present),
    {NULL},
};
