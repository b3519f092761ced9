/* What has become of a swapchain's presents: which have appeared, and when. Fences may ask long after the
 * swapchain has gone, so this has a life of its own. Any thread may call any function. */
#pragma once

#include "guest/vulkan/sync/sync.h"
#include "protocol/abi/frame.h"

struct vt_progress;
struct vt_swapchain;

/* What the application says of a present. */
struct vt_present_names {
    uint64_t id; /* of VK_KHR_present_id, or 0 */
    bool is_timed;
    VkPresentTimeGOOGLE time;
};

/* NULL without memory. */
struct vt_progress *vt_progress_create(struct vt_swapchain *chain);
/* Every present counts as done, and the swapchain is not touched again. */
void vt_progress_close(struct vt_progress *progress);

/* Returns the new present's serial. They count from 1. */
uint64_t vt_progress_begin(struct vt_progress *progress, const struct vt_present_names *names);
/* The window system is being given that frame, which has been rendered since `ready`. If it says nothing
 * within `patience`, as of a hidden window, the present counts as done. */
void vt_progress_hand_over(struct vt_progress *progress, uint64_t serial, uint64_t ready, uint64_t patience);
/* All presents up to that one are done. It appeared at `time`, or never if that is 0. */
void vt_progress_finish(struct vt_progress *progress, uint64_t serial, uint64_t time);
void vt_progress_finish_all(struct vt_progress *progress);
bool vt_progress_is_oldest(struct vt_progress *progress, uint64_t serial);

/* When the latest present appeared, or 0. */
uint64_t vt_progress_last_time(struct vt_progress *progress);

/* As in VkSwapchainTimingPropertiesEXT, where 0 is "unknown". */
struct vt_refresh {
    uint64_t duration;
    uint64_t interval;
    uint64_t counter; /* of changes */
};

void vt_progress_set_refresh(struct vt_progress *progress, uint64_t duration, uint64_t interval);
struct vt_refresh vt_progress_refresh(struct vt_progress *progress);
/* The refresh's duration, or else that of 60 Hz. */
uint64_t vt_progress_period(struct vt_progress *progress);

/* Takes what news the window system has, without waiting. */
void vt_progress_poll(struct vt_progress *progress);
/* Both return whether that present is done by the deadline. They also end if the device is lost. */
bool vt_progress_await(struct vt_progress *progress, uint64_t serial, uint64_t deadline);
bool vt_progress_await_id(struct vt_progress *progress, uint64_t id, uint64_t deadline);

/* For a fence: the point has passed, and that present is done or `deadline` has come. NULL without memory. */
struct vt_external_event *vt_progress_create_event(struct vt_progress *progress, uint64_t serial,
                                                   struct vt_point copied, uint64_t deadline);
/* As vkGetPastPresentationTimingGOOGLE. */
VkResult vt_progress_take_timings(struct vt_progress *progress, uint32_t *count,
                                  VkPastPresentationTimingGOOGLE *timings);

/* ---- timing.c: the results of VK_EXT_present_timing, which last as long as the swapchain ---- */

struct vt_timing_result {
    uint64_t serial;
    uint64_t id;
    uint64_t target;
    uint64_t domain_id;
    uint64_t domain_lead; /* over vt_now() */
    struct vt_point copied;
    uint32_t stages;                   /* that are asked for; a bit for each enum vt_present_stage */
    uint32_t known;                    /* likewise, those whose time is final */
    uint64_t times[VT_PRESENT_STAGES]; /* a vt_now(), or 0 if nobody has measured it */
};

/* A VkPresentTimingInfoEXT. */
struct vt_timing_request {
    uint64_t due;       /* a vt_now(), or 0 */
    uint64_t least_gap; /* after the last frame has appeared, or 0 */
    struct vt_timing_result result;
};

struct vt_timing_queue {
    pthread_mutex_t lock; /* guards the rest; taken after a progress's */
    pthread_cond_t work;
    pthread_t thread;
    bool has_thread;
    bool is_stopping;
    uint32_t domains; /* a bit for each enum vt_time_domain that is listed */
    uint64_t domains_counter;
    uint32_t size;
    uint32_t count;
    struct vt_timing_result *results; /* by rising serial */
};

/* It starts as zeros. */
void vt_timing_init(struct vt_timing_queue *queue);
void vt_timing_fini(struct vt_timing_queue *queue, const VkAllocationCallbacks *alloc);
#ifdef VK_EXT_present_timing
void vt_timing_read_request(struct vt_swapchain *chain, const VkPresentTimingInfoEXT *info,
                            struct vt_timing_request *request);
#endif
void vt_timing_set_domains(struct vt_timing_queue *queue, uint32_t domains);
bool vt_timing_has_room(struct vt_timing_queue *queue);
void vt_timing_add(struct vt_timing_queue *queue, const struct vt_timing_result *result);
/* That present has reached the stage at `time`. It comes before vt_progress_finish. */
void vt_timing_note(struct vt_timing_queue *queue, uint64_t serial, enum vt_present_stage stage,
                    uint64_t time);
/* The window system has no more to say of the presents up to that one. */
void vt_timing_finish(struct vt_timing_queue *queue, uint64_t serial);
