/* Small extensions that the guest serves by itself, most of them for debuggers and profilers. */
#include "tests/render/client/support/client.h"

struct listener {
    uint32_t count;
    VkDeviceMemoryReportCallbackDataEXT last;
};

static VKAPI_ATTR void VKAPI_CALL listen_to_memory(const VkDeviceMemoryReportCallbackDataEXT *data,
                                                   void *user)
{
    struct listener *listener = user;
    listener->count++;
    listener->last = *data;
}

static uint64_t assert_report(const struct listener *listener, VkDeviceMemoryReportEventTypeEXT type,
                              VkDeviceMemory memory)
{
    assert_int_equal(listener->last.type, type);
    assert_int_equal(listener->last.objectType, VK_OBJECT_TYPE_DEVICE_MEMORY);
    assert_int_equal(listener->last.objectHandle, (uint64_t)memory);
    return listener->last.memoryObjectId;
}

/* The second round finds the first one's memory in the guest's cache. */
static void memory_is_reported_to_each_listener(const struct vt_gpu *shared)
{
    struct listener listeners[2] = {0};
    const VkStructureType type = VK_STRUCTURE_TYPE_DEVICE_DEVICE_MEMORY_REPORT_CREATE_INFO_EXT;
    const VkPhysicalDeviceDeviceMemoryReportFeaturesEXT features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_MEMORY_REPORT_FEATURES_EXT, NULL, VK_TRUE};
    const VkDeviceDeviceMemoryReportCreateInfoEXT second = {type, &features, 0, listen_to_memory,
                                                            &listeners[1]};
    const VkDeviceDeviceMemoryReportCreateInfoEXT first = {type, &second, 0, listen_to_memory, &listeners[0]};
    struct vt_gpu gpu = *shared;
    vt_gpu_init_device(&gpu,
                       &(struct vt_gpu_options){.device_extensions = VT_NAMES("VK_EXT_device_memory_report"),
                                                .features = &first});
    for (uint32_t round = 0; round < 2 * gpu.memory.memoryTypeCount; round++) {
        VkDeviceMemory memories[2];
        uint64_t ids[2];
        for (size_t i = 0; i < 2; i++) {
            VT_CHECK(vt_gpu_try_allocate(&gpu, 64 * KIB, round / 2, NULL, &memories[i]));
            ids[i] = assert_report(listeners, VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_ALLOCATE_EXT, memories[i]);
            assert_true(listeners->last.size >= 64 * KIB);
            assert_int_equal(listeners->last.heapIndex, gpu.memory.memoryTypes[round / 2].heapIndex);
        }
        assert_int_not_equal(ids[0], ids[1]);
        for (size_t i = 0; i < 2; i++) {
            vkFreeMemory(gpu.device, memories[i], NULL);
            assert_int_equal(
                assert_report(listeners, VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_FREE_EXT, memories[i]), ids[i]);
        }
    }
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, vt_gpu_try_allocate(&gpu, UINT64_C(1) << 50, 0, NULL, &memory));
    assert_int_equal(listeners->last.type, VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_ALLOCATION_FAILED_EXT);
    assert_int_equal(listeners[0].count, 8 * gpu.memory.memoryTypeCount + 1);
    assert_int_equal(listeners[1].count, listeners[0].count);
    vt_gpu_fini_device(&gpu);
}

static void marked_commands_run(const struct vt_gpu *gpu)
{
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, 4, 0, VT_MAPPED);
    const VkDebugMarkerMarkerInfoEXT marker = {VK_STRUCTURE_TYPE_DEBUG_MARKER_MARKER_INFO_EXT, NULL, "fill"};
    const VkDebugMarkerObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_MARKER_OBJECT_NAME_INFO_EXT, NULL,
                                                 VK_DEBUG_REPORT_OBJECT_TYPE_BUFFER_EXT,
                                                 (uint64_t)buffer.handle, "marker"};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkDebugMarkerSetObjectNameEXT, gpu->device, &name));
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    VT_DEVICE_CALL(gpu, vkCmdDebugMarkerBeginEXT, commands, &marker);
    VT_DEVICE_CALL(gpu, vkCmdDebugMarkerInsertEXT, commands, &marker);
    vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, 12);
    VT_DEVICE_CALL(gpu, vkCmdDebugMarkerEndEXT, commands);
    vt_gpu_run(gpu, commands);
    assert_marker(&buffer, 12);
    vt_buffer_fini(&buffer, gpu);
}

static void the_bus_address_is_the_virtio_devices(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceDrmPropertiesEXT drm = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRM_PROPERTIES_EXT};
    VkPhysicalDevicePCIBusInfoPropertiesEXT pci = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PCI_BUS_INFO_PROPERTIES_EXT, &drm};
    vkGetPhysicalDeviceProperties2(
        gpu->physical, &(VkPhysicalDeviceProperties2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &pci});
    char *node =
        realpath(vt_test_format("/sys/dev/char/%d:%d", (int)drm.renderMajor, (int)drm.renderMinor), NULL);
    assert_non_null(node);
    vt_test_assert_contains(node, vt_test_format("/%04x:%02x:%02x.%x/", pci.pciDomain, pci.pciBus,
                                                 pci.pciDevice, pci.pciFunction));
    free(node);
}

#ifdef VK_EXT_external_memory_acquire_unmodified
static void memory_is_acquired_as_it_was_released(const struct vt_gpu *gpu)
{
    const uint32_t word = 13;
    struct vt_buffer source, target;
    vt_buffer_init_from(&source, gpu, &word, sizeof(word), 0);
    vt_buffer_init(&target, gpu, sizeof(word), 0, VT_MAPPED);
    const VkExternalMemoryAcquireUnmodifiedEXT unmodified = {
        VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_ACQUIRE_UNMODIFIED_EXT, NULL, VK_TRUE};
    const VkBufferMemoryBarrier transfers[] = {
        {VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER, NULL, 0, 0, gpu->family, VK_QUEUE_FAMILY_EXTERNAL,
         source.handle, 0, VK_WHOLE_SIZE},
        {VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER, &unmodified, 0, VK_ACCESS_TRANSFER_READ_BIT,
         VK_QUEUE_FAMILY_EXTERNAL, gpu->family, source.handle, 0, VK_WHOLE_SIZE},
    };
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    for (size_t i = 0; i < VT_COUNT(transfers); i++)
        vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0,
                             NULL, 1, &transfers[i], 0, NULL);
    vkCmdCopyBuffer(commands, source.handle, target.handle, 1, &(VkBufferCopy){0, 0, sizeof(word)});
    vt_gpu_run(gpu, commands);
    assert_marker(&target, word);
    vt_buffer_fini(&target, gpu);
    vt_buffer_fini(&source, gpu);
}
#endif

const struct render_case tools_cases[] = {
    RENDER_CASE(memory_is_reported_to_each_listener, "VK_EXT_device_memory_report"),
    RENDER_CASE(marked_commands_run, "VK_EXT_debug_marker"),
    RENDER_CASE(the_bus_address_is_the_virtio_devices, "VK_EXT_pci_bus_info"),
#ifdef VK_EXT_external_memory_acquire_unmodified
    RENDER_CASE(memory_is_acquired_as_it_was_released, "VK_EXT_external_memory_acquire_unmodified"),
#endif
    {NULL},
};
