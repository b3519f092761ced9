/* Frames that go to a window system as dma-bufs, untouched by the guest's CPU. */
#pragma once

#include <sys/types.h>

#include "guest/wsi/swapchain/swapchain.h"

bool vt_dma_bufs_exist(const struct vt_swapchain *chain);
/* Whether `node` is one of our device's. No other device can read its frames. */
bool vt_dma_bufs_suit(const struct vt_swapchain *chain, dev_t node);

/* Gives every image its `dma_buf`, and sets chain->has_dma_bufs. Failure leaves none. */
bool vt_dma_bufs_export(struct vt_swapchain *chain);
/* Undoes that. It does nothing to a swapchain that has none. */
void vt_dma_bufs_close(struct vt_swapchain *chain);

/* To be called once the frame is filled, and before the window system may read it. */
void vt_dma_buf_publish(struct vt_swapchain *chain, const struct vt_swapchain_image *image);
/* A window system gives a frame back while its GPU may still be reading. This waits for that, and returns
 * VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. */
VkResult vt_dma_buf_await_readers(struct vt_swapchain *chain, const struct vt_swapchain_image *image,
                                  uint64_t deadline);
