/* Swapchains. An image is an ordinary image of the host's GPU. Presenting it submits a copy into its frame,
 * and queues it for the swapchain's thread, which waits for the copy and hands the frame to a back end.
 * On a software driver it may be its own frame; see in_place.c.
 * Where a back end cannot be used from another thread, the presenting call does that itself. */
#pragma once

#include "guest/vulkan/sync/sync.h"
#include "guest/wsi/surface/platform.h"
#include "guest/wsi/swapchain/pixels.h"
#include "guest/wsi/swapchain/progress.h"
#include "protocol/abi/frame.h"
#include "protocol/util/rect.h"

/* A window system may say nothing of a hidden window's frames. Its application goes on at this pace. */
#define VT_HIDDEN_PERIOD (1000 * VT_MS)

/* Two of 10 bits a channel, and two of 16. */
#define VT_DEEP_FORMATS 4u

/* What a window system takes. */
struct vt_frame_target {
    struct vt_packing packing; /* in shared memory */
    bool takes_dma_bufs;       /* of XRGB8888, though it may yet refuse one */
    bool takes_xbgr;           /* and of XBGR8888 */
    bool takes_any_format;     /* that has a vt_frame_texel_size */
    uint32_t deep_count;
    VkFormat deep_formats[VT_DEEP_FORMATS]; /* which it takes as they are, in shared memory at least */
    VkExtent2D extent;                      /* the surface's */
};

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

/* Which part of an image goes where in its frame, whose rest is black. Both areas lie within their bounds. */
struct vt_placement {
    VkRect2D from;
    VkRect2D to;
};

struct vt_swapchain_image {
    struct vt_bound_image drawn;     /* the application's */
    struct vt_bound_image converted; /* of the frame's format and size, if `drawn` takes a blit */
    VkBuffer buffer;                 /* over the frame */
    VkDeviceMemory frame_memory;
    struct vt_pixels pixels;
    VkCommandBuffer copy;          /* only a barrier, if the image is drawn in place */
    struct vt_placement placement; /* that `copy` was recorded for */

    /* Guarded by the swapchain's lock. */
    enum vt_image_state state;
    uint64_t idle_since; /* in order of release */

    /* Its present request. */
    struct vt_swapchain_image *next;
    struct vt_point copied;
    VkPresentModeKHR mode;
    struct virtio_gpu_rect damage; /* within the frame, and never empty */
    uint64_t present_id;
    uint64_t serial;    /* in the swapchain's progress */
    uint64_t due;       /* it is not handed over before this vt_now() */
    uint64_t least_gap; /* nor before the last frame has been shown for so long */
    bool has_hdr;
    struct vt_hdr hdr;
};

struct vt_swapchain {
    struct vt_device *device;
    VkAllocationCallbacks alloc;
    const struct vt_platform *platform;
    void *native; /* the back end's */
    const VkIcdSurfaceBase *surface;
    VkSwapchainCreateInfoKHR info;                  /* without its pointers */
    VkSwapchainPresentScalingCreateInfoEXT scaling; /* likewise; zeroed if there was none */
    bool counts_vblanks;
    VkExtent2D extent;   /* of the frames */
    bool is_scaled;      /* that is the surface's, and may differ from the images' */
    VkExtent2D in_place; /* the frames with their padding, if the images are drawn in them; else zero */
    struct vt_frame_target target;
    bool has_dma_bufs;
    bool lends_frames;  /* the window system keeps a frame after `show`; the back end may set it in `open` */
    bool commits_early; /* likewise */
    uint64_t patience;  /* with a window system that does not say what became of a frame; likewise */
    _Atomic bool
        reports_presents; /* it calls vt_progress_finish from `listen`; the back end may set it, for good */
    struct vt_progress *progress; /* the back end may set its period at any time */
    struct vt_timing_queue timing;
    _Atomic bool shows_in_call; /* the back end may set it, for good */
    _Atomic bool exclusive;     /* the application holds full-screen exclusive mode */

    VkImageCreateInfo image_info;
    VkImageFormatListCreateInfo view_formats;
    _Atomic uint32_t *image_users; /* of the drawn images, if several swapchains share them; or NULL */
    VkCommandPool pool;
    VkFormat frame_format;
    struct vt_repacking repacking;

