/* Notes sanitizers' reports through the hooks that their runtimes call. An exit status would not do: UBSan
 * and TSan carry on after a report, and the process may be killed before it exits. */
#include "host/common/sanitizer.h"

#include "protocol/util/shared_pages.h"
#include "protocol/util/util.h"

#define EXPORTED __attribute__((visibility("default")))

EXPORTED __attribute__((weak)) void __sanitizer_set_report_path(const char *path);
EXPORTED void __asan_on_error(void);
EXPORTED void __ubsan_on_report(void);
EXPORTED void __tsan_on_report(const void *report);

static volatile bool *reported;
static int reported_fd = -1;

/* Not instrumented, because TSan calls its hook with its own locks held. */
__attribute__((no_sanitize("thread"))) static void note_report(void)
{
    if (reported)
        *reported = true;
}

void __asan_on_error(void)
{
    note_report();
}

void __ubsan_on_report(void)
{
    note_report();
}

void __tsan_on_report(const void *report)
{
    note_report();
}

bool vt_sanitizer_is_present(void)
{
    return __sanitizer_set_report_path != NULL;
}

void vt_sanitizer_watch(void)
{
    if (vt_sanitizer_is_present())
        reported = vt_shared_pages_create("sanitizer", sizeof(*reported), &reported_fd);
}

int vt_sanitizer_fd(void)
{
    return reported_fd;
}

void vt_sanitizer_join(int fd)
{
    if (fd >= 0)
        reported = vt_shared_pages_join(fd, sizeof(*reported), PROT_READ | PROT_WRITE);
}

bool vt_sanitizer_has_reported(void)
{
    return reported && *reported;
}
