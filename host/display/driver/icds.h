/* Which instance extensions the chosen GPU's own driver has.
 *
 * The loader offers an extension if any driver has it, and then hands such a surface to drivers that do
 * not, some of which crash on it. It cannot be asked who has what, so this asks the loaded drivers. */
#pragma once

#include <stdbool.h>
#include <vulkan/vulkan_core.h>

/* Clears `has[i]` where the driver of `gpu` lacks `names[i]`. An instance must exist. */
void vt_icds_narrow(const VkPhysicalDeviceProperties *gpu, const char *const *names, bool *has,
                    uint32_t count);
