/* Which layers load in the supervisor's children. Each is a copy of Mesa's overlay, under a name of its own.
 */
#include <signal.h>
#include <string.h>

#include "tests/supervisor/hosts.h"

#define OVERLAY "/usr/lib/x86_64-linux-gnu/libVkLayer_MESA_overlay.so"
#define ALWAYS ""
#define ON_REQUEST "\"enable_environment\": {\"VT_HUD\": \"1\"},"

static const char *base;   /* a base of the loader's search */
static const char *folder; /* its implicit layers */

static int make_folder(void **state)
{
    base = vt_test_temp_dir();
    folder = vt_test_format("%s/vulkan/implicit_layer.d", base);
    vt_test_assert_status(vt_test_start(VT_ARGS("mkdir", "-p", folder), NULL), 0);
    return 0;
}

static const char *describe(const char *name, const char *members)
{
    return vt_test_format("{\"name\": \"VK_LAYER_%s\", \"type\": \"GLOBAL\", \"api_version\": \"1.3.211\", "
                          "\"implementation_version\": \"1\", \"description\": \"\", %s "
                          "\"disable_environment\": {\"VT_NO_%s\": \"1\"}}",
                          name, members, name);
}

static const char *copy_overlay(const char *name, const char *condition)
{
    const char *library = vt_test_format("%s/%s.so", base, name);
    vt_test_assert_status(vt_test_start(VT_ARGS("cp", OVERLAY, library), NULL), 0);
    return describe(name, vt_test_format("%s \"library_path\": \"%s\",", condition, library));
}

static void write_manifest(const char *file, const char *key, const char *value)
{
    vt_test_write_file(vt_test_format("%s/%s.json", folder, file),
                       vt_test_format("{\"file_format_version\": \"1.1.2\", \"%s\": %s}", key, value));
}

static void install(const char *name, const char *condition)
{
    write_manifest(name, "layer", copy_overlay(name, condition));
}

static const char *const *with_layers(const char *const *env)
{
    return vt_test_join(VT_ARGS(vt_test_format("XDG_DATA_HOME=%s", base), "MESA_VK_DEVICE_SELECT",
                                "DRI_PRIME", "NODEVICE_SELECT"),
                        env);
}

/* Returns once COMMAND has rendered, and the display process has shown that it holds the driver. */
static struct vt_test_process *launch(const char *const *flags, const char *const *env)
{
    const char *client = vt_test_build_path("tests/supervisor/client");
    struct vt_test_process *host =
        vt_host_launch(vt_test_join(flags, VT_ARGS("--", client, "hold")), with_layers(env));
    vt_test_wait_for_text(host, "rendered on Vitrine");
    pid_t display = vt_host_await_only(host, "vitrine-display", 0);
    VT_TEST_WAIT_UNTIL(strstr(vt_process_file(display, "maps"), "libvulkan_lvp"));
    return host;
}

static bool loads(const struct vt_test_process *host, const char *process, const char *layer)
{
    const struct vt_tree tree = vt_host_children(host, process);
    assert_true(tree.count > 0);
    bool found = false;
    for (size_t i = 0; i < tree.count; i++)
        found |= strstr(vt_process_file(tree.pids[i], "maps"), vt_test_format("%s.so", layer)) != NULL;
    return found;
}

static void stop(struct vt_test_process *host)
{
    assert_int_equal(vt_test_stop(host), 128 + SIGTERM);
}

static void implicit_layers_load_in_the_command_alone(void **state)
{
    static const char *const names[] = {"always", "requested", "first_of_two", "second_of_two", "hidden"};
    install("always", ALWAYS);
    install("requested", ON_REQUEST);
    write_manifest("two", "layers",
                   vt_test_format("[%s, %s]", copy_overlay("first_of_two", ALWAYS),
                                  copy_overlay("second_of_two", ON_REQUEST)));
    write_manifest(".hidden", "layer", copy_overlay("hidden", ALWAYS));

    const char *const *const flags[] = {NULL, VT_ARGS("--no-sandbox")};
    for (size_t i = 0; i < VT_COUNT(flags); i++) {
        struct vt_test_process *host = launch(flags[i], VT_ARGS("VT_HUD=1"));
        for (size_t j = 0; j < VT_COUNT(names); j++) {
            assert_true(loads(host, "client", names[j]));
            assert_false(loads(host, "vitrine-", names[j]));
        }
        stop(host);
    }
}

/* The probe and the children of --check are gone too soon for a look at their maps. */
static const char *loaders_log_of_check(const char *const *flags)
{
    struct vt_test_process *check = vt_host_launch(vt_test_join(VT_ARGS("--check"), flags),
                                                   with_layers(VT_ARGS("VT_HUD=1", "VK_LOADER_DEBUG=layer")));
    vt_test_wait(check, VT_TEST_TIMEOUT);
    vt_test_assert_contains(vt_test_err(check), "vkCreateInstance layer callstack");
    return vt_test_err(check);
}

