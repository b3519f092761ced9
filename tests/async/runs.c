/* Builds the command lines and environments of runs.h. */
#include "tests/async/runs.h"

#include <stdlib.h>

#include "tests/render/layer/orders.h"

const struct sequence sequences[SEQUENCE_COUNT] = {
    {"a_query_pool_is_destroyed_once_its_result_is_there", "vkDestroyQueryPool while a pending command"},
    {"an_event_is_set_by_the_queue_that_runs_last", "event) returned VkResult 4, not 3"},
    {"a_fence_implies_the_earlier_signals_of_another_queue", "the first timeline reads"},
    {"a_binary_semaphore_is_signalled_again_after_its_wait", "second signal is submitted before the wait"},
    {"memory_runs_out_for_a_set_that_its_pool_has_room_for", "vkAllocateDescriptorSets"},
};

const char *const *async_command(const char *name, const char *const *arguments)
{
    return vt_test_join(VT_ARGS(vt_test_build_path(vt_test_format("tests/async/async-%s", name))), arguments);
}

const char *const *random_command(void)
{
    const char *count = getenv("VT_TEST_SEEDS");
    return async_command("random", VT_ARGS("--seeds", count ? count : "25"));
}

const char *const *driver_env(const char *manifest)
{
    /* What a driver leaks is not Vitrine's to answer for. */
    return vt_test_join(vt_test_host_env(manifest),
                        VT_ARGS("VT_TEST_NATIVE=1", "LSAN_OPTIONS=detect_leaks=0"));
}

const char *const *layer_env(const char *manifest)
{
    return vt_test_join(vt_test_join(driver_env(manifest), discrete_env()),
                        VT_ARGS("VK_INSTANCE_LAYERS=" DISCRETE_LAYER_NAME));
}

struct vt_test_host *start_layered_host(const char *manifest)
{
    /* Under the layer lavapipe does not wait for its queues before it reads a query, and no GPU's driver
     * does. */
    const char *const *quirks = VT_ARGS("VITRINE_QUIRKS=-submit_before_queries");
    const char *const *env = vt_test_join(discrete_env(), VT_ARGS("VT_TEST_SEED=1"));
    struct vt_test_host *host = vt_test_host_start(manifest, discrete_flags(), vt_test_join(env, quirks));
    host->env = vt_test_join(host->env, quirks);
    return host;
}

struct vt_test_process *run_to_end(const char *const *command, const char *const *env)
{
    struct vt_test_process *process = vt_test_start(command, env);
    vt_test_wait(process, RUN_TIMEOUT);
    return process;
}
