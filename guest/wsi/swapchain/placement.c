/* Where an image goes in a frame of another size. */
#include "guest/wsi/swapchain/swapchain.h"

static int32_t align_by(VkPresentGravityFlagsEXT gravity, uint32_t slack)
{
    if (gravity & VK_PRESENT_GRAVITY_MAX_BIT_EXT)
        return (int32_t)slack;
    return gravity & VK_PRESENT_GRAVITY_CENTERED_BIT_EXT ? (int32_t)(slack / 2) : 0;
}

static VkRect2D align(const VkSwapchainPresentScalingCreateInfoEXT *scaling, VkExtent2D size, VkExtent2D room)
{
    return (VkRect2D){{align_by(scaling->presentGravityX, room.width - size.width),
                       align_by(scaling->presentGravityY, room.height - size.height)},
                      size};
}

/* An area that is empty or sticks out stands for the whole. */
static VkRect2D within(VkRect2D area, VkExtent2D room)
{
    bool fits = area.offset.x >= 0 && area.offset.y >= 0 && area.extent.width && area.extent.height &&
                vt_range_fits((uint32_t)area.offset.x, area.extent.width, room.width) &&
                vt_range_fits((uint32_t)area.offset.y, area.extent.height, room.height);
    return fits ? area : (VkRect2D){.extent = room};
}

struct vt_placement vt_swapchain_placement(const struct vt_swapchain *chain,
                                           const VkDisplayPresentInfoKHR *info)
{
    const VkSwapchainPresentScalingCreateInfoEXT *scaling = &chain->scaling;
    VkExtent2D image = chain->info.imageExtent;
    VkExtent2D frame = chain->extent;
    if (info)
        return (struct vt_placement){within(info->srcRect, image), within(info->dstRect, frame)};

    struct vt_placement placement = {{.extent = image}, {.extent = frame}};
    if (scaling->scalingBehavior & VK_PRESENT_SCALING_ONE_TO_ONE_BIT_EXT) {
        VkExtent2D common = {VT_MIN(image.width, frame.width), VT_MIN(image.height, frame.height)};
        placement = (struct vt_placement){align(scaling, common, image), align(scaling, common, frame)};
    } else if (scaling->scalingBehavior & VK_PRESENT_SCALING_ASPECT_RATIO_STRETCH_BIT_EXT) {
        placement.to = align(scaling, vt_extent_fit(image, frame), frame);
    }
    return placement;
}