static void the_check_loads_none(void **state)
{
    install("always", ALWAYS);
    install("requested", ON_REQUEST);
    assert_null(strstr(loaders_log_of_check(NULL), "Loading layer library"));
}

static void assert_order(const char *first, const char *second)
{
    const char *log = loaders_log_of_check(VT_ARGS("--layers", vt_test_format("%s,%s", first, second)));
    const char *stack = strstr(log, "vkCreateInstance layer callstack");
    const char *end = strstr(stack, "<Drivers>");
    assert_non_null(end);
    stack = vt_test_format("%.*s", (int)(end - stack), stack);
    vt_test_assert_contains(stack, first);
    vt_test_assert_contains(strstr(stack, first), second);
}

static void named_layers_load_in_their_order(void **state)
{
    install("always", ALWAYS);
    install("requested", ON_REQUEST);
    install("other", ALWAYS);
    struct vt_test_process *host = launch(VT_ARGS("--layers", "VK_LAYER_requested,VK_LAYER_always"), NULL);
    assert_true(loads(host, "vitrine-worker", "always"));
    assert_true(loads(host, "vitrine-worker", "requested"));
    assert_false(loads(host, "vitrine-", "other"));
    stop(host);

    assert_order("VK_LAYER_always", "VK_LAYER_requested");
    assert_order("VK_LAYER_requested", "VK_LAYER_always");
    assert_order("VK_LAYER_KHRONOS_validation", "VK_LAYER_always");
}

static void a_meta_layer_brings_its_parts_only_when_named(void **state)
{
    install("part", ALWAYS);
    write_manifest("meta", "layer", describe("meta", "\"component_layers\": [\"VK_LAYER_part\"],"));
    struct vt_test_process *host = launch(NULL, NULL);
    assert_false(loads(host, "vitrine-", "part"));
    stop(host);
    host = launch(VT_ARGS("--layers", "VK_LAYER_meta"), NULL);
    assert_true(loads(host, "vitrine-worker", "part"));
    stop(host);
}

static void layers_that_choose_the_gpu_follow_their_own_switches(void **state)
{
    install("NV_optimus", ON_REQUEST);
    install("AMD_switchable_graphics_64", ALWAYS);
    struct vt_test_process *host = launch(NULL, NULL);
    assert_true(loads(host, "vitrine-worker", "AMD_switchable_graphics_64"));
    assert_false(loads(host, "vitrine-", "NV_optimus"));
    assert_false(loads(host, "vitrine-", "device_select"));
    stop(host);

    const char *const requests[] = {"MESA_VK_DEVICE_SELECT=10005:0", "DRI_PRIME=0"};
    for (size_t i = 0; i < VT_COUNT(requests); i++) {
        host = launch(NULL, VT_ARGS(requests[i], "VT_HUD=1", "VT_NO_AMD_switchable_graphics_64=1"));
        assert_false(loads(host, "vitrine-", "AMD_switchable_graphics_64"));
        assert_true(loads(host, "vitrine-worker", "NV_optimus"));
        assert_true(loads(host, "vitrine-worker", "device_select"));
        stop(host);
    }
}

static void malformed_manifests_stop_nothing(void **state)
{
    install("always", ALWAYS);
    /* Loader 1.4.309 stumbles over these itself, so they go where only the supervisor looks. */
    folder = vt_test_format("%s/vulkan/another.d", base);
    vt_test_assert_status(vt_test_start(VT_ARGS("mkdir", folder), NULL), 0);
    write_manifest(
        "odd", "layers",
        "[{\"name\": \"a\", \"disable_environment\": {}}, {\"name\": \"b\", "
        "\"disable_environment\": 1}, {\"disable_environment\": {\"C\": \"1\"}}, {\"name\": \"d\", "
        "\"disable_environment\": {\"=\": \"1\"}}]");
    struct vt_test_process *host = launch(NULL, NULL);
    assert_false(loads(host, "vitrine-", "always"));
    stop(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(implicit_layers_load_in_the_command_alone, make_folder),
        cmocka_unit_test_setup(the_check_loads_none, make_folder),
        cmocka_unit_test_setup(named_layers_load_in_their_order, make_folder),
        cmocka_unit_test_setup(a_meta_layer_brings_its_parts_only_when_named, make_folder),
        cmocka_unit_test_setup(layers_that_choose_the_gpu_follow_their_own_switches, make_folder),
        cmocka_unit_test_setup(malformed_manifests_stop_nothing, make_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
