/* Records which frames reach a window, and in what order, however fast they come.
 *
 * Frame n changes column n of the picture and nothing else, and says so in its present region. The damage
 * that arrives therefore names the frame: its right edge is n + 1. An X server reports damage through its
 * DAMAGE extension. On Wayland, libwayland's own trace lists the requests that it sends. */
#pragma once

#include "tests/present/support/stage.h"

#define VT_RECORDER_FRAMES 300u /* also the window's width */

struct vt_recorder {
    struct vt_scene scene;
    uint32_t presented; /* how many frames */

    /* Valid after vt_recorder_fini. */
    uint32_t shown_count;
    uint32_t shown[VT_RECORDER_FRAMES];
    /* On Wayland: whether a frame callback had come since the frame before. */
    bool after_refresh[VT_RECORDER_FRAMES];

    /* Private. */
    struct xcb_connection_t *observer;
    uint8_t damage_event;
    const char *trace_path;
    int saved_stderr;
};

/* The swapchain starts in modes[0], and may switch among all `modes`. Frame 0 has been shown on return. */
void vt_recorder_init(struct vt_recorder *recorder, const struct vt_gpu *gpu, enum vt_window_kind kind,
                      const struct vt_test_desktop *desktop, const VkPresentModeKHR *modes,
                      uint32_t mode_count);
void vt_recorder_present(struct vt_recorder *recorder, VkPresentModeKHR mode, uint32_t frame_count);
/* Checks that the last frame is on screen, and that frames came in order. */
void vt_recorder_fini(struct vt_recorder *recorder);
