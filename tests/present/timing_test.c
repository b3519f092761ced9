/* timing_test [vm]: VK_EXT_present_timing, VK_KHR_present_id2 and VK_KHR_present_wait2 on each kind of
 * surface. No case asks that anything be quick: only that nothing is early, and that the times agree. */
#include <string.h>

#include "tests/display/scripted.h"
#include "tests/present/support/stage.h"
#include "tests/support/vm.h"

#define RENDERED VK_PRESENT_STAGE_QUEUE_OPERATIONS_END_BIT_EXT
#define DEQUEUED VK_PRESENT_STAGE_REQUEST_DEQUEUED_BIT_EXT
#define OUT VK_PRESENT_STAGE_IMAGE_FIRST_PIXEL_OUT_BIT_EXT
#define VISIBLE VK_PRESENT_STAGE_IMAGE_FIRST_PIXEL_VISIBLE_BIT_EXT
#define SLOTS 8u
#define DELAY (100 * VT_MS)
#define CALL(name, ...) VT_DEVICE_PROC(&gpu, name)(gpu.device, __VA_ARGS__)

struct target {
    enum vt_window_kind kind;
    VkPresentStageFlagsEXT stages;
    struct vt_test_desktop *desktop;
};

static struct target headless = {VT_WINDOW_HEADLESS, RENDERED | DEQUEUED},
                     x11 = {VT_WINDOW_XCB, RENDERED | DEQUEUED},
                     wayland = {VT_WINDOW_WAYLAND, RENDERED | DEQUEUED | OUT},
                     plane = {VT_WINDOW_PLANE, RENDERED | DEQUEUED},
                     monitor = {VT_WINDOW_PLANE, RENDERED | DEQUEUED | OUT | VISIBLE};
static const struct target *target;
static struct vt_gpu gpu;
static struct vt_window window;
static struct vt_presenter presenter;
static VkPresentStageTimeEXT times[SLOTS][4];
static VkPastPresentationTimingEXT past[SLOTS];

static int open_gpu(void **state)
{
    VkPhysicalDevicePresentTimingFeaturesEXT timing = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_TIMING_FEATURES_EXT, NULL, VK_TRUE, VK_TRUE, VK_TRUE};
    VkPhysicalDevicePresentId2FeaturesKHR ids = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_2_FEATURES_KHR,
                                                 &timing, VK_TRUE};
    VkPhysicalDevicePresentWait2FeaturesKHR waits = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_WAIT_2_FEATURES_KHR, &ids, VK_TRUE};
    VkPhysicalDevicePresentModeFifoLatestReadyFeaturesKHR latest = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_MODE_FIFO_LATEST_READY_FEATURES_KHR, &waits, VK_TRUE};
    VkPhysicalDeviceSwapchainMaintenance1FeaturesKHR maintenance = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SWAPCHAIN_MAINTENANCE_1_FEATURES_KHR, &latest, VK_TRUE};
    vt_gpu_init(&gpu, &(struct vt_gpu_options){
                          .instance_extensions = vt_wsi_instance_extensions,
                          .device_extensions = VT_NAMES(
                              "VK_KHR_swapchain", "VK_KHR_present_id2", "VK_KHR_present_wait2",
                              "VK_KHR_calibrated_timestamps", "VK_EXT_present_timing",
                              "VK_KHR_present_mode_fifo_latest_ready", "VK_KHR_swapchain_maintenance1"),
                          .features = &maintenance});
    return 0;
}

static int close_gpu(void **state)
{
    vt_gpu_fini(&gpu);
    return 0;
}

static void open_swapchain(VkPresentModeKHR mode)
{
    VkSwapchainCreateInfoKHR info = vt_swapchain_describe(&window, VT_STAGE_FORMAT, mode);
    info.flags = VK_SWAPCHAIN_CREATE_PRESENT_ID_2_BIT_KHR | VK_SWAPCHAIN_CREATE_PRESENT_WAIT_2_BIT_KHR |
                 VK_SWAPCHAIN_CREATE_PRESENT_TIMING_BIT_EXT;
    vt_presenter_init(&presenter, &gpu, info);
    VT_CHECK(CALL(vkSetSwapchainPresentTimingQueueSizeEXT, presenter.swapchain, SLOTS));
}

