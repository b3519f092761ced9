/* Which instance extensions the chosen GPU's own driver has. */
#include "host/display/driver/icds.h"

#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

#include "host/driver/loader.h"
#include "protocol/util/util.h"

#define MAX_LIBRARIES 512
#define MAX_ICDS 32
#define MAX_GPUS 64

struct libraries {
    char *paths[MAX_LIBRARIES];
    size_t count;
};

struct icd {
    struct vt_driver driver;
    uint32_t offers; /* a bit for each name */
};

/* dlopen may not be called from here, for the order of the dynamic linker's locks. */
static int note_library(struct dl_phdr_info *info, size_t size, void *data)
{
    struct libraries *libraries = data;
    char *path = info->dlpi_name[0] && libraries->count < MAX_LIBRARIES ? strdup(info->dlpi_name) : NULL;
    if (path)
        libraries->paths[libraries->count++] = path;
    return 0;
}

static PFN_vkGetInstanceProcAddr find_entry(const char *path)
{
    void *library = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
    if (!library)
        return NULL;
    void *entry = dlsym(library, "vk_icdGetInstanceProcAddr");
    dlclose(library);
    return (PFN_vkGetInstanceProcAddr)entry;
}

static uint32_t find_offers(const struct vt_driver *icd, const char *const *names, uint32_t name_count)
{
    VkExtensionProperties offered[128];
    uint32_t count = VT_COUNT(offered);
    PFN_vkEnumerateInstanceExtensionProperties enumerate =
        VT_DRIVER_PROC(icd, vkEnumerateInstanceExtensionProperties);
    if (!enumerate || enumerate(NULL, &count, offered) < 0)
        return 0;
    uint32_t offers = 0;
    for (uint32_t i = 0; i < name_count; i++)
        offers |= (uint32_t)vt_has_extension(offered, count, names[i]) << i;
    return offers;
}

static size_t list_icds(struct icd *icds, const char *const *names, uint32_t name_count)
{
    struct libraries libraries = {0};
    dl_iterate_phdr(note_library, &libraries);
    size_t count = 0;
    for (size_t i = 0; i < libraries.count; i++) {
        struct vt_driver driver = {.get_proc = find_entry(libraries.paths[i])};
        if (driver.get_proc && count < MAX_ICDS)
            icds[count++] = (struct icd){driver, find_offers(&driver, names, name_count)};
        free(libraries.paths[i]);
    }
    return count;
}

static bool drives(struct vt_driver *icd, const VkPhysicalDeviceProperties *gpu)
{
    const VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    VkInstance instance;
    if (VT_DRIVER_PROC(icd, vkCreateInstance)(&info, NULL, &instance) != VK_SUCCESS)
        return false;
    icd->instance = instance;
    VkPhysicalDevice gpus[MAX_GPUS];
    uint32_t count = MAX_GPUS;
    if (VT_DRIVER_PROC(icd, vkEnumeratePhysicalDevices)(instance, &count, gpus) < 0)
        count = 0;
    bool found = false;
    for (uint32_t i = 0; i < count; i++) {
        VkPhysicalDeviceProperties properties;
        VT_DRIVER_PROC(icd, vkGetPhysicalDeviceProperties)(gpus[i], &properties);
        found |= properties.vendorID == gpu->vendorID && !strcmp(properties.deviceName, gpu->deviceName);
    }
    vt_driver_fini(icd);
    return found;
}

void vt_icds_narrow(const VkPhysicalDeviceProperties *gpu, const char *const *names, bool *has,
                    uint32_t count)
{
    struct icd icds[MAX_ICDS];
    size_t icd_count = list_icds(icds, names, count);
    uint32_t doubtful = 0;
    for (uint32_t i = 0; i < count; i++) {
        for (size_t j = 0; j < icd_count; j++)
            doubtful |= ((uint32_t)has[i] << i) & ~icds[j].offers;
    }
    /* An instance costs time, so only drivers that could settle a doubt are asked for their GPUs. */
    for (size_t j = 0; j < icd_count; j++) {
        if ((doubtful & icds[j].offers) && drives(&icds[j].driver, gpu))
            doubtful &= ~icds[j].offers;
    }
    for (uint32_t i = 0; i < count; i++)
        has[i] = has[i] && !(doubtful & (1u << i));
}
