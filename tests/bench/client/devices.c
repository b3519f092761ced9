/* Lists the loader and each device that it finds, for a report from another machine. */
#include <stdio.h>

#include "tests/bench/client/bench.h"

static void print_version(uint32_t version)
{
    printf("Vulkan %u.%u.%u\n", VK_API_VERSION_MAJOR(version), VK_API_VERSION_MINOR(version),
           VK_API_VERSION_PATCH(version));
}

static void print_device(VkPhysicalDevice device)
{
    VkPhysicalDeviceDriverProperties driver = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
    VkPhysicalDeviceProperties2 all = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &driver};
    vkGetPhysicalDeviceProperties2(device, &all);
    const bool is_software = all.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
    printf("%s: %s; id %04x:%04x; driver %s %s; ", is_software ? "software" : "GPU",
           all.properties.deviceName, all.properties.vendorID, all.properties.deviceID, driver.driverName,
           driver.driverInfo);
    print_version(all.properties.apiVersion);
}

static void list_devices(uint32_t count)
{
    /* A driver may end the process. */
    setvbuf(stdout, NULL, _IOLBF, 0);
    uint32_t version = 0;
    VT_CHECK(vkEnumerateInstanceVersion(&version));
    printf("loader: ");
    print_version(version);

    const VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                           .apiVersion = VK_API_VERSION_1_3};
    const VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, NULL, 0, &application};
    VkInstance instance = VK_NULL_HANDLE;
    VT_CHECK(vkCreateInstance(&info, NULL, &instance));
    VkPhysicalDevice devices[64];
    uint32_t found = VT_COUNT(devices);
    VT_CHECK(vkEnumeratePhysicalDevices(instance, &found, devices));
    for (uint32_t i = 0; i < found; i++)
        print_device(devices[i]);
    vkDestroyInstance(instance, NULL);
}

const struct bench_case device_cases[] = {{"devices", list_devices}, {NULL}};
