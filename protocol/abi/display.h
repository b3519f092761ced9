/* What a guest asks the display process, and its answers: flat, little-endian, and free of pointers.
 *
 * To stay compatible, a structure only grows at its end, and a request only gives meaning to words that
 * were zero. Readers go through vt_display_read and vt_display_read_entry, which check every bound, skip
 * the fields that they do not know, and give zero for those that an older host does not send. */
#pragma once

#include <string.h>

#include "protocol/abi/context.h"
#include "protocol/util/util.h"

#define VT_DISPLAY_NAME_SIZE 256u
#define VT_DISPLAY_MAX_EXTENT 16384u     /* of a scanout's picture */
#define VT_DISPLAY_MAX_REPLY (32u << 20) /* in bytes */

/* VkDisplayModeParametersKHR. */
struct vt_display_mode {
    uint32_t width;
    uint32_t height;
    uint32_t refresh; /* in millihertz */
};

static inline VkExtent2D vt_mode_extent(struct vt_display_mode mode)
{
    return (VkExtent2D){mode.width, mode.height};
}

enum vt_display_question {
    /* vt_surface_reply, for any surface but a display plane's. The probe is of `kind` if the host has such a
     * one, and the reply's origin tells. */
    VT_ASK_PROBE_SURFACE = 1,
    /* vt_surface_reply, for a display-plane surface on `scanout` at `mode`. A host window or monitor
     * answers with its own surface, and any other sink with the probe surface. */
    VT_ASK_SCANOUT_SURFACE = 2,
    /* vt_displays_reply. */
    VT_ASK_DISPLAYS = 3,
    /* vt_display_reply alone. Names the refresh rate, which SET_SCANOUT cannot carry: a host monitor takes
     * `mode` whenever `scanout` shows a picture of that size. A zeroed mode withdraws it. */
    VT_ASK_SET_MODE = 4,
    /* vt_display_reply alone, which is OK if the monitor on `scanout` can take `mode`, listed or not. */
    VT_ASK_MAKE_MODE = 5,
};

/* After the first, in the order in which one stands in for another. */
enum vt_surface_kind {
    VT_SURFACE_ANY = 0,
    VT_SURFACE_X11 = 1,
    VT_SURFACE_WAYLAND = 2,
    VT_SURFACE_HEADLESS = 3,
    VT_SURFACE_KINDS,
};

/* Fields that the question does not use are zero. */
struct vt_display_request {
    uint32_t question;
    uint32_t scanout;
    struct vt_display_mode mode;
    uint32_t kind; /* enum vt_surface_kind */
    uint32_t reserved[2];
};

enum vt_display_status {
    VT_DISPLAY_OK = 0,
    VT_DISPLAY_LOST = 1,    /* the window was closed, the monitor unplugged, or the driver failed */
    VT_DISPLAY_UNKNOWN = 2, /* this host does not know the question */
};

/* Begins every reply. Unless the status is OK, nothing follows. */
struct vt_display_reply {
    uint32_t status;
    uint32_t head_size; /* of the structure that this one begins */
};

/* `count` entries, `stride` bytes apart, at `offset` from the reply's first byte. */
struct vt_display_table {
    uint32_t offset;
    uint32_t count;
    uint32_t stride;
};

/* The host object whose answer this is. */
enum vt_origin {
    VT_ORIGIN_FORMAT_PROPERTIES = 0, /* the host can make no surface */
    VT_ORIGIN_HEADLESS_PROBE = 1,
    VT_ORIGIN_XCB_PROBE = 2,
    VT_ORIGIN_WAYLAND_PROBE = 3,
    VT_ORIGIN_HOST_WINDOW = 4,
    VT_ORIGIN_HOST_MONITOR = 5,
};

struct vt_surface_format {
    uint32_t format;
    uint32_t color_space;
};

