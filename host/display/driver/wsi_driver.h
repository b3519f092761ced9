/* The host's driver as the display process uses it: which surfaces it can make, and its commands. */
#pragma once

#include "host/driver/loader.h"

#ifdef VK_EXT_present_timing
#define VT_WSI_TIMING_COMMANDS(X)                                                                            \
    X(GetCalibratedTimestampsKHR)                                                                            \
    X(GetPastPresentationTimingEXT)                                                                          \
    X(GetSwapchainTimeDomainPropertiesEXT)                                                                   \
    X(GetSwapchainTimingPropertiesEXT)                                                                       \
    X(SetSwapchainPresentTimingQueueSizeEXT)
#else
#define VT_WSI_TIMING_COMMANDS(X)
#endif

#define VT_WSI_COMMANDS(X)                                                                                   \
    VT_WSI_TIMING_COMMANDS(X)                                                                                \
    X(AcquireNextImageKHR)                                                                                   \
    X(AllocateCommandBuffers)                                                                                \
    X(AllocateMemory)                                                                                        \
    X(BeginCommandBuffer)                                                                                    \
    X(BindBufferMemory)                                                                                      \
    X(BindImageMemory)                                                                                       \
    X(CmdBlitImage)                                                                                          \
    X(CmdClearColorImage)                                                                                    \
    X(CmdCopyBufferToImage)                                                                                  \
    X(CmdPipelineBarrier)                                                                                    \
    X(CreateBuffer)                                                                                          \
    X(CreateCommandPool)                                                                                     \
    X(CreateDevice)                                                                                          \
    X(CreateDisplayModeKHR)                                                                                  \
    X(CreateDisplayPlaneSurfaceKHR)                                                                          \
    X(CreateFence)                                                                                           \
    X(CreateHeadlessSurfaceEXT)                                                                              \
    X(CreateImage)                                                                                           \
    X(CreateSemaphore)                                                                                       \
    X(CreateSwapchainKHR)                                                                                    \
    X(DestroyBuffer)                                                                                         \
    X(DestroyCommandPool)                                                                                    \
    X(DestroyDevice)                                                                                         \
    X(DestroyFence)                                                                                          \
    X(DestroyImage)                                                                                          \
    X(DestroySemaphore)                                                                                      \
    X(DestroySurfaceKHR)                                                                                     \
    X(DestroySwapchainKHR)                                                                                   \
    X(DeviceWaitIdle)                                                                                        \
    X(DisplayPowerControlEXT)                                                                                \
    X(EndCommandBuffer)                                                                                      \
    X(FreeMemory)                                                                                            \
    X(GetBufferMemoryRequirements)                                                                           \
    X(GetDeviceProcAddr)                                                                                     \
    X(GetDeviceQueue)                                                                                        \
    X(GetDisplayModePropertiesKHR)                                                                           \
    X(GetDisplayPlaneSupportedDisplaysKHR)                                                                   \
    X(GetImageMemoryRequirements)                                                                            \
    X(GetPastPresentationTimingGOOGLE)                                                                       \
    X(GetPhysicalDeviceDisplayPlanePropertiesKHR)                                                            \
    X(GetPhysicalDeviceDisplayPropertiesKHR)                                                                 \
    X(GetPhysicalDeviceFeatures2)                                                                            \
    X(GetPhysicalDeviceFormatProperties)                                                                     \
    X(GetPhysicalDeviceMemoryProperties)                                                                     \
    X(GetPhysicalDeviceProperties2)                                                                          \
    X(GetPhysicalDeviceQueueFamilyProperties)                                                                \
    X(GetPhysicalDeviceSurfaceCapabilities2EXT)                                                              \
    X(GetPhysicalDeviceSurfaceCapabilities2KHR)                                                              \
    X(GetPhysicalDeviceSurfaceCapabilitiesKHR)                                                               \
    X(GetPhysicalDeviceSurfaceFormatsKHR)                                                                    \
    X(GetPhysicalDeviceSurfacePresentModesKHR)                                                               \
    X(GetPhysicalDeviceSurfaceSupportKHR)                                                                    \
    X(GetRefreshCycleDurationGOOGLE)                                                                         \
    X(GetSwapchainCounterEXT)                                                                                \
    X(GetSwapchainImagesKHR)                                                                                 \
    X(MapMemory)                                                                                             \
    X(QueuePresentKHR)                                                                                       \
    X(QueueSubmit)                                                                                           \
    X(RegisterDisplayEventEXT)                                                                               \
    X(ResetFences)                                                                                           \
    X(SetHdrMetadataEXT)                                                                                     \
    X(WaitForFences)                                                                                         \
    X(WaitForPresentKHR)

enum vt_wsi_extension {
    VT_WSI_SURFACE,
    VT_WSI_CAPABILITIES2,
    VT_WSI_MAINTENANCE_EXT,
    VT_WSI_MAINTENANCE_KHR,
    VT_WSI_COLOR_SPACES,
    VT_WSI_HEADLESS,
    VT_WSI_XCB,
    VT_WSI_WAYLAND,
    VT_WSI_DISPLAY, /* from here on, only with --host-displays: a driver may take the screen for it */
    VT_WSI_COUNTER,
    VT_WSI_EXTENSIONS,
};

/* What a device can do, by its extensions and their features. */
enum vt_wsi_feature {
    VT_WSI_FEATURE_SWITCH_MODES,
    VT_WSI_FEATURE_PRESENT_WAIT,
    VT_WSI_FEATURE_TIMING,
    VT_WSI_FEATURE_STAGES,
    VT_WSI_FEATURE_HDR_METADATA,
    VT_WSI_FEATURE_DISPLAY_CONTROL,
    VT_WSI_FEATURE_LATEST_READY,
    VT_WSI_FEATURE_HOST_POINTER,
    VT_WSI_FEATURE_UDMABUF,
    VT_WSI_FEATURES,
};

/* Constant once loaded, so any thread may use it. */
struct vt_wsi_driver {
    struct vt_driver base;
    struct vt_error error; /* why there is no GPU, for whoever first needs one */
    bool has[VT_WSI_EXTENSIONS];
    bool can[VT_WSI_FEATURES];
#define VT_WSI_MEMBER(name) PFN_vk##name name;
    VT_WSI_COMMANDS(VT_WSI_MEMBER)
#undef VT_WSI_MEMBER
};

/* Failure fills driver->error, and leaves no GPU and no extension. */
bool vt_wsi_driver_init(struct vt_wsi_driver *driver, const struct vt_config *config);

/* A queue family that can blit and present to `surface`. If there is none, it returns the driver's error, or
 * else VT_NO_QUEUE_PRESENTS, which is no error. */
#define VT_NO_QUEUE_PRESENTS VK_NOT_READY
VkResult vt_wsi_driver_find_queue(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, uint32_t *family);
/* Whether there is one. The driver's error is logged, with the name of the surface's window system. */
bool vt_wsi_driver_can_present(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, const char *system);
/* A device with one queue of that family, and every feature. */
VkResult vt_wsi_driver_create_device(const struct vt_wsi_driver *driver, uint32_t family, VkDevice *device);
/* For a monitor's surface. */
bool vt_wsi_driver_counts_vblanks(const struct vt_wsi_driver *driver, VkSurfaceKHR surface);
/* A bit for each enum vt_present_stage that the driver can time there: those of VT_PIXEL_STAGES, and the
 * first if it has any. */
uint32_t vt_wsi_driver_find_stages(const struct vt_wsi_driver *driver, VkSurfaceKHR surface);