static int open_window(void **state)
{
    target = *state;
    vt_window_init(&window, &gpu, target->kind, target->desktop ? target->desktop->name : NULL,
                   (VkExtent2D){64, 48});
    open_swapchain(VK_PRESENT_MODE_FIFO_KHR);
    return 0;
}

static int close_window(void **state)
{
    vt_presenter_fini(&presenter);
    vt_window_fini(&window, &gpu);
    return 0;
}

static VkResult show(VkPresentTimingInfoEXT timing)
{
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(&presenter, VT_GPU_TIMEOUT, &index));
    vt_presenter_draw(&presenter, index, (struct vt_pattern){(uint32_t)++presenter.present_id});
    timing.sType = VK_STRUCTURE_TYPE_PRESENT_TIMING_INFO_EXT;
    timing.presentStageQueries = target->stages;
    timing.targetTimeDomainPresentStage = DEQUEUED;
    const VkPresentTimingsInfoEXT timings = {VK_STRUCTURE_TYPE_PRESENT_TIMINGS_INFO_EXT, NULL, 1, &timing};
    const VkPresentId2KHR id = {VK_STRUCTURE_TYPE_PRESENT_ID_2_KHR, &timings, 1, &presenter.present_id};
    return vkQueuePresentKHR(gpu.queue, &(VkPresentInfoKHR){VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &id, 1,
                                                            &presenter.slots[index].drawn, 1,
                                                            &presenter.swapchain, &index});
}

static VkResult await_id(uint64_t id, uint64_t timeout)
{
    const VkPresentWait2InfoKHR wait = {VK_STRUCTURE_TYPE_PRESENT_WAIT_2_INFO_KHR, NULL, id, timeout};
    return CALL(vkWaitForPresent2KHR, presenter.swapchain, &wait);
}

/* With no `array`, it counts. */
static VkResult take(VkPastPresentationTimingFlagsEXT flags, uint32_t *count,
                     VkPastPresentationTimingEXT *array)
{
    memset(times, 0, sizeof(times));
    for (uint32_t i = 0; i < SLOTS; i++)
        past[i] = (VkPastPresentationTimingEXT){VK_STRUCTURE_TYPE_PAST_PRESENTATION_TIMING_EXT, past,
                                                .presentStageCount = 4, .pPresentStages = times[i]};
    const VkPastPresentationTimingInfoEXT info = {VK_STRUCTURE_TYPE_PAST_PRESENTATION_TIMING_INFO_EXT, NULL,
                                                  flags, presenter.swapchain};
    VkPastPresentationTimingPropertiesEXT out = {VK_STRUCTURE_TYPE_PAST_PRESENTATION_TIMING_PROPERTIES_EXT,
                                                 .presentationTimingCount = *count,
                                                 .pPresentationTimings = array};
    VkResult result = CALL(vkGetPastPresentationTimingEXT, &info, &out);
    *count = out.presentationTimingCount;
    return result;
}

static uint32_t count_results(VkPastPresentationTimingFlagsEXT flags)
{
    uint32_t count = 0;
    VT_CHECK(take(flags, &count, NULL));
    return count;
}

static void take_all(uint32_t expected)
{
    uint32_t count = SLOTS;
    VT_CHECK(await_id(presenter.present_id, VT_GPU_TIMEOUT));
    VT_CHECK(take(0, &count, past));
    assert_int_equal(count, expected);
}

static uint64_t time_of(uint32_t result, VkPresentStageFlagsEXT stage)
{
    for (uint32_t i = 0; i < past[result].presentStageCount; i++) {
        if (times[result][i].stage == stage)
            return times[result][i].time;
    }
    VT_TEST_FAIL("result %u lacks stage %u", result, stage);
}

