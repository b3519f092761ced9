/* vitrine-info: its reports, and what it says when there is no device. */
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "guest/info/escape.h"
#include "protocol/abi/device.h"
#include "tests/display/viewer.h"
#include "tests/support/vulkan/gpu.h"

static const char *program(void)
{
    return vt_test_build_path("guest/vitrine-info");
}

/* With no desktop but one that `env` names. */
static struct vt_test_process *start_info(const char *option, const char *const *env)
{
    return vt_test_start(VT_ARGS(program(), option),
                         vt_test_join(VT_ARGS("DISPLAY", "WAYLAND_DISPLAY"), env));
}

static const char *info(const char *option, const char *const *env, int status)
{
    struct vt_test_process *process = start_info(option, env);
    vt_test_assert_status(process, status);
    return vt_test_out(process);
}

/* Has a real parser read the report as `r`, and compares what it prints for a Python expression. */
static void assert_json(const char *report, const char *expression, const char *expected)
{
    const char *path = vt_test_temp_path("report.json");
    vt_test_write_file(path, report);
    const char *script = vt_test_format(
        "import json, sys; r = json.load(open(sys.argv[1])); print(ascii(%s), end='')", expression);
    struct vt_test_process *python =
        vt_test_start(VT_ARGS("/usr/bin/python3", "-c", script, path), VT_ARGS("LD_PRELOAD"));
    vt_test_assert_status(python, 0);
    assert_string_equal(vt_test_out(python), expected);
}

static struct vt_test_host *start_scripted_host(const struct vt_test_script *driver)
{
    return vt_test_host_start(driver->manifest, vt_test_join(driver->flags, VT_ARGS("--host-displays")),
                              NULL);
}

static void reports_say_where_each_answer_came_from(void **state)
{
    struct vt_test_script *driver = viewer_script_monitor();
    driver->script.probe = (struct vt_script_surface){
        2,
        2,
        {{VK_FORMAT_R8G8B8A8_UNORM}, {VK_FORMAT_R8G8B8A8_UNORM, VK_COLOR_SPACE_HDR10_ST2084_EXT}},
        1,
        {{VK_PRESENT_MODE_IMMEDIATE_KHR, 1, {VK_PRESENT_MODE_IMMEDIATE_KHR}}}};
    vt_test_script_apply(driver);
    struct vt_test_host *host = start_scripted_host(driver);

    const char *json = info("--json", host->env, 0);
    viewer_assert_monitor_modes(json, driver);
    assert_json(json, "(r['device']['name'][:7], r['device']['transport'], r['other_devices'])",
                "('Vitrine', 'local', [])");
    assert_json(json, "[(s['kind'], s.get('source'), s.get('dropped_formats')) for s in r['surfaces']]",
                "[('headless', 'headless-probe', 1), ('x11', None, None), ('wayland', None, None)]");
    assert_json(json, "[(f['format'], f['from']) for f in r['surfaces'][0]['formats']]",
                "[('R8G8B8A8_UNORM', 'host'), ('R8G8B8A8_SRGB', 'vitrine')]");
    assert_json(json,
                "[(m['mode'], m['from'], m['compatible'][0], m['compatible_from']) for m in "
                "r['surfaces'][0]['present_modes']]",
                "[('IMMEDIATE', 'host', 'IMMEDIATE', 'host'), ('FIFO', 'vitrine', 'FIFO', 'vitrine')]");
    assert_json(json,
                "[(d['name'], d['source'], d['surface']['source'], d['size_mm']) for d in r['displays']]",
                "[('\"27\\\\\" \\x1b[2J caf\\xe9 \\ufffd', 'host-monitor', 'host-monitor', [400, 300])]");

    const char *text = info(NULL, host->env, 0);
    vt_test_assert_contains(text, "answered by    the host's driver, on a headless surface\n");
    vt_test_assert_contains(text, "R8G8B8A8_SRGB             SRGB_NONLINEAR  (added by Vitrine)\n");
    vt_test_assert_contains(text, "  left out     ");
    vt_test_assert_contains(text, "IMMEDIATE     switches to FIFO [host]\n");
    vt_test_assert_contains(text, "Display 0: \"27\\x5c\" \\x1b[2J caf\\xc3\\xa9 \\xff\n");
    vt_test_assert_contains(text, " 333x217@74.973 ");
    assert_int_equal(vt_test_count_text(text, "@"), 3000);

    driver->script.quirks = VT_SCRIPT_FAILING;
    vt_test_script_apply(driver);
    assert_json(info("--json", host->env, 1),
                "(r['surfaces'][0]['source'], r['displays'][0]['surface']['error'])",
                "('format-properties', 'SURFACE_LOST')");
    vt_test_host_stop(host);
}

