/* Environments in which vitrine-host finds a GPU, and a kernel, that the test machine does not have. */
#pragma once

#include "tests/render/runs.h"

#define STAND_IN_FLAGS "--layers", "VK_LAYER_VITRINE_stand_in"
#define USUAL_UDMABUF "VT_TEST_UDMABUF=1024,64"

/* kernel.c, with a udmabuf whose limits are those that Vitrine ships. */
const char *const *modelled_kernel_env(void);
/* lavapipe as a profile of tests/render/layer/profiles.c, for a host with discrete_flags(). */
const char *const *profile_env(const char *profile);

const char *radv_manifest(void);
/* RADV as "navi21" or "renoir" under Mesa's DRM shim, for a host with STAND_IN_FLAGS or for a native program.
 */
const char *const *radv_env(const char *chip);
