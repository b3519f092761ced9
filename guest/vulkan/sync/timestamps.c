/* Calibrated timestamps. Only the GPU's clock is the host's to read: the guest has clocks of its own. */
#include "guest/common/out_array.h"
#include "guest/vulkan/core/device.h"
#include "guest/vulkan/core/entrypoints.h"

/* A round trip takes ten or a hundred times as long when the worker sleeps as when it polls. Profilers such
 * as Tracy take the least deviation that they have seen as their bound, and calibrate until they meet it
 * again. So no less than these is reported. Beside rendering on two loaded cores, nine calls in ten met them
 * at once, on the local socket and in an emulated VM alike. */
#define LEAST_DEVIATION_LOCAL (VT_MS / 10)
#define LEAST_DEVIATION_VM VT_MS
/* The first trip wakes the worker, and waits for the commands before it. */
#define MAX_TRIPS 4u
#define GOOD_TRIP (VT_MS / 50)

struct clock_sample {
    uint64_t device;
    uint64_t monotonic;
    uint64_t raw;
    uint64_t deviation;
};

static const VkTimeDomainEXT domains[] = {
    VK_TIME_DOMAIN_DEVICE_EXT,
    VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT,
    VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_EXT,
#ifdef VK_EXT_present_timing
    VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT, /* both are CLOCK_MONOTONIC */
    VK_TIME_DOMAIN_SWAPCHAIN_LOCAL_EXT,
#endif
};

VKAPI_ATTR VkResult VKAPI_CALL vt_GetPhysicalDeviceCalibrateableTimeDomainsEXT(
    VkPhysicalDevice physicalDevice, uint32_t *pTimeDomainCount, VkTimeDomainEXT *pTimeDomains)
{
    const struct vt_physical_device *physical = (struct vt_physical_device *)physicalDevice;
    uint32_t first = !vt_host_has(physical, "VK_EXT_calibrated_timestamps") &&
                     !vt_host_has(physical, "VK_KHR_calibrated_timestamps");
    uint32_t writable;
    VkResult result = vt_out_array(VT_COUNT(domains) - first, pTimeDomainCount, pTimeDomains, &writable);
    for (uint32_t i = 0; i < writable; i++)
        pTimeDomains[i] = domains[first + i];
    return result;
}

static uint64_t read_raw_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_RAW, &now);
    return (uint64_t)now.tv_sec * 1000 * VT_MS + (uint64_t)now.tv_nsec;
}

/* The guest's clocks are given for the middle of the trip, which is closest to the host's reading. */
static VkResult take_sample(VkDevice device, bool asks_host, struct clock_sample *sample)
{
    const VkCalibratedTimestampInfoEXT info = {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT, NULL,
                                               VK_TIME_DOMAIN_DEVICE_EXT};
    *sample = (struct clock_sample){0};
    VkResult result = VK_SUCCESS;
    uint64_t start = vt_now();
    uint64_t raw_start = read_raw_clock();
    if (asks_host)
        result = vt_wire_GetCalibratedTimestampsEXT(device, 1, &info, &sample->device, &sample->deviation);
    uint64_t raw_length = read_raw_clock() - raw_start;
    uint64_t length = vt_now() - start;
    sample->monotonic = start + length / 2;
    sample->raw = raw_start + raw_length / 2;
    sample->deviation += length;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetCalibratedTimestampsEXT(
    VkDevice device, uint32_t timestampCount, const VkCalibratedTimestampInfoEXT *pTimestampInfos,
    uint64_t *pTimestamps, uint64_t *pMaxDeviation)
{
    bool asks_host = false;
    for (uint32_t i = 0; i < timestampCount; i++)
        asks_host |= pTimestampInfos[i].timeDomain == VK_TIME_DOMAIN_DEVICE_EXT;

    struct clock_sample best = {.deviation = UINT64_MAX};
    for (uint32_t trip = 0; trip < MAX_TRIPS && best.deviation > GOOD_TRIP; trip++) {
        struct clock_sample sample;
        VkResult result = take_sample(device, asks_host, &sample);
        if (result != VK_SUCCESS)
            return result;
        if (sample.deviation < best.deviation)
            best = sample;
    }

    for (uint32_t i = 0; i < timestampCount; i++) {
        if (pTimestampInfos[i].timeDomain == VK_TIME_DOMAIN_DEVICE_EXT)
            pTimestamps[i] = best.device;
        else if (pTimestampInfos[i].timeDomain == VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_EXT)
            pTimestamps[i] = best.raw;
        else
            pTimestamps[i] = best.monotonic;
    }
    bool is_local = vt_transport_is_local(vt_context_transport(vt_context_of(device)));
    uint64_t least = is_local ? LEAST_DEVIATION_LOCAL : LEAST_DEVIATION_VM;
    *pMaxDeviation = VT_MAX(best.deviation, least);
    return VK_SUCCESS;
}