static void every_listed_format_has_a_name(void **state)
{
    struct vt_test_script *driver = viewer_script_monitor();
    struct vt_script_surface *probe = &driver->script.probe;
    struct vt_script_surface *monitor = &driver->script.monitor;
    probe->format_count = monitor->format_count = VT_SCRIPT_MAX_FORMATS;
    for (uint32_t i = 0; i < VT_SCRIPT_MAX_FORMATS; i++) {
        probe->formats[i].format = (VkFormat)(1 + i);
        monitor->formats[i].format = (VkFormat)(1 + i + VT_SCRIPT_MAX_FORMATS);
    }
    vt_test_script_apply(driver);
    struct vt_test_host *host = start_scripted_host(driver);
    const char *json = info("--json", host->env, 0);
    assert_true(vt_test_count_text(json, "\"format\"") > 12);
    assert_json(json,
                "[f for s in (r['surfaces'][0], r['displays'][0]['surface']) for f in s['formats'] if "
                "f['format'].isdigit()]",
                "[]");
    vt_test_host_stop(host);
}

static void the_guests_desktops_and_other_devices_are_reported(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(64, 64, NULL);
    struct vt_test_desktop *weston = vt_test_weston_start(64, 64, NULL);
    struct vt_test_host *host = vt_test_host_start(vt_test_swiftshader(), NULL, NULL);
    const char *const *drivers =
        vt_test_join(vt_test_driver_env(vt_test_format("%s:%s", vt_test_lavapipe(), vt_test_icd_manifest())),
                     vt_test_keep_lavapipe_env());
    const char *const *desktops =
        vt_test_join(weston->env, VT_ARGS(vt_test_format("DISPLAY=%s", xvfb->name)));
    const char *json = info("--json", vt_test_join(vt_test_join(host->env, drivers), desktops), 0);
    assert_json(json, "[(s['source'], s['current_extent'][0]) for s in r['surfaces']]",
                "[('headless-probe', 4294967295), ('headless-probe', 256), ('headless-probe', 4294967295)]");
    assert_json(json, "([d[:8] for d in r['other_devices']], [d['source'] for d in r['displays']])",
                "(['llvmpipe'], ['virtual-display'])");
    vt_test_host_stop(host);
    vt_test_stop(weston->process);
    vt_test_stop(xvfb->process);
}

static void assert_says(struct vt_test_process *process, const char *cause)
{
    vt_test_assert_status(process, 1);
    const char *line = strstr(vt_test_err(process), "vitrine-info: no device: ");
    assert_non_null(line);
    vt_test_assert_contains(line, cause);
    assert_int_equal(vt_test_count_text(line, "\n"), 1);
}

/* The report, its JSON and the check all name the cause. */
static void assert_diagnosis(const char *const *env, const char *subject, const char *cause)
{
    assert_says(start_info(NULL, env), cause);
    assert_json(info("--json", env, 1), vt_test_format("\"%s\" in r['error']", cause), "True");
    const char *line = strstr(info("--check", env, 1), vt_test_format("FAIL  %s ", subject));
    assert_non_null(line);
    vt_test_assert_contains(vt_test_format("%.*s", (int)strcspn(line, "\n"), line), cause);
}

static const char *const *env_for_socket(const char *path)
{
    return vt_test_join(vt_test_driver_env(vt_test_icd_manifest()),
                        VT_ARGS(vt_test_format("VITRINE_SOCKET=%s", path)));
}

static int listen_at(const char *path, int type)
{
    struct sockaddr_un address = {AF_UNIX};
    memcpy(address.sun_path, path, strlen(path));
    int listener = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(listener, (struct sockaddr *)&address, sizeof(address)), 0);
    assert_int_equal(listen(listener, 16), 0);
    return listener;
}

static void a_socket_without_vitrine_is_explained(void **state)
{
    const char *path = vt_test_temp_path("socket");
    assert_diagnosis(env_for_socket(path), "socket", "no host at");
    int listener = listen_at(path, SOCK_STREAM);
    assert_diagnosis(env_for_socket(path), "socket", "is not a Vitrine socket");

    /* Root may open anything until it gives up the power to. */
    assert_int_equal(chmod(path, 0), 0);
    const char *const *as_user = geteuid() ? NULL : VT_ARGS("setpriv", "--bounding-set=-dac_override");
    assert_says(vt_test_start(vt_test_join(as_user, VT_ARGS(program())), env_for_socket(path)),
                "no permission");
    close(listener);
}

