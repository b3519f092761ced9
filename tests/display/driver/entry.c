/* The scripted driver's entry points: its own hooks first, and lavapipe for all else. */
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "guest/common/out_array.h"
#include "tests/display/driver/driver.h"

#define EXPORT __attribute__((visibility("default")))
#define MAX_EXTENSIONS 64

EXPORT VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version);
EXPORT PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name);
EXPORT PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *name);

PFN_vkGetDeviceProcAddr real_device_proc;
static PFN_vkGetInstanceProcAddr real_instance_proc;
static PFN_vkGetInstanceProcAddr real_physical_device_proc;

struct real_physical real_physical;

void path_beside_library(char *path, const char *name)
{
    Dl_info self;
    if (!dladdr(&real_device_proc, &self))
        abort();
    int folder_length = (int)(strrchr(self.dli_fname, '/') - self.dli_fname);
    snprintf(path, PATH_MAX, "%.*s/%s", folder_length, self.dli_fname, name);
}

struct vt_script read_script(uint32_t stalls)
{
    char path[PATH_MAX];
    path_beside_library(path, VT_SCRIPT_FILE);
    for (;;) {
        struct vt_script script;
        FILE *file = fopen(path, "re");
        if (!file || fread(&script, sizeof(script), 1, file) != 1) {
            fprintf(stderr, "the scripted driver cannot read %s; give vitrine-host its flags\n", path);
            _exit(EXIT_FAILURE);
        }
        fclose(file);
        if (!(script.quirks & stalls))
            return script;
        usleep(10000);
    }
}

static bool is_scripted(const char *extension)
{
    return strcasestr(extension, "surface") || strstr(extension, "display") || strstr(extension, "swapchain");
}

static VkResult list_extensions(const char *layer, uint32_t *count, VkExtensionProperties *out)
{
    VkExtensionProperties all[MAX_EXTENSIONS + 8];
    uint32_t real_count = MAX_EXTENSIONS;
    ((PFN_vkEnumerateInstanceExtensionProperties)real_instance_proc(
        NULL, "vkEnumerateInstanceExtensionProperties"))(NULL, &real_count, all);
    uint32_t total = 0;
    for (uint32_t i = 0; i < real_count; i++) {
        if (!is_scripted(all[i].extensionName))
            all[total++] = all[i];
    }
    uint32_t quirks = read_script(0).quirks;
    all[total++] = (VkExtensionProperties){VK_KHR_SURFACE_EXTENSION_NAME, 25};
    all[total++] = (VkExtensionProperties){VK_KHR_GET_SURFACE_CAPABILITIES_2_EXTENSION_NAME, 1};
    all[total++] = (VkExtensionProperties){VK_KHR_DISPLAY_EXTENSION_NAME, 23};
    all[total++] = (VkExtensionProperties){VK_EXT_SWAPCHAIN_COLOR_SPACE_EXTENSION_NAME, 4};
    all[total++] = (VkExtensionProperties){VK_EXT_DISPLAY_SURFACE_COUNTER_EXTENSION_NAME, 1};
    if (!(quirks & VT_SCRIPT_NO_HEADLESS))
        all[total++] = (VkExtensionProperties){VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME, 1};
    if (quirks & VT_SCRIPT_NO_MODESET)
        all[total++] = (VkExtensionProperties){"VK_KHR_xcb_surface", 6};
    if (!(quirks & VT_SCRIPT_NO_MAINTENANCE1))
        all[total++] = (VkExtensionProperties){VK_EXT_SURFACE_MAINTENANCE_1_EXTENSION_NAME, 1};
    uint32_t writable;
    VkResult result = vt_out_array(total, count, out, &writable);
    for (uint32_t i = 0; i < writable; i++)
        out[i] = all[i];
    return result;
}

static VkResult create_instance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                                VkInstance *instance)
{
    const char *names[MAX_EXTENSIONS];
    VkInstanceCreateInfo real = *info;
    real.ppEnabledExtensionNames = names;
    real.enabledExtensionCount = 0;
    for (uint32_t i = 0; i < VT_MIN(info->enabledExtensionCount, MAX_EXTENSIONS); i++) {
        const char *name = info->ppEnabledExtensionNames[i];
        if (!is_scripted(name))
            names[real.enabledExtensionCount++] = name;
        /* Only the display process asks for surfaces. */
        else if (!strcmp(name, VK_KHR_SURFACE_EXTENSION_NAME))
            read_script(VT_SCRIPT_STALLED);
    }
    VkResult result =
        ((PFN_vkCreateInstance)real_instance_proc(NULL, "vkCreateInstance"))(&real, allocator, instance);
    if (result != VK_SUCCESS)
        return result;
        /* An instance of Vulkan 1.0 has not all of them. */
#define LOAD(name)                                                                                           \
    real_physical.name = (PFN_vk##name)real_instance_proc(*instance, "vk" #name) ?: real_physical.name
    LOAD(EnumerateDeviceExtensionProperties);
    LOAD(GetPhysicalDeviceFeatures2);
    LOAD(CreateDevice);
    real_device_proc = (PFN_vkGetDeviceProcAddr)real_instance_proc(*instance, "vkGetDeviceProcAddr");
    return result;
}

static PFN_vkVoidFunction find_hook(const struct hook *hooks, const char *name)
{
    while (hooks->name && strcmp(hooks->name, name) != 0)
        hooks++;
    return hooks->function;
}

static PFN_vkVoidFunction device_proc(VkDevice device, const char *name)
{
    if (!strcmp(name, "vkGetDeviceProcAddr"))
        return (PFN_vkVoidFunction)device_proc;
    PFN_vkVoidFunction hook = find_hook(swapchain_hooks, name);
    hook = hook ? hook : find_hook(feature_hooks, name);
    hook = hook ? hook : find_hook(stage_hooks, name);
    return hook ? hook : real_device_proc(device, name);
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version)
{
    void *real = dlopen("libvulkan_lvp.so", RTLD_NOW | RTLD_LOCAL);
    if (!real)
        return VK_ERROR_INCOMPATIBLE_DRIVER;
    real_instance_proc = (PFN_vkGetInstanceProcAddr)dlsym(real, "vk_icdGetInstanceProcAddr");
    real_physical_device_proc = (PFN_vkGetInstanceProcAddr)dlsym(real, "vk_icdGetPhysicalDeviceProcAddr");
    *version = VT_MIN(*version, 5);
    return ((VkResult(*)(uint32_t *))dlsym(real, "vk_icdNegotiateLoaderICDInterfaceVersion"))(version);
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name)
{
    static const struct hook own_hooks[] = {
        HOOK(EnumerateInstanceExtensionProperties, list_extensions),
        HOOK(CreateInstance, create_instance),
        HOOK(GetDeviceProcAddr, device_proc),
        {NULL},
    };
    const struct hook *const tables[] = {own_hooks, query_hooks, swapchain_hooks, feature_hooks, stage_hooks};
    for (size_t i = 0; i < VT_COUNT(tables); i++) {
        PFN_vkVoidFunction hook = find_hook(tables[i], name);
        if (hook)
            return hook;
    }
    return real_instance_proc(instance, name);
}

PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *name)
{
    return real_physical_device_proc(instance, name);
}
