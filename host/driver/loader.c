/* Loads the host's Vulkan loader and chooses its GPU. */
#include "host/driver/loader.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "host/common/log.h"
#include "protocol/util/util.h"

#define MAX_GPUS 64
#define MAX_NAMES 32
#define BEYOND_ANY_RANK 4

static uint32_t select_extensions(const struct vt_driver *driver, const struct vt_driver_request *request,
                                  const char **names)
{
    VkExtensionProperties offered[128];
    uint32_t offered_count = VT_COUNT(offered);
    if (!request->extension_count ||
        VT_DRIVER_PROC(driver, vkEnumerateInstanceExtensionProperties)(NULL, &offered_count, offered) < 0)
        offered_count = 0;
    uint32_t count = 0;
    for (uint32_t i = 0; i < request->extension_count; i++) {
        const char *name = request->extensions[i];
        request->enabled[i] = count < MAX_NAMES && vt_has_extension(offered, offered_count, name);
        if (request->enabled[i])
            names[count++] = name;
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

struct candidate {
    VkPhysicalDevice physical;
    VkPhysicalDeviceProperties properties;
    struct vt_gpu_identity identity;
    dev_t render_device; /* or 0 */
};

static VkExtensionProperties *list_extensions(const struct vt_driver *driver, VkPhysicalDevice physical,
                                              uint32_t *count)
{
    PFN_vkEnumerateDeviceExtensionProperties enumerate =
        VT_DRIVER_PROC(driver, vkEnumerateDeviceExtensionProperties);
    VkExtensionProperties *list = NULL;
    if (enumerate(physical, NULL, count, NULL) == VK_SUCCESS)
        list = calloc(*count + 1, sizeof(*list));
    if (list && enumerate(physical, NULL, count, list) >= 0)
        return list;
    free(list);
    *count = 0;
    return NULL;
}

static bool has_drm_properties(const struct vt_driver *driver, VkPhysicalDevice physical)
{
    uint32_t count;
    VkExtensionProperties *list = list_extensions(driver, physical, &count);
    bool has = vt_has_extension(list, count, VK_EXT_PHYSICAL_DEVICE_DRM_EXTENSION_NAME);
    free(list);
    return has;
}

static struct candidate describe(const struct vt_driver *driver, VkPhysicalDevice physical, bool needs_node)
{
    struct candidate gpu = {physical};
    VkPhysicalDeviceDrmPropertiesEXT drm = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRM_PROPERTIES_EXT};
    VkPhysicalDeviceDriverProperties maker = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
    VkPhysicalDeviceIDProperties ids = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES, &maker};
    VkPhysicalDeviceProperties2 all = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &ids};
    if (needs_node && has_drm_properties(driver, physical))
        maker.pNext = &drm;
    VT_DRIVER_PROC(driver, vkGetPhysicalDeviceProperties)(physical, &gpu.properties);
    if (gpu.properties.apiVersion >= VK_API_VERSION_1_1)
        VT_DRIVER_PROC(driver, vkGetPhysicalDeviceProperties2)(physical, &all);
    gpu.identity = (struct vt_gpu_identity){gpu.properties.vendorID, gpu.properties.deviceID, maker.driverID};
    memcpy(gpu.identity.uuid, ids.deviceUUID, VK_UUID_SIZE);
    memcpy(gpu.identity.name, gpu.properties.deviceName, sizeof(gpu.identity.name));
    if (drm.hasRender)
        gpu.render_device = makedev(drm.renderMajor, drm.renderMinor);
    return gpu;
}

/* Higher is better, and a GPU below zero will not do. */
static int score(const struct vt_driver_request *request, const struct candidate *gpu, uint32_t index)
{
    const struct vt_config *config = request->config;
    const struct vt_gpu_identity *ours = &gpu->identity, *wanted = request->same_as;
    if (wanted) {
        if (ours->vendor != wanted->vendor || ours->model != wanted->model || ours->driver != wanted->driver)
            return -1;
        /* The UUID only tells two GPUs of one model apart, since an update of the driver may change it. */
        return !memcmp(ours->uuid, wanted->uuid, VK_UUID_SIZE);
    }
    if (config->gpus[request->gpu] && !matches(config->gpus[request->gpu], index, ours->name))
        return -1;
    bool has_the_node = config->render_device && gpu->render_device == config->render_device;
    return rank(gpu->properties.deviceType) + (has_the_node ? BEYOND_ANY_RANK : 0);
}

