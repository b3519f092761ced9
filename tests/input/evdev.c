/* What evdev_reader reads in a guest. */
#include "tests/input/evdev.h"

#include <string.h>

static struct vt_test_process *reader;
static size_t text_seen;

void vt_evdev_expect(const char *text)
{
    (void)VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, strlen(vt_test_out(reader)) >= text_seen + strlen(text) ||
                                                    vt_test_has_ended(reader));
    const char *news = vt_test_out(reader) + text_seen;
    text_seen += strlen(news);
    assert_string_equal(news, text);
}

/* The pipes keep the slow shared folder away from the reader. */
struct vt_test_process *vt_evdev_listen(struct vt_test_vm *vm)
{
    reader = vt_test_vm_spawn(vm, "bash -c 'exec %s > >(cat) 2> >(cat >&2)'",
                              vt_test_build_path("tests/input/evdev_reader"));
    text_seen = 0;
    vt_evdev_expect("ready\n");
    return reader;
}
