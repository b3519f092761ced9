/* Frames that go to a window system as dma-bufs. */
#include "guest/wsi/swapchain/dma_buf.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "guest/transport/sharing.h"

static struct vt_transport *transport_of(const struct vt_swapchain *chain)
{
    return vt_context_transport(chain->device->base.context);
}

bool vt_dma_bufs_exist(const struct vt_swapchain *chain)
{
    return vt_transport_has_dma_bufs(transport_of(chain));
}

bool vt_dma_bufs_suit(const struct vt_swapchain *chain, dev_t node)
{
    dev_t primary, render;
    vt_transport_find_nodes(transport_of(chain), &primary, &render);
    return node && (node == primary || node == render);
}

bool vt_dma_bufs_export(struct vt_swapchain *chain)
{
    const struct vt_image_shape shape = {
        .format = vt_swapchain_plain_format(chain),
        .width = chain->extent.width,
        .height = chain->extent.height,
        .stride = vt_swapchain_frame_stride(chain),
    };
    for (uint32_t i = 0; i < chain->image_count; i++) {
        struct vt_swapchain_image *image = &chain->images[i];
        int fd;
        vt_transport_describe(transport_of(chain), image->pixels.frame, 0, shape);
        if (vt_transport_export(transport_of(chain), image->pixels.frame, &fd)) {
            vt_dma_bufs_close(chain);
            return false;
        }
        image->dma_buf = fd;
    }
    chain->has_dma_bufs = true;
    return true;
}

void vt_dma_bufs_close(struct vt_swapchain *chain)
{
    for (uint32_t i = 0; i < chain->image_count; i++) {
        if (chain->images[i].dma_buf >= 0)
            close(chain->images[i].dma_buf);
        chain->images[i].dma_buf = -1;
    }
    chain->has_dma_bufs = false;
}

void vt_dma_buf_publish(struct vt_swapchain *chain, const struct vt_swapchain_image *image)
{
    vt_transport_release(transport_of(chain), image->pixels.frame->id);
}

VkResult vt_dma_buf_await_readers(struct vt_swapchain *chain, const struct vt_swapchain_image *image,
                                  uint64_t deadline)
{
    /* A dma-buf is writable once all its fences have signalled. Those of a dead host never do. */
    struct pollfd fences = {.fd = image->dma_buf, .events = POLLOUT};
    VkResult result = VK_SUCCESS;
    while (result == VK_SUCCESS) {
        uint64_t timeout = vt_swapchain_slice(deadline);
        int ready = poll(&fences, 1, vt_poll_timeout(timeout));
        if (ready > 0 || (ready < 0 && errno != EINTR))
            return VK_SUCCESS;
        if (!timeout)
            result = VK_TIMEOUT;
        if (vt_context_check(chain->device->base.context) != VK_SUCCESS)
            result = VK_ERROR_DEVICE_LOST;
    }
    return result;
}