    /* For the application's thread. */
    VkPresentModeKHR mode;
    struct vt_placement last_placement; /* zeroed before the first present */
    bool is_watched;                    /* a present has had an id, a time or a fence */
    bool has_hdr;
    struct vt_hdr hdr;

    pthread_t thread;
    bool thread_started;
    uint64_t next_refresh; /* for that thread */
    uint64_t shown_at;     /* likewise; `show` may say when its frame appeared */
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
    return vt_frame_texel_size(chain->frame_format) * chain->extent.width;
}

/* Never sRGB, since a window system wants the values as they are encoded. */
static inline VkFormat vt_swapchain_plain_format(const struct vt_swapchain *chain)
{
    VkFormat format = chain->frame_format;
    return format == VK_FORMAT_B8G8R8A8_SRGB || format == VK_FORMAT_R8G8B8A8_SRGB
               ? vt_format_toggle_srgb(format)
               : format;
}

/* Whether each frame of that mode is shown, for a refresh at least. */
static inline bool vt_mode_queues(VkPresentModeKHR mode)
{
    return mode == VK_PRESENT_MODE_FIFO_KHR || mode == VK_PRESENT_MODE_FIFO_RELAXED_KHR;
}

/* In a child of fork(), the thread is missing and the window system's connection is the parent's. */
static inline bool vt_swapchain_is_inherited(const struct vt_swapchain *chain)
{
    struct vt_context *context = chain->device->base.context;
    return vt_context_is_lost(context) && context->fork.is_inherited;
}

/* In milliseconds, rounded up. */
static inline int vt_poll_timeout(uint64_t timeout)
{
    return (int)((timeout + VT_MS - 1) / VT_MS);
}

/* swapchain.c. For a swapchain that scales: gives it new frames if the surface has another size. */
VkResult vt_swapchain_refit(struct vt_swapchain *chain);

/* swapchain.c. For the queries of times, which have no result for a swapchain that is merely out of date. */
VkResult vt_swapchain_timing_status(struct vt_swapchain *chain);

/* images.c. Failure leaves something to finish. With a `donor`, the images are that one's. */
VkResult vt_swapchain_init_images(struct vt_swapchain *chain, const VkSwapchainCreateInfoKHR *info,
                                  struct vt_swapchain *donor);
void vt_swapchain_fini_images(struct vt_swapchain *chain);
VkResult vt_bound_image_init(struct vt_bound_image *image, struct vt_swapchain *chain,
                             const VkImageCreateInfo *info);
void vt_bound_image_fini(struct vt_bound_image *image, struct vt_swapchain *chain);

/* in_place.c. Sets chain->in_place and the images' tiling, if the driver and the window system allow it. */
void vt_in_place_choose(struct vt_swapchain *chain);
/* Creates `drawn`, whose memory is the frame. Failure leaves something to finish. */
VkResult vt_in_place_init_image(struct vt_swapchain *chain, struct vt_swapchain_image *image);

/* frames.c, for chain->target. */
void vt_swapchain_choose_format(struct vt_swapchain *chain);
/* Failure leaves something to finish, and finishing twice does nothing. */
VkResult vt_swapchain_init_frames(struct vt_swapchain *chain);
void vt_swapchain_fini_frames(struct vt_swapchain *chain);
/* Makes an acquired image's `copy` do that. After a failure, it has none. */
VkResult vt_swapchain_place(struct vt_swapchain *chain, struct vt_swapchain_image *image,
                            const struct vt_placement *placement);

/* placement.c: by the swapchain's scaling, or else by `info`, which may be NULL. */
struct vt_placement vt_swapchain_placement(const struct vt_swapchain *chain,
                                           const VkDisplayPresentInfoKHR *info);

/* present_thread.c. Each takes the lock itself. */
void vt_swapchain_init_queue(struct vt_swapchain *chain);
/* Where no thread can be had, it sets chain->shows_in_call. */
void vt_swapchain_start(struct vt_swapchain *chain);
/* Shows what is queued, stops the thread if it was started, and takes every frame back. */
void vt_swapchain_stop(struct vt_swapchain *chain);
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
