/* Notes sanitizers' reports through the hooks that their runtimes call. An exit status would not do: UBSan
 * and TSan carry on after a report, and the process may be killed before it exits. */
#include "host/common/sanitizer.h"

#include <sys/mman.h>

#include "protocol/util/util.h"

#define EXPORTED __attribute__((visibility("default")))

EXPORTED __attribute__((weak)) void __sanitizer_set_report_path(const char *path);
EXPORTED void __asan_on_error(void);
EXPORTED void __ubsan_on_report(void);
EXPORTED void __tsan_on_report(const void *report);

static volatile bool *reported;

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
    if (!vt_sanitizer_is_present())
        return;
    void *page = mmap(NULL, VT_PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (page != MAP_FAILED)
        reported = page;
}

bool vt_sanitizer_has_reported(void)
{
    return reported && *reported;
}
