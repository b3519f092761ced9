/* Images and semaphores that pass to a second process, and that process: another render-client. */
#pragma once

#include "tests/render/client/support/client.h"

#define OPAQUE_EXTENSIONS                                                                                    \
    "VK_KHR_external_memory_fd", "VK_KHR_external_semaphore_fd", "VK_KHR_external_fence_fd"
#define DMA_BUF_EXTENSIONS                                                                                   \
    OPAQUE_EXTENSIONS, "VK_EXT_external_memory_dma_buf", "VK_EXT_image_drm_format_modifier",                 \
        "VK_EXT_queue_family_foreign"
#define OPAQUE_MEMORY VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
#define OPAQUE_SEMAPHORE VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT
#define DMA_BUF VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define SYNC_FILE VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT

/* Odd, so that rows are not what a driver would choose. */
#define SHARED_WIDTH 67u
#define SHARED_HEIGHT 45u
#define SHARED_TEXELS (SHARED_WIDTH * SHARED_HEIGHT)

/* All that the two processes must agree on. */
struct terms {
    VkExternalMemoryHandleTypeFlagBits memory_type;
    VkExternalSemaphoreHandleTypeFlagBits semaphore_type;
    VkImageTiling tiling;
    uint32_t offset; /* with a modifier; a pitch of 0 leaves both to the driver */
    uint32_t pitch;
    uint32_t rounds;
};

struct shared_image {
    VkImage handle;
    VkDeviceMemory memory;
    uint32_t outside; /* the queue family that has it between uses */
};

VkResult try_create_shared(const struct vt_gpu *gpu, const struct terms *terms, uint64_t modifier,
                           VkImage *image);
/* `fd` is imported, unless it is -1. */
void shared_image_init(struct shared_image *image, const struct vt_gpu *gpu, const struct terms *terms,
                       int fd);
void shared_image_fini(struct shared_image *image, const struct vt_gpu *gpu);
int export_memory(const struct vt_gpu *gpu, VkDeviceMemory memory, VkExternalMemoryHandleTypeFlagBits type);
VkResult try_import_memory(const struct vt_gpu *gpu, VkExternalMemoryHandleTypeFlagBits type, int fd,
                           VkDeviceSize size, VkDeviceMemory *memory);

VkSemaphore create_exportable(const struct vt_gpu *gpu, VkExternalSemaphoreHandleTypeFlagBits type);
int export_semaphore(const struct vt_gpu *gpu, VkSemaphore semaphore,
                     VkExternalSemaphoreHandleTypeFlagBits type);
VkResult try_import_semaphore(const struct vt_gpu *gpu, VkSemaphore semaphore,
                              VkExternalSemaphoreHandleTypeFlagBits type, int fd);
/* One for opaque descriptors, or for sync files. */
VkFence create_exportable_fence(const struct vt_gpu *gpu, VkExternalFenceHandleTypeFlagBits type);
int export_fence(const struct vt_gpu *gpu, VkFence fence, VkExternalFenceHandleTypeFlagBits type);
VkResult try_import_fence(const struct vt_gpu *gpu, VkFence fence, VkExternalFenceHandleTypeFlagBits type,
                          int fd);

/* Every texel of every picture is another. */
uint32_t picture_texel(uint32_t picture, uint32_t index);
/* Waits for `wait`, takes the image from outside, checks that it holds picture `expected`, draws the next,
 * gives the image back and signals `signal`. Either semaphore may be null. Picture 0 is not checked. */
void take_turn(const struct vt_gpu *gpu, const struct shared_image *image, uint32_t expected,
               VkSemaphore wait, VkSemaphore signal);

/* Starts the partner, and takes turns with it. */
void play_with_partner(const struct vt_gpu *gpu, struct terms terms);
/* The partner makes an image and promises a signal that its GPU never reaches, and is killed. */
void outlive_partner(const struct vt_gpu *gpu, struct terms terms);
