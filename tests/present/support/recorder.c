/* Records which frames reach a window, and in what order. */
#include "tests/present/support/recorder.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xcb/damage.h>

#define HEIGHT 4u

static void watch_damage(struct vt_recorder *recorder)
{
    xcb_connection_t *observer = recorder->observer = xcb_connect(recorder->scene.desktop->name, NULL);
    free(xcb_damage_query_version_reply(observer, xcb_damage_query_version(observer, 1, 1), NULL));
    recorder->damage_event =
        xcb_get_extension_data(observer, &xcb_damage_id)->first_event + XCB_DAMAGE_NOTIFY;
    assert_null(xcb_request_check(
        observer, xcb_damage_create_checked(observer, xcb_generate_id(observer), recorder->scene.window.xid,
                                            XCB_DAMAGE_REPORT_LEVEL_RAW_RECTANGLES)));
}

/* libwayland traces to standard error, from the first connection that finds WAYLAND_DEBUG set. */
static void redirect_trace(struct vt_recorder *recorder)
{
    recorder->trace_path = vt_test_temp_path("trace");
    int trace = open(recorder->trace_path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    recorder->saved_stderr = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    assert_int_equal(dup2(trace, STDERR_FILENO), STDERR_FILENO);
    close(trace);
    setenv("WAYLAND_DEBUG", "client", 1);
}

void vt_recorder_init(struct vt_recorder *recorder, const struct vt_gpu *gpu, enum vt_window_kind kind,
                      const struct vt_test_desktop *desktop, const VkPresentModeKHR *modes,
                      uint32_t mode_count)
{
    *recorder = (struct vt_recorder){.scene.desktop = desktop};
    struct vt_scene *scene = &recorder->scene;
    if (kind == VT_WINDOW_WAYLAND)
        redirect_trace(recorder);
    vt_window_init(&scene->window, gpu, kind, desktop->name, (VkExtent2D){VT_RECORDER_FRAMES, HEIGHT});
    unsetenv("WAYLAND_DEBUG");

    const VkSwapchainPresentModesCreateInfoEXT switchable = {
        VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODES_CREATE_INFO_EXT, NULL, mode_count, modes};
    VkSwapchainCreateInfoKHR info = vt_swapchain_describe(&scene->window, VT_STAGE_FORMAT, modes[0]);
    info.pNext = &switchable;
    vt_presenter_init(&scene->presenter, gpu, info);

    vt_recorder_present(recorder, modes[0], 1);
    VT_CHECK(vt_presenter_wait(&scene->presenter, VT_GPU_TIMEOUT));
    if (kind != VT_WINDOW_WAYLAND)
        watch_damage(recorder);
}

void vt_recorder_present(struct vt_recorder *recorder, VkPresentModeKHR mode, uint32_t frame_count)
{
    /* The last column stays as it is, so that damage up to the right edge means the whole window. */
    assert_true(recorder->presented + frame_count < VT_RECORDER_FRAMES);
    for (uint32_t i = 0; i < frame_count; i++) {
        uint32_t frame = recorder->presented++;
        const VkRectLayerKHR column = {{(int32_t)frame, 0}, {1, HEIGHT}};
        const VkPresentRegionKHR region = {1, &column};
        VkPresentRegionsKHR regions = {VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, NULL, 1, &region};
        const VkSwapchainPresentModeInfoEXT in_mode = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_EXT,
                                                       &regions, 1, &mode};
        VT_CHECK(vt_presenter_show(&recorder->scene.presenter, (struct vt_pattern){0, frame + 1}, &in_mode));
    }
}

static void note_damage(struct vt_recorder *recorder, uint32_t right_edge, bool after_refresh)
{
    if (right_edge == VT_RECORDER_FRAMES)
        return;
    assert_true(recorder->shown_count < VT_RECORDER_FRAMES);
    recorder->after_refresh[recorder->shown_count] = after_refresh;
    recorder->shown[recorder->shown_count++] = right_edge - 1;
}

static void read_damage(struct vt_recorder *recorder)
{
    xcb_connection_t *observer = recorder->observer;
    free(xcb_get_input_focus_reply(observer, xcb_get_input_focus(observer), NULL));
    for (xcb_generic_event_t *event; (event = xcb_poll_for_event(observer)); free(event)) {
        const xcb_rectangle_t *area = &((xcb_damage_notify_event_t *)event)->area;
        if (event->response_type == recorder->damage_event)
            note_damage(recorder, area->x + area->width, false);
    }
    xcb_disconnect(observer);
}

static void read_trace(struct vt_recorder *recorder)
{
    assert_int_equal(dup2(recorder->saved_stderr, STDERR_FILENO), STDERR_FILENO);
    close(recorder->saved_stderr);

    FILE *trace = fopen(recorder->trace_path, "re");
    assert_non_null(trace);
    bool refreshed = false;
    for (char line[512]; fgets(line, sizeof(line), trace);) {
        refreshed |= strstr(line, "wl_callback") && strstr(line, ".done(");
        if (!strstr(line, ".damage_buffer("))
            continue;
        /* The arguments are x, y, width and height. */
        const char *x = strrchr(line, '(') + 1, *width = strchr(strchr(x, ',') + 1, ',') + 1;
        note_damage(recorder, strtoul(x, NULL, 10) + strtoul(width, NULL, 10), refreshed);
        refreshed = false;
    }
    fclose(trace);
}

void vt_recorder_fini(struct vt_recorder *recorder)
{
    vt_scene_expect(&recorder->scene, (struct vt_pattern){0, recorder->presented});
    recorder->shown[recorder->shown_count++] = 0;
    if (recorder->observer)
        read_damage(recorder);
    vt_scene_fini(&recorder->scene);
    if (recorder->trace_path)
        read_trace(recorder);

    for (uint32_t i = 1; i < recorder->shown_count; i++)
        assert_true(recorder->shown[i] > recorder->shown[i - 1]);
    assert_int_equal(recorder->shown[recorder->shown_count - 1], recorder->presented - 1);
}
