/* Checks Vulkan's count-and-fill rule on one query, at every capacity. */
#include "tests/enumeration/sweep.h"

#include <stdlib.h>
#include <string.h>
#include <vitrine/full_screen_exclusive.h>

#define UNTOUCHED 0xa5
#define SPARE_ENTRIES 2u

static VkPhysicalDeviceSurfaceInfo2KHR surface_info(const struct vt_subject *subject)
{
    return (VkPhysicalDeviceSurfaceInfo2KHR){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                             .surface = subject->surface};
}

static VkResult get_formats2(const struct vt_subject *subject, uint32_t *count, void *array)
{
    const VkPhysicalDeviceSurfaceInfo2KHR info = surface_info(subject);
    return vkGetPhysicalDeviceSurfaceFormats2KHR(subject->gpu->physical, &info, count, array);
}

static VkResult get_present_modes2(const struct vt_subject *subject, uint32_t *count, void *array)
{
    const VkSurfaceFullScreenExclusiveInfoEXT exclusive = {
        VK_STRUCTURE_TYPE_SURFACE_FULL_SCREEN_EXCLUSIVE_INFO_EXT, NULL, VK_FULL_SCREEN_EXCLUSIVE_ALLOWED_EXT};
    VkPhysicalDeviceSurfaceInfo2KHR info = surface_info(subject);
    info.pNext = &exclusive;
    return VT_INSTANCE_PROC(subject->gpu, vkGetPhysicalDeviceSurfacePresentModes2EXT)(subject->gpu->physical,
                                                                                      &info, count, array);
}

/* Defines vt_query_NAME. `expression` makes the call, from `subject`, `physical`, `count` and `array`. */
#define QUERY(name, entry, value, expression, ...)                                                           \
    static VkResult call_##name(const struct vt_subject *subject, uint32_t *count, void *array)              \
    {                                                                                                        \
        __attribute__((unused)) VkPhysicalDevice physical = subject->gpu->physical;                          \
        return expression;                                                                                   \
    }                                                                                                        \
    const struct vt_query vt_query_##name = {#name, call_##name, sizeof(entry), value, __VA_ARGS__}

#define UP_TO(type, last) (offsetof(type, last) + sizeof(((type *)NULL)->last))
#define DISPLAY_SIZE UP_TO(VkDisplayPropertiesKHR, persistentContent)
#define PLANE_SIZE UP_TO(VkDisplayPlanePropertiesKHR, currentStackIndex)
#define MODE_SIZE UP_TO(VkDisplayModePropertiesKHR, parameters)

QUERY(formats, VkSurfaceFormatKHR, sizeof(VkSurfaceFormatKHR),
      vkGetPhysicalDeviceSurfaceFormatsKHR(physical, subject->surface, count, array));
QUERY(formats2, VkSurfaceFormat2KHR, sizeof(VkSurfaceFormatKHR), get_formats2(subject, count, array),
      VK_STRUCTURE_TYPE_SURFACE_FORMAT_2_KHR);
QUERY(present_modes, VkPresentModeKHR, sizeof(VkPresentModeKHR),
      vkGetPhysicalDeviceSurfacePresentModesKHR(physical, subject->surface, count, array));
QUERY(present_modes2, VkPresentModeKHR, sizeof(VkPresentModeKHR), get_present_modes2(subject, count, array));
QUERY(compatibility, VkPresentModeKHR, sizeof(VkPresentModeKHR),
      vt_query_compatible_modes(subject->gpu, subject->surface, subject->mode, count, array),
      .never_incomplete = true);
QUERY(rectangles, VkRect2D, sizeof(VkRect2D),
      vkGetPhysicalDevicePresentRectanglesKHR(physical, subject->surface, count, array));
QUERY(images, VkImage, sizeof(VkImage),
      vkGetSwapchainImagesKHR(subject->gpu->device, subject->swapchain, count, array));
QUERY(displays, VkDisplayPropertiesKHR, DISPLAY_SIZE,
      vkGetPhysicalDeviceDisplayPropertiesKHR(physical, count, array));
QUERY(displays2, VkDisplayProperties2KHR, DISPLAY_SIZE,
      vkGetPhysicalDeviceDisplayProperties2KHR(physical, count, array),
      VK_STRUCTURE_TYPE_DISPLAY_PROPERTIES_2_KHR);
QUERY(planes, VkDisplayPlanePropertiesKHR, PLANE_SIZE,
      vkGetPhysicalDeviceDisplayPlanePropertiesKHR(physical, count, array));
