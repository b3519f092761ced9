/* A layer that makes a software driver resemble a GPU: several queues, the memory types and import rules of a
 * profile, and failures on order. */
#pragma once

#include "tests/render/layer/dispatch.h"
#include "tests/render/layer/orders.h"
#include "tests/render/layer/profiles.h"

#define LAYER_COMMANDS(X)                                                                                    \
    X(AcquireNextImageKHR)                                                                                   \
    X(AllocateDescriptorSets)                                                                                \
    X(AllocateMemory)                                                                                        \
    X(BindBufferMemory)                                                                                      \
    X(BindBufferMemory2)                                                                                     \
    X(BindImageMemory)                                                                                       \
    X(BindImageMemory2)                                                                                      \
    X(CreateBuffer)                                                                                          \
    X(CreateCommandPool)                                                                                     \
    X(CreateComputePipelines)                                                                                \
    X(CreateImage)                                                                                           \
    X(CreateSampler)                                                                                         \
    X(CreateSemaphore)                                                                                       \
    X(DestroySemaphore)                                                                                      \
    X(DeviceWaitIdle)                                                                                        \
    X(EnumerateDeviceExtensionProperties)                                                                    \
    X(FreeMemory)                                                                                            \
    X(GetBufferMemoryRequirements)                                                                           \
    X(GetBufferMemoryRequirements2)                                                                          \
    X(GetDescriptorSetLayoutSupport)                                                                         \
    X(GetDeviceBufferMemoryRequirements)                                                                     \
    X(GetDeviceImageMemoryRequirements)                                                                      \
    X(GetDeviceQueue)                                                                                        \
    X(GetDeviceQueue2)                                                                                       \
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
    X(QueuePresentKHR)                                                                                       \
    X(QueueSubmit)                                                                                           \
    X(QueueSubmit2)                                                                                          \
    X(QueueWaitIdle)                                                                                         \
    X(SignalSemaphore)

#define LAYER_OWN_COMMANDS(X) X(GetMemoryFdPropertiesKHR) X(GetMemoryHostPointerPropertiesEXT)

LAYER_COMMANDS(DECLARE_HOOK)
LAYER_OWN_COMMANDS(DECLARE_HOOK)

extern struct next_commands {
    LAYER_COMMANDS(DECLARE_NEXT)
} next;

bool allocations_must_fail(void);
