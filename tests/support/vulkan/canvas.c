/* Draws the canvas and checks each of its pixels. */
#include "tests/support/vulkan/canvas.h"

#include <string.h>

static const uint32_t canvas_vert[] = {
#include "canvas.vert.inc"
};
static const uint32_t canvas_frag[] = {
#include "canvas.frag.inc"
};

struct vt_spirv vt_canvas_vertex_shader(void)
{
    return VT_SPIRV(canvas_vert);
}

struct vt_spirv vt_canvas_fragment_shader(void)
{
    return VT_SPIRV(canvas_frag);
}

void vt_canvas_init(struct vt_canvas *canvas, const struct vt_gpu *gpu)
{
    const VkExtent2D extent = {VT_CANVAS_SIZE, VT_CANVAS_SIZE};
    canvas->gpu = gpu;
    vt_image_init(&canvas->image, gpu, extent, VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    vt_buffer_init(&canvas->pixels, gpu, sizeof(uint32_t[VT_CANVAS_PIXELS]), 0, VT_MAPPED);
    canvas->pass = vt_gpu_create_pass(gpu, canvas->image.format, VK_FORMAT_UNDEFINED);
    canvas->framebuffer = vt_gpu_create_framebuffer(gpu, canvas->pass, &canvas->image, NULL);
    canvas->layout = vt_gpu_create_layout(gpu, VK_NULL_HANDLE, sizeof(uint32_t));
    vt_graphics_init(&canvas->graphics, gpu, VT_SPIRV(canvas_vert), VT_SPIRV(canvas_frag), extent);
    canvas->graphics.info.layout = canvas->layout;
    canvas->graphics.info.renderPass = canvas->pass;
    canvas->pipeline = vt_graphics_create(&canvas->graphics, gpu);
}

void vt_canvas_fini(struct vt_canvas *canvas)
{
    const struct vt_gpu *gpu = canvas->gpu;
    vkDestroyPipeline(gpu->device, canvas->pipeline, NULL);
    vt_graphics_fini(&canvas->graphics, gpu);
    vkDestroyPipelineLayout(gpu->device, canvas->layout, NULL);
    vkDestroyFramebuffer(gpu->device, canvas->framebuffer, NULL);
    vkDestroyRenderPass(gpu->device, canvas->pass, NULL);
    vt_buffer_fini(&canvas->pixels, gpu);
    vt_image_fini(&canvas->image, gpu);
}

void vt_canvas_begin_pass(const struct vt_canvas *canvas, VkCommandBuffer commands,
                          VkSubpassContents contents)
{
    const VkRenderPassBeginInfo begin = {
        .sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
        .renderPass = canvas->pass,
        .framebuffer = canvas->framebuffer,
        .renderArea = {.extent = canvas->image.extent},
        .clearValueCount = 1,
        .pClearValues = &(const VkClearValue){.color = {.uint32 = {0}}},
    };
    vkCmdBeginRenderPass(commands, &begin, contents);
}

void vt_canvas_push_color(const struct vt_canvas *canvas, VkCommandBuffer commands, uint32_t color)
{
    vkCmdPushConstants(commands, canvas->layout, VK_SHADER_STAGE_ALL, 0, sizeof(color), &color);
}

void vt_canvas_draw(const struct vt_canvas *canvas, VkCommandBuffer commands, VkPipeline pipeline,
                    uint32_t color)
{
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    vt_canvas_push_color(canvas, commands, color);
    vkCmdDraw(commands, 4, 1, 0, 0);
}

static bool in_square(uint32_t coordinate)
{
    return coordinate >= VT_CANVAS_SIZE / 4 && coordinate < VT_CANVAS_SIZE * 3 / 4;
}

VkResult vt_canvas_finish(struct vt_canvas *canvas, VkCommandBuffer commands, uint32_t color)
{
    uint32_t *pixels = canvas->pixels.data;
    memset(pixels, 0x5a, sizeof(uint32_t[VT_CANVAS_PIXELS]));
    const VkBufferImageCopy region = vt_image_region(&canvas->image);
    vt_cmd_barrier(commands);
    vkCmdCopyImageToBuffer(commands, canvas->image.handle, VK_IMAGE_LAYOUT_GENERAL, canvas->pixels.handle, 1,
                           &region);
    VkResult result = vt_gpu_try_run(canvas->gpu, commands);
    if (result != VK_SUCCESS)
        return result;

    for (uint32_t i = 0; i < VT_CANVAS_PIXELS; i++) {
        uint32_t x = i % VT_CANVAS_SIZE;
        uint32_t y = i / VT_CANVAS_SIZE;
        uint32_t expected = in_square(x) && in_square(y) ? color : 0;
        if (pixels[i] != expected)
            fail_msg("pixel (%u, %u) is 0x%08x, not 0x%08x", x, y, pixels[i], expected);
    }
    return VK_SUCCESS;
}

VkResult vt_canvas_render(struct vt_canvas *canvas, uint32_t color)
{
    VkCommandBuffer commands = vt_gpu_begin(canvas->gpu);
    vt_canvas_begin_pass(canvas, commands, VK_SUBPASS_CONTENTS_INLINE);
    vt_canvas_draw(canvas, commands, canvas->pipeline, color);
    vkCmdEndRenderPass(commands);
    return vt_canvas_finish(canvas, commands, color);
}
