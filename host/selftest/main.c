/* Takes the self-test's steps in order, and notes how each went. */
#include "host/selftest/main.h"

#include "host/selftest/fixture.h"

static bool take_step(struct vt_fixture *fixture, enum vt_step step, bool (*run)(struct vt_fixture *fixture))
{
    struct vt_step_outcome *outcome = &fixture->outcome->steps[step];
    outcome->has_begun = true;
    fixture->error = &outcome->error;
    uint64_t start = vt_now();
    if (run(fixture))
        outcome->duration = vt_now() - start + 1;
    return outcome->duration;
}

void vt_self_test_run(const struct vt_config *config, struct vt_self_test_outcome *outcome)
{
    struct vt_fixture fixture = {.config = config, .outcome = outcome};
    if (!take_step(&fixture, VT_STEP_START, vt_fixture_start))
        return;
    take_step(&fixture, VT_STEP_RENDER, vt_fixture_render);
    take_step(&fixture, VT_STEP_MEMORY, vt_fixture_share_memory);
    if (!config)
        take_step(&fixture, VT_STEP_PRESENT, vt_fixture_present);
}
