/* Finds at start-up how the driver can share memory with a guest. Drivers list ways that they then refuse
 * for a memfd, so each is tried: the GPU fills an imported page, and the probe looks at the page. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/common/driver.h"
#include "host/common/import.h"
#include "host/worker/main.h"
#include "host/worker/mappings.h"

#define COHERENT (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)
#define PATTERN 0x56545200u

struct trial {
    const struct vt_driver *driver;
    const struct vt_mapping *page;
    VkDevice device;
    uint32_t family;
    struct vt_importer importer;
    struct vt_error error; /* why no memory type has worked so far */
};

#define CALL(trial, name) VT_DRIVER_PROC((trial)->driver, name)

static bool fill(struct trial *trial, VkBuffer buffer, uint32_t value)
{
    const VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                               .queueFamilyIndex = trial->family};
    VkCommandBufferAllocateInfo allocation = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                              .commandBufferCount = 1};
    if (CALL(trial, vkCreateCommandPool)(trial->device, &pool_info, NULL, &allocation.commandPool) !=
        VK_SUCCESS)
        return false;
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkCommandBuffer commands;
    bool is_done =
        CALL(trial, vkAllocateCommandBuffers)(trial->device, &allocation, &commands) == VK_SUCCESS &&
        CALL(trial, vkBeginCommandBuffer)(commands, &begin) == VK_SUCCESS;
    if (is_done) {
        const VkMemoryBarrier to_host = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_TRANSFER_WRITE_BIT,
                                         VK_ACCESS_HOST_READ_BIT};
        const VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                                    .pCommandBuffers = &commands};
        VkQueue queue;
        CALL(trial, vkGetDeviceQueue)(trial->device, trial->family, 0, &queue);
        CALL(trial, vkCmdFillBuffer)(commands, buffer, 0, VT_PAGE_SIZE, value);
        CALL(trial, vkCmdPipelineBarrier)
        (commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &to_host, 0, NULL, 0,
         NULL);
        is_done = CALL(trial, vkEndCommandBuffer)(commands) == VK_SUCCESS &&
                  CALL(trial, vkQueueSubmit)(queue, 1, &batch, VK_NULL_HANDLE) == VK_SUCCESS &&
                  CALL(trial, vkQueueWaitIdle)(queue) == VK_SUCCESS;
    }
    CALL(trial, vkDestroyCommandPool)(trial->device, allocation.commandPool, NULL);
    return is_done;
}

static bool try_type(struct trial *trial, uint32_t type)
{
    const VkExternalMemoryBufferCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                       NULL, trial->importer.handle_type};
    const VkBufferCreateInfo buffer_info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external,
                                            .size = VT_PAGE_SIZE, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    const VkMemoryAllocateInfo memory_info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, VT_PAGE_SIZE,
                                              type};
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkMemoryRequirements requirements;
    if (CALL(trial, vkCreateBuffer)(trial->device, &buffer_info, NULL, &buffer) != VK_SUCCESS)
        return false;
    CALL(trial, vkGetBufferMemoryRequirements)(trial->device, buffer, &requirements);
    bool is_imported = (requirements.memoryTypeBits & 1u << type) &&
                       vt_import(&trial->importer, vt_mapping_pages(trial->page), 0, &memory_info, &memory,
                                 &trial->error) == VK_SUCCESS;
    const uint32_t value = PATTERN + (trial->importer.way << 5) + type;
    bool works = is_imported &&
                 CALL(trial, vkBindBufferMemory)(trial->device, buffer, memory, 0) == VK_SUCCESS &&
                 fill(trial, buffer, value) && *(volatile const uint32_t *)trial->page->data == value;
    CALL(trial, vkDestroyBuffer)(trial->device, buffer, NULL);
    if (is_imported)
        CALL(trial, vkFreeMemory)(trial->device, memory, NULL);
    if (is_imported && !works)
        vt_fail(&trial->error, ENOTSUP, "the GPU's writes do not reach the pages");
    return works;
}

static uint32_t find_family(const struct vt_driver *driver)
{
    VkQueueFamilyProperties families[32];
    uint32_t count;
    VT_DRIVER_PROC(driver, vkGetPhysicalDeviceQueueFamilyProperties)(driver->physical, &count, NULL);
    count = VT_MIN(count, VT_COUNT(families));
    VT_DRIVER_PROC(driver, vkGetPhysicalDeviceQueueFamilyProperties)(driver->physical, &count, families);
    for (uint32_t i = 0; i < count; i++) {
        if (families[i].queueFlags & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT))
            return i;
    }
    return 0;
}

