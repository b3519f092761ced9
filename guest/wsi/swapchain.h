/* Swapchains. An image is an ordinary image of the host's GPU. Presenting it submits a copy into its frame,
 * and queues it for the swapchain's thread, which waits for the copy and hands the frame to a back end.
 * Where a back end cannot be used from another thread, the presenting call does that itself. */
#pragma once

#include "guest/vulkan/sync.h"
#include "guest/wsi/pixels.h"
#include "guest/wsi/platform.h"
#include "protocol/rect.h"

enum vt_image_state {
    VT_IMAGE_IDLE,
    VT_IMAGE_ACQUIRED,
    VT_IMAGE_QUEUED,
    VT_IMAGE_SHOWN, /* the back end is reading its frame */
};

/* An image in memory of its own. */
struct vt_bound_image {
    VkImage handle;
    VkDeviceMemory memory;
};

struct vt_swapchain_image {
    struct vt_bound_image drawn;     /* the application's */
    struct vt_bound_image converted; /* in the frame's format, if `drawn` takes a blit */
    VkBuffer buffer;                 /* over the frame */
    VkDeviceMemory frame_memory;
    struct vt_pixels pixels;
    VkCommandBuffer copy;
    int dma_buf; /* of the frame, or -1 */

    /* Guarded by the swapchain's lock. */
    enum vt_image_state state;
    uint64_t idle_since; /* in order of release */

    /* Its present request. */
    struct vt_swapchain_image *next;
    struct vt_point copied;
    VkPresentModeKHR mode;
    struct virtio_gpu_rect damage; /* within the image, and never empty */
    uint64_t present_id;
};

struct vt_swapchain {
    struct vt_device *device;
    VkAllocationCallbacks alloc;
    const struct vt_platform *platform;
    void *native; /* the back end's */
    VkExtent2D extent;
    struct vt_frame_target target;
    bool has_dma_bufs;
    bool lends_frames;  /* the window system keeps a frame after `show`; the back end may set it in `open` */
    bool commits_early; /* likewise */
    uint64_t refresh_period;    /* in nanoseconds; the back end may set it in `open` */
    _Atomic bool shows_in_call; /* the back end may set it, for good */
    _Atomic bool exclusive;     /* the application holds full-screen exclusive mode */

    VkImageCreateInfo image_info;
    VkImageFormatListCreateInfo view_formats;
    VkCommandPool pool;
    VkFormat frame_format;
    struct vt_repacking repacking;

    /* For the application's thread. */
    VkPresentModeKHR mode;
    bool presented_before;

    pthread_t thread;
    bool thread_started;
    uint64_t next_refresh; /* for that thread */
    _Atomic bool hurry;    /* what is still queued is shown without pacing */

    pthread_mutex_t lock;   /* guards the rest */
    pthread_cond_t work;    /* wakes the thread */
    pthread_cond_t changed; /* wakes the application */
    struct vt_swapchain_image *head, *tail;
    bool is_busy; /* a thread is in the back end, or is waiting to show the first image */
    bool stopping;
    VkResult status; /* only ever gets worse */
    uint64_t releases;
    uint64_t presented_id;

    uint32_t image_count;
    struct vt_swapchain_image images[];
};

static inline struct vt_wsi *vt_swapchain_wsi(const struct vt_swapchain *chain)
{
    return chain->device->physical->wsi;
}

static inline uint32_t vt_swapchain_frame_stride(const struct vt_swapchain *chain)
{
    return 4 * chain->extent.width;
}

static inline bool vt_swapchain_has_xbgr_frames(const struct vt_swapchain *chain)
{
    return vt_packing_fits(VT_PACKING_XBGR8888, chain->frame_format);
}

/* In milliseconds, rounded up. */
static inline int vt_poll_timeout(uint64_t timeout)
{
    return (int)((timeout + VT_MS - 1) / VT_MS);
}

/* images.c. Failure leaves something to finish. */
VkResult vt_swapchain_init_images(struct vt_swapchain *chain, const VkSwapchainCreateInfoKHR *info);
void vt_swapchain_fini_images(struct vt_swapchain *chain);

/* queue.c. Each takes the lock itself. */
void vt_swapchain_init_queue(struct vt_swapchain *chain);
VkResult vt_swapchain_start(struct vt_swapchain *chain);
/* Shows what is queued, and stops the thread if it was started. */
void vt_swapchain_fini_queue(struct vt_swapchain *chain);

/* How long the application may sleep before it looks at the back end again. 0 after the deadline. */
uint64_t vt_swapchain_slice(uint64_t deadline);
/* Makes `result` the status if it is worse, and returns the status. */
VkResult vt_swapchain_report(struct vt_swapchain *chain, VkResult result);
/* The result of vkAcquireNextImageKHR. */
VkResult vt_swapchain_acquire(struct vt_swapchain *chain, uint64_t timeout, uint32_t *index);
/* Queues or shows an acquired image whose present request is filled in, and returns the status. */
VkResult vt_swapchain_enqueue(struct vt_swapchain *chain, struct vt_swapchain_image *image);
/* Makes an image idle, if it is in `state`. */
void vt_swapchain_reclaim(struct vt_swapchain *chain, struct vt_swapchain_image *image,
                          enum vt_image_state state);
/* Waits until nothing is queued. */
void vt_swapchain_drain(struct vt_swapchain *chain);
/* The result of vkWaitForPresentKHR. */
VkResult vt_swapchain_await_id(struct vt_swapchain *chain, uint64_t id, uint64_t timeout);

/* The worse of two results, in the order in which vkQueuePresentKHR ranks them. */
VkResult vt_worse_result(VkResult a, VkResult b);
