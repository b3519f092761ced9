/* Frames that go to a window system as dma-bufs. */
#include "guest/wsi/swapchain/dma_buf.h"

#include <poll.h>
#include <unistd.h>

#include "guest/common/thread.h"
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

int vt_dma_buf_export(struct vt_swapchain *chain, const struct vt_swapchain_image *image)
{
    const struct vt_image_shape shape = {
        .format = vt_swapchain_plain_format(chain),
        .width = chain->extent.width,
        .height = chain->extent.height,
        .stride = vt_swapchain_frame_stride(chain),
    };
    int fd;
    vt_transport_describe(transport_of(chain), image->pixels.frame, 0, shape);
    int error = vt_transport_export(transport_of(chain), image->pixels.frame, &fd);
    return error ? -1 : fd;
}

void vt_dma_buf_publish(struct vt_swapchain *chain, const struct vt_swapchain_image *image)
{
    vt_transport_release(transport_of(chain), image->pixels.frame->id);
}

/* A dma-buf is writable once all its fences have signalled. Without a descriptor, this is a nap. */
static void sleep_on_fences(struct vt_transport *transport, const struct vt_shmem *frame, uint64_t timeout)
{
    struct pollfd fences = {.events = POLLOUT};
    if (vt_transport_export(transport, frame, &fences.fd)) {
        vt_sleep_until(vt_deadline(VT_MIN(timeout, VT_MS)));
        return;
    }
    poll(&fences, 1, vt_poll_timeout(timeout));
    close(fences.fd);
}

VkResult vt_dma_buf_await_readers(struct vt_swapchain *chain, const struct vt_swapchain_image *image,
                                  uint64_t deadline)
{
    while (vt_transport_is_busy(transport_of(chain), image->pixels.frame)) {
        /* The fences of a dead host never signal. */
        if (vt_context_check(chain->device->base.context) != VK_SUCCESS)
            return VK_ERROR_DEVICE_LOST;
        uint64_t timeout = vt_swapchain_slice(deadline);
        if (!timeout)
            return VK_TIMEOUT;
        sleep_on_fences(transport_of(chain), image->pixels.frame, timeout);
    }
    return VK_SUCCESS;
}