static bool report_loss(const struct vt_gpu_identity *gpu, struct vt_error *error)
{
    return vt_fail(
        error, ENODEV,
        "the host can no longer open %.64s; under libvirt, make it the domain's rendernode, or list "
        "its nodes in qemu.conf's cgroup_device_acl",
        gpu->name);
}

static bool choose_gpu(struct vt_driver *driver, const struct vt_driver_request *request,
                       struct vt_error *error)
{
    VkPhysicalDevice gpus[MAX_GPUS];
    uint32_t count = MAX_GPUS;
    if (VT_DRIVER_PROC(driver, vkEnumeratePhysicalDevices)(driver->instance, &count, gpus) < 0)
        count = 0;

    char known[160] = "";
    uint32_t index = 0;
    int best = -1;
    for (uint32_t i = 0; i < count; i++) {
        const struct candidate gpu =
            describe(driver, gpus[i], request->config->render_device && !request->same_as);
        if (!strncmp(gpu.identity.name, "Vitrine", 7) != request->is_client)
            continue;
        size_t used = strlen(known);
        snprintf(known + used, sizeof(known) - used, "%s%u: %.48s", index ? ", " : "", index,
                 gpu.identity.name);
        int points = score(request, &gpu, index++);
        if (points > best) {
            best = points;
            driver->physical = gpu.physical;
            driver->properties = gpu.properties;
            driver->identity = gpu.identity;
        }
    }
    if (!driver->physical && request->same_as)
        return report_loss(request->same_as, error);
    if (!index)
        return vt_fail(error, ENODEV,
                       "the host has no Vulkan device; install its GPU's driver (mesa-vulkan-drivers), "
                       "or check VK_DRIVER_FILES");
    if (!driver->physical)
        return vt_fail(error, ENODEV, "no GPU matches --gpu %.32s; choose from %s",
                       request->config->gpus[request->gpu], known);
    if (driver->properties.apiVersion < VK_API_VERSION_1_1)
        return vt_fail(error, ENODEV,
                       "%.96s has only Vulkan 1.0; update its driver, or choose another with --gpu",
                       driver->properties.deviceName);
    return true;
}

bool vt_driver_init(struct vt_driver *driver, const struct vt_driver_request *request, struct vt_error *error)
{
    const struct vt_config *config = request->config;
    *driver = (struct vt_driver){0};
    void *loader = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL);
    if (loader)
        driver->get_proc = (PFN_vkGetInstanceProcAddr)dlsym(loader, "vkGetInstanceProcAddr");
    if (!driver->get_proc)
        return vt_fail(error, ENODEV, "cannot load the Vulkan loader (%s); install libvulkan1", dlerror());

    VkApplicationInfo about = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO};
    if (request->application)
        about = *request->application;
    about.apiVersion = VK_HEADER_VERSION_COMPLETE;
    const char *extensions[MAX_NAMES];
    const char *layers[MAX_NAMES];
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = &about,
        .ppEnabledLayerNames = layers,
        .enabledExtensionCount = select_extensions(driver, request, extensions),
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
    if (result != VK_SUCCESS && request->same_as)
        return report_loss(request->same_as, error);
    if (result != VK_SUCCESS)
        return vt_fail(error, ENODEV,
                       "no Vulkan driver starts on the host (VkResult %d); install its GPU's driver "
                       "(mesa-vulkan-drivers), or check VK_DRIVER_FILES",
                       result);
    driver->instance = instance;
    if (!choose_gpu(driver, request, error)) {
        vt_driver_fini(driver);
        return false;
    }
    struct vt_error unknown;
    if (!vt_quirks_choose(&driver->properties, request->application, &driver->quirks, &unknown))
        vt_log("%s", unknown.text);
    return true;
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
    return list_extensions(driver, driver->physical, count);
}

uint32_t vt_driver_list_families(const struct vt_driver *driver, VkQueueFamilyProperties *families)
{
    uint32_t count;
    VT_DRIVER_PROC(driver, vkGetPhysicalDeviceQueueFamilyProperties)(driver->physical, &count, NULL);
    count = VT_MIN(count, VT_MAX_FAMILIES);
    VT_DRIVER_PROC(driver, vkGetPhysicalDeviceQueueFamilyProperties)(driver->physical, &count, families);
    return count;
}

uint32_t vt_driver_find_family(const struct vt_driver *driver, VkQueueFlags flags)
{
    VkQueueFamilyProperties families[VT_MAX_FAMILIES];
    uint32_t count = vt_driver_list_families(driver, families);
    for (uint32_t i = 0; i < count; i++) {
        if (families[i].queueFlags & flags)
            return i;
    }
    return 0;
}
