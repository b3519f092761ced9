/* Chromium, started as the manual says, draws WebGL and WebGPU on Vitrine with its first GPU process. */
#include <string.h>

#include "tests/desktop/session.h"

#define TRIANGLE_AREA ((size_t)160 * 160 / 2)
#define CHANGES 4u

/* The guest has only its root user, and is too slow for the watchdogs. */
#define ARGUMENTS                                                                                            \
    "--no-sandbox --test-type --disable-gpu-watchdog --disable-hang-monitor --ipc-connection-timeout=600 "   \
    "--no-first-run --disable-background-networking --disable-component-update --disable-extensions "        \
    "--enable-webgpu-developer-features --password-store=basic --enable-logging=stderr "                     \
    "--user-data-dir=/tmp/profile --window-size=440,260"
#define FIND_GPU_PROCESS "pgrep -f -- '--type=[g]pu-process'"

struct canvas {
    uint32_t colors[2]; /* as in page.html */
    unsigned changes;
};

static struct vt_session *session;
static struct vt_test_process *chromium;
static const char *gpu_process;

static bool has_alternated(const struct vt_test_image *screen, void *data)
{
    struct canvas *canvas = data;
    size_t area = vt_test_image_count(screen, canvas->colors[canvas->changes % 2]);
    if (area > TRIANGLE_AREA * 98 / 100 && area < TRIANGLE_AREA * 102 / 100)
        canvas->changes++;
    return canvas->changes == CHANGES;
}

/* The rest of the line that the page logs with these words. */
static const char *await_report(const char *words)
{
    (void)VT_TEST_HOLDS_WITHIN(5 * VT_TEST_TIMEOUT,
                               strstr(vt_test_err(chromium), words) || vt_test_has_ended(chromium));
    vt_test_assert_contains(vt_test_err(chromium), words);
    const char *line = strstr(vt_test_err(chromium), words);
    line = vt_test_format("%.*s", (int)strcspn(line, "\"\n"), line);
    print_message("%s\n", line);
    return line;
}

static int start(void **state)
{
    session = vt_session_start("sway");
    /* Among software devices WebGPU prefers Chromium's own. This changes only the guest's RAM. */
    vt_test_vm_run(session->vm, "rm /usr/lib/chromium/*vk_swiftshader*");
    chromium =
        vt_session_spawn(session, "%s " ARGUMENTS " --app=file://%s", vt_manual_command("    chromium "),
                         vt_test_source_path("tests/desktop/page.html"));
    return 0;
}

static void webgl_draws_on_vitrine(void **state)
{
    vt_test_assert_contains(await_report("page: WebGL on "), "Vitrine");
    gpu_process = vt_test_vm_run(session->vm, FIND_GPU_PROCESS);
    vt_session_await(session, chromium, "webgl", has_alternated, &(struct canvas){{0xff0033, 0xffff33}});
}

static void webgpu_draws_on_vitrine(void **state)
{
    vt_test_assert_contains(await_report("page: WebGPU on "), "Vitrine");
    vt_session_await(session, chromium, "webgpu", has_alternated, &(struct canvas){{0x3300ff, 0x33ffff}});
}

static void the_gpu_process_has_stayed(void **state)
{
    assert_non_null(gpu_process);
    assert_string_equal(vt_test_vm_run(session->vm, FIND_GPU_PROCESS), gpu_process);
    static const char *const faults[] = {"GPU process", "page: lost", "ERROR:gpu/", "ERROR:components/viz/"};
    for (size_t i = 0; i < VT_COUNT(faults); i++) {
        if (strstr(vt_test_err(chromium), faults[i])) {
            vt_test_show(chromium);
            VT_TEST_FAIL("Chromium's log has \"%s\"", faults[i]);
        }
    }
    vt_session_stop(session);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(webgl_draws_on_vitrine),
        cmocka_unit_test(webgpu_draws_on_vitrine),
        cmocka_unit_test(the_gpu_process_has_stayed),
    };
    return cmocka_run_group_tests(cases, start, NULL);
}
