/* Finds at start-up how the driver can share memory with a guest. Drivers list ways that they then refuse
 * for a memfd, so each is tried, with each memory type that could serve. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/driver/coherence.h"
#include "host/driver/import.h"
#include "host/driver/loader.h"
#include "host/worker/core/mappings.h"
#include "host/worker/main.h"

#define COHERENT (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)
#define TRANSFERS (VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT)
#define DESCRIPTORS                                                                                          \
    (VK_BUFFER_USAGE_SAMPLER_DESCRIPTOR_BUFFER_BIT_EXT |                                                     \
     VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)
/* Older headers lack VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT. */
#define HEAP (1u << 28 | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)

struct trial {
    const struct vt_driver *driver;
    const struct vt_mapping *pages;
    VkDevice device;
    uint32_t family;
    bool has_descriptor_buffers;
    bool has_descriptor_heaps;
    struct vt_importer importer;
    struct vt_error error; /* why no memory type has worked so far */
};

#define CALL(trial, name) VT_DRIVER_PROC((trial)->driver, name)

/* VK_NULL_HANDLE if the driver refuses. */
static VkBuffer create_buffer(const struct trial *trial, VkBufferUsageFlags usage)
{
    const VkExternalMemoryBufferCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                       NULL, trial->importer.handle_type};
    const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external,
                                     .size = VT_COHERENCE_SIZE, .usage = usage};
    VkBuffer buffer;
    VkResult result = CALL(trial, vkCreateBuffer)(trial->device, &info, NULL, &buffer);
    return result == VK_SUCCESS ? buffer : VK_NULL_HANDLE;
}

static uint32_t find_types_for(const struct trial *trial, VkBufferUsageFlags usage)
{
    VkMemoryRequirements requirements = {0};
    VkBuffer buffer = create_buffer(trial, usage);
    if (buffer)
        CALL(trial, vkGetBufferMemoryRequirements)(trial->device, buffer, &requirements);
    CALL(trial, vkDestroyBuffer)(trial->device, buffer, NULL);
    return requirements.memoryTypeBits;
}

static bool try_type(struct trial *trial, uint32_t type, VkBufferUsageFlags usage)
{
    const VkMemoryAllocateFlagsInfo addressed = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                                 VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                       usage & DESCRIPTORS ? &addressed : NULL, VT_COHERENCE_SIZE, type};
    struct vt_error error;
    VkDeviceMemory memory;
    if (vt_import(&trial->importer, vt_mapping_pages(trial->pages), 0, &info, &memory, &error) !=
        VK_SUCCESS) {
        /* Most drivers refuse some types, which says less than a failure of one that they took. */
        if (!trial->error.code)
            trial->error = error;
        return false;
    }
    const struct vt_coherence_trial rounds = {trial->driver, trial->device, trial->family,
                                              create_buffer(trial, usage), trial->pages->data};
    bool works = rounds.buffer &&
                 CALL(trial, vkBindBufferMemory)(trial->device, rounds.buffer, memory, 0) == VK_SUCCESS &&
                 vt_coherence_prove(&rounds, &trial->error);
    CALL(trial, vkDestroyBuffer)(trial->device, rounds.buffer, NULL);
    CALL(trial, vkFreeMemory)(trial->device, memory, NULL);
    return works;
}

/* Returns those of `candidates` in which a buffer of this usage works. */
static uint32_t try_types(struct trial *trial, uint32_t candidates, VkBufferUsageFlags usage)
{
    uint32_t types = 0;
    candidates &= find_types_for(trial, usage);
    for (uint32_t type = 0; type < VK_MAX_MEMORY_TYPES; type++) {
        if ((candidates & 1u << type) && try_type(trial, type, usage))
            types |= 1u << type;
    }
    return types;
}

/* The coherent types whose device-local flag is `local`. Those with other flags need features of their own.
 */
