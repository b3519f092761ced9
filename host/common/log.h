/* The host's log: single lines on standard error. */
#pragma once

#include <stdarg.h>

#include "protocol/util/util.h"

/* Names this process in its lines, as in "worker 3"; NULL for the supervisor. `name` is copied. */
void vt_log_set_name(const char *name);

/* Sends this process's lines to `socket`, the supervisor's relay, or with -1 to standard error itself. vt_log
 * still returns only once its line is written, but gives up on a log that is stuck. */
void vt_log_use_relay(int socket);

/* Holds this process and all that join it to `lines` a second, together. Until then there is no limit. */
bool vt_log_limit_rate(uint32_t lines);

struct vt_log_limit {
    int fd; /* -1 if there is no limit */
    uint32_t lines;
};

/* A child that is executed afresh joins with what the first gave its parent. That closes its `fd`. */
struct vt_log_limit vt_log_get_limit(void);
bool vt_log_join_limit(struct vt_log_limit given);

/* Frees this process alone from the limit, so that its last words are not dropped. */
void vt_log_lift_limit(void);

/* Writes one line. Bytes outside printable ASCII are escaped, so a guest's text is safe to pass. */
void vt_log(const char *format, ...) VT_PRINTF(1, 2);
