/* Takes the self-test's steps in order, and notes how each went. */
#include "host/selftest/main.h"

#include "host/selftest/bench.h"

static bool take_step(struct vt_bench *bench, enum vt_step step, bool (*run)(struct vt_bench *bench))
{
    struct vt_step_outcome *outcome = &bench->outcome->steps[step];
    outcome->has_begun = true;
    bench->error = &outcome->error;
    uint64_t start = vt_now();
    if (run(bench))
        outcome->duration = vt_now() - start + 1;
    return outcome->duration;
}

void vt_self_test_run(const struct vt_config *config, struct vt_self_test_outcome *outcome)
{
    struct vt_bench bench = {.config = config, .outcome = outcome};
    if (!take_step(&bench, VT_STEP_START, vt_bench_start))
        return;
    take_step(&bench, VT_STEP_RENDER, vt_bench_render);
    take_step(&bench, VT_STEP_MEMORY, vt_bench_share_memory);
    if (!config)
        take_step(&bench, VT_STEP_PRESENT, vt_bench_present);
}
