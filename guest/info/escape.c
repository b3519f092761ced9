/* Prints text that came from the host or a driver. */
#include "guest/info/escape.h"

#include <stdbool.h>
#include <stdint.h>

#define REPLACEMENT 0xfffdu

static bool is_plain(uint32_t code)
{
    return code >= 0x20 && code < 0x7f && code != '\\';
}

void vt_print_escaped(FILE *out, const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        fprintf(out, is_plain(*c) ? "%c" : "\\x%02x", *c);
}

/* Takes one character, or one bad byte, off the text. */
static uint32_t decode(const unsigned char **text)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *first = (*text)++;
    if (*first < 0x80)
        return *first;
    if (*first < 0xc0 || *first >= 0xf8)
        return REPLACEMENT;
    int more = 1 + (*first >= 0xe0) + (*first >= 0xf0);
    uint32_t code = *first & (0x3fu >> more);
    for (int i = 1; i <= more; i++) {
        if ((first[i] & 0xc0) != 0x80)
            return REPLACEMENT;
        code = code << 6 | (first[i] & 0x3f);
    }
    if (code < least[more] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
        return REPLACEMENT;
    *text += more;
    return code;
}

void vt_print_json_string(FILE *out, const char *text)
{
    fputc('"', out);
    for (const unsigned char *rest = (const unsigned char *)text; *rest;) {
        uint32_t code = decode(&rest);
        if (code == '"' || code == '\\')
            fprintf(out, "\\%c", (int)code);
        else if (is_plain(code))
            fputc((int)code, out);
        else if (code < 0x10000)
            fprintf(out, "\\u%04x", code);
        else
            fprintf(out, "\\u%04x\\u%04x", 0xd800 + ((code - 0x10000) >> 10), 0xdc00 + (code & 0x3ff));
    }
    fputc('"', out);
}
