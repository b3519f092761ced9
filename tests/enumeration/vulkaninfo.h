/* Checks the report of Debian's vulkaninfo. */
#pragma once

#include "tests/support/process.h"

static inline void vt_check_vulkaninfo(const char *report, bool with_x)
{
    vt_test_assert_contains(report, "= Vitrine");
    vt_test_assert_contains(report, "VK_KHR_swapchain ");
    vt_test_assert_contains(report, "VkPhysicalDeviceVulkan13Features");
    if (with_x) {
        vt_test_assert_contains(report, "format = FORMAT_B8G8R8A8_SRGB");
        vt_test_assert_contains(report, "PRESENT_MODE_FIFO_KHR");
        vt_test_assert_contains(report, "currentExtent");
    }
}
