/* The command line: what each flag sets, and what each misuse is told. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/supervisor/cli/options.h"
#include "tests/supervisor/hosts.h"

static struct vt_options parse(const char *const *flags)
{
    struct vt_options options;
    assert_true(vt_options_parse(&options, (char **)vt_host_argv(flags)));
    return options;
}

static void defaults_are_safe_and_roomy(void **state)
{
    const struct vt_options options = parse(VT_ARGS("--local", "s"));
    const struct vt_config *config = &options.config;
    assert_true(config->sandbox);
    assert_true(config->virgl);
    assert_false(config->serves_vm);
    assert_false(config->host_displays);
    assert_int_equal(options.fd, -1);
    assert_int_equal(config->max_outputs, 0);
    assert_true(config->limits.objects > 1000000);
    assert_true(config->limits.command_size > 64 << 20);
    assert_true(config->limits.resource_size >= 512 << 20);
    assert_true(config->limits.device_memory > UINT64_C(1) << 32);
}

static void each_flag_sets_its_field(void **state)
{
    const struct vt_options options = parse(VT_ARGS(
        "--fd=7", "--local", "l", "--gpu", "4090", "--layers=A,B", "--import", "udmabuf", "-r", "node",
        "--window", "640x480", "--window=1x2", "--max-outputs", "3", "--host-displays", "--no-sandbox",
        "--shader-cache", "c", "--sandbox-allow", "a", "--sandbox-allow", "b", "--", "run", "--help"));
    const struct vt_config *config = &options.config;
    assert_int_equal(options.fd, 7);
    assert_true(config->serves_vm);
    assert_string_equal(options.local_path, "l");
    assert_string_equal(config->gpus[0], "4090");
    assert_string_equal(config->layers, "A,B");
    assert_int_equal(config->import, VT_IMPORT_UDMABUF);
    assert_string_equal(config->render_node, "node");
    assert_int_equal(config->window_count, 2);
    assert_int_equal(config->windows[0].width, 640);
    assert_int_equal(config->windows[1].height, 2);
    assert_int_equal(config->max_outputs, 3);
    assert_true(config->host_displays);
    assert_false(config->sandbox);
    assert_string_equal(options.shader_cache, "c");
    assert_int_equal(options.allowed_count, 2);
    assert_string_equal(options.allowed[1], "b");
    assert_string_equal(options.command[1], "--help");
    assert_false(options.help);

    assert_false(parse(VT_ARGS("-s", "s", "--no-virgl")).config.virgl);
    assert_true(parse(VT_ARGS("-f", "3", "--no-virgl", "-v")).config.virgl);
}

static void limits_take_numbers_and_sizes(void **state)
{
    const struct vt_limits limits =
        parse(VT_ARGS("--check", "--max-contexts=1", "--max-objects=2", "--max-chain-depth=3",
                      "--max-log-rate=4", "--max-command-size=5000", "--max-resource-size=6k",
                      "--max-shared-memory=7MiB", "--max-device-memory=8T", "--max-devices=9"))
            .config.limits;
    const struct vt_limits expected = {
        .contexts = 1,
        .devices = 9,
        .objects = 2,
        .chain_depth = 3,
        .log_rate = 4,
        .command_size = 5000,
        .resource_size = 6 << 10,
        .shared_memory = 7 << 20,
        .device_memory = UINT64_C(8) << 40,
    };
    assert_memory_equal(&limits, &expected, sizeof(limits));
}

static void each_misuse_gets_one_line(void **state)
{
    const struct {
        const char *const *flags;
        const char *text;
    } cases[] = {
        {NULL, "nobody to serve"},
        {VT_ARGS("--bogus"), "unknown option '--bogus'"},
        {VT_ARGS("--loc", "s"), "unknown option '--loc'"},
        {VT_ARGS("-"), "unknown option '-'"},
        {VT_ARGS("--=x"), "unknown option '--=x'"},
        {VT_ARGS("-x"), "unknown option '-x'"},
        {VT_ARGS("--two\nlines"), "--two\\x0alines"},
        {VT_ARGS("vulkaninfo"), "put -- before a command"},
        {VT_ARGS("--"), "no command follows"},
        {VT_ARGS("--local"), "--local needs a value"},
        {VT_ARGS("--local="), "--local needs a value"},
        {VT_ARGS("--gpu", "--", "true"), "--gpu needs a value"},
        {VT_ARGS("--no-sandbox=0"), "--no-sandbox takes no value"},
        {VT_ARGS("--local", "a", "--local", "b"), "--local is given twice"},
        {VT_ARGS("--socket-path", "a", "--fd", "3"), "exclude each other"},
        {VT_ARGS("--socket-path", "a", "--local", "a"), "the same socket"},
        {VT_ARGS("--fd", "-1"), "--fd cannot be '-1'"},
        {VT_ARGS("--fd", "2"), "--fd cannot be '2'"},
        {VT_ARGS("--import", "magic"), "host-pointer or udmabuf"},
        {VT_ARGS("--window", "640"), "such as 1280x720"},
        {VT_ARGS("--window", "0x480"), "such as 1280x720"},
        {VT_ARGS("--window", "4294967936x480"), "such as 1280x720"},
        {VT_ARGS("--max-outputs", "17"), "from 1 to 16"},
        {VT_ARGS("--check", "--max-outputs=1", "--window=8x8", "--window=8x8"), "more --window than"},
        {VT_ARGS("--self-test", "--local=s"), "--self-test serves nobody"},
        {VT_ARGS("--max-contexts", "0"), "--max-contexts cannot be '0'"},
        {VT_ARGS("--max-objects", "1e6"), "--max-objects cannot be '1e6'"},
        {VT_ARGS("--max-objects", "18446744073709551617"), "--max-objects cannot be"},
        {VT_ARGS("--max-device-memory", "8"), "give a size from 4K"},
        {VT_ARGS("--max-device-memory", "1.5G"), "give a size from 4K"},
        {VT_ARGS("--max-device-memory", "16777217T"), "give a size from 4K"},
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++)
        vt_host_assert_refusal(vt_host_launch(cases[i].flags, NULL), VT_EXIT_USAGE, cases[i].text);
}

static void repeated_flags_have_an_end(void **state)
{
    const char *const *windows = VT_ARGS("--check");
    for (unsigned i = 0; i < VT_MAX_SCANOUTS; i++)
        windows = vt_test_join(windows, VT_ARGS("--window=8x8"));
    assert_int_equal(parse(windows).config.window_count, VT_MAX_SCANOUTS);
    vt_host_assert_refusal(vt_host_launch(vt_test_join(windows, VT_ARGS("--window=8x8")), NULL),
                           VT_EXIT_USAGE, "16 displays at most");

    const char *const *sites = VT_ARGS("--check", "--vnc-websocket=0");
    for (unsigned i = 0; i <= VT_VNC_MAX_ORIGINS; i++)
        sites = vt_test_join(sites, VT_ARGS("--vnc-allow-origin=https://a.example"));
    vt_host_assert_refusal(vt_host_launch(sites, NULL), VT_EXIT_USAGE, "more than 8 times");
}

static void unusable_paths_get_one_line(void **state)
{
    const char *missing = vt_test_temp_path("missing");
    const struct {
        const char *flag;
        const char *value;
        const char *text;
    } cases[] = {
        {"--render-node", missing, "No such file"},
        {"--render-node", vt_test_temp_dir(), "is not a device"},
        {"--sandbox-allow", missing, "No such file"},
        {"--shader-cache", vt_test_format("%s/below", missing), "cannot keep shaders in"},
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++)
        vt_host_assert_refusal(vt_host_launch(VT_ARGS(cases[i].flag, cases[i].value, "--", "true"), NULL),
                               EXIT_FAILURE, cases[i].text);
}

static void assert_no_address(const char *const *values, const char *text)
{
    struct vt_address address;
    struct vt_error error;
    for (const char *const *value = values; *value; value++) {
        if (vt_address_parse(&address, *value, &error))
            VT_TEST_FAIL("'%s' was taken", *value);
        vt_test_assert_contains(error.text, text);
    }
    vt_host_assert_refusal(vt_host_launch(VT_ARGS("--check", "--vnc-listen", values[0]), NULL), VT_EXIT_USAGE,
                           text);
    vt_host_assert_refusal(vt_host_launch(VT_ARGS("--check", "--vnc-websocket", values[0]), NULL),
                           VT_EXIT_USAGE, text);
}

static void half_an_address_is_not_a_sockets_name(void **state)
{
    char own[256] = "";
    assert_int_equal(gethostname(own, sizeof(own) - 1), 0);
    assert_no_address(VT_ARGS("localhost"), "./localhost for a socket");
    assert_no_address(VT_ARGS("127.0.0.1", "0.0.0.0", "127.1", "127.0.0.1.5900", "+5900", "-1", "*",
                              "5900-5910", "5917\xc2\xa0", "5900,password=on", "localhost 5900", "LocalHost",
                              "ip6-localhost", "localhost.localdomain", own, "example.org", "desk.local",
                              "desk.example.de."),
                      "neither a port nor HOST:PORT");
    assert_no_address(VT_ARGS("5917 ", " 5917", "5917\r", "localhost:5900 ", "/tmp/vnc.sock\n", " ", ""),
                      "a space");
    assert_no_address(VT_ARGS("::1", "::", "::1:5900", "localhost::5900"), "needs brackets and a port");
    assert_no_address(VT_ARGS("[::1]", "[::1]5900"), "no port follows");
    assert_no_address(VT_ARGS(":1", ":5900", "*:5900", "[]:5900"), "names no host");
    assert_no_address(VT_ARGS("65536", "localhost:", "[::1]:", "localhost: 5900", "localhost:vnc"),
                      "no port");
    assert_no_address(VT_ARGS("ws://localhost:5700", "vnc://localhost", "unix:/tmp/vnc.sock", "unix:vnc"),
                      "scheme");
}

static void a_flag_that_takes_only_a_path_takes_any(void **state)
{
    const struct vt_options options =
        parse(VT_ARGS("--socket-path", "4444", "--local", "localhost", "--input-socket", "vm:1"));
    assert_string_equal(options.socket_path, "4444");
    assert_string_equal(options.local_path, "localhost");
    assert_string_equal(options.input_path, "vm:1");
}

static void sockets_keep_their_names(void **state)
{
    const char *const paths[] = {"vnc.sock",       "vnc-socket",  "vm1.vnc",   "desk.ws",      "5900.sock",
                                 "localhost.sock", "vm.1.socket", "my socket", ".vnc",         "./localhost",
                                 "./5900",         "./::1",       "/run/a:1",  "run/127.0.0.1"};
    for (size_t i = 0; i < VT_COUNT(paths); i++) {
        const struct vt_options options = parse(VT_ARGS("--check", "--vnc-listen", paths[i]));
        assert_string_equal(options.vnc_addresses[VT_VNC_TRANSPORT_RFB].path, paths[i]);
    }
    const struct vt_options options = parse(VT_ARGS("--check", "--vnc-listen", "localhost:5917"));
    assert_null(options.vnc_addresses[VT_VNC_TRANSPORT_RFB].path);
    assert_int_equal(options.vnc_addresses[VT_VNC_TRANSPORT_RFB].port, 5917);
}

static void every_path_may_be_relative(void **state)
{
    const char *folder = vt_test_temp_dir();
    assert_int_equal(chdir(folder), 0);
    assert_int_equal(symlink("/dev/null", "node"), 0);
    assert_int_equal(mkdir("tmp", S_IRWXU), 0);
    vt_test_write_file("pw.txt", "secret\n");
    vt_test_write_file("driver.json", vt_test_read_file(vt_test_lavapipe(), NULL));
    /* The second report is from elsewhere, through the variable that the command is given. */
    const char *script = "set -e; for name in gpu input local vnc.sock localhost; do test -S $name; done; "
                         "test -d cache/vulkan; test -d tmp/vitrine-host.*; "
                         "VITRINE_SOCKET=local \"$0\"; cd /; \"$0\"";
    struct vt_test_process *host = vt_host_launch(
        VT_ARGS("--socket-path", "gpu", "--input-socket", "input", "--local", "local", "--vnc-listen",
                "vnc.sock", "--vnc-websocket", "./localhost", "--vnc-password-file", "pw.txt",
                "--shader-cache", "cache", "--sandbox-allow", "pw.txt", "--render-node", "node", "--", "sh",
                "-c", script, vt_test_build_path("guest/vitrine-info")),
        vt_test_join(vt_test_driver_env("driver.json"), VT_ARGS("TMPDIR=tmp")));
    assert_int_equal(chdir("/"), 0);
    vt_test_assert_status(host, 0);
    assert_int_equal(vt_test_count_text(vt_test_out(host), "Device: Vitrine"), 2);
    /* The three files and the two folders. */
    assert_int_equal(vt_count_entries(folder), 5);
}

