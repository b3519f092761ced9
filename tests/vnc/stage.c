/* A vitrine-host that serves VNC, and its client. */
#include "tests/vnc/stage.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

static void take_plane(struct stage *stage, VkExtent2D extent)
{
    vt_window_init_plane(&stage->plane, &stage->gpu, 0, (VkDisplayModeParametersKHR){extent});
    vt_presenter_init(&stage->presenter, &stage->gpu,
                      vt_swapchain_describe(&stage->plane, STAGE_FORMAT, VK_PRESENT_MODE_FIFO_KHR));
    stage_show(stage, (struct vt_pattern){stage->pattern.seed + 1});
}

static void leave_plane(struct stage *stage)
{
    vt_presenter_fini(&stage->presenter);
    vt_window_fini(&stage->plane, &stage->gpu);
}

struct stage *stage_start(const char *address, const char *const *flags)
{
    struct stage *stage = vt_test_alloc(sizeof(*stage));
    const char *size = vt_test_format("%ux%u", STAGE_EXTENT.width, STAGE_EXTENT.height);
    stage->path = address;
    stage->host = vt_test_host_start(
        NULL, vt_test_join(VT_ARGS("--vnc-listen", stage->path, "--vnc-size", size), flags), NULL);
    vt_test_set_env(stage->host->env);
    vt_gpu_init(&stage->gpu, &vt_presenter_gpu_options);
    take_plane(stage, STAGE_EXTENT);
    return stage;
}

void stage_stop(struct stage *stage)
{
    leave_plane(stage);
    vt_gpu_fini(&stage->gpu);
    vt_test_host_stop(stage->host);
    assert_int_equal(stage->host->process->status, 0);
    assert_int_not_equal(access(stage->path, F_OK), 0);
}

void stage_show(struct stage *stage, struct vt_pattern pattern)
{
    stage->pattern = pattern;
    VT_CHECK(vt_presenter_show(&stage->presenter, pattern, NULL));
    VT_CHECK(vt_presenter_wait(&stage->presenter, VT_GPU_TIMEOUT));
}

void stage_set_mode(struct stage *stage, VkExtent2D extent)
{
    leave_plane(stage);
    take_plane(stage, extent);
}

bool stage_is_on(const struct stage *stage, const struct vt_test_image *screen)
{
    return !vt_pattern_compare(stage->pattern, STAGE_FORMAT, stage->plane.extent, screen);
}

struct vt_test_vnc *stage_watch(const struct stage *stage, unsigned abilities)
{
    struct vt_test_vnc *viewer = vt_test_vnc_connect(stage->host->process, stage->path, abilities);
    VT_TEST_VNC_AWAIT(viewer, stage_is_on(stage, viewer->screen));
    return viewer;
}

void stage_advance(struct stage *stage, struct vt_test_vnc *viewer)
{
    stage_show(stage, (struct vt_pattern){stage->pattern.seed + 1});
    VT_TEST_VNC_AWAIT(viewer, stage_is_on(stage, viewer->screen));
}

void await_hang_up(int socket)
{
    const struct timeval patience = {.tv_sec = VT_TEST_TIMEOUT};
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    char bytes[4096];
    ssize_t size = 1;
    while (size > 0)
        size = recv(socket, bytes, sizeof(bytes), 0);
    assert_true(size == 0 || errno == ECONNRESET);
    close(socket);
}