QUERY(planes2, VkDisplayPlaneProperties2KHR, PLANE_SIZE,
      vkGetPhysicalDeviceDisplayPlaneProperties2KHR(physical, count, array),
      VK_STRUCTURE_TYPE_DISPLAY_PLANE_PROPERTIES_2_KHR);
QUERY(plane_displays, VkDisplayKHR, sizeof(VkDisplayKHR),
      vkGetDisplayPlaneSupportedDisplaysKHR(physical, subject->plane, count, array));
QUERY(display_modes, VkDisplayModePropertiesKHR, MODE_SIZE,
      vkGetDisplayModePropertiesKHR(physical, subject->display, count, array));
QUERY(display_modes2, VkDisplayModeProperties2KHR, MODE_SIZE,
      vkGetDisplayModeProperties2KHR(physical, subject->display, count, array),
      VK_STRUCTURE_TYPE_DISPLAY_MODE_PROPERTIES_2_KHR);

/* A structure that no driver knows, chained to every entry that has a pNext. */
struct stranger {
    VkBaseOutStructure base;
    uint32_t contents;
};

static char *value_of(const struct vt_query *query, char *array, uint32_t index)
{
    return array + index * query->size + (query->type ? sizeof(VkBaseOutStructure) : 0);
}

static void fill(const struct vt_subject *subject, const struct vt_query *query, uint32_t capacity,
                 uint32_t total, char *array)
{
    uint32_t count = capacity;
    VkResult result = query->call(subject, &count, array);
    VkResult expected = capacity < total && !query->never_incomplete ? VK_INCOMPLETE : VK_SUCCESS;
    if (result != expected || count != VT_MIN(capacity, total))
        VT_TEST_FAIL("%s: capacity %u of %u gave result %d and count %u", query->name, capacity, total,
                     result, count);
}

/* Returns the whole list, for the caller to free. */
static char *sweep_one(const struct vt_subject *subject, const struct vt_query *query, uint32_t *total)
{
    *total = 0xdeadbeef;
    VT_CHECK(query->call(subject, total, NULL));
    assert_in_range(*total, 1, 100000);

    struct stranger stranger = {{(VkStructureType)1000999999}, 0x5eed};
    size_t size = (*total + SPARE_ENTRIES) * query->size;
    char *blank = malloc(size), *whole = malloc(size), *array = malloc(size);
    memset(blank, UNTOUCHED, size);
    for (uint32_t i = 0; query->type && i < *total + SPARE_ENTRIES; i++)
        *(VkBaseOutStructure *)(blank + i * query->size) = (VkBaseOutStructure){query->type, &stranger.base};
    fill(subject, query, *total, *total, memcpy(whole, blank, size));

    for (uint32_t step = 0; step <= *total + 2; step++) {
        uint32_t capacity = step <= *total + 1 ? step : UINT32_MAX;
        uint32_t written = VT_MIN(capacity, *total);
        fill(subject, query, capacity, *total, memcpy(array, blank, size));

        size_t used = written * query->size, head = value_of(query, array, 0) - array;
        if (memcmp(array + used, blank + used, size - used) != 0)
            VT_TEST_FAIL("%s: capacity %u wrote past entry %u", query->name, capacity, written);
        for (uint32_t i = 0; i < written; i++) {
            if (memcmp(value_of(query, array, i), value_of(query, whole, i), query->value_size) != 0 ||
                memcmp(value_of(query, array, i), value_of(query, blank, i), query->value_size) == 0)
                VT_TEST_FAIL("%s: at capacity %u, entry %u is not the whole list's", query->name, capacity,
                             i);
            if (memcmp(array + i * query->size, blank + i * query->size, head) != 0)
                VT_TEST_FAIL("%s: entry %u lost its sType or pNext", query->name, i);
        }
    }
    assert_true(stranger.base.sType == (VkStructureType)1000999999 && !stranger.base.pNext);
    assert_int_equal(stranger.contents, 0x5eed);
    free(blank);
    free(array);
    return whole;
}

uint32_t vt_sweep(const struct vt_subject *subject, const struct vt_query *query, const struct vt_query *twin)
{
    uint32_t total, twin_total;
    char *list = sweep_one(subject, query, &total);
    if (twin) {
        char *twin_list = sweep_one(subject, twin, &twin_total);
        assert_int_equal(twin_total, total);
        for (uint32_t i = 0; i < total; i++)
            assert_memory_equal(value_of(twin, twin_list, i), value_of(query, list, i), query->value_size);
        free(twin_list);
    }
    free(list);
    return total;
}