static uint64_t read_clock(VkTimeDomainKHR domain, uint64_t id)
{
    const VkSwapchainCalibratedTimestampInfoEXT local = {
        VK_STRUCTURE_TYPE_SWAPCHAIN_CALIBRATED_TIMESTAMP_INFO_EXT, NULL, presenter.swapchain, DEQUEUED, id};
    const VkCalibratedTimestampInfoKHR clock = {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_KHR, &local,
                                                domain};
    uint64_t time, deviation;
    VT_CHECK(CALL(vkGetCalibratedTimestampsKHR, 1, &clock, &time, &deviation));
    return time;
}

static VkResult list_domains(uint32_t *count, VkTimeDomainKHR *domains, uint64_t *ids)
{
    VkSwapchainTimeDomainPropertiesEXT list = {VK_STRUCTURE_TYPE_SWAPCHAIN_TIME_DOMAIN_PROPERTIES_EXT, NULL,
                                               *count, domains, ids};
    VkResult result = CALL(vkGetSwapchainTimeDomainPropertiesEXT, presenter.swapchain, &list, NULL);
    *count = list.timeDomainCount;
    return result;
}

static uint64_t find_domain(VkTimeDomainKHR wanted)
{
    VkTimeDomainKHR domains[8];
    uint64_t ids[8];
    uint32_t count = 8;
    VT_CHECK(list_domains(&count, domains, ids));
    for (uint32_t i = 0; i < count; i++) {
        if (domains[i] == wanted)
            return ids[i];
    }
    VT_TEST_FAIL("there is no time domain %d", wanted);
}

static VkSwapchainTimingPropertiesEXT get_refresh(uint64_t *counter)
{
    VkSwapchainTimingPropertiesEXT refresh = {VK_STRUCTURE_TYPE_SWAPCHAIN_TIMING_PROPERTIES_EXT};
    VT_CHECK(CALL(vkGetSwapchainTimingPropertiesEXT, presenter.swapchain, &refresh, counter));
    return refresh;
}

static void only_what_can_be_measured_is_offered(void **state)
{
    VkSurfaceCapabilitiesPresentId2KHR ids = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_ID_2_KHR};
    VkSurfaceCapabilitiesPresentWait2KHR waits = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_WAIT_2_KHR,
                                                  &ids};
    VkPresentTimingSurfaceCapabilitiesEXT timing = {VK_STRUCTURE_TYPE_PRESENT_TIMING_SURFACE_CAPABILITIES_EXT,
                                                    &waits};
    VT_CHECK(vt_query_capabilities(&gpu, window.surface, VK_PRESENT_MODE_FIFO_KHR, &timing));
    assert_true(ids.presentId2Supported && waits.presentWait2Supported && timing.presentTimingSupported);
    assert_true(timing.presentAtAbsoluteTimeSupported && timing.presentAtRelativeTimeSupported);
    assert_int_equal(timing.presentStageQueries, target->stages);

    uint64_t before, after;
    const VkSwapchainTimingPropertiesEXT first = get_refresh(&before);
    VT_CHECK(show((VkPresentTimingInfoEXT){0}));
    take_all(1);
    const VkSwapchainTimingPropertiesEXT refresh = get_refresh(&after);
    assert_int_equal(after > before, first.refreshDuration != refresh.refreshDuration ||
                                         first.refreshInterval != refresh.refreshInterval);
    /* Xvfb has no refresh rate either. */
    if (target == &headless || target == &x11)
        assert_int_equal(refresh.refreshDuration | refresh.refreshInterval, 0);
    else
        assert_int_equal((refresh.refreshDuration + 500) / 1000, 16667);
    assert_int_equal(refresh.refreshInterval,
                     refresh.refreshDuration / (target == &monitor ? VT_SCRIPT_INTERVALS : 1));
}

