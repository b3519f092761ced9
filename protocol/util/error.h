/* How the host's code, the decoder included, reports a failure.
 *
 * A function that fails returns false, or NULL in place of a pointer, or -1 in place of a descriptor or pid.
 * Where its caller needs the cause, it fills the `struct vt_error` that it takes last. Otherwise it has
 * dealt with the cause itself, or only wraps a system call and leaves errno as that did. */
#pragma once

#include "protocol/util/util.h"

#define VT_REASON_SIZE 256u /* also in the context page */

struct vt_error {
    int code;                  /* an errno */
    char text[VT_REASON_SIZE]; /* one line: the cause, and the next step if there is one */
};

/* Both return false. No argument may point into `error`. */
__attribute__((cold)) bool vt_fail(struct vt_error *error, int code, const char *format, ...) VT_PRINTF(3, 4);
/* For a failed system call: errno, in the C library's words. */
__attribute__((cold)) bool vt_fail_errno(struct vt_error *error);
