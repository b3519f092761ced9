/* A small picture that is drawn and then checked pixel by pixel: the workload of a well-behaved client. */
#pragma once

#include "tests/support/vulkan/pipelines.h"

#define VT_CANVAS_SIZE 32u
#define VT_CANVAS_PIXELS (VT_CANVAS_SIZE * VT_CANVAS_SIZE)

/* The picture is black but for a square over its middle, of half its width, in a colour that is pushed
 * as a constant. Colours are R8G8B8A8 words. A test may adjust `graphics` to make a pipeline of its own. */
struct vt_canvas {
    const struct vt_gpu *gpu;
    struct vt_image image;
    struct vt_buffer pixels;
    VkRenderPass pass;
    VkFramebuffer framebuffer;
    VkPipelineLayout layout;
    struct vt_graphics graphics;
    VkPipeline pipeline;
};

/* The shaders. Vertices 0 to 3 are the square's corners, as a strip. */
struct vt_spirv vt_canvas_vertex_shader(void);
struct vt_spirv vt_canvas_fragment_shader(void);

void vt_canvas_init(struct vt_canvas *canvas, const struct vt_gpu *gpu);
/* Works on a lost device too. */
void vt_canvas_fini(struct vt_canvas *canvas);

/* Draws a frame and checks it. An error such as VK_ERROR_DEVICE_LOST is returned; a wrong pixel fails. */
VkResult vt_canvas_render(struct vt_canvas *canvas, uint32_t color);

/* The steps of that, for a test that records its own commands. */
void vt_canvas_begin_pass(const struct vt_canvas *canvas, VkCommandBuffer commands,
                          VkSubpassContents contents);
void vt_canvas_push_color(const struct vt_canvas *canvas, VkCommandBuffer commands, uint32_t color);
void vt_canvas_draw(const struct vt_canvas *canvas, VkCommandBuffer commands, VkPipeline pipeline,
                    uint32_t color);
/* Outside a pass: copies the image to `pixels`, runs the commands and checks the picture. */
VkResult vt_canvas_finish(struct vt_canvas *canvas, VkCommandBuffer commands, uint32_t color);
