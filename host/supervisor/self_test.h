/* vitrine-host --self-test. */
#pragma once

#include "host/selftest/main.h"
#include "host/supervisor/cli/options.h"

/* Prints its report, and returns the exit status. */
int vt_self_test(const struct vt_options *given);

struct vt_self_test_runs {
    struct vt_self_test_result {
        struct vt_self_test_outcome outcome;
        char ending[64]; /* how its process ended */
    } native, through;
    char log[4096]; /* what the second run wrote to standard error */
};

/* The parts of the report before and after the lines of --check. The second returns whether all went well. */
void vt_self_test_describe_machine(void);
bool vt_self_test_judge(const struct vt_self_test_runs *runs, const struct vt_config *config);
