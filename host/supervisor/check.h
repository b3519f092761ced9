/* vitrine-host --check. */
#pragma once

#include "host/supervisor/options.h"

/* Prints a line for each prerequisite, and returns the exit status: 0 if none fails. */
int vt_check(const struct vt_options *options);