static uint32_t find_coherent_types(const struct trial *trial, VkMemoryPropertyFlags local)
{
    VkPhysicalDeviceMemoryProperties memory;
    CALL(trial, vkGetPhysicalDeviceMemoryProperties)(trial->driver->physical, &memory);
    uint32_t types = 0;
    for (uint32_t type = 0; type < memory.memoryTypeCount; type++) {
        VkMemoryPropertyFlags flags = memory.memoryTypes[type].propertyFlags;
        if ((flags & ~(VkMemoryPropertyFlags)VK_MEMORY_PROPERTY_HOST_CACHED_BIT) == (COHERENT | local))
            types |= 1u << type;
    }
    return types;
}

static bool create_device(struct trial *trial, enum vt_import way)
{
    const char *names[VT_IMPORT_MAX_EXTENSIONS + 3];
    uint32_t name_count = vt_import_extensions(way, names);
    uint32_t offered_count;
    VkExtensionProperties *offered = vt_driver_list_extensions(trial->driver, &offered_count);
    const char *missing = NULL;
    for (uint32_t i = 0; i < name_count; i++)
        missing = vt_has_extension(offered, offered_count, names[i]) ? missing : names[i];
    /* Vulkan 1.3 has all that the extension depends on. */
    trial->has_descriptor_buffers =
        trial->driver->properties.apiVersion >= VK_API_VERSION_1_3 &&
        vt_has_extension(offered, offered_count, VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME);
#ifdef VK_EXT_descriptor_heap
    trial->has_descriptor_heaps =
        trial->driver->properties.apiVersion >= VK_API_VERSION_1_3 &&
        vt_has_extension(offered, offered_count, VK_KHR_MAINTENANCE_5_EXTENSION_NAME) &&
        vt_has_extension(offered, offered_count, VK_EXT_DESCRIPTOR_HEAP_EXTENSION_NAME);
#endif
    free(offered);
    if (missing)
        return vt_fail(&trial->error, ENOTSUP, "no %s", missing);

    VkPhysicalDeviceBufferDeviceAddressFeatures addresses = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES, NULL, VK_TRUE};
    const VkPhysicalDeviceDescriptorBufferFeaturesEXT descriptors = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT, &addresses, VK_TRUE};
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, trial->family, 1, &priority};
    VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
                               .pQueueCreateInfos = &queue, .enabledExtensionCount = name_count,
                               .ppEnabledExtensionNames = names};
    if (trial->has_descriptor_buffers) {
        names[info.enabledExtensionCount++] = VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME;
        info.pNext = &descriptors;
    }
#ifdef VK_EXT_descriptor_heap
    const VkPhysicalDeviceDescriptorHeapFeaturesEXT heaps = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_HEAP_FEATURES_EXT,
        info.pNext ? (void *)info.pNext : &addresses, VK_TRUE};
    if (trial->has_descriptor_heaps) {
        names[info.enabledExtensionCount++] = VK_KHR_MAINTENANCE_5_EXTENSION_NAME;
        names[info.enabledExtensionCount++] = VK_EXT_DESCRIPTOR_HEAP_EXTENSION_NAME;
        info.pNext = &heaps;
    }
#endif
    VkResult result = CALL(trial, vkCreateDevice)(trial->driver->physical, &info, NULL, &trial->device);
    if (result != VK_SUCCESS)
        return vt_fail(&trial->error, ENOTSUP, "vkCreateDevice fails (VkResult %d)", result);
    trial->error = (struct vt_error){.text = "no coherent memory type takes the pages"};
    return true;
}

