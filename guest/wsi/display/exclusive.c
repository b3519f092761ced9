/* VK_EXT_full_screen_exclusive. Only a display plane has a screen to itself.
 *
 * Linux loaders do not know this extension, so they pass its surfaces on as the application gave them. That
 * is the loader's own VkIcdSurface structure or, under a layer that wraps handles, a mere number. */
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <vitrine/full_screen_exclusive.h>

#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/surface/procs.h"
#include "guest/wsi/swapchain/swapchain.h"

/* Has the kernel do the reading, since it answers a bad address with an error rather than a signal. */
static bool read_if_mapped(uint64_t address, void *out, size_t size)
{
    int ends[2];
    if (address > UINTPTR_MAX || pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return false;
    /* Made directly, because a sanitizer's wrapper would check the address too. */
    bool copied = syscall(SYS_write, ends[1], (uintptr_t)address, size) == (long)size &&
                  read(ends[0], out, size) == (ssize_t)size;
    close(ends[0]);
    close(ends[1]);
    return copied;
}

static VKAPI_ATTR VkResult VKAPI_CALL get_present_modes(VkPhysicalDevice physical,
                                                        const VkPhysicalDeviceSurfaceInfo2KHR *info,
                                                        uint32_t *count, VkPresentModeKHR *modes)
{
    /* Of the other platforms' surfaces, the lists depend on the first member alone. */
    VkIcdSurfaceDisplay copy = {{VK_ICD_WSI_PLATFORM_HEADLESS}};
    uint64_t address = (uint64_t)info->surface;
    bool readable = !address || read_if_mapped(address, &copy.base, sizeof(copy.base));
    if (readable && copy.base.platform == VK_ICD_WSI_PLATFORM_DISPLAY)
        readable = read_if_mapped(address, &copy, sizeof(copy));

    if (!readable || !vt_surface_platform(&copy.base))
        return vt_surface_list_recent_modes(vt_wsi_of(physical), count, modes);
    return vt_GetPhysicalDeviceSurfacePresentModesKHR(physical, VT_TO_HANDLE(VkSurfaceKHR, &copy), count,
                                                      modes);
}

static VKAPI_ATTR VkResult VKAPI_CALL get_group_present_modes(VkDevice device,
                                                              const VkPhysicalDeviceSurfaceInfo2KHR *info,
                                                              VkDeviceGroupPresentModeFlagsKHR *modes)
{
    return vt_GetDeviceGroupSurfacePresentModesKHR(device, VK_NULL_HANDLE, modes);
}

static VKAPI_ATTR VkResult VKAPI_CALL acquire_exclusive(VkDevice device, VkSwapchainKHR swapchain)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    VkResult status = vt_swapchain_report(chain, VK_SUCCESS);
    if (status == VK_ERROR_SURFACE_LOST_KHR)
        return status;
    if (status < 0 || !chain->platform->owns_screen)
        return VK_ERROR_INITIALIZATION_FAILED;
    atomic_store(&chain->exclusive, true);
    return VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL release_exclusive(VkDevice device, VkSwapchainKHR swapchain)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    atomic_store(&chain->exclusive, false);
    return vt_swapchain_report(chain, VK_SUCCESS) == VK_ERROR_SURFACE_LOST_KHR ? VK_ERROR_SURFACE_LOST_KHR
                                                                               : VK_SUCCESS;
}

const struct vt_proc vt_exclusive_procs[] = {
    {"vkGetPhysicalDeviceSurfacePresentModes2EXT", VT_PROC_PHYSICAL_DEVICE,
     (PFN_vkVoidFunction)get_present_modes},
    {"vkGetDeviceGroupSurfacePresentModes2EXT", VT_PROC_DEVICE, (PFN_vkVoidFunction)get_group_present_modes,
     VK_EXT_FULL_SCREEN_EXCLUSIVE_EXTENSION_NAME},
    {"vkAcquireFullScreenExclusiveModeEXT", VT_PROC_DEVICE, (PFN_vkVoidFunction)acquire_exclusive,
     VK_EXT_FULL_SCREEN_EXCLUSIVE_EXTENSION_NAME},
    {"vkReleaseFullScreenExclusiveModeEXT", VT_PROC_DEVICE, (PFN_vkVoidFunction)release_exclusive,
     VK_EXT_FULL_SCREEN_EXCLUSIVE_EXTENSION_NAME},
    {0},
};
