/* What the tests know of client.c. */
#pragma once

#include "tests/support/wsi/pattern.h"

#define VT_CLIENT_WIDTH 150u
#define VT_CLIENT_HEIGHT 100u
#define VT_CLIENT_EXTENT ((VkExtent2D){VT_CLIENT_WIDTH, VT_CLIENT_HEIGHT})
/* A client that is to stall has a larger window, so that another cannot hide it, and its own seeds. */
#define VT_STALLING_EXTENT ((VkExtent2D){260, 200})
#define VT_STALLING_SEED 101u
