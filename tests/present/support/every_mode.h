/* A host driver that lists all four present modes, each compatible with all. Real ones list fewer. */
#pragma once

#include "tests/display/scripted.h"

static inline struct vt_test_script *vt_script_every_mode(void)
{
    struct vt_test_script *driver = vt_test_script_create();
    struct vt_script_surface *probe = &driver->script.probe;
    probe->present_mode_count = VK_PRESENT_MODE_FIFO_RELAXED_KHR + 1;
    for (uint32_t mode = 0; mode < probe->present_mode_count; mode++)
        probe->present_modes[mode] = (struct vt_script_present_mode){mode};
    driver->script.quirks = VT_SCRIPT_UNWRITTEN_COMPATIBILITY;
    vt_test_script_apply(driver);
    return driver;
}
