/* The life of a vitrine-host that serves. */
#pragma once

#include "host/supervisor/cli/options.h"

/* Returns the exit status, once every child has been reaped and every file removed. */
int vt_supervise(const struct vt_options *options);
