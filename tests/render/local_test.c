/* The driver over the local socket, against each host driver's own results. */
#include <stdlib.h>
#include <string.h>

#include "tests/render/runs.h"

#define VALIDATION_LAYER "VK_LAYER_KHRONOS_validation"

/* `options` are not for the newer groups, whose extensions only a recent driver has. */
static void check_host_driver(const char *manifest, const char *const *options)
{
    const char *reference = record_reference(
        manifest, vt_test_temp_dir(),
        VT_ARGS(CORE_GROUPS, NEWER_GROUPS, NEWEST_GROUPS, "capabilities", "large:a_64_mib_cache"));
    struct vt_test_host *host = vt_test_host_start(manifest, NULL, NULL);
    run_through(
        host, vt_test_join(options, VT_ARGS(reference, CORE_GROUPS, "capabilities", "entry-points", "ignored",
                                            "large", "guarded-memory", "allocator", "threads", "forks")));
    run_through(host, VT_ARGS(reference, NEWER_GROUPS, "scenes:compute", "placed", "features"));
    run_through(host, VT_ARGS(reference, NEWEST_GROUPS));
    run_through(host, VT_ARGS("--complete", "sharing"));
    run_through(host, VT_ARGS(FRAME_GROUPS));
    vt_test_host_stop(host);
}

static void on_lavapipe(void **state)
{
    check_host_driver(vt_test_lavapipe(), VT_ARGS("--complete"));
}

static void on_swiftshader(void **state)
{
    check_host_driver(vt_test_swiftshader(), NULL);
}

/* With the groups that record a reference or bend the rules, that is each case about Vulkan rather than about
 * Vitrine's own promises. Each driver follows some pointer that it is to ignore, SwiftShader gives a new
 * object the private data of a destroyed one, and Mesa 25.0 holds a batch up behind the waits of the next. */
static void the_host_drivers_pass_too(void **state)
{
    const char *const *groups = VT_ARGS(FRAME_GROUPS, "threads", "large", "ignored");
    run_natively(vt_test_lavapipe(),
                 vt_test_join(VT_ARGS("--except=ignored_dynamic_blending",
                                      "--except=ignored_state_without_attachments",
                                      "--except=an_event_is_seen_while_a_later_batch_waits"),
                              groups),
                 NULL);
    run_natively(vt_test_swiftshader(),
                 vt_test_join(VT_ARGS("--except=ignored_dynamic_vertex_input",
                                      "--except=new_memory_has_nothing_of_the_last"),
                              groups),
                 NULL);
}

static void what_lavapipe_bears_works(void **state)
{
    run_natively(NULL, VT_ARGS("bends"), NULL);
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, VT_ARGS("LP_NUM_THREADS=1"));
    run_through(host, VT_ARGS("bends", "many-devices"));
    vt_test_host_stop(host);
}

static void with_much_memory(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    run_through(host, VT_ARGS("bulk-memory"));
    run_through(host, VT_ARGS("freeing"));

    /* It frees 100 while a frame is in flight. Each is asked for then and after it, and the first meanwhile.
     */
    struct vt_test_process *client =
        vt_test_start(client_command(VT_ARGS("freeing:exported_memory_freed_during_a_frame_goes_back")),
                      vt_test_join(host->env, VT_ARGS("VITRINE_DEBUG=stats")));
    vt_test_assert_status(client, 0);
    const char *releases = strstr(vt_test_err(client), "vtReleaseResource=");
    assert_non_null(releases);
    assert_in_range(strtoul(strchr(releases, '=') + 1, NULL, 10), 100, 400);
    vt_test_host_stop(host);
}

static void on_a_discrete_gpu(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, discrete_flags(), discrete_env());
    run_through(host, VT_ARGS("layered", "scenes", "memory", "sync", "guarded-memory",
                              "objects:device_addresses", "sharing:an_optimal_image_passes_back_and_forth"));
    vt_test_host_stop(host);
}

/* A sanitizer's own allocator does not survive this. */
#ifndef __SANITIZE_ADDRESS__
static void out_of_host_mappings(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, discrete_flags(), discrete_env());
    run_through(host, VT_ARGS("mappings"));
    vt_test_host_stop(host);
}
#endif

/* The name in the next "Validation Error: [ NAME ]" or warning from `*log` on, or NULL. */
static const char *next_message(const char **log)
{
    for (; (*log = strstr(*log, "Validation ")); (*log)++) {
        const char *name = *log + strcspn(*log, "[\n");
        if (*name != '[')
            continue;
        *log = name + 2;
        return vt_test_format("%.*s", (int)strcspn(*log, " ]"), *log);
    }
    return NULL;
}

static void validation_finds_nothing_new(void **state)
{
    /* Debian 12's layer takes a wait that times out for a fault of its own, after 10 seconds. */
    const char *const *groups = VT_ARGS("--except=timeline_semaphores", CORE_GROUPS, NEWER_GROUPS,
                                        NEWEST_GROUPS, "steady:every_frame_has_its_own_results",
                                        "feedback:queries_inside_a_render_pass_become_available",
                                        "feedback:a_query_takes_a_slot_for_each_view", "mistake");
    const char *native =
        vt_test_out(run_natively(NULL, groups, VT_ARGS("VK_INSTANCE_LAYERS=" VALIDATION_LAYER)));
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--layers", VALIDATION_LAYER), NULL);
    struct vt_test_process *client = vt_test_start(client_command(groups), host->env);
    vt_test_wait(client, RUN_TIMEOUT);
    vt_test_host_stop(host);

    const char *log = vt_test_err(host->process);
    const char *exceptions = vt_test_read_file(vt_test_source_path("docs/internals/validation.md"), NULL);
    vt_test_assert_contains(log, "VUID-VkSamplerCreateInfo-maxLod");
    const char *rest = log;
    for (const char *name = next_message(&rest); name; name = next_message(&rest)) {
        if (!strstr(native, name) && !strstr(exceptions, name))
            VT_TEST_FAIL(
                "%s arises only through Vitrine, and docs/internals/validation.md does not list it:\n%s",
                name, log);
    }
    vt_test_assert_status(client, 0);
}

static void ffmpeg_blurs_alike(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    assert_ffmpeg_matches(vt_test_start(ffmpeg_command(), host->env));
    vt_test_host_stop(host);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_lavapipe),
        cmocka_unit_test(on_swiftshader),
        cmocka_unit_test(the_host_drivers_pass_too),
        cmocka_unit_test(what_lavapipe_bears_works),
        cmocka_unit_test(with_much_memory),
        cmocka_unit_test(on_a_discrete_gpu),
#ifndef __SANITIZE_ADDRESS__
        cmocka_unit_test(out_of_host_mappings),
#endif
        cmocka_unit_test(validation_finds_nothing_new),
        cmocka_unit_test(ffmpeg_blurs_alike),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
