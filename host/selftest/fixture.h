/* The device and the command buffer that the self-test's steps share. */
#pragma once

#include "host/driver/loader.h"
#include "host/selftest/main.h"

#define VT_MAPPED_MEMORY (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)

struct vt_fixture {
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

#define VT_FIXTURE_PROC(fixture, name) VT_DRIVER_PROC(&(fixture)->driver, name)

/* Calls a command that returns a VkResult, unless the step has failed already. Gives whether all is well. */
#define VT_FIXTURE_TRY(fixture, name, ...)                                                                   \
    (!(fixture)->error->code && vt_fixture_note(fixture, #name, VT_FIXTURE_PROC(fixture, name)(__VA_ARGS__)))
bool vt_fixture_note(struct vt_fixture *fixture, const char *command, VkResult result);

/* Each of these binds memory of its own, and maps it to `*data` if that is not NULL. After a failure,
 * they return a null handle. */
VkBuffer vt_fixture_create_buffer(struct vt_fixture *fixture, VkDeviceSize size, void **data);
VkImage vt_fixture_create_image(struct vt_fixture *fixture, const VkImageCreateInfo *info, void **data);

bool vt_fixture_begin(struct vt_fixture *fixture);
/* Orders all before it with all after it, and with the processor's reads. `image` may be null. */
void vt_fixture_barrier(struct vt_fixture *fixture, VkImage image, VkImageLayout from, VkImageLayout to);
/* Ends the commands, submits them and waits. */
bool vt_fixture_finish(struct vt_fixture *fixture);

/* The steps. */
bool vt_fixture_start(struct vt_fixture *fixture);
bool vt_fixture_render(struct vt_fixture *fixture);
bool vt_fixture_share_memory(struct vt_fixture *fixture);
bool vt_fixture_present(struct vt_fixture *fixture);
