/* Which sink each scanout has, and what it offers. The device and display processes both keep a layout,
 * so the guest's kernel and its Vulkan programs see the same displays. */
#pragma once

#include "host/common/config.h"
#include "host/ipc/display.h"

struct vt_sink_layout {
    const struct vt_config *config;
    struct vt_console consoles[VT_MAX_SCANOUTS];
    uint32_t closed_windows; /* a bit for each scanout */
    uint32_t monitor_count;  /* they follow the windows; an unplugged one keeps its place */
    struct vt_output monitors[VT_MAX_SCANOUTS]; /* by scanout */
};

/* How many scanouts may have a sink. */
uint32_t vt_sink_layout_limit(const struct vt_config *config);

/* The one that VNC shows, if it is enabled. It follows the windows, and there are no monitors beside it. */
uint32_t vt_sink_layout_vnc_scanout(const struct vt_config *config);

void vt_sink_layout_describe(const struct vt_sink_layout *layout, uint32_t scanout, struct vt_output *output);
