/* How a program in the guest has its test look at QEMU's console. */
#include "tests/present/support/console.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define REQUEST "%s/request.%u" /* a vt_console_check */
#define ANSWER "%s/answer.%u"   /* empty; it appears once the screen has matched */

void vt_console_expect(const char *share, struct vt_console_check check)
{
    static uint32_t checks;
    const char *draft = vt_test_format("%s/draft", share);
    FILE *file = fopen(draft, "we");
    assert_non_null(file);
    assert_int_equal(fwrite(&check, sizeof(check), 1, file), 1);
    assert_int_equal(fclose(file), 0);
    assert_int_equal(rename(draft, vt_test_format(REQUEST, share, checks)), 0);
    const char *answer = vt_test_format(ANSWER, share, checks++);
    VT_TEST_WAIT_UNTIL(access(answer, F_OK) == 0);
}

/* NULL, or what differs. */
static const char *look(struct vt_test_vm *vm, const struct vt_console_check *check,
                        const struct vt_console_check *last)
{
    struct vt_test_image *screen = vt_test_vm_screendump(vm, check->scanout);
    const char *difference = vt_pattern_compare(check->pattern, check->format, check->extent, screen);
    if (difference && check->follows && vt_pattern_compare(last->pattern, last->format, last->extent, screen))
        VT_TEST_FAIL("neither picture %u nor the one before: %s", check->pattern.seed, difference);
    vt_test_image_release(screen);
    return difference;
}

uint32_t vt_console_serve(struct vt_test_vm *vm, struct vt_test_process *guest)
{
    struct vt_console_check check, last = {0};
    for (uint32_t checks = 0;; checks++) {
        const char *request = vt_test_format(REQUEST, vm->share, checks);
        VT_TEST_WAIT_UNTIL(access(request, F_OK) == 0 || vt_test_has_ended(guest));
        if (access(request, F_OK) != 0)
            return checks;

        memcpy(&check, vt_test_read_file(request, NULL), sizeof(check));
        if (!VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, !look(vm, &check, &last)))
            VT_TEST_FAIL("picture %u: %s", checks, look(vm, &check, &last));
        vt_test_write_file(vt_test_format(ANSWER, vm->share, checks), "");
        last = check;
    }
}
