/* A Vulkan driver that accepts everything and does nothing. */
#include "tests/fuzz/null_driver.h"

#include "protocol/codec/codec.h"

uint64_t vt_null_driver_handle(void)
{
    static struct vt_dispatchable objects[256];
    static uint8_t next;
    return (uintptr_t)&objects[next++];
}

static uint64_t succeed(void)
{
    return VK_SUCCESS;
}

PFN_vkVoidFunction vt_null_driver_command(void)
{
    return (PFN_vkVoidFunction)succeed;
}

static VkResult create(VkDevice device, const void *info, const VkAllocationCallbacks *alloc,
                       uint64_t *handle)
{
    *handle = vt_null_driver_handle();
    return VK_SUCCESS;
}

static void get_queue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue)
{
    *queue = (VkQueue)(uintptr_t)vt_null_driver_handle();
}

static void get_families(VkPhysicalDevice physical, uint32_t *count, VkQueueFamilyProperties *families)
{
    *count = 1;
    if (families)
        families[0] = (VkQueueFamilyProperties){VK_QUEUE_GRAPHICS_BIT, 4};
}

static void get_memory(VkPhysicalDevice physical, VkPhysicalDeviceMemoryProperties *memory)
{
    const VkMemoryPropertyFlags all = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT |
                                      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
                                      VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    *memory = (VkPhysicalDeviceMemoryProperties){1, {{all}}, 1};
}

static VkResult get_extensions(VkPhysicalDevice physical, const char *layer, uint32_t *count,
                               VkExtensionProperties *list)
{
    *count = 1;
    if (list)
        list[0] = (VkExtensionProperties){VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME, 1};
    return VK_SUCCESS;
}

static VkResult get_pointer_properties(VkDevice device, VkExternalMemoryHandleTypeFlagBits type,
                                       const void *pointer, VkMemoryHostPointerPropertiesEXT *properties)
{
    properties->memoryTypeBits = 1;
    return VK_SUCCESS;
}

static PFN_vkVoidFunction get_proc(VkInstance instance, const char *name)
{
    static const struct {
        const char *name;
        PFN_vkVoidFunction function;
    } commands[] = {
        {"vkGetDeviceProcAddr", (PFN_vkVoidFunction)get_proc},
        {"vkAllocateMemory", (PFN_vkVoidFunction)create},
        {"vkCreateFence", (PFN_vkVoidFunction)create},
        {"vkGetDeviceQueue", (PFN_vkVoidFunction)get_queue},
        {"vkGetPhysicalDeviceQueueFamilyProperties", (PFN_vkVoidFunction)get_families},
        {"vkGetPhysicalDeviceMemoryProperties", (PFN_vkVoidFunction)get_memory},
        {"vkEnumerateDeviceExtensionProperties", (PFN_vkVoidFunction)get_extensions},
        {"vkGetMemoryHostPointerPropertiesEXT", (PFN_vkVoidFunction)get_pointer_properties},
    };
    for (size_t i = 0; i < VT_COUNT(commands); i++) {
        if (!strcmp(name, commands[i].name))
            return commands[i].function;
    }
    return vt_null_driver_command();
}

void vt_null_driver_init(struct vt_driver *driver)
{
    *driver = (struct vt_driver){
        .get_proc = get_proc,
        .instance = (VkInstance)(uintptr_t)vt_null_driver_handle(),
        .physical = (VkPhysicalDevice)(uintptr_t)vt_null_driver_handle(),
        .properties.apiVersion = VT_API_VERSION,
        .properties.limits = {.maxPushConstantsSize = 128,
                              .maxViewports = 16,
                              .maxVertexInputBindings = 16,
                              .maxBoundDescriptorSets = 8,
                              .maxColorAttachments = 8},
    };
}
