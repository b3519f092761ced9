/* Calibrated timestamps. Only the GPU's clock is the host's to read: the guest has clocks of its own. */
#include "guest/common/out_array.h"
#include "guest/vulkan/core/device.h"
#include "guest/vulkan/core/entrypoints.h"

static const VkTimeDomainEXT domains[] = {
    VK_TIME_DOMAIN_DEVICE_EXT,
    VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT,
    VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_EXT,
};

VKAPI_ATTR VkResult VKAPI_CALL vt_GetPhysicalDeviceCalibrateableTimeDomainsEXT(
    VkPhysicalDevice physicalDevice, uint32_t *pTimeDomainCount, VkTimeDomainEXT *pTimeDomains)
{
    uint32_t writable;
    VkResult result = vt_out_array(VT_COUNT(domains), pTimeDomainCount, pTimeDomains, &writable);
    vt_copy(pTimeDomains, domains, writable * sizeof(domains[0]));
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetCalibratedTimestampsEXT(
    VkDevice device, uint32_t timestampCount, const VkCalibratedTimestampInfoEXT *pTimestampInfos,
    uint64_t *pTimestamps, uint64_t *pMaxDeviation)
{
    uint64_t start = vt_now();
    uint64_t host_deviation = 0;
    for (uint32_t i = 0; i < timestampCount; i++) {
        if (pTimestampInfos[i].timeDomain == VK_TIME_DOMAIN_DEVICE_EXT) {
            VkResult result = vt_wire_GetCalibratedTimestampsEXT(device, 1, &pTimestampInfos[i],
                                                                 &pTimestamps[i], &host_deviation);
            if (result != VK_SUCCESS)
                return result;
            continue;
        }
        struct timespec now;
        bool is_raw = pTimestampInfos[i].timeDomain == VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_EXT;
        clock_gettime(is_raw ? CLOCK_MONOTONIC_RAW : CLOCK_MONOTONIC, &now);
        pTimestamps[i] = (uint64_t)now.tv_sec * 1000 * VT_MS + (uint64_t)now.tv_nsec;
    }
    *pMaxDeviation = vt_now() - start + host_deviation;
    return VK_SUCCESS;
}
