/* Builds the command lines of runs.h, and runs them. */
#include "tests/render/runs.h"

#include <stdlib.h>
#include <string.h>

#include "tests/render/layer/orders.h"

const char *const *client_command(const char *const *arguments)
{
    return vt_test_join(VT_ARGS(vt_test_build_path("tests/render/client/render-client")), arguments);
}

const char *as_shell_words(const char *const *words)
{
    const char *line = "";
    for (; *words; words++)
        line = vt_test_format("%s '%s'", line, *words);
    return line;
}

struct vt_test_process *run_natively(const char *manifest, const char *const *arguments,
                                     const char *const *env)
{
    /* A driver's own leaks and races are not Vitrine's to answer for. */
    const char *const *native =
        VT_ARGS("VT_TEST_NATIVE=1", "LSAN_OPTIONS=detect_leaks=0", "TSAN_OPTIONS=report_bugs=0");
    struct vt_test_process *client = vt_test_start(
        client_command(arguments), vt_test_join(vt_test_join(vt_test_host_env(manifest), native), env));
    vt_test_wait(client, RUN_TIMEOUT);
    vt_test_assert_status(client, 0);
    return client;
}

const char *record_reference(const char *manifest, const char *parent, const char *const *groups)
{
    char *folder = (char *)vt_test_format("%s/reference-XXXXXX", parent);
    assert_non_null(mkdtemp(folder));
    const char *option = vt_test_format("--reference=%s", folder);
    run_natively(manifest, vt_test_join(VT_ARGS(option), groups), NULL);
    return option;
}

void run_through(const struct vt_test_host *host, const char *const *arguments)
{
    struct vt_test_process *client = vt_test_start(client_command(arguments), host->env);
    if (vt_test_wait(client, RUN_TIMEOUT) != 0)
        vt_test_show(host->process);
    vt_test_adopt_cases(client, RUN_TIMEOUT);
}

const char *const *discrete_flags(void)
{
    return vt_test_join(VT_ARGS("--layers", DISCRETE_LAYER_NAME), NULL);
}

const char *const *discrete_env(void)
{
    return vt_test_join(VT_ARGS(vt_test_format("VK_LAYER_PATH=%s", vt_test_build_path("tests/render/layer"))),
                        NULL);
}

static const char *const *ffmpeg_with(const char *filter)
{
    const char *filters = vt_test_format("format=yuv420p,hwupload,%s,hwdownload,format=yuv420p", filter);
    return vt_test_join(
        VT_ARGS("ffmpeg", "-nostdin", "-v", "verbose", "-f", "lavfi", "-i", "testsrc=size=160x120:rate=5"),
        VT_ARGS("-frames:v", "4", "-init_hw_device", "vulkan=gpu:0", "-filter_hw_device", "gpu", "-vf",
                filters, "-f", "md5", "-"));
}

const char *const *ffmpeg_command(void)
{
    return ffmpeg_with("avgblur_vulkan");
}

static const char *md5_on_lavapipe(const char *const *command)
{
    struct vt_test_process *ffmpeg =
        vt_test_run(command, vt_test_join(vt_test_host_env(NULL), VT_ARGS("LD_PRELOAD")));
    vt_test_assert_status(ffmpeg, 0);
    vt_test_assert_contains(vt_test_out(ffmpeg), "MD5=");
    return vt_test_out(ffmpeg);
}

void assert_ffmpeg_matches(struct vt_test_process *ffmpeg)
{
    const char *blurred = md5_on_lavapipe(ffmpeg_command());
    assert_string_not_equal(blurred, md5_on_lavapipe(ffmpeg_with("null")));
    vt_test_wait(ffmpeg, RUN_TIMEOUT);
    vt_test_assert_status(ffmpeg, 0);
    vt_test_assert_contains(vt_test_err(ffmpeg), "0: Vitrine");
    assert_string_equal(vt_test_out(ffmpeg), blurred);
    print_message("%s", blurred);
}
