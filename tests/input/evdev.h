/* What evdev_reader reads in a guest. */
#pragma once

#include "tests/support/vm.h"

/* Starts a new reader, to which the next function listens. */
struct vt_test_process *vt_evdev_listen(struct vt_test_vm *vm);
/* Waits for as much as `text`, and fails the case if it is anything else. */
void vt_evdev_expect(const char *text);