static bool create_device(struct trial *trial, enum vt_import way)
{
    const char *names[VT_IMPORT_MAX_EXTENSIONS];
    uint32_t name_count = vt_import_extensions(way, names);
    uint32_t offered_count;
    VkExtensionProperties *offered = vt_driver_list_extensions(trial->driver, &offered_count);
    const char *missing = NULL;
    for (uint32_t i = 0; i < name_count; i++)
        missing = vt_has_extension(offered, offered_count, names[i]) ? missing : names[i];
    free(offered);
    if (missing)
        return vt_fail(&trial->error, ENOTSUP, "no %s", missing);
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, trial->family, 1, &priority};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
                                     .pQueueCreateInfos = &queue, .enabledExtensionCount = name_count,
                                     .ppEnabledExtensionNames = names};
    VkResult result = CALL(trial, vkCreateDevice)(trial->driver->physical, &info, NULL, &trial->device);
    if (result == VK_SUCCESS)
        vt_fail(&trial->error, ENOTSUP, "no coherent memory type takes the pages");
    else
        vt_fail(&trial->error, ENOTSUP, "vkCreateDevice fails (VkResult %d)", result);
    return result == VK_SUCCESS;
}

/* Returns the memory types that work, or 0 with the cause in trial->error. */
static uint32_t try_way(struct trial *trial, enum vt_import way)
{
    if (!create_device(trial, way))
        return 0;
    VkPhysicalDeviceMemoryProperties memory;
    CALL(trial, vkGetPhysicalDeviceMemoryProperties)(trial->driver->physical, &memory);
    vt_importer_init(&trial->importer, way, trial->device, CALL(trial, vkGetDeviceProcAddr));
    uint32_t types = 0;
    for (uint32_t type = 0; type < memory.memoryTypeCount; type++) {
        /* Types with other flags may be used only with their features. */
        VkMemoryPropertyFlags flags = memory.memoryTypes[type].propertyFlags &
                                      ~(VkMemoryPropertyFlags)(VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT |
                                                               VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
        if (flags == COHERENT && try_type(trial, type))
            types |= 1u << type;
    }
    vt_importer_fini(&trial->importer);
    CALL(trial, vkDestroyDevice)(trial->device, NULL);
    return types;
}

static void try_ways(const struct vt_config *config, const struct vt_driver *driver,
                     const struct vt_mapping *page, struct vt_probe *probe)
{
    struct trial trials[] = {[VT_IMPORT_HOST_POINTER] = {.error.text = "ruled out by --import"},
                             [VT_IMPORT_UDMABUF] = {.error.text = "ruled out by --import"}};
    for (enum vt_import way = VT_IMPORT_HOST_POINTER; way <= VT_IMPORT_UDMABUF && !probe->import; way++) {
        if (config->import && config->import != way)
            continue;
        trials[way] = (struct trial){driver, page, .family = find_family(driver)};
        probe->importable_types = try_way(&trials[way], way);
        probe->import = probe->importable_types ? way : VT_IMPORT_NONE;
    }
    if (!probe->import)
        snprintf(
            probe->problem, sizeof(probe->problem),
            "the host's driver cannot share memory with a guest; run `modprobe udmabuf` and give this user "
            "/dev/udmabuf, or update the driver (host pointer: %.100s; udmabuf: %.160s)",
            trials[VT_IMPORT_HOST_POINTER].error.text, trials[VT_IMPORT_UDMABUF].error.text);
}

void vt_probe_run(const struct vt_config *config, struct vt_probe *probe)
{
    struct vt_driver driver;
    *probe = (struct vt_probe){0};
    struct vt_error error;
    if (!vt_driver_init(&driver, config, NULL, NULL, 0, NULL, &error)) {
        snprintf(probe->problem, sizeof(probe->problem), "%s", error.text);
        return;
    }
    probe->has_gpu = true;
    probe->api_version = driver.properties.apiVersion;
    snprintf(probe->gpu_name, sizeof(probe->gpu_name), "%s", driver.properties.deviceName);

    int file = memfd_create("vitrine-probe", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    void *data = MAP_FAILED;
    if (file >= 0 && !ftruncate(file, VT_PAGE_SIZE) && !fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK))
        data = mmap(NULL, VT_PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (data != MAP_FAILED) {
        struct vt_page_run run = {0, VT_PAGE_SIZE};
        const struct vt_mapping page = {
            .data = data, .size = VT_PAGE_SIZE, .run_count = 1, .runs = &run, .files = {file}};
        try_ways(config, &driver, &page, probe);
        munmap(data, VT_PAGE_SIZE);
    } else {
        snprintf(probe->problem, sizeof(probe->problem),
                 "cannot make a memfd (%m); the host needs Linux 3.17 or later");
    }
    if (file >= 0)
        close(file);
    vt_driver_fini(&driver);
}
