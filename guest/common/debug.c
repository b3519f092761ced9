/* What the ICD tells its user on standard error. */
#include "guest/common/debug.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static _Thread_local struct {
    bool is_deferred;
    char text[512];
} shortage;

bool vt_debug_has(const char *option)
{
    const char *list = secure_getenv("VITRINE_DEBUG");
    while (list && *list) {
        size_t length = strcspn(list, ", ");
        if (length == strlen(option) && !strncmp(list, option, length))
            return true;
        list += length + (list[length] != '\0');
    }
    return false;
}

void vt_debug_print_stats(const struct vt_debug *debug)
{
    const _Atomic uint64_t *count = debug->counters;
    vt_tell("stats: calls=%" PRIu64 " round_trips=%" PRIu64 " doorbells=%" PRIu64 " sleeps=%" PRIu64
            " bytes_sent=%" PRIu64 " bytes_received=%" PRIu64 " frames=%" PRIu64 " frames_copied=%" PRIu64,
            (uint64_t)count[VT_COUNT_CALLS], (uint64_t)count[VT_COUNT_ROUND_TRIPS],
            (uint64_t)count[VT_COUNT_DOORBELLS], (uint64_t)count[VT_COUNT_SLEEPS],
            (uint64_t)count[VT_COUNT_BYTES_SENT], (uint64_t)count[VT_COUNT_BYTES_RECEIVED],
            (uint64_t)count[VT_COUNT_FRAMES], (uint64_t)count[VT_COUNT_FRAMES_COPIED]);
}

void vt_tell(const char *format, ...)
{
    char text[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    fprintf(stderr, "vitrine: %s\n", text);
}

void vt_tell_shortage(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(shortage.text, sizeof(shortage.text), format, args);
    va_end(args);
    if (!shortage.is_deferred)
        vt_tell("%s", shortage.text);
}

void vt_defer_shortages(void)
{
    shortage.is_deferred = true;
    shortage.text[0] = '\0';
}

void vt_resume_shortages(bool is_final)
{
    shortage.is_deferred = false;
    if (is_final && shortage.text[0])
        vt_tell("%s", shortage.text);
}
