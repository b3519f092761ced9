/* The numbers, sizes and window sizes of the command line. */
#include "host/supervisor/cli/values.h"

#include <ctype.h>
#include <string.h>

/* Digits only: strtoull() would also take spaces, and turn "-1" into a huge limit. Returns the rest. */
static const char *take_number(const char *text, uint64_t *value)
{
    if (!isdigit((unsigned char)*text))
        return NULL;
    for (*value = 0; isdigit((unsigned char)*text); text++) {
        if (__builtin_mul_overflow(*value, 10, value) || __builtin_add_overflow(*value, *text - '0', value))
            return NULL;
    }
    return text;
}

bool vt_parse_number(const char *text, uint64_t *value)
{
    const char *rest = take_number(text, value);
    return rest && !*rest;
}

bool vt_parse_size(const char *text, uint64_t *value)
{
    static const char units[] = "KMGT";
    const char *rest = take_number(text, value);
    if (!rest || !*rest)
        return rest != NULL;
    const char *unit = strchr(units, toupper((unsigned char)*rest));
    if (!unit || (rest[1] && strcmp(rest + 1, "iB") != 0))
        return false;
    return !__builtin_mul_overflow(*value, UINT64_C(1024) << (10 * (unit - units)), value);
}

bool vt_parse_window(const char *text, struct vt_window_size *size)
{
    uint64_t width;
    uint64_t height;
    const char *rest = take_number(text, &width);
    if (!rest || *rest != 'x' || !vt_parse_number(rest + 1, &height))
        return false;
    *size = (struct vt_window_size){(uint32_t)width, (uint32_t)height};
    return width && height && width <= VT_MAX_WINDOW_SIDE && height <= VT_MAX_WINDOW_SIDE;
}
