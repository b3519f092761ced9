/* The host's half of a test with show_plane, on either transport.
 *
 * show_plane presents a pattern, prints "step N: FORMAT PHASE", and waits for the file seen-N. It sweeps
 * every listed format with every listed present mode. Then it keeps one swapchain until its display goes
 * away, checks how Vulkan tells of that, and ends. */
#pragma once

#include "tests/display/scripted.h"
#include "tests/support/servers.h"
#include "tests/support/vm.h"

struct viewer {
    /* Where the guest runs: one of these. */
    struct vt_test_host *host;
    struct vt_test_vm *vm;
    /* Where its first display shows: one of these. */
    struct vt_test_desktop *xvfb;
    struct vt_test_desktop *weston;
    struct vt_test_script *driver;
    struct vt_display_mode mode; /* the display must list it */

    /* Private. */
    struct vt_test_process *guest;
    const char *folder;
    uint32_t step;
};

/* Runs the whole course, with a killed display process halfway. The display is gone afterwards. Returns the
 * number of steps in the sweep. */
uint32_t viewer_watch(struct viewer *viewer);

/* A monitor with 3,000 modes and an awkward name, plugged in. */
struct vt_test_script *viewer_script_monitor(void);
#define VIEWER_MONITOR_MODE ((struct vt_display_mode){333, 217, 74973})

/* Checks that vitrine-info's JSON gives the script's first monitor unchanged. */
void viewer_assert_monitor_modes(const char *report, const struct vt_test_script *driver);
