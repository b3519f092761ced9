/* vitrine-host --check. */
#pragma once

#include "host/supervisor/cli/options.h"
#include "protocol/util/util.h"

/* Prints a line for each prerequisite, and returns the exit status: 0 if none fails. */
int vt_check(const struct vt_options *options);

enum vt_verdict {
    VT_VERDICT_PASS,
    VT_VERDICT_NOTE, /* missing, but not needed for what the other flags ask */
    VT_VERDICT_WARN, /* it works, but not as well as it could */
    VT_VERDICT_FAIL,
};

/* Prints a line of the report. */
void vt_check_print(enum vt_verdict verdict, const char *subject, const char *format, ...) VT_PRINTF(3, 4);
