/* The Vulkan program of --self-test, which runs once on the host's driver and once through Vitrine. */
#pragma once

#include "host/common/config.h"
#include "protocol/util/error.h"

#define VT_SELF_TEST_SIDE 256u
#define VT_SELF_TEST_FRAMES 30u
/* More than udmabuf allows by default, as programs' own allocators ask for. */
#define VT_SELF_TEST_MEMORY (UINT64_C(80) << 20)

enum vt_step {
    VT_STEP_START,
    VT_STEP_RENDER,
    VT_STEP_MEMORY,
    VT_STEP_PRESENT, /* only through Vitrine */
    VT_STEP_COUNT,
};

/* It lies in shared memory, so what a crash leaves of it can be read. */
struct vt_self_test_outcome {
    struct vt_step_outcome {
        bool has_begun;
        uint64_t duration; /* 0 unless it has passed */
        struct vt_error error;
    } steps[VT_STEP_COUNT];
    char driver[2 * VK_MAX_DRIVER_INFO_SIZE];
    char display[64];
    VkPhysicalDeviceMemoryProperties memory;
    uint32_t pixels[VT_SELF_TEST_SIDE * VT_SELF_TEST_SIDE];
};

/* With `config`, it takes the GPU that a worker would. With NULL, it takes the Vitrine device that the
 * environment leads to. It leaves its objects to the process's end. */
void vt_self_test_run(const struct vt_config *config, struct vt_self_test_outcome *outcome);