static void the_stages_are_in_order_in_each_domain(void **state)
{
    VkTimeDomainKHR domains[SLOTS];
    uint64_t ids[SLOTS], starts[SLOTS];
    uint32_t count = SLOTS;
    find_domain(VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT);
    VT_CHECK(list_domains(&count, domains, ids));
    for (uint32_t i = 0; i < count; i++) {
        starts[i] = read_clock(domains[i], ids[i]);
        VT_CHECK(show((VkPresentTimingInfoEXT){.timeDomainId = ids[i]}));
    }
    take_all(count);
    for (uint32_t i = 0; i < count; i++) {
        assert_true(past[i].reportComplete && past[i].pNext == past);
        assert_int_equal(past[i].presentId, i + 1);
        assert_true(past[i].timeDomain == domains[i] && past[i].timeDomainId == ids[i]);
        assert_int_equal(past[i].presentStageCount, __builtin_popcount(target->stages));
        assert_in_range(time_of(i, RENDERED), starts[i], time_of(i, DEQUEUED));
        assert_true(time_of(i, DEQUEUED) <= read_clock(domains[i], ids[i]));
        /* A compositor may drop a frame that it had no time for. */
        if (target->stages & OUT && (time_of(i, OUT) || i + 1 == count))
            assert_in_range(time_of(i, OUT), time_of(i, DEQUEUED), read_clock(domains[i], ids[i]) + DELAY);
    }
    assert_int_equal(count_results(0), 0);
}

static void short_arrays_get_a_prefix(void **state)
{
    VkTimeDomainKHR all[SLOTS], some[SLOTS];
    uint64_t ids[SLOTS];
    uint32_t total = UINT32_MAX, count = UINT32_MAX;
    VT_CHECK(list_domains(&total, NULL, NULL));
    VT_CHECK(list_domains(&count, all, ids));
    assert_int_equal(count, total);
    for (uint32_t room = 0; room < total; room++) {
        memset(some, 0x55, sizeof(some));
        count = room;
        VT_EXPECT(VK_INCOMPLETE, list_domains(&count, some, ids));
        assert_true(count == room && some[room] == 0x55555555 && !memcmp(some, all, room * sizeof(*all)));
    }

    for (int i = 0; i < 3; i++)
        VT_CHECK(show((VkPresentTimingInfoEXT){0}));
    VT_CHECK(await_id(3, VT_GPU_TIMEOUT));
    assert_int_equal(count_results(0), 3);
    count = 0;
    VT_EXPECT(VK_INCOMPLETE, take(0, &count, past));
    count = 2;
    VT_EXPECT(VK_INCOMPLETE, take(0, &count, past));
    assert_true(count == 2 && past[1].presentId == 2 && past[2].presentId == 0);
    take_all(1);
    assert_int_equal(past[0].presentId, 3);
}

/* More often than the swapchain has images, so that none may be lost. */
static void a_full_queue_refuses_presents_until_it_is_read(void **state)
{
    VT_CHECK(CALL(vkSetSwapchainPresentTimingQueueSizeEXT, presenter.swapchain, 2));
    VT_CHECK(show((VkPresentTimingInfoEXT){0}));
    VT_CHECK(show((VkPresentTimingInfoEXT){0}));
    for (int i = 0; i < 5; i++)
        VT_EXPECT(VK_ERROR_PRESENT_TIMING_QUEUE_FULL_EXT, show((VkPresentTimingInfoEXT){0}));
    VT_EXPECT(VK_NOT_READY, CALL(vkSetSwapchainPresentTimingQueueSizeEXT, presenter.swapchain, 1));
    VT_CHECK(CALL(vkSetSwapchainPresentTimingQueueSizeEXT, presenter.swapchain, 3));
    VT_CHECK(show((VkPresentTimingInfoEXT){0}));
    take_all(3);
    assert_true(past[1].presentId == 2 && past[2].presentId == 8);
}

static void no_frame_precedes_its_target(void **state)
{
    const VkTimeDomainKHR domain = VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_KHR;
    const uint64_t id = find_domain(domain), due = read_clock(domain, id) + DELAY;
    VT_CHECK(show((VkPresentTimingInfoEXT){.targetTime = due, .timeDomainId = id}));
    VT_CHECK(show((VkPresentTimingInfoEXT){.flags = VK_PRESENT_TIMING_INFO_PRESENT_AT_RELATIVE_TIME_BIT_EXT,
                                           .targetTime = DELAY,
                                           .timeDomainId = id}));
    take_all(2);
    assert_true(past[0].targetTime == due && past[1].targetTime == DELAY);
    assert_true(time_of(0, DEQUEUED) >= due);
    /* The two clocks drift apart by 0.05% at most. */
    assert_true(time_of(1, DEQUEUED) + DELAY / 100 >=
                time_of(0, target->stages & OUT ? OUT : DEQUEUED) + DELAY);
}

