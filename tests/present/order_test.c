/* The order and pace in which each present mode shows frames. A busy machine only makes frames slower, so
 * times appear as lower bounds alone, and a case that needs speed tries until it gets it. */
#include "tests/present/support/every_mode.h"
#include "tests/present/support/recorder.h"

#define IMMEDIATE VK_PRESENT_MODE_IMMEDIATE_KHR
#define MAILBOX VK_PRESENT_MODE_MAILBOX_KHR
#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define RELAXED VK_PRESENT_MODE_FIFO_RELAXED_KHR

/* Xvfb tells no rate, and so gets 60 Hz. */
#define XVFB_PERIOD (1000 * VT_MS / 60)

struct target {
    enum vt_window_kind kind;
    struct vt_test_desktop *desktop;
};

static struct target x11 = {VT_WINDOW_XCB}, wayland = {VT_WINDOW_WAYLAND};
static struct vt_stage stage;
static struct vt_recorder recorder;

/* Returns how long it took until the last frame was shown, from before the first was presented. */
static uint64_t record(const struct target *target, VkPresentModeKHR mode, uint32_t frames)
{
    vt_recorder_init(&recorder, &stage.gpu, target->kind, target->desktop, &mode, 1);
    uint64_t start = vt_now();
    vt_recorder_present(&recorder, mode, frames);
    VT_CHECK(vt_presenter_wait(&recorder.scene.presenter, VT_GPU_TIMEOUT));
    uint64_t elapsed = vt_now() - start;
    vt_recorder_fini(&recorder);
    return elapsed;
}

static void fifo_shows_every_frame_for_a_refresh(void **state)
{
    const struct target *target = *state;
    const uint32_t frames = 20;
    for (VkPresentModeKHR mode = FIFO; mode <= RELAXED; mode++) {
        uint64_t elapsed = record(target, mode, frames);
        assert_int_equal(recorder.shown_count, frames + 1);
        /* The first refresh may have been due already. */
        if (target == &x11)
            assert_true(elapsed >= (frames - 1) * XVFB_PERIOD);
        for (uint32_t i = 1; target == &wayland && i <= frames; i++)
            assert_true(recorder.after_refresh[i]);
    }
}

static uint32_t count_shown(uint32_t first, uint32_t count)
{
    uint32_t shown = 0;
    for (uint32_t i = 0; i < recorder.shown_count; i++)
        shown += recorder.shown[i] >= first && recorder.shown[i] < first + count;
    return shown;
}

/* How many of these frames had a refresh to themselves. A compositor gets them all, and is the mailbox. */
static uint32_t count_refreshed(const struct target *target, uint32_t first, uint32_t count)
{
    if (target == &x11)
        return count_shown(first, count);
    uint32_t refreshed = 0;
    for (uint32_t i = first; i < first + count; i++)
        refreshed += recorder.after_refresh[i];
    return refreshed;
}

static bool mailbox_outruns_the_screen(const struct target *target)
{
    const uint32_t frames = 200;
    uint64_t elapsed = record(target, MAILBOX, frames);
    if (target == &x11)
        assert_true(recorder.shown_count <= elapsed / XVFB_PERIOD + 3);
    else
        assert_int_equal(recorder.shown_count, frames + 1);
    return count_refreshed(target, 1, frames) < frames / 2;
}

static void mailbox_shows_the_newest_without_blocking(void **state)
{
    VT_TEST_WAIT_UNTIL(mailbox_outruns_the_screen(*state));
}

static bool immediate_outruns_the_screen(const struct target *target)
{
    const uint32_t frames = 100;
    uint64_t elapsed = record(target, IMMEDIATE, frames);
    assert_int_equal(recorder.shown_count, frames + 1);
    return elapsed < frames * XVFB_PERIOD / 2;
}

static void immediate_shows_every_frame_at_once(void **state)
{
    VT_TEST_WAIT_UNTIL(immediate_outruns_the_screen(*state));
}

