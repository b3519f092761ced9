/* How a program and a test talk to stall_layer.c. */
#pragma once

#define STALL_LAYER_NAME "VK_LAYER_VITRINE_stall"

/* The maxLod of a sampler. Creating one of the first kind waits until one of the second is created. */
#define LOD_HOLDS 7001.0f
#define LOD_RELEASES 7002.0f

/* With this in its environment, the layer stalls other commands now and then. */
#define STALLS_VARIABLE "VT_TEST_STALLS"
/* It prints this for the first command that comes during such a stall. */
#define OVERTAKEN "stall layer: overtaken"