/* The second frame is rendered while the first still waits, and its time has to say so. */
static void a_waiting_frame_has_partial_results(void **state)
{
    const VkPastPresentationTimingFlagsEXT partial =
        VK_PAST_PRESENTATION_TIMING_ALLOW_PARTIAL_RESULTS_BIT_EXT;
    const uint64_t id = find_domain(VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR), due = vt_deadline(9000 * VT_MS);
    VT_CHECK(show((VkPresentTimingInfoEXT){.targetTime = due, .timeDomainId = id}));
    VT_CHECK(show((VkPresentTimingInfoEXT){.timeDomainId = id}));
    VT_TEST_WAIT_UNTIL(count_results(partial) == 2);
    uint32_t complete = count_results(0), count = SLOTS;
    VkResult wait = await_id(1, 0);
    VT_CHECK(take(partial, &count, past));
    assert_true(vt_now() < due);
    assert_true(!complete && wait == VK_TIMEOUT && count == 2 && count_results(partial) == 2);
    VT_CHECK(take(partial, &count, past));
    assert_true(!past[1].reportComplete && past[1].presentStageCount == 1 && time_of(1, RENDERED));
}

static void a_replaced_frame_has_no_later_times(void **state)
{
    vt_presenter_fini(&presenter);
    open_swapchain(VK_PRESENT_MODE_FIFO_LATEST_READY_KHR);
    const uint64_t id = find_domain(VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR);
    uint64_t due;
    /* Both have to be rendered by then. */
    uint64_t delay = DELAY;
    do {
        due = vt_deadline(delay *= 2);
        VT_CHECK(show((VkPresentTimingInfoEXT){.targetTime = due, .timeDomainId = id}));
        VT_CHECK(show((VkPresentTimingInfoEXT){.targetTime = due, .timeDomainId = id}));
        take_all(2);
    } while (time_of(1, RENDERED) >= due);
    assert_true(time_of(0, RENDERED) && !time_of(0, DEQUEUED) && time_of(1, DEQUEUED) >= due);
}

static void the_pixels_times_are_the_hosts(void **state)
{
    for (uint32_t round = 0; round < 5; round++) {
        for (uint32_t i = 0; i < SLOTS; i++)
            VT_CHECK(show((VkPresentTimingInfoEXT){0}));
        take_all(SLOTS);
        for (uint32_t i = 0; i < SLOTS; i++) {
            /* A VM knows the host's clock only roughly, and no stage is moved before the last. */
            if (vt_test_in_vm() && time_of(i, OUT) == time_of(i, DEQUEUED))
                continue;
            assert_int_equal(time_of(i, VISIBLE) - time_of(i, OUT), VT_SCRIPT_VISIBLE_AFTER);
            assert_true(vt_test_in_vm() || time_of(i, OUT) % get_refresh(NULL).refreshDuration == 0);
        }
    }
}

static uint64_t count_domain_changes(void)
{
    VkSwapchainTimeDomainPropertiesEXT list = {VK_STRUCTURE_TYPE_SWAPCHAIN_TIME_DOMAIN_PROPERTIES_EXT};
    uint64_t counter;
    VT_CHECK(CALL(vkGetSwapchainTimeDomainPropertiesEXT, presenter.swapchain, &list, &counter));
    return counter;
}

/* The scripted driver lists these two. A tick of lavapipe's clock is a nanosecond. */
static void the_time_domains_are_the_hosts(void **state)
{
    const VkTimeDomainKHR device = VK_TIME_DOMAIN_DEVICE_KHR;
    const uint64_t before = count_domain_changes();
    VT_CHECK(show((VkPresentTimingInfoEXT){0}));
    take_all(1);
    uint32_t count = 0;
    VT_CHECK(list_domains(&count, NULL, NULL));
    assert_true(count == 2 && count_domain_changes() > before);
    find_domain(VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT);

    const uint64_t id = find_domain(device), due = read_clock(device, id) + DELAY;
    VT_CHECK(show((VkPresentTimingInfoEXT){.targetTime = due, .timeDomainId = id}));
    take_all(1);
    assert_int_equal(past[0].timeDomain, device);
    assert_in_range(time_of(0, DEQUEUED), due, read_clock(device, id) + DELAY);
}

