/* How console_guest asks vm_test to look at QEMU's console: numbered files in the shared folder. */
#pragma once

#include "tests/support/wsi/pattern.h"

#define VT_CONSOLE_REQUEST "%s/request.%u" /* a vt_console_check */
#define VT_CONSOLE_ANSWER "%s/answer.%u"   /* empty; it appears once the screen has matched */

struct vt_console_check {
    uint32_t scanout;
    struct vt_pattern pattern;
    VkFormat format;
    VkExtent2D extent;
};
