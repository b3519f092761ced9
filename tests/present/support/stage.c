/* What the presentation tests share. */
#include "tests/present/support/stage.h"

#include <string.h>
#include <unistd.h>

void vt_stage_init(struct vt_stage *stage, const char *manifest, const char *const *flags,
                   const char *const *env)
{
    stage->host = vt_test_in_vm() ? NULL : vt_test_host_start(manifest, flags, env);
    if (stage->host)
        vt_test_set_env(stage->host->env);
    vt_gpu_init(&stage->gpu, &vt_presenter_gpu_options);
}

/* The blit of A2R10G10B10 on lavapipe, which docs/internals/validation.md lists. Debian 12's layer gives the
 * format's number, and Debian 13's gives its name on a second line. */
static bool is_known(const char *message)
{
    const char *next = strstr(message + 1, "Validation Error");
    const char *text = vt_test_format("%.*s", next ? (int)(next - message) : -1, message);
    return (strstr(text, "VUID-vkCmdBlitImage-srcImage-01999") ||
            strstr(text, "VUID-vkCmdBlitImage-dstImage-02000")) &&
           (strstr(text, "_BIT for format 58 ") ||
            strstr(text, "format VK_FORMAT_A2R10G10B10_UNORM_PACK32 "));
}

void vt_stage_fini(struct vt_stage *stage)
{
    vt_gpu_fini(&stage->gpu);
    if (!stage->host)
        return;
    vt_test_host_stop(stage->host);
    const char *message = strstr(vt_test_err(stage->host->process), "Validation Error");
    while (message && is_known(message))
        message = strstr(message + 1, "Validation Error");
    if (message)
        VT_TEST_FAIL("on the host: %.1000s", message);
}

void vt_scene_init(struct vt_scene *scene, const struct vt_gpu *gpu, enum vt_window_kind kind,
                   const struct vt_test_desktop *desktop, VkExtent2D extent, VkPresentModeKHR mode)
{
    scene->desktop = desktop;
    vt_window_init(&scene->window, gpu, kind, desktop ? desktop->name : NULL, extent);
    vt_presenter_init(&scene->presenter, gpu, vt_swapchain_describe(&scene->window, VT_STAGE_FORMAT, mode));
}

void vt_scene_fini(struct vt_scene *scene)
{
    vt_presenter_fini(&scene->presenter);
    vt_window_fini(&scene->window, scene->presenter.gpu);
}

size_t vt_scenes_init(struct vt_scene *scenes, size_t count, const struct vt_gpu *gpu,
                      enum vt_window_kind kind, const struct vt_test_desktop *desktop, VkExtent2D extent)
{
    for (size_t i = 0; i < count; i++) {
        scenes[i].desktop = desktop;
        vt_window_init(&scenes[i].window, gpu, kind, desktop ? desktop->name : NULL, extent);
    }
    size_t before = vt_test_count_fds(getpid());
    for (size_t i = 0; i < count; i++)
        vt_presenter_init(
            &scenes[i].presenter, gpu,
            vt_swapchain_describe(&scenes[i].window, VT_STAGE_FORMAT, VK_PRESENT_MODE_FIFO_KHR));
    return vt_test_count_fds(getpid()) - before;
}

void vt_scene_recreate(struct vt_scene *scene, VkSwapchainCreateInfoKHR info)
{
    struct vt_presenter old = scene->presenter;
    info.oldSwapchain = old.swapchain;
    vt_presenter_init(&scene->presenter, old.gpu, info);
    vt_presenter_fini(&old);
}

bool vt_screen_matches(struct vt_test_image *screen, struct vt_pattern pattern, VkFormat format,
                       VkExtent2D extent, const char **difference)
{
    *difference = vt_pattern_compare(pattern, format, extent, screen);
    vt_test_image_release(screen);
    return !*difference;
}

static struct vt_test_image *capture(const struct vt_scene *scene)
{
    return scene->window.kind == VT_WINDOW_WAYLAND ? vt_test_weston_capture(scene->desktop)
                                                   : vt_test_x11_capture(scene->desktop->name);
}

void vt_scene_expect(struct vt_scene *scene, struct vt_pattern pattern)
{
    const VkSwapchainCreateInfoKHR *info = &scene->presenter.info;
    const char *difference;
    VT_CHECK(vt_presenter_wait(&scene->presenter, VT_GPU_TIMEOUT));
    if (!VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, vt_screen_matches(capture(scene), pattern, info->imageFormat,
                                                                 info->imageExtent, &difference)))
        VT_TEST_FAIL("in present mode %d: %s", info->presentMode, difference);
}