static void a_relative_socket_serves_a_command_in_a_deep_folder(void **state)
{
    const char *deep = vt_test_temp_path(vt_test_format("%0110d", 0));
    assert_int_equal(mkdir(deep, S_IRWXU), 0);
    assert_int_equal(chdir(deep), 0);
    struct vt_test_process *host =
        vt_host_launch(VT_ARGS("--local", "local", "--", vt_test_build_path("guest/vitrine-info")), NULL);
    assert_int_equal(chdir("/"), 0);
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_out(host), "Device: Vitrine");
}

static const char *output_of(const char *const *flags)
{
    struct vt_test_process *host = vt_host_launch(flags, NULL);
    vt_test_assert_status(host, 0);
    assert_string_equal(vt_test_err(host), "");
    return vt_test_out(host);
}

static void help_and_version_go_to_standard_output(void **state)
{
    const char *help = output_of(VT_ARGS("--help"));
    vt_test_assert_contains(help, "--socket-path PATH");
    vt_test_assert_contains(help, "log lines a second (default: 100)");
    assert_string_equal(output_of(VT_ARGS("-h")), help);
    vt_test_assert_contains(output_of(VT_ARGS("--version")), "vitrine-host " VT_VERSION);
}

static void capabilities_are_json_whatever_else_is_given(void **state)
{
    const char *socket = vt_test_temp_path("socket");
    const char *json = output_of(VT_ARGS("--bogus", "--socket-path", socket, "--print-capabilities"));
    assert_false(vt_path_exists(socket));
    assert_string_equal(output_of(VT_ARGS("-c")), json);

    const char *script = "import json, sys; print(json.loads(sys.argv[1]))";
    struct vt_test_process *python =
        vt_test_run(VT_ARGS("/usr/bin/python3", "-c", script, json), VT_ARGS("LD_PRELOAD"));
    assert_string_equal(vt_test_out(python), VT_WITH_VIRGL
                                                 ? "{'type': 'gpu', 'features': ['render-node', 'virgl']}\n"
                                                 : "{'type': 'gpu', 'features': []}\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_safe_and_roomy),
        cmocka_unit_test(each_flag_sets_its_field),
        cmocka_unit_test(limits_take_numbers_and_sizes),
        cmocka_unit_test(each_misuse_gets_one_line),
        cmocka_unit_test(repeated_flags_have_an_end),
        cmocka_unit_test(unusable_paths_get_one_line),
        cmocka_unit_test(half_an_address_is_not_a_sockets_name),
        cmocka_unit_test(a_flag_that_takes_only_a_path_takes_any),
        cmocka_unit_test(sockets_keep_their_names),
        cmocka_unit_test(every_path_may_be_relative),
        cmocka_unit_test(a_relative_socket_serves_a_command_in_a_deep_folder),
        cmocka_unit_test(help_and_version_go_to_standard_output),
        cmocka_unit_test(capabilities_are_json_whatever_else_is_given),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