static void vitrine_info_prints_them(void **state)
{
    const char *info = vt_test_build_path("guest/vitrine-info");
    const char *text = vt_test_out(vt_test_run(VT_ARGS(info), NULL));
    vt_test_assert_contains(text,
                            "timed stages   rendered; dequeued; first pixel out; first pixel visible\n");
    vt_test_assert_contains(text, "time domains   CLOCK_MONOTONIC; CLOCK_MONOTONIC_RAW; each stage's");
    const char *json = vt_test_out(vt_test_run(VT_ARGS(info, "--json"), NULL));
    vt_test_assert_contains(json, "\"present-wait2\"");
    vt_test_assert_contains(json, "\"refresh_duration_ns\": 0");
}

#define ON(target, function)                                                                                 \
    {                                                                                                        \
#function " on " #target, function, open_window, close_window, &(target)                             \
    }
#define ALL_ON(target)                                                                                       \
    ON(target, only_what_can_be_measured_is_offered), ON(target, the_stages_are_in_order_in_each_domain),    \
        ON(target, short_arrays_get_a_prefix), ON(target, a_full_queue_refuses_presents_until_it_is_read),   \
        ON(target, no_frame_precedes_its_target)

static int test_own_surfaces(void)
{
    /* On Wayland the present itself waits, so no two frames do. */
    const struct CMUnitTest cases[] = {
        ALL_ON(headless),
        ALL_ON(x11),
        ALL_ON(wayland),
        ALL_ON(plane),
        ON(headless, a_waiting_frame_has_partial_results),
        ON(x11, a_waiting_frame_has_partial_results),
        ON(plane, a_waiting_frame_has_partial_results),
        ON(plane, a_replaced_frame_has_no_later_times),
    };
    x11.desktop = vt_test_xvfb_start(160, 120, VT_ARGS("-extension", "GLX"));
    wayland.desktop = vt_test_weston_start(160, 120, NULL);
    return cmocka_run_group_tests(cases, open_gpu, close_gpu);
}

static int test_monitor(void)
{
    const struct CMUnitTest cases[] = {ALL_ON(monitor), ON(monitor, the_pixels_times_are_the_hosts),
                                       ON(monitor, the_time_domains_are_the_hosts),
                                       cmocka_unit_test(vitrine_info_prints_them)};
    return cmocka_run_group_tests(cases, open_gpu, close_gpu);
}

static struct vt_test_script *driver;

static void all_of_it_holds_in_a_vm(void **state)
{
    const char *self = vt_test_build_path("tests/present/timing_test");
    struct vt_test_vm *vm = vt_test_vm_start(NULL, NULL, NULL);
    vt_test_vm_run_cases(vm, "%s", self);
    vt_test_vm_stop(vm);
    vm = vt_test_vm_start(driver->manifest, vt_test_join(driver->flags, VT_ARGS("--host-displays")), NULL);
    vt_test_vm_run_cases(vm, "%s monitor", self);
    vt_test_vm_stop(vm);
}

static int run_on_host(const char *manifest, const char *const *flags, int (*test)(void))
{
    struct vt_test_host *host = vt_test_host_start(manifest, flags, NULL);
    vt_test_set_env(host->env);
    int failures = test();
    vt_test_host_stop(host);
    return failures;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest in_a_vm[] = {cmocka_unit_test(all_of_it_holds_in_a_vm)};
    if (vt_test_in_vm())
        return argc > 1 ? test_monitor() : test_own_surfaces();
    driver = vt_test_script_create_hdr();
    driver->script.quirks |= VT_SCRIPT_STAGES;
    vt_test_script_apply(driver);
    if (argc > 1)
        return cmocka_run_group_tests(in_a_vm, NULL, NULL);
    return run_on_host(NULL, NULL, test_own_surfaces) +
           run_on_host(driver->manifest, vt_test_join(driver->flags, VT_ARGS("--host-displays")),
                       test_monitor);
}
