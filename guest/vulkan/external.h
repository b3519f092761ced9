/* Handles that pass memory and synchronization between processes. */
#pragma once

#include <vulkan/vulkan_core.h>

/* VK_ERROR_INVALID_EXTERNAL_HANDLE, with a word to the user, if the chain of a new memory object, semaphore
 * or fence asks for an export or an import that cannot be made. */
VkResult vt_external_check(const void *chain);
