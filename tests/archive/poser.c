/* A driver that passes the software driver at the path in VT_TEST_POSER off as an integrated GPU. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_icd.h>

#define EXPORTED __attribute__((visibility("default")))

static PFN_vkGetInstanceProcAddr next_get_proc;
static PFN_vkGetPhysicalDeviceProperties next_get_properties;
static PFN_vkGetPhysicalDeviceProperties2 next_get_properties2;

static void get_properties(VkPhysicalDevice physical, VkPhysicalDeviceProperties *properties)
{
    next_get_properties(physical, properties);
    properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;
}

static void get_properties2(VkPhysicalDevice physical, VkPhysicalDeviceProperties2 *properties)
{
    next_get_properties2(physical, properties);
    properties->properties.deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU;
}

EXPORTED VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *pVersion)
{
    const char *path = getenv("VT_TEST_POSER");
    void *driver = path ? dlopen(path, RTLD_NOW) : NULL;
    if (!driver)
        return VK_ERROR_INCOMPATIBLE_DRIVER;
    next_get_proc = (PFN_vkGetInstanceProcAddr)dlsym(driver, "vk_icdGetInstanceProcAddr");
    /* Later versions have more entry points. */
    if (*pVersion > 5)
        *pVersion = 5;
    return ((PFN_vk_icdNegotiateLoaderICDInterfaceVersion)dlsym(driver, __func__))(pVersion);
}

EXPORTED PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *pName)
{
    PFN_vkVoidFunction next = next_get_proc ? next_get_proc(instance, pName) : NULL;
    if (next && !strcmp(pName, "vkGetPhysicalDeviceProperties")) {
        next_get_properties = (PFN_vkGetPhysicalDeviceProperties)next;
        return (PFN_vkVoidFunction)get_properties;
    }
    if (next && strstr(pName, "vkGetPhysicalDeviceProperties2")) {
        next_get_properties2 = (PFN_vkGetPhysicalDeviceProperties2)next;
        return (PFN_vkVoidFunction)get_properties2;
    }
    return next;
}
