/* A query pool's state. */
#pragma once

#include "guest/vulkan/feedback/feedback.h"

struct vt_query_pool {
    struct vt_feedback_source source;
    _Atomic uint32_t reads_left; /* until it gets feedback; 0 if it has or never will */
};
