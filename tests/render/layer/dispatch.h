/* A test layer's place in the loader's chain. It serves one GPU, and any number of its devices. */
#pragma once

#include <stdbool.h>
#include <vulkan/vk_layer.h>

#include "protocol/util/util.h"

/* A command that the layer takes over. Its KHR or EXT alias is served too, unless that has a hook before it.
 */
struct hook {
    const char *name;
    PFN_vkVoidFunction ours;  /* NULL if the layer only calls it */
    PFN_vkVoidFunction *next; /* receives the driver's, which is the same for all of its devices; or NULL */
};

#define DECLARE_HOOK(name) __typeof__(vk##name) layer_##name;
#define DECLARE_NEXT(name) PFN_vk##name name;
#define DESCRIBE_HOOK(name) {"vk" #name, (PFN_vkVoidFunction)layer_##name, (PFN_vkVoidFunction *)&next.name},
#define DESCRIBE_NEXT(name) {"vk" #name, NULL, (PFN_vkVoidFunction *)&next.name},
/* For a command that the layer offers whether or not the driver has it. */
#define DESCRIBE_OWN(name) {"vk" #name, (PFN_vkVoidFunction)layer_##name, NULL},

/* Each layer defines these. The table ends with a hook that has no name. */
extern const struct hook layer_hooks[];
void layer_adjust_device(VkDeviceCreateInfo *info);

/* Zeroed memory, for free(). It ends the process rather than fail. */
void *layer_alloc(size_t size);
/* Lets the loader dispatch on a queue or command buffer that it has not seen being made. */
void layer_adopt(VkDevice device, void *object);

/* Ends the process with a message, as a driver's crash would. */
_Noreturn void layer_abort(const char *format, ...) VT_PRINTF(1, 2);
