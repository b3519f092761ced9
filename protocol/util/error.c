/* Fills in a failure's cause. */
#include "protocol/util/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

bool vt_fail(struct vt_error *error, int code, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(error->text, sizeof(error->text), format, args);
    va_end(args);
    error->code = code;
    return false;
}

bool vt_fail_errno(struct vt_error *error)
{
    return vt_fail(error, errno, "%m");
}
