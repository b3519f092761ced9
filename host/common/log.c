/* The host's log: single lines on standard error. */
#include "host/common/log.h"

#include <stdio.h>
#include <unistd.h>

static char process_name[32];

void vt_log_set_name(const char *name)
{
    snprintf(process_name, sizeof(process_name), "%s%s", name ? name : "", name ? ": " : "");
}

void vt_log(const char *format, ...)
{
    char text[768];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);

    char line[4 * sizeof(text) + 64];
    size_t length = (size_t)sprintf(line, "vitrine-host: %s", process_name);
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c < 0x20 || *c > 0x7e || *c == '\\')
            length += (size_t)sprintf(line + length, "\\x%02x", *c);
        else
            line[length++] = (char)*c;
    }
    line[length++] = '\n';
    /* One write, so that lines of different processes never mix. */
    (void)!write(STDERR_FILENO, line, length);
}
