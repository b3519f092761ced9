/* mpv plays an HDR10 clip on a scripted monitor, through VK_KHR_display. */
#include <math.h>

#include "tests/deep/support.h"

/* In x265's units: 0.00002 of a chromaticity, and 0.0001 nits. */
#define METADATA                                                                                             \
    "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(12340000,50):max-cll=987,321"

static void assert_near(float value, float expected)
{
    if (fabsf(value - expected) > expected / 1000)
        VT_TEST_FAIL("the metadata has %g in place of %g", value, expected);
}

static void the_monitor_gets_pq_and_the_clips_metadata(void **state)
{
    const char *clip = vt_test_temp_path("clip.mkv");
    vt_test_assert_status(
        vt_test_start(VT_ARGS("ffmpeg", "-nostdin", "-f", "lavfi", "-i", "testsrc2=size=96x64:duration=1",
                              "-pix_fmt", "yuv420p10le", "-vf",
                              "setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc",
                              "-c:v", "libx265", "-x265-params", ("hdr10=1:repeat-headers=1:" METADATA),
                              clip),
                      NULL),
        0);
    struct vt_test_script *driver = vt_test_script_create_hdr();
    /* mpv takes the deepest format that it is offered, so PQ is the only HDR here. */
    driver->script.monitor.format_count = 2;
    vt_test_script_apply(driver);
    struct vt_test_host *host = deep_host_start(driver);
    struct vt_gpu gpu;
    vt_gpu_init_instance(&gpu, NULL);
    struct vt_test_process *mpv = vt_test_start(
        VT_ARGS("mpv", "--no-config", "--load-scripts=no", "--ao=null", "--vo=gpu-next", "--gpu-api=vulkan",
                "--gpu-context=displayvk", "--target-colorspace-hint=yes", "--framedrop=no", "--gpu-sw",
                vt_test_format("--vulkan-device=%s", gpu.properties.deviceName), clip),
        NULL);
    vt_gpu_fini(&gpu);
    vt_test_assert_status(mpv, 0);

    size_t count;
    const struct vt_script_present *log = vt_test_script_log(driver, 0, &count);
    size_t pq_count = 0;
    const struct vt_hdr *hdr = NULL;
    for (size_t i = 0; i < count; i++) {
        if (log[i].format.colorSpace != VK_COLOR_SPACE_HDR10_ST2084_EXT)
            continue;
        assert_int_equal(log[i].format.format, VK_FORMAT_A2B10G10R10_UNORM_PACK32);
        pq_count += !i || log[i].hash != log[i - 1].hash;
        hdr = &log[i].hdr;
    }
    if (pq_count < 20) {
        vt_test_show(mpv);
        VT_TEST_FAIL("of %zu frames, %zu were new pictures in PQ", count, pq_count);
    }
    assert_near(hdr->max_luminance, 1234);
    /* Newer libplacebo sends a black level of its own. */
    assert_true(hdr->min_luminance > 0 && hdr->min_luminance < 0.0051F);
    assert_near(hdr->max_content_light, 987);
    assert_near(hdr->max_average_light, 321);
    assert_near(hdr->chromaticities[0][0], 0.68F);
    assert_near(hdr->chromaticities[1][1], 0.69F);
    assert_near(hdr->chromaticities[3][0], 0.3127F);
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_monitor_gets_pq_and_the_clips_metadata)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
