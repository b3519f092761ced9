/* An instance, a device and a queue through the real Vulkan loader, for tests.
 *
 * A helper that cannot do its job prints why and fails the running cmocka test. Outside a test, or on
 * another thread, it ends the process with status 255. Helpers keep no state but what they are passed. */
#pragma once

#include <pthread.h>
#include <vulkan/vulkan_core.h>

#include "tests/support/process.h"

/* Long enough for a loaded machine under emulation. A test that reaches it has failed. */
#define VT_GPU_TIMEOUT (120000 * VT_MS)

#define VT_EXPECT(expected, call) vt_expect_result(expected, call, #call, __FILE__, __LINE__)
#define VT_CHECK(call) vt_expect_result(VK_SUCCESS, call, #call, __FILE__, __LINE__)
void vt_expect_result(VkResult expected, VkResult result, const char *call, const char *file, int line);

/* A list of names that ends in NULL. */
#define VT_NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* An extension's command, which must resolve: VT_DEVICE_PROC(gpu, vkCmdDrawMultiEXT)(arguments). */
#define VT_INSTANCE_PROC(gpu, name) ((PFN_##name)vt_gpu_instance_proc(gpu, #name))
#define VT_DEVICE_PROC(gpu, name) ((PFN_##name)vt_gpu_device_proc(gpu, #name))
#define VT_DEVICE_CALL(gpu, name, ...) VT_DEVICE_PROC(gpu, name)(__VA_ARGS__)

/* Every member may be zero, and so may a pointer to the whole. */
struct vt_gpu_options {
    uint32_t api_version; /* Vulkan 1.3 by default */
    const char *const *instance_extensions;
    const char *const *device_extensions;
    const void *features;   /* the pNext chain of VkDeviceCreateInfo */
    bool all_core_features; /* adds whatever the device has of Vulkan 1.0 to 1.3, but robust access */
    const VkAllocationCallbacks *allocator; /* of the instance and the device */
    const char *engine;
};

struct vt_gpu {
    const VkAllocationCallbacks *allocator;
    VkInstance instance;
    VkPhysicalDevice physical;
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;

    VkDevice device;
    uint32_t family; /* does graphics and compute */
    VkQueue queue;
    pthread_mutex_t
        *queue_lock;    /* NULL, or held while the helpers submit, for threads that share the queue */
    VkCommandPool pool; /* its buffers can be reset one by one */
};

/* Whether VT_TEST_NATIVE=1 asks for a run on the host's own driver, as a reference. */
bool vt_gpu_is_native(void);

/* Takes the first device, or the first with the name in VT_TEST_DEVICE. Its name must begin with "Vitrine",
 * or in a native run must not. */
void vt_gpu_init(struct vt_gpu *gpu, const struct vt_gpu_options *options);
/* Works on a lost device too, and on a `gpu` that has only an instance. */
void vt_gpu_fini(struct vt_gpu *gpu);

/* The halves of those two. A copy of a `gpu` can be given a second device of its own. */
void vt_gpu_init_instance(struct vt_gpu *gpu, const struct vt_gpu_options *options);
void vt_gpu_init_device(struct vt_gpu *gpu, const struct vt_gpu_options *options);
void vt_gpu_fini_device(struct vt_gpu *gpu);

/* The device's extensions, for the caller to free(). */
VkExtensionProperties *vt_gpu_list_extensions(const struct vt_gpu *gpu, uint32_t *count);
bool vt_gpu_has_extension(const struct vt_gpu *gpu, const char *name);
PFN_vkVoidFunction vt_gpu_instance_proc(const struct vt_gpu *gpu, const char *name);
PFN_vkVoidFunction vt_gpu_device_proc(const struct vt_gpu *gpu, const char *name);

/* The command buffer comes from gpu->pool and goes with it. The caller destroys the other two. */
VkCommandBuffer vt_gpu_allocate_commands(const struct vt_gpu *gpu, VkCommandBufferLevel level);
VkCommandPool vt_gpu_create_pool(const struct vt_gpu *gpu);
VkFence vt_gpu_create_fence(const struct vt_gpu *gpu, VkFenceCreateFlags flags);

/* A new primary command buffer from gpu->pool, being recorded. */
VkCommandBuffer vt_gpu_begin(const struct vt_gpu *gpu);
/* Makes its writes visible to the CPU, then ends, submits, awaits and frees it. */
void vt_gpu_run(const struct vt_gpu *gpu, VkCommandBuffer commands);
/* The same, but returns the first error instead of failing the test. */
VkResult vt_gpu_try_run(const struct vt_gpu *gpu, VkCommandBuffer commands);
/* Submits one ended command buffer, or none for VK_NULL_HANDLE. */
VkResult vt_gpu_submit(const struct vt_gpu *gpu, VkCommandBuffer commands, VkFence fence);

/* Orders all earlier commands and their writes before all later ones, and before the CPU's reads. */
void vt_cmd_barrier(VkCommandBuffer commands);
