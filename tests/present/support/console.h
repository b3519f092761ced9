/* How a program in the guest has its test look at QEMU's console: numbered files in the shared folder. */
#pragma once

#include "tests/present/support/stage.h"
#include "tests/support/vm.h"

struct vt_console_check {
    uint32_t scanout;
    struct vt_pattern pattern;
    VkFormat format;
    VkExtent2D extent;
    bool follows; /* until it shows, the screen must have the last check's picture, whole */
};

/* In the guest. Returns once the screen has matched. */
void vt_console_expect(const char *share, struct vt_console_check check);
/* On the host, until `guest` ends. Returns how many checks it has made. */
uint32_t vt_console_serve(struct vt_test_vm *vm, struct vt_test_process *guest);
