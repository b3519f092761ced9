/* Shaders, render passes and pipelines for tests. Failure is handled as gpu.h says.
 *
 * Meson's `spirv.process('name.comp')` compiles a shader to the words of an array:
 *     static const uint32_t name_comp[] = {
 *     #include "name.comp.inc"
 *     };
 */
#pragma once

#include "tests/support/vulkan/resources.h"

struct vt_spirv {
    const uint32_t *words;
    size_t size; /* in bytes */
};

#define VT_SPIRV(array) ((struct vt_spirv){array, sizeof(array)})

VkShaderModule vt_gpu_create_shader(const struct vt_gpu *gpu, struct vt_spirv code);
VkPipelineShaderStageCreateInfo vt_shader_stage(VkShaderStageFlagBits stage, VkShaderModule module);

/* With one set unless `set` is null, and `push_size` bytes of push constants for VK_SHADER_STAGE_ALL. */
VkPipelineLayout vt_gpu_create_layout(const struct vt_gpu *gpu, VkDescriptorSetLayout set,
                                      uint32_t push_size);
VkPipeline vt_gpu_create_compute(const struct vt_gpu *gpu, VkPipelineLayout layout, struct vt_spirv code);

/* One subpass that clears and stores a colour attachment and, unless its format is UNDEFINED, a depth
 * attachment. Both stay in VK_IMAGE_LAYOUT_GENERAL. */
VkRenderPass vt_gpu_create_pass(const struct vt_gpu *gpu, VkFormat color, VkFormat depth);
/* `depth` may be NULL. */
VkFramebuffer vt_gpu_create_framebuffer(const struct vt_gpu *gpu, VkRenderPass pass,
                                        const struct vt_image *color, const struct vt_image *depth);

/* The description of a graphics pipeline, for a test to adjust. It points into itself, so it is never
 * copied. It starts as: triangle strips without vertex input, a viewport over `extent`, no depth test, no
 * blending, one colour attachment. Filling `dynamic` makes state dynamic. */
struct vt_graphics {
    VkGraphicsPipelineCreateInfo info;
    VkPipelineShaderStageCreateInfo stages[2];
    VkPipelineVertexInputStateCreateInfo vertex_input;
    VkPipelineInputAssemblyStateCreateInfo assembly;
    VkViewport viewport;
    VkRect2D scissor;
    VkPipelineViewportStateCreateInfo viewports;
    VkPipelineRasterizationStateCreateInfo raster;
    VkPipelineMultisampleStateCreateInfo multisample;
    VkPipelineDepthStencilStateCreateInfo depth;
    VkPipelineColorBlendAttachmentState blend_attachment;
    VkPipelineColorBlendStateCreateInfo blend;
    VkPipelineDynamicStateCreateInfo dynamic;
};

void vt_graphics_init(struct vt_graphics *graphics, const struct vt_gpu *gpu, struct vt_spirv vertex,
                      struct vt_spirv fragment, VkExtent2D extent);
/* The caller has set info.layout, and info.renderPass or a VkPipelineRenderingCreateInfo. */
VkPipeline vt_graphics_create(const struct vt_graphics *graphics, const struct vt_gpu *gpu);
void vt_graphics_fini(struct vt_graphics *graphics, const struct vt_gpu *gpu);

VkDescriptorSetLayout vt_gpu_create_set_layout(const struct vt_gpu *gpu,
                                               VkDescriptorSetLayoutCreateFlags flags,
                                               const VkDescriptorSetLayoutBinding *bindings, uint32_t count);
/* With room for `sets` sets of those bindings, which can be freed one by one. */
VkDescriptorPool vt_gpu_create_descriptor_pool(const struct vt_gpu *gpu,
                                               const VkDescriptorSetLayoutBinding *bindings, uint32_t count,
                                               uint32_t sets);
VkDescriptorSet vt_gpu_allocate_set(const struct vt_gpu *gpu, VkDescriptorPool pool,
                                    VkDescriptorSetLayout layout);
/* It takes the nearest texel. */
VkSampler vt_gpu_create_sampler(const struct vt_gpu *gpu, VkSamplerAddressMode mode);
