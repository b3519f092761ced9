/* A layer that makes a software driver resemble a discrete GPU: several queues, memory that the CPU cannot
 * map, and failures on order. It serves one instance, and any number of devices. */
#pragma once

#include <stdbool.h>
#include <vulkan/vk_layer.h>

#include "protocol/util.h"
#include "tests/render/layer/orders.h"

/* The commands that the layer takes over. Their KHR aliases are served too. */
#define LAYER_COMMANDS(X)                                                                                    \
    X(AllocateDescriptorSets)                                                                                \
    X(AllocateMemory)                                                                                        \
    X(CreateCommandPool)                                                                                     \
    X(CreateComputePipelines)                                                                                \
    X(CreateImage)                                                                                           \
    X(CreateSemaphore)                                                                                       \
    X(DestroySemaphore)                                                                                      \
    X(DeviceWaitIdle)                                                                                        \
    X(GetBufferMemoryRequirements)                                                                           \
    X(GetBufferMemoryRequirements2)                                                                          \
    X(GetDescriptorSetLayoutSupport)                                                                         \
    X(GetDeviceBufferMemoryRequirements)                                                                     \
    X(GetDeviceImageMemoryRequirements)                                                                      \
    X(GetDeviceQueue)                                                                                        \
    X(GetDeviceQueue2)                                                                                       \
    X(GetImageMemoryRequirements)                                                                            \
    X(GetImageMemoryRequirements2)                                                                           \
    X(GetMemoryHostPointerPropertiesEXT)                                                                     \
    X(GetPhysicalDeviceMemoryProperties)                                                                     \
    X(GetPhysicalDeviceMemoryProperties2)                                                                    \
    X(GetPhysicalDeviceQueueFamilyProperties)                                                                \
    X(GetPhysicalDeviceQueueFamilyProperties2)                                                               \
    X(QueueSubmit)                                                                                           \
    X(QueueSubmit2)                                                                                          \
    X(QueueWaitIdle)                                                                                         \
    X(SignalSemaphore)

#define DECLARE_HOOK(name) __typeof__(vk##name) layer_##name;
LAYER_COMMANDS(DECLARE_HOOK)

/* The driver's commands, which are the same for all of its devices. */
#define DECLARE_NEXT(name) PFN_vk##name name;
extern struct next_commands {
    LAYER_COMMANDS(DECLARE_NEXT)
} next;

bool allocations_must_fail(void);
