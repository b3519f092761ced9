/* Memory, buffers and images for tests. Failure is handled as gpu.h says. */
#pragma once

#include "tests/support/vulkan/gpu.h"

enum vt_placement {
    VT_MAPPED,      /* host-visible and coherent */
    VT_DEVICE_ONLY, /* not host-visible; on a driver with no such type, device-local */
};

uint32_t vt_gpu_memory_type(const struct vt_gpu *gpu, uint32_t type_bits, enum vt_placement placement);
/* `chain` extends VkMemoryAllocateInfo. Errors are returned. */
VkResult vt_gpu_try_allocate(const struct vt_gpu *gpu, VkDeviceSize size, uint32_t type, const void *chain,
                             VkDeviceMemory *memory);

/* A buffer in an allocation of its own. */
struct vt_buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    VkDeviceSize size;
    void *data; /* NULL unless VT_MAPPED */
};

/* Transfers to and from it are allowed whatever `usage` says. */
void vt_buffer_init(struct vt_buffer *buffer, const struct vt_gpu *gpu, VkDeviceSize size,
                    VkBufferUsageFlags usage, enum vt_placement placement);
/* A mapped buffer that holds a copy of `data`. */
void vt_buffer_init_from(struct vt_buffer *buffer, const struct vt_gpu *gpu, const void *data, size_t size,
                         VkBufferUsageFlags usage);
void vt_buffer_fini(struct vt_buffer *buffer, const struct vt_gpu *gpu);
/* Only the handle, bound to nothing. */
VkBuffer vt_gpu_create_buffer(const struct vt_gpu *gpu, VkDeviceSize size, VkBufferUsageFlags usage);

/* A 2D image with one level and optimal tiling, in device-only memory. Its texels have four bytes. */
struct vt_image {
    VkImage handle;
    VkDeviceMemory memory;
    VkImageView view;
    VkFormat format;
    VkExtent2D extent;
    VkImageAspectFlags aspect;
};

/* Leaves it in VK_IMAGE_LAYOUT_GENERAL, where the other helpers expect it. Transfers are allowed. */
void vt_image_init(struct vt_image *image, const struct vt_gpu *gpu, VkExtent2D extent, VkFormat format,
                   VkImageUsageFlags usage);
void vt_image_fini(struct vt_image *image, const struct vt_gpu *gpu);
VkImageCreateInfo vt_image_describe(VkExtent2D extent, VkFormat format, VkImageUsageFlags usage);
/* The region that copies the whole of an image to or from tightly packed rows. */
VkBufferImageCopy vt_image_region(const struct vt_image *image);
void vt_image_write(const struct vt_image *image, const struct vt_gpu *gpu, const void *texels);
void vt_image_read(const struct vt_image *image, const struct vt_gpu *gpu, void *texels);

/* Changes the layout of all of an image, after all earlier commands and before all later ones. */
void vt_cmd_transition(VkCommandBuffer commands, VkImage image, VkImageAspectFlags aspect, VkImageLayout from,
                       VkImageLayout to);