/* Goes from one mode to the other and back. False if MAILBOX had no chance to replace a frame. */
static bool each_mode_keeps_its_rule(const struct target *target, const VkPresentModeKHR pair[2])
{
    uint32_t first[3], frames[3];
    vt_recorder_init(&recorder, &stage.gpu, target->kind, target->desktop, pair, 2);
    for (int run = 0; run < 3; run++) {
        first[run] = recorder.presented;
        frames[run] = pair[run % 2] == MAILBOX ? 30 : 4;
        vt_recorder_present(&recorder, pair[run % 2], frames[run]);
    }
    vt_recorder_fini(&recorder);

    bool kept = true;
    for (int run = 0; run < 3; run++) {
        if (pair[run % 2] == MAILBOX)
            kept &= count_refreshed(target, first[run], frames[run]) < frames[run] - 1;
        else
            assert_int_equal(count_shown(first[run], frames[run]), frames[run]);
    }
    return kept;
}

static void compatible_modes_switch_within_one_swapchain(void **state)
{
    const struct target *target = *state;
    struct vt_window probe;
    vt_window_init(&probe, &stage.gpu, VT_WINDOW_HEADLESS, NULL, (VkExtent2D){1, 1});
    uint32_t mode_count, pairs = 0;
    const VkPresentModeKHR *modes = vt_list_present_modes(&stage.gpu, probe.surface, &mode_count);

    for (uint32_t i = 0; i < mode_count; i++) {
        uint32_t count;
        const VkPresentModeKHR *compatible =
            vt_list_compatible_modes(&stage.gpu, probe.surface, modes[i], &count);
        for (uint32_t j = 1; j < count; j++, pairs++)
            VT_TEST_WAIT_UNTIL(
                each_mode_keeps_its_rule(target, (VkPresentModeKHR[]){modes[i], compatible[j]}));
    }
    assert_int_equal(pairs, 4 * 3);
    vt_window_fini(&probe, &stage.gpu);
}

static void a_display_plane_is_paced_by_its_mode(void **state)
{
    const uint32_t frames = 20;
    struct vt_window window;
    struct vt_presenter presenter;
    vt_window_init_plane(&window, &stage.gpu, 0, (VkDisplayModeParametersKHR){{640, 480}});
    vt_presenter_init(&presenter, &stage.gpu, vt_swapchain_describe(&window, VT_STAGE_FORMAT, FIFO));

    uint64_t start = vt_now();
    for (uint32_t frame = 0; frame < frames; frame++)
        VT_CHECK(vt_presenter_show(&presenter, (struct vt_pattern){frame}, NULL));
    VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
    assert_true(vt_now() - start >= (frames - 1) * (1000000 * VT_MS / window.mode.parameters.refreshRate));
    vt_presenter_fini(&presenter);
    vt_window_fini(&window, &stage.gpu);
}

#define ON(target, function)                                                                                 \
    {                                                                                                        \
#function " on " #target, function, NULL, NULL, &(target)                                            \
    }

int main(void)
{
    const struct CMUnitTest cases[] = {
        ON(x11, fifo_shows_every_frame_for_a_refresh),
        ON(x11, mailbox_shows_the_newest_without_blocking),
        ON(x11, immediate_shows_every_frame_at_once),
        ON(x11, compatible_modes_switch_within_one_swapchain),
        cmocka_unit_test(a_display_plane_is_paced_by_its_mode),
        ON(wayland, fifo_shows_every_frame_for_a_refresh),
        ON(wayland, mailbox_shows_the_newest_without_blocking),
        ON(wayland, immediate_shows_every_frame_at_once),
        ON(wayland, compatible_modes_switch_within_one_swapchain),
    };

    x11.desktop = vt_test_xvfb_start(320, 240, VT_ARGS("-extension", "GLX"));
    wayland.desktop = vt_test_weston_start(320, 240, NULL);
    const struct vt_test_script *driver = vt_script_every_mode();
    vt_stage_init(&stage, driver->manifest, driver->flags, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
