/* Looks for Vitrine's device through the Vulkan loader. */
#include "guest/info/loader.h"

#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "protocol/util/util.h"

#define LIBRARY "libvulkan_vitrine.so"

static const char *const wanted_extensions[] = {
    "VK_EXT_debug_utils",
    "VK_EXT_headless_surface",
    "VK_EXT_surface_maintenance1",
    "VK_KHR_display",
    "VK_KHR_get_display_properties2",
    "VK_KHR_get_surface_capabilities2",
    "VK_KHR_surface",
    "VK_KHR_wayland_surface",
    "VK_KHR_xcb_surface",
    "VK_EXT_swapchain_colorspace",
    "VK_EXT_display_surface_counter",
};

static uint32_t choose_extensions(const char **names)
{
    VkExtensionProperties offered[128];
    uint32_t offered_count = VT_COUNT(offered);
    if (vkEnumerateInstanceExtensionProperties(NULL, &offered_count, offered) < 0)
        return 0;
    uint32_t count = 0;
    for (size_t i = 0; i < VT_COUNT(wanted_extensions); i++) {
        if (vt_has_extension(offered, offered_count, wanted_extensions[i]))
            names[count++] = wanted_extensions[i];
    }
    return count;
}

static VkBool32 note_complaint(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                               VkDebugUtilsMessageTypeFlagsEXT types,
                               const VkDebugUtilsMessengerCallbackDataEXT *message, void *data)
{
    struct vt_loader *loader = data;
    if (strstr(message->pMessage, "vitrine_icd") || strstr(message->pMessage, LIBRARY))
        snprintf(loader->complaint, sizeof(loader->complaint), "%s", message->pMessage);
    return VK_FALSE;
}

static int note_library(struct dl_phdr_info *info, size_t size, void *data)
{
    struct vt_loader *loader = data;
    if (strstr(info->dlpi_name, LIBRARY))
        snprintf(loader->library, sizeof(loader->library), "%s", info->dlpi_name);
    return 0;
}

static void sort_devices(struct vt_loader *loader)
{
    VkPhysicalDevice devices[VT_INFO_MAX_DEVICES];
    uint32_t count = VT_COUNT(devices);
    if (vkEnumeratePhysicalDevices(loader->instance, &count, devices) < 0)
        return;
    for (uint32_t i = 0; i < count; i++) {
        VkPhysicalDeviceProperties properties;
        vkGetPhysicalDeviceProperties(devices[i], &properties);
        if (!loader->physical && !strncmp(properties.deviceName, "Vitrine", strlen("Vitrine"))) {
            loader->physical = devices[i];
            loader->properties = properties;
        } else {
            memcpy(loader->others[loader->other_count++], properties.deviceName,
                   sizeof(properties.deviceName));
        }
    }
}

void vt_loader_init(struct vt_loader *loader)
{
    *loader = (struct vt_loader){0};
    /* Unless asked to choose, Mesa's layer only sorts the devices, and prints errors without a desktop. */
    if (!getenv("MESA_VK_DEVICE_SELECT"))
        setenv("NODEVICE_SELECT", "1", false);
    const VkDebugUtilsMessengerCreateInfoEXT listener = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity =
            VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT,
        .pfnUserCallback = note_complaint,
        .pUserData = loader,
    };
    const VkApplicationInfo about = {
        .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
        .pApplicationName = "vitrine-info",
        .apiVersion = VK_HEADER_VERSION_COMPLETE,
    };
    const char *extensions[VT_COUNT(wanted_extensions)];
    const VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pNext = &listener,
        .pApplicationInfo = &about,
        .enabledExtensionCount = choose_extensions(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    VkInstance instance;
    if (vkCreateInstance(&info, NULL, &instance) != VK_SUCCESS)
        return;
    loader->instance = instance;
    /* Newer loaders unload a driver once it has listed no device. */
    dl_iterate_phdr(note_library, loader);
    sort_devices(loader);
}

void vt_loader_fini(struct vt_loader *loader)
{
    vkDestroyInstance(loader->instance, NULL);
}

const char *vt_loader_explain(const struct vt_loader *loader)
{
    /* In the loader's order of precedence. */
    static const char *const overrides[] = {"VK_DRIVER_FILES", "VK_ICD_FILENAMES"};
    static char text[sizeof(loader->complaint) + 256];
    if (loader->complaint[0]) {
        bool is_filtered = strstr(loader->complaint, "VK_LOADER_DRIVERS_");
        snprintf(text, sizeof(text), "the Vulkan loader passed over the driver (%s); %s", loader->complaint,
                 is_filtered ? "unset that variable"
                             : "install vitrine-guest again, or correct the manifest");
        return text;
    }
    for (size_t i = 0; i < VT_COUNT(overrides); i++) {
        if (getenv(overrides[i])) {
            snprintf(text, sizeof(text),
                     "%s names no working manifest of Vitrine's; unset it, or add "
                     "vitrine_icd.json to it",
                     overrides[i]);
            return text;
        }
    }
    return "the Vulkan loader finds no manifest of Vitrine's; install vitrine-guest, or set VK_DRIVER_FILES "
           "to "
           "vitrine_icd.json";
}
