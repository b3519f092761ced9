/* What the presentation tests share: a host, a device, desktops, and a way to look at them. */
#pragma once

#include "tests/support/wsi/presenter.h"

#define VT_STAGE_FORMAT VK_FORMAT_B8G8R8A8_UNORM
#define VT_STAGE_VALIDATION VT_ARGS("--layers", "VK_LAYER_KHRONOS_validation")

struct vt_stage {
    struct vt_test_host *host; /* NULL in the guest */
    struct vt_gpu gpu;
};

/* In the guest there is a host already, and the arguments are ignored. Otherwise they are those of
 * vt_test_host_start, and this process's environment then points at the new host. */
void vt_stage_init(struct vt_stage *stage, const char *manifest, const char *const *flags,
                   const char *const *env);
/* Fails if the host ran with VT_STAGE_VALIDATION, and the layer found an error. */
void vt_stage_fini(struct vt_stage *stage);

/* A window on a desktop, and a swapchain on it. */
struct vt_scene {
    const struct vt_test_desktop *desktop;
    struct vt_window window;
    struct vt_presenter presenter;
};

/* The swapchain is of VT_STAGE_FORMAT. `desktop` may be NULL for the kinds that have none. */
void vt_scene_init(struct vt_scene *scene, const struct vt_gpu *gpu, enum vt_window_kind kind,
                   const struct vt_test_desktop *desktop, VkExtent2D extent, VkPresentModeKHR mode);
void vt_scene_fini(struct vt_scene *scene);
/* That many scenes, in FIFO. Returns how many descriptors their swapchains hold together. */
size_t vt_scenes_init(struct vt_scene *scenes, size_t count, const struct vt_gpu *gpu,
                      enum vt_window_kind kind, const struct vt_test_desktop *desktop, VkExtent2D extent);
/* Replaces the swapchain, which becomes the new one's oldSwapchain. */
void vt_scene_recreate(struct vt_scene *scene, VkSwapchainCreateInfoKHR info);
/* Waits for the latest present, and then until the desktop shows exactly `pattern`. */
void vt_scene_expect(struct vt_scene *scene, struct vt_pattern pattern);

/* Compares and releases a screenshot. False leaves what differs in `*difference`. */
bool vt_screen_matches(struct vt_test_image *screen, struct vt_pattern pattern, VkFormat format,
                       VkExtent2D extent, const char **difference);
