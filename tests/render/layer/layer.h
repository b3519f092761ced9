/* A layer that makes a software driver resemble a GPU: independent queues that run late, the memory types and
 * import rules of a profile, and failures on order. It ends the process where its caller breaks a rule that a
 * GPU relies on. */
#pragma once

#include "recorded.h"
#include "tests/render/layer/dispatch.h"
#include "tests/render/layer/orders.h"
#include "tests/render/layer/profiles.h"

#define LAYER_COMMANDS(X)                                                                                    \
    X(AcquireNextImage2KHR)                                                                                  \
    X(AcquireNextImageKHR)                                                                                   \
    X(AllocateCommandBuffers)                                                                                \
    X(AllocateDescriptorSets)                                                                                \
    X(AllocateMemory)                                                                                        \
    X(BeginCommandBuffer)                                                                                    \
    X(BindBufferMemory)                                                                                      \
    X(BindBufferMemory2)                                                                                     \
    X(BindImageMemory)                                                                                       \
    X(BindImageMemory2)                                                                                      \
    X(CreateBuffer)                                                                                          \
    X(CreateCommandPool)                                                                                     \
    X(CreateComputePipelines)                                                                                \
    X(CreateFence)                                                                                           \
    X(CreateImage)                                                                                           \
    X(CreateSampler)                                                                                         \
    X(CreateSemaphore)                                                                                       \
    X(DestroyBuffer)                                                                                         \
    X(DestroyCommandPool)                                                                                    \
    X(DestroyDescriptorPool)                                                                                 \
    X(DestroyDevice)                                                                                         \
    X(DestroyEvent)                                                                                          \
    X(DestroyFence)                                                                                          \
    X(DestroyImage)                                                                                          \
    X(DestroyPipeline)                                                                                       \
    X(DestroyQueryPool)                                                                                      \
    X(DestroySemaphore)                                                                                      \
    X(DeviceWaitIdle)                                                                                        \
    X(EndCommandBuffer)                                                                                      \
    X(EnumerateDeviceExtensionProperties)                                                                    \
    X(FreeCommandBuffers)                                                                                    \
    X(FreeDescriptorSets)                                                                                    \
    X(FreeMemory)                                                                                            \
    X(GetBufferMemoryRequirements)                                                                           \
    X(GetBufferMemoryRequirements2)                                                                          \
    X(GetDescriptorSetLayoutSupport)                                                                         \
    X(GetDeviceBufferMemoryRequirements)                                                                     \
    X(GetDeviceImageMemoryRequirements)                                                                      \
    X(GetDeviceQueue)                                                                                        \
    X(GetDeviceQueue2)                                                                                       \
    X(GetFenceStatus)                                                                                        \
    X(GetImageMemoryRequirements)                                                                            \
    X(GetImageMemoryRequirements2)                                                                           \
    X(GetPhysicalDeviceExternalBufferProperties)                                                             \
    X(GetPhysicalDeviceFeatures2)                                                                            \
    X(GetPhysicalDeviceImageFormatProperties2)                                                               \
    X(GetPhysicalDeviceMemoryProperties)                                                                     \
    X(GetPhysicalDeviceMemoryProperties2)                                                                    \
    X(GetPhysicalDeviceProperties)                                                                           \
    X(GetPhysicalDeviceProperties2)                                                                          \
    X(GetPhysicalDeviceQueueFamilyProperties)                                                                \
    X(GetPhysicalDeviceQueueFamilyProperties2)                                                               \
    X(GetQueryPoolResults)                                                                                   \
    X(GetSemaphoreCounterValue)                                                                              \
    X(QueuePresentKHR)                                                                                       \
    X(QueueSubmit)                                                                                           \
    X(QueueSubmit2)                                                                                          \
    X(QueueWaitIdle)                                                                                         \
    X(ResetCommandBuffer)                                                                                    \
    X(ResetCommandPool)                                                                                      \
    X(ResetDescriptorPool)                                                                                   \
    X(ResetFences)                                                                                           \
    X(ResetQueryPool)                                                                                        \
    X(SetEvent)                                                                                              \
    X(SignalSemaphore)                                                                                       \
    X(WaitForFences)                                                                                         \
    X(WaitSemaphores)

/* Those that the layer calls and leaves to the driver. */
#define LAYER_CALLED_COMMANDS(X) X(GetEventStatus)

#define LAYER_OWN_COMMANDS(X) X(GetMemoryFdPropertiesKHR) X(GetMemoryHostPointerPropertiesEXT)

LAYER_COMMANDS(DECLARE_HOOK)
LAYER_RECORDED_COMMANDS(DECLARE_HOOK)
LAYER_OWN_COMMANDS(DECLARE_HOOK)

extern struct next_commands {
    LAYER_COMMANDS(DECLARE_NEXT)
    LAYER_CALLED_COMMANDS(DECLARE_NEXT)
    LAYER_RECORDED_COMMANDS(DECLARE_NEXT)
} next;

bool memory_must_fail(void);

/* Ends the process if a pending command refers to the object, or to one that is bound to it or allocated from
 * it. `command` is the caller's name, for the message. */
void check_unused(VkDevice device, const void *handle, const char *command);
/* The same for some of a pool's queries. */
void check_queries_unused(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count,
                          const char *command);
