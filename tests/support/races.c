/* Tells ThreadSanitizer's reports about our code from those about lavapipe's.
 *
 * lavapipe is not instrumented, so the sanitizer sees its calls to free() or memcpy() but not the atomics
 * that order them. A suppression cannot name just those: "race:" also hides our own accesses in a callback or
 * against the driver's, and "called_from_lib:" hides the second kind, and the driver's locks. */
#include <string.h>

#include "tests/support/servers.h"

#define RULE "==================\n"
#define RACE RULE "WARNING: ThreadSanitizer: data race"
#define TOTAL "ThreadSanitizer: reported "

const char *const *vt_test_race_env(void)
{
    /* By default, a report about the driver would hide later ones at its address, and end the worker in
     * error. */
    return vt_test_join(VT_ARGS("TSAN_OPTIONS=suppress_equal_addresses=0:history_size=7:exitcode=0"), NULL);
}

static const char *copy_until(const char *text, const char *end)
{
    return vt_test_format("%.*s", (int)(end - text), text);
}

enum maker {
    MAKER_OTHER,
    MAKER_DRIVER,
    MAKER_FORGOTTEN, /* the sanitizer keeps only so much of a thread's past */
};

/* `access` is a paragraph: a heading, and a stack that begins with the sanitizer's own frames. */
static enum maker find_maker(const char *access)
{
    if (strstr(access, "[failed to restore the stack]"))
        return MAKER_FORGOTTEN;
    for (const char *at = strstr(access, "    #"); at; at = strstr(at + 1, "    #")) {
        const char *frame = copy_until(at, strchrnul(at, '\n'));
        if (!strstr(frame, "(libtsan.so"))
            return strstr(frame, "(libvulkan_lvp.so") ? MAKER_DRIVER : MAKER_OTHER;
    }
    return MAKER_OTHER;
}

/* The first two paragraphs of a report are the two accesses. */
static bool is_within_driver(const char *report)
{
    const char *second = strstr(report, "\n\n");
    const char *third = second ? strstr(second + 1, "\n\n") : NULL;
    return third && find_maker(copy_until(report, second)) == MAKER_DRIVER &&
           find_maker(copy_until(second, third)) != MAKER_OTHER;
}

const char *vt_test_drop_driver_races(const char *log)
{
    char *kept = vt_test_alloc(strlen(log) + 1);
    char *end = kept;
    while (*log) {
        const char *closing = strncmp(log, RACE, strlen(RACE)) ? NULL : strstr(log + 1, "\n" RULE);
        if (closing && is_within_driver(copy_until(log, closing))) {
            log = closing + strlen("\n" RULE);
            continue;
        }
        size_t length = strcspn(log, "\n");
        length += log[length] == '\n';
        if (strncmp(log, TOTAL, strlen(TOTAL)) != 0)
            end = mempcpy(end, log, length);
        log += length;
    }
    return kept;
}
