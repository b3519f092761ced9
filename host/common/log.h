/* The host's log: single lines on standard error. */
#pragma once

#include <stdarg.h>

#include "protocol/util/util.h"

/* Names this process in its lines, as in "worker 3"; NULL for the supervisor. `name` is copied. */
void vt_log_set_name(const char *name);

/* Holds this process and all that it forks later to `lines` a second, together. Until then there is no limit.
 */
bool vt_log_limit_rate(uint32_t lines);

/* Frees this process alone from the limit, so that its last words are not dropped. */
void vt_log_lift_limit(void);

/* Writes one line. Bytes outside printable ASCII are escaped, so a guest's text is safe to pass. */
void vt_log(const char *format, ...) VT_PRINTF(1, 2);
