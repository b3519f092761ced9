/* Which sink each scanout has, and what it offers. */
#include "host/ipc/sink_layout.h"

#include <stdio.h>

#define REFRESH 60000u
#define DOTS_PER_INCH 96u

/* QEMU's default too. */
static const struct vt_window_size default_size = {1280, 800};

static const struct vt_window_size common_sizes[] = {
    {3840, 2160}, {2560, 1440}, {1920, 1200}, {1920, 1080}, {1680, 1050}, {1600, 900}, {1440, 900},
    {1366, 768},  {1280, 1024}, {1280, 800},  {1280, 720},  {1024, 768},  {800, 600},  {640, 480},
};
_Static_assert(VT_COUNT(common_sizes) < VT_OUTPUT_MAX_MODES, "the preferred size needs a place too");

uint32_t vt_sink_layout_limit(const struct vt_config *config)
{
    return config->max_outputs ? VT_MIN(config->max_outputs, VT_MAX_SCANOUTS) : VT_MAX_SCANOUTS;
}

uint32_t vt_sink_layout_vnc_scanout(const struct vt_config *config)
{
    return config->window_count;
}

static uint32_t millimetres(uint32_t pixels)
{
    return VT_MAX(1, pixels * 254 / (10 * DOTS_PER_INCH));
}

static void offer_modes(struct vt_output *output, struct vt_window_size size)
{
    if (!size.width || !size.height || size.width > VT_DISPLAY_MAX_EXTENT ||
        size.height > VT_DISPLAY_MAX_EXTENT)
        size = default_size;
    output->width_mm = millimetres(size.width);
    output->height_mm = millimetres(size.height);
    output->modes[output->mode_count++] = (struct vt_display_mode){size.width, size.height, REFRESH};
    for (size_t i = 0; i < VT_COUNT(common_sizes); i++) {
        struct vt_window_size common = common_sizes[i];
        if (common.width != size.width || common.height != size.height)
            output->modes[output->mode_count++] =
                (struct vt_display_mode){common.width, common.height, REFRESH};
    }
}

void vt_sink_layout_describe(const struct vt_sink_layout *layout, uint32_t scanout, struct vt_output *output)
{
    const struct vt_config *config = layout->config;
    if (scanout >= config->window_count && scanout - config->window_count < layout->monitor_count) {
        *output = layout->monitors[scanout];
        return;
    }

    *output = (struct vt_output){0};
    struct vt_window_size size = default_size;
    const char *kind = "display";
    bool connected = scanout < VT_MAX(config->max_outputs, 1);
    if (scanout < config->window_count) {
        output->sink = VT_SINK_WINDOW;
        kind = "window";
        size = config->windows[scanout];
        connected = !(layout->closed_windows & (1u << scanout));
    } else if (config->vnc.enabled && scanout == vt_sink_layout_vnc_scanout(config)) {
        output->sink = VT_SINK_VNC;
        kind = "VNC";
        size = config->vnc.size;
        connected = true;
    } else if (config->serves_vm) {
        const struct vt_console *console = &layout->consoles[scanout];
        output->sink = VT_SINK_CONSOLE;
        kind = "console";
        if (console->enabled) {
            size = (struct vt_window_size){console->width, console->height};
            connected = true;
        }
    }
    output->connected = connected && scanout < vt_sink_layout_limit(config);
    snprintf(output->name, sizeof(output->name), "Vitrine %s %u", kind, scanout);
    offer_modes(output, size);
}
