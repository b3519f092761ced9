/* The private data of swapchains, which have no id to end it with. */
#pragma once

#include "guest/vulkan/core/device.h"

/* Drops a swapchain's private data, before its handle can be used again. */
void vt_private_data_forget(struct vt_device *device, VkSwapchainKHR swapchain);
