/* The device and the command buffer that the self-test's steps share. */
#pragma once

#include "host/common/driver.h"
#include "host/selftest/main.h"

#define VT_MAPPED_MEMORY (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)

struct vt_bench {
    const struct vt_config *config; /* NULL through Vitrine, where the device can present */
    struct vt_driver driver;
    struct vt_self_test_outcome *outcome;
    struct vt_error *error; /* the current step's; its code stays 0 until something fails */
    VkDevice device;
    uint32_t family;
    VkQueue queue;
    VkCommandBuffer commands;
    VkImage picture; /* once it has been rendered, in the general layout */
};

#define VT_BENCH_PROC(bench, name) VT_DRIVER_PROC(&(bench)->driver, name)

/* Calls a command that returns a VkResult, unless the step has failed already. Gives whether all is well. */
#define VT_BENCH_TRY(bench, name, ...)                                                                       \
    (!(bench)->error->code && vt_bench_note(bench, #name, VT_BENCH_PROC(bench, name)(__VA_ARGS__)))
bool vt_bench_note(struct vt_bench *bench, const char *command, VkResult result);

/* Each of these binds memory of its own, and maps it to `*data` if that is not NULL. After a failure,
 * they return a null handle. */
VkBuffer vt_bench_create_buffer(struct vt_bench *bench, VkDeviceSize size, void **data);
VkImage vt_bench_create_image(struct vt_bench *bench, const VkImageCreateInfo *info, void **data);

bool vt_bench_begin(struct vt_bench *bench);
/* Orders all before it with all after it, and with the processor's reads. `image` may be null. */
void vt_bench_barrier(struct vt_bench *bench, VkImage image, VkImageLayout from, VkImageLayout to);
/* Ends the commands, submits them and waits. */
bool vt_bench_finish(struct vt_bench *bench);

/* The steps. */
bool vt_bench_start(struct vt_bench *bench);
bool vt_bench_render(struct vt_bench *bench);
bool vt_bench_share_memory(struct vt_bench *bench);
bool vt_bench_present(struct vt_bench *bench);
