/* A thread that makes one Vulkan call, which is expected to block. */
#pragma once

#include "tests/support/vulkan/gpu.h"

struct sleeper;

/* Returns once the thread has gone to sleep within call(data). */
struct sleeper *sleeper_start(VkResult (*call)(void *), void *data);
/* The same for a call that may also return at once. */
struct sleeper *sleeper_try(VkResult (*call)(void *), void *data);
bool sleeper_has_returned(const struct sleeper *sleeper);
/* Waits for the call's result. */
VkResult sleeper_join(struct sleeper *sleeper);