/* Fills in the probe if the way works, and otherwise trial->error. */
static void try_way(struct trial *trial, enum vt_import way, struct vt_probe *probe)
{
    if (!create_device(trial, way))
        return;
    vt_importer_init(&trial->importer, way, trial->device, CALL(trial, vkGetDeviceProcAddr));
    /* Some drivers import as video memory too, but the pages stay where they are. So a type is offered as
     * device-local only where all memory is. */
    uint32_t candidates = find_coherent_types(trial, 0);
    uint32_t types = try_types(trial, candidates, TRANSFERS);
    if (!types) {
        candidates = find_coherent_types(trial, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
        types = try_types(trial, candidates, TRANSFERS);
    }
    /* Descriptor buffers and heaps may have types of their own. */
    if (types && trial->has_descriptor_buffers) {
        types |= try_types(trial, candidates & ~types, TRANSFERS | DESCRIPTORS);
        probe->maps_descriptor_buffers = types & find_types_for(trial, DESCRIPTORS);
    }
    if (types && trial->has_descriptor_heaps) {
        types |= try_types(trial, candidates & ~types, TRANSFERS | HEAP);
        probe->maps_descriptor_heaps = types & find_types_for(trial, HEAP);
    }
    probe->importable_types = types;
    probe->barred_types = ~find_types_for(trial, TRANSFERS);
    probe->import = types ? way : VT_IMPORT_NONE;
    CALL(trial, vkDestroyDevice)(trial->device, NULL);
}

static void try_ways(const struct vt_config *config, const struct vt_driver *driver,
                     const struct vt_mapping *pages, struct vt_probe *probe)
{
    uint32_t family = vt_driver_find_family(driver, VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT);
    struct trial trials[] = {[VT_IMPORT_HOST_POINTER] = {.error.text = "ruled out by --import"},
                             [VT_IMPORT_UDMABUF] = {.error.text = "ruled out by --import"}};
    for (enum vt_import way = VT_IMPORT_HOST_POINTER; way <= VT_IMPORT_UDMABUF && !probe->import; way++) {
        if (config->import && config->import != way)
            continue;
        trials[way] = (struct trial){driver, pages, .family = family};
        try_way(&trials[way], way, probe);
    }
    if (!probe->import)
        snprintf(probe->problem, sizeof(probe->problem),
                 "the host's driver cannot share memory with a guest; give this user /dev/udmabuf (on "
                 "Debian, the group "
                 "kvm and Linux 6.12), or update the driver (host pointer: %.100s; udmabuf: %.160s)",
                 trials[VT_IMPORT_HOST_POINTER].error.text, trials[VT_IMPORT_UDMABUF].error.text);
}

static void try_sharing(const struct vt_config *config, const struct vt_driver *driver,
                        struct vt_probe *probe)
{
    /* A guest's pages lie anywhere, and the host maps each by itself. */
    long page_size = sysconf(_SC_PAGESIZE);
    if (page_size != VT_PAGE_SIZE) {
        snprintf(
            probe->problem, sizeof(probe->problem),
            "the host's kernel has pages of %ld KiB, and so cannot map a guest's of 4 KiB; boot a kernel "
            "with 4 KiB pages",
            page_size >> 10);
        return;
    }
    int file = memfd_create("vitrine-probe", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    void *data = MAP_FAILED;
    if (file >= 0 && !ftruncate(file, VT_COHERENCE_SIZE) && !fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK))
        data = mmap(NULL, VT_COHERENCE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (data != MAP_FAILED) {
        struct vt_page_run run = {0, VT_COHERENCE_SIZE};
        const struct vt_mapping pages = {
            .data = data, .size = VT_COHERENCE_SIZE, .run_count = 1, .runs = &run, .files = &file};
        try_ways(config, driver, &pages, probe);
        munmap(data, VT_COHERENCE_SIZE);
    } else {
        snprintf(probe->problem, sizeof(probe->problem),
                 "cannot make a memfd (%m); the host needs Linux 3.17 or later");
    }
    if (file >= 0)
        close(file);
}

void vt_probe_run(const struct vt_config *config, uint32_t gpu, struct vt_probe *probe)
{
    struct vt_driver driver;
    *probe = (struct vt_probe){0};
    struct vt_error error;
    if (!vt_driver_init(&driver, &(struct vt_driver_request){config, .gpu = gpu}, &error)) {
        snprintf(probe->problem, sizeof(probe->problem), "%s", error.text);
        return;
    }
    probe->has_gpu = true;
    probe->gpu = driver.identity;
    probe->is_software = driver.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
    probe->api_version = driver.properties.apiVersion;
    try_sharing(config, &driver, probe);
    vt_driver_fini(&driver);
}