static void a_host_of_another_version_is_explained(void **state)
{
    const struct {
        struct virtio_gpu_ctrl_hdr header;
        struct vt_capset capset;
    } answer = {{VIRTIO_GPU_RESP_OK_CAPSET},
                {VT_DEVICE_MAGIC, VT_WIRE_VERSION_MAX + 1, VT_WIRE_VERSION_MAX + 2}};
    const char *path = vt_test_temp_path("socket");
    struct pollfd listener = {listen_at(path, SOCK_SEQPACKET), POLLIN};
    struct vt_test_process *process = start_info(NULL, env_for_socket(path));
    assert_int_equal(poll(&listener, 1, VT_TEST_TIMEOUT * 1000), 1);
    int client = accept(listener.fd, NULL, NULL);
    assert_int_equal(write(client, &answer, sizeof(answer)), sizeof(answer));
    assert_says(process, "version mismatch");
    close(client);
    close(listener.fd);
}

static void a_missing_driver_or_a_refusal_is_explained(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--max-contexts", "1"), NULL);
    assert_diagnosis(vt_test_join(vt_test_join(host->env, vt_test_keep_lavapipe_env()),
                                  vt_test_driver_env(vt_test_lavapipe())),
                     "manifest", "VK_DRIVER_FILES names no working manifest");
    const char *broken = vt_test_temp_path("vitrine_icd.json");
    vt_test_write_file(broken, "{\"file_format_version\": \"1.0.0\", \"ICD\": {\"library_path\": "
                               "\"/nonexistent/libvulkan_vitrine.so\", \"api_version\": \"1.3.0\"}}");
    assert_diagnosis(vt_test_join(host->env, vt_test_driver_env(broken)), "manifest",
                     "/nonexistent/libvulkan_vitrine.so");

    struct vt_gpu holder;
    vt_test_set_env(host->env);
    vt_gpu_init_instance(&holder, NULL);
    assert_diagnosis(host->env, "device", "--max-contexts");
    vt_gpu_fini(&holder);
    vt_test_host_stop(host);
}

static void the_check_passes_where_all_is_well(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    const char *text = info("--check", host->env, 0);
    vt_test_assert_contains(text, vt_test_format("ok    socket      %s\n", host->socket));
    vt_test_assert_contains(text, "libvulkan_vitrine.so\nok    device      Vitrine");
    assert_null(strstr(text, "FAIL"));
    vt_test_host_stop(host);
}

static void misuse_and_a_full_disk_are_errors(void **state)
{
    struct vt_test_process *process = start_info("--\x1b", NULL);
    vt_test_assert_status(process, 2);
    assert_string_equal(vt_test_err(process),
                        "vitrine-info: unknown option \"--\\x1b\"; see vitrine-info --help\n");
    vt_test_assert_status(vt_test_start(VT_ARGS(program(), "--json", "--check"), NULL), 2);
    vt_test_assert_status(vt_test_start(VT_ARGS("sh", "-c", "\"$0\" --help >/dev/full", program()), NULL), 1);
}

static void json_strings_survive_any_bytes(void **state)
{
    static const char *const cases[][2] = {
        {"a\"\\\n\x7f", "\"a\\\"\\\\\\u000a\\u007f\""},
        {"\xe2\x82\xac\xf0\x9f\x96\xa5", "\"\\u20ac\\ud83d\\udda5\""},
        {"\xc0\xaf", "\"\\ufffd\\ufffd\""},                       /* too long a form */
        {"\xed\xa0\x80", "\"\\ufffd\\ufffd\\ufffd\""},            /* a surrogate */
        {"\xf4\x90\x80\x80", "\"\\ufffd\\ufffd\\ufffd\\ufffd\""}, /* past the last character */
        {"\xe2\x82", "\"\\ufffd\\ufffd\""},                       /* cut short */
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++) {
        char text[64] = "";
        FILE *out = fmemopen(text, sizeof(text), "w");
        vt_print_json_string(out, cases[i][0]);
        fclose(out);
        assert_string_equal(text, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reports_say_where_each_answer_came_from),
        cmocka_unit_test(every_listed_format_has_a_name),
        cmocka_unit_test(the_guests_desktops_and_other_devices_are_reported),
        cmocka_unit_test(a_socket_without_vitrine_is_explained),
        cmocka_unit_test(a_host_of_another_version_is_explained),
        cmocka_unit_test(a_missing_driver_or_a_refusal_is_explained),
        cmocka_unit_test(the_check_passes_where_all_is_well),
        cmocka_unit_test(misuse_and_a_full_disk_are_errors),
        cmocka_unit_test(json_strings_survive_any_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
