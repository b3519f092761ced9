/* Frames that go to a window system as dma-bufs, untouched by the guest's CPU. */
#pragma once

#include <sys/types.h>

#include "guest/wsi/swapchain/swapchain.h"

bool vt_dma_bufs_exist(const struct vt_swapchain *chain);
/* Whether `node` is one of our device's. No other device can read its frames. */
bool vt_dma_bufs_suit(const struct vt_swapchain *chain, dev_t node);

/* The frame's dma-buf, for the caller to close; or -1. A back end whose window system has taken them all sets
 * chain->has_dma_bufs. */
int vt_dma_buf_export(struct vt_swapchain *chain, const struct vt_swapchain_image *image);

/* To be called once the frame is filled, and before the window system may read it. */
void vt_dma_buf_publish(struct vt_swapchain *chain, const struct vt_swapchain_image *image);
/* A window system gives a frame back while its GPU may still be reading. This waits for that, and returns
 * VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. */
VkResult vt_dma_buf_await_readers(struct vt_swapchain *chain, const struct vt_swapchain_image *image,
                                  uint64_t deadline);
