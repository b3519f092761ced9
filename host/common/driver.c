/* Loads the host's Vulkan loader and chooses its GPU. */
#include "host/common/driver.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "protocol/util.h"

#define MAX_GPUS 64
#define MAX_NAMES 32

static uint32_t select_extensions(const struct vt_driver *driver, const char *const *wanted,
                                  uint32_t wanted_count, bool *enabled, const char **names)
{
    VkExtensionProperties offered[128];
    uint32_t offered_count = VT_COUNT(offered);
    if (!wanted_count ||
        VT_DRIVER_PROC(driver, vkEnumerateInstanceExtensionProperties)(NULL, &offered_count, offered) < 0)
        offered_count = 0;
    uint32_t count = 0;
    for (uint32_t i = 0; i < wanted_count; i++) {
        enabled[i] = count < MAX_NAMES && vt_has_extension(offered, offered_count, wanted[i]);
        if (enabled[i])
            names[count++] = wanted[i];
    }
    return count;
}

static int rank(VkPhysicalDeviceType type)
{
    switch (type) {
    case VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU:
        return 3;
    case VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU:
        return 2;
    case VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU:
        return 1;
    default:
        return 0;
    }
}

static bool matches(const char *choice, uint32_t index, const char *name)
{
    char *end;
    unsigned long number = strtoul(choice, &end, 10);
    /* "1" is an index, but "4090" is part of a name. */
    if (end != choice && !*end && number < MAX_GPUS)
        return number == index;
    return strcasestr(name, choice) != NULL;
}

static bool choose_gpu(struct vt_driver *driver, const char *choice, struct vt_error *error)
{
    VkPhysicalDevice gpus[MAX_GPUS];
    uint32_t count = MAX_GPUS;
    if (VT_DRIVER_PROC(driver, vkEnumeratePhysicalDevices)(driver->instance, &count, gpus) < 0)
        count = 0;

    char known[160] = "";
    uint32_t index = 0;
    for (uint32_t i = 0; i < count; i++) {
        VkPhysicalDeviceProperties properties;
        VT_DRIVER_PROC(driver, vkGetPhysicalDeviceProperties)(gpus[i], &properties);
        if (!strncmp(properties.deviceName, "Vitrine", 7))
            continue;
        size_t used = strlen(known);
        snprintf(known + used, sizeof(known) - used, "%s%u: %.48s", index ? ", " : "", index,
                 properties.deviceName);
        bool better = !driver->physical || rank(properties.deviceType) > rank(driver->properties.deviceType);
        if (better && (!choice || matches(choice, index, properties.deviceName))) {
            driver->physical = gpus[i];
            driver->properties = properties;
        }
        index++;
    }
    if (!index)
        return vt_fail(error, ENODEV,
                       "the host has no Vulkan device; install its GPU's driver (mesa-vulkan-drivers), "
                       "or check VK_DRIVER_FILES");
    if (!driver->physical)
        return vt_fail(error, ENODEV, "no GPU matches --gpu %.32s; choose from %s", choice, known);
    if (driver->properties.apiVersion < VK_API_VERSION_1_1)
        return vt_fail(error, ENODEV,
                       "%.96s has only Vulkan 1.0; update its driver, or choose another with --gpu",
                       driver->properties.deviceName);
    return true;
}

bool vt_driver_init(struct vt_driver *driver, const struct vt_config *config,
                    const VkApplicationInfo *application, const char *const *wanted, uint32_t wanted_count,
                    bool *enabled, struct vt_error *error)
{
    *driver = (struct vt_driver){0};
    void *loader = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL);
    if (loader)
        driver->get_proc = (PFN_vkGetInstanceProcAddr)dlsym(loader, "vkGetInstanceProcAddr");
    if (!driver->get_proc)
        return vt_fail(error, ENODEV, "cannot load the Vulkan loader (%s); install libvulkan1", dlerror());

    VkApplicationInfo about = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO};
    if (application)
        about = *application;
    about.apiVersion = VK_HEADER_VERSION_COMPLETE;
    const char *extensions[MAX_NAMES];
    const char *layers[MAX_NAMES];
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = &about,
        .ppEnabledLayerNames = layers,
        .enabledExtensionCount = select_extensions(driver, wanted, wanted_count, enabled, extensions),
        .ppEnabledExtensionNames = extensions,
    };
    char layer_list[1024];
    char *rest = layer_list;
    snprintf(layer_list, sizeof(layer_list), "%s", config->layers ? config->layers : "");
    while (rest && *rest && info.enabledLayerCount < MAX_NAMES)
        layers[info.enabledLayerCount++] = strsep(&rest, ",:");

    VkInstance instance;
    VkResult result = VT_DRIVER_PROC(driver, vkCreateInstance)(&info, NULL, &instance);
    if (result == VK_ERROR_LAYER_NOT_PRESENT)
        return vt_fail(error, ENODEV,
                       "a layer of --layers %.128s is not installed; vulkaninfo lists those that are",
                       config->layers);
    if (result != VK_SUCCESS)
        return vt_fail(error, ENODEV,
                       "no Vulkan driver starts on the host (VkResult %d); install its GPU's driver "
                       "(mesa-vulkan-drivers), or check VK_DRIVER_FILES",
                       result);
    driver->instance = instance;
    if (choose_gpu(driver, config->gpu, error))
        return true;
    vt_driver_fini(driver);
    return false;
}

void vt_driver_fini(struct vt_driver *driver)
{
    if (driver->instance)
        VT_DRIVER_PROC(driver, vkDestroyInstance)(driver->instance, NULL);
    driver->instance = VK_NULL_HANDLE;
    driver->physical = VK_NULL_HANDLE;
}

VkExtensionProperties *vt_driver_list_extensions(const struct vt_driver *driver, uint32_t *count)
{
    PFN_vkEnumerateDeviceExtensionProperties enumerate =
        VT_DRIVER_PROC(driver, vkEnumerateDeviceExtensionProperties);
    VkExtensionProperties *list = NULL;
    if (enumerate(driver->physical, NULL, count, NULL) == VK_SUCCESS)
        list = calloc(*count + 1, sizeof(*list));
    if (list && enumerate(driver->physical, NULL, count, list) >= 0)
        return list;
    free(list);
    *count = 0;
    return NULL;
}
