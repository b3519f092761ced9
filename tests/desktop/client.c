/* A small Vulkan client for the guest, whose frames are the test pattern with seeds that count up.
 *
 *   client step wayland|x11    shows a frame, and another at each SIGUSR1
 *   client stall wayland|x11   the same, but the second frame's rendering never ends
 *   client die COUNT           starts that many clients in turn, each killed at some point of a frame */
#include "tests/desktop/client.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xcb/xcb.h>

#include "tests/support/vulkan/sync.h"
#include "tests/support/wsi/presenter.h"

enum death {
    BEFORE_THE_FIRST_FRAME,
    WHILE_RENDERING,
    WHILE_STALLED,
    AFTER_PRESENTING,
    WHILE_SHOWN,
    DEATHS,
};

static struct vt_gpu gpu;
static struct vt_window window;
static struct vt_presenter presenter;

static void open_window(enum vt_window_kind kind, VkExtent2D extent)
{
    const VkPhysicalDeviceTimelineSemaphoreFeatures timelines = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES,
        (void *)vt_presenter_gpu_options.features, VK_TRUE};
    struct vt_gpu_options options = vt_presenter_gpu_options;
    options.features = &timelines;
    vt_gpu_init(&gpu, &options);

    vt_window_init_floating(&window, &gpu, kind, extent);
    vt_presenter_init(&presenter, &gpu,
                      vt_swapchain_describe(&window, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR));
}

static uint32_t draw(uint32_t seed)
{
    uint32_t index;
    assert_true(vt_presenter_acquire(&presenter, VT_GPU_TIMEOUT, &index) >= VK_SUCCESS);
    vt_presenter_draw(&presenter, index, (struct vt_pattern){seed});
    return index;
}

static void present(uint32_t index)
{
    assert_true(vt_presenter_present(&presenter, index, NULL) >= VK_SUCCESS);
}

/* Whatever is submitted after this waits for a value that never comes. */
static void stall_queue(void)
{
    vt_submit_batch(gpu.queue, (struct vt_batch){.wait = vt_gpu_create_timeline(&gpu, 0), .wait_value = 1});
}

/* An X11 window loses what it is given before its manager has mapped it. */
static void repair(uint32_t seed)
{
    if (!window.connection)
        return;
    xcb_generic_event_t *event = xcb_poll_for_event(window.connection);
    if (event && event->response_type == XCB_EXPOSE)
        present(draw(seed));
    free(event);
}

static _Noreturn void step(enum vt_window_kind kind, bool stalls)
{
    sigset_t next;
    sigemptyset(&next);
    sigaddset(&next, SIGUSR1);
    sigprocmask(SIG_BLOCK, &next, NULL);

    open_window(kind, stalls ? VT_STALLING_EXTENT : VT_CLIENT_EXTENT);
    if (window.connection) {
        xcb_change_window_attributes(window.connection, window.xid, XCB_CW_EVENT_MASK,
                                     &(uint32_t){XCB_EVENT_MASK_EXPOSURE});
        vt_window_sync(&window);
    }
    const uint32_t first = stalls ? VT_STALLING_SEED : 0;
    present(draw(first));
    for (uint32_t seed = first + 1;; seed++) {
        while (sigtimedwait(&next, NULL, &(struct timespec){.tv_nsec = 100 * VT_MS}) < 0)
            repair(seed - 1);
        if (stalls)
            stall_queue();
        uint32_t index = draw(seed);
        if (stalls) {
            VT_EXPECT(VK_TIMEOUT,
                      vkWaitForFences(gpu.device, 1, &presenter.slots[index].done, VK_TRUE, 100 * VT_MS));
            fputs("stalled\n", stderr);
        }
        present(index);
    }
}

static void live_until(enum death death)
{
    if (death == BEFORE_THE_FIRST_FRAME)
        return;
    present(draw(0));
    present(draw(1));
    if (death == WHILE_STALLED)
        stall_queue();
    uint32_t index = draw(2);
    if (death == WHILE_RENDERING || death == WHILE_STALLED)
        return;
    present(index);
    if (death == AFTER_PRESENTING)
        return;
    VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
    vt_window_sync(&window);
}

static void die_in_turn(unsigned long count)
{
    for (unsigned long i = 0; i < count; i++) {
        pid_t child = fork();
        assert_true(child >= 0);
        if (child == 0) {
            open_window(i % 4 == 3 ? VT_WINDOW_XCB : VT_WINDOW_WAYLAND, VT_CLIENT_EXTENT);
            live_until(i % DEATHS);
            raise(SIGKILL);
        }
        int status;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
        fputs("killed\n", stderr);
    }
}

int main(int argc, char **argv)
{
    assert_int_equal(argc, 3);
    if (strcmp(argv[1], "die") == 0) {
        die_in_turn(strtoul(argv[2], NULL, 10));
        return 0;
    }
    step(strcmp(argv[2], "x11") == 0 ? VT_WINDOW_XCB : VT_WINDOW_WAYLAND, strcmp(argv[1], "stall") == 0);
}