struct vt_present_mode {
    uint32_t mode;
    uint32_t min_image_count; /* with this mode named in VkSurfacePresentModeEXT */
    uint32_t max_image_count;
    uint32_t scaling; /* VkSurfacePresentScalingCapabilitiesEXT's flags, or 0 where the driver gives none */
    uint32_t gravity_x;
    uint32_t gravity_y;
    struct vt_display_table compatible; /* of uint32_t; empty where the driver gives none */
};

/* What the host's driver does for a frame with parameters on a window or monitor. */
#define VT_ABILITY_HDR_METADATA 1u
#define VT_ABILITY_PRESENT_TIMES 2u
#define VT_ABILITY_VBLANKS 4u
#define VT_ABILITY_POWER 8u

/* The lists are the driver's, whole and unfiltered: they may be empty, repeat, or hold unknown values. */
struct vt_surface_reply {
    struct vt_display_reply head;
    uint32_t origin;                       /* enum vt_origin */
    VkSurfaceCapabilitiesKHR capabilities; /* of the host's surface; thirteen 32-bit words */
    struct vt_display_table formats;       /* of vt_surface_format */
    struct vt_display_table present_modes; /* of vt_present_mode */
    uint32_t abilities;
    uint32_t stages; /* of a window or monitor: a bit for each vt_present_stage that its feedback can time */
};

/* Where a scanout's picture goes. */
enum vt_sink {
    VT_SINK_VIRTUAL = 0, /* nowhere: a display of the local socket */
    VT_SINK_CONSOLE = 1, /* QEMU's console */
    VT_SINK_WINDOW = 2,  /* --window */
    VT_SINK_MONITOR = 3, /* --host-displays */
    VT_SINK_VNC = 4,     /* --vnc-listen; a guest takes any sink that it does not know for a virtual one */
};

struct vt_display_info {
    uint32_t scanout;
    uint32_t sink;
    uint32_t width_mm;
    uint32_t height_mm;
    uint32_t width; /* the native or preferred resolution */
    uint32_t height;
    /* Of vt_display_mode, never empty. A monitor's are its driver's, unchanged. Any other display has its
     * preferred size first, then the common modes. */
    struct vt_display_table modes;
    char name[VT_DISPLAY_NAME_SIZE]; /* terminated; the driver's bytes, so escape it to print it */
};

/* Only connected displays are listed, by rising scanout: a closed window or unplugged monitor is absent. */
struct vt_displays_reply {
    struct vt_display_reply head;
    struct vt_display_table displays; /* of vt_display_info */
};

_Static_assert(sizeof(struct vt_display_request) == 32, "the request's size is fixed");
_Static_assert(sizeof(struct vt_surface_reply) == 96, "the layout is the same in every ABI");

static inline void vt_display_copy_known(void *out, size_t out_size, const void *from, size_t from_size)
{
    memset(out, 0, out_size);
    memcpy(out, from, VT_MIN(out_size, from_size));
}

/* Copies the structure that begins a reply to `out`. False if the reply is malformed. */
static inline bool vt_display_read(const void *reply, size_t reply_size, void *out, size_t out_size)
{
    struct vt_display_reply head;
    vt_display_copy_known(&head, sizeof(head), reply, reply_size);
    if (head.head_size < sizeof(head) || head.head_size > reply_size)
        return false;
    vt_display_copy_known(out, out_size, reply, head.head_size);
    return true;
}

/* Whether a table lies within its reply, which also bounds its count. */
static inline bool vt_display_table_fits(struct vt_display_table table, size_t reply_size)
{
    return !table.count ||
           (table.stride && vt_range_fits(table.offset, (uint64_t)table.count * table.stride, reply_size));
}

/* Copies an entry of a table to `out`. False if there is no such entry, or the table is malformed. */
static inline bool vt_display_read_entry(const void *reply, size_t reply_size, struct vt_display_table table,
                                         uint32_t index, void *out, size_t out_size)
{
    if (index >= table.count || !vt_display_table_fits(table, reply_size))
        return false;
    vt_display_copy_known(out, out_size, (const char *)reply + table.offset + (size_t)index * table.stride,
                          table.stride);
    return true;
}
