/* The messages between the display process and its clients. All have a fixed size. */
#pragma once

#include <linux/virtio_gpu.h>

#include "host/ipc/input.h"
#include "protocol/abi/display.h"
#include "protocol/abi/frame.h"

#define VT_OUTPUT_MAX_MODES 32u
#define VT_CURSOR_SIZE 64u

/* What GET_DISPLAY_INFO and the EDID say of a scanout. */
struct vt_output {
    uint32_t sink; /* enum vt_sink */
    uint32_t connected;
    uint32_t width_mm;
    uint32_t height_mm;
    /* At least 1 if connected. The preferred mode is first; of a monitor's others, one for each size. */
    uint32_t mode_count;
    struct vt_display_mode modes[VT_OUTPUT_MAX_MODES];
    char name[VT_DISPLAY_NAME_SIZE];
};

/* One of QEMU's consoles, as its reply to GET_DISPLAY_INFO has it. */
struct vt_console {
    uint32_t enabled;
    uint32_t width;
    uint32_t height;
};

/* The exit status for a --window that cannot be had at the first start. The cause has been logged, and
 * vitrine-host should fail. After any other end the process is to be started again, within a second. */
#define VT_DISPLAY_EXIT_UNUSABLE 78

/* ---- The workers' rendezvous socket: a vt_display_request with a socket, on which these come back ---- */

enum vt_answer_type {
    VT_ANSWER_STARTING, /* a sign of life */
    VT_ANSWER_REPLY,    /* with a memfd of `size` bytes, so that a slow reader blocks nobody */
};

struct vt_answer {
    uint32_t type;
    uint32_t size;
};

/* ---- The device's rendezvous socket: a vt_link_hello with a socket, which carries orders and events ---- */

/* What outlives a display process. */
struct vt_link_hello {
    struct vt_console consoles[VT_MAX_SCANOUTS];
    struct vt_display_mode wanted_modes[VT_MAX_SCANOUTS];
    uint32_t closed_windows; /* a bit for each scanout */
};

/* A picture's memfd holds the cursor's image and then two buffers, whose rows have no gaps. Each buffer is
 * whole pages of any size, so that a driver can import it. */
#define VT_CURSOR_BYTES ((size_t)VT_CURSOR_SIZE * VT_CURSOR_SIZE * 4)
#define VT_PICTURE_ALIGNMENT 65536u

static inline size_t vt_picture_buffer_size(uint32_t width, uint32_t height, uint32_t texel_size)
{
    return (size_t)vt_align((uint64_t)width * height * texel_size, VT_PICTURE_ALIGNMENT);
}

static inline size_t vt_picture_offset(size_t buffer_size, uint32_t buffer)
{
    return VT_PICTURE_ALIGNMENT + buffer_size * buffer;
}

static inline size_t vt_picture_size(size_t buffer_size)
{
    return vt_picture_offset(buffer_size, 2);
}

/* Zeroed parameters stand for XRGB8888 from a guest's kernel, which the sink shows as best it can. */
static inline uint32_t vt_params_texel_size(const struct vt_frame_params *params)
{
    return params->format ? vt_frame_texel_size(params->format) : 4;
}

struct vt_cursor {
    uint32_t visible;
    int32_t x;
    int32_t y;
};

struct vt_frame {
    uint32_t scanout;
    uint32_t picture; /* changes with the memfd */
    uint32_t width;   /* 0 for a scanout that is off; otherwise the memfd comes along */
    uint32_t height;
    uint32_t buffer; /* lent until VT_EVENT_FRAME_READ */
    struct virtio_gpu_rect damage;
    struct vt_cursor cursor;
    struct vt_frame_params params; /* its serial is the device process's own */
};

static inline size_t vt_frame_buffer_size(const struct vt_frame *frame)
{
    return vt_picture_buffer_size(frame->width, frame->height, vt_params_texel_size(&frame->params));
}

/* An order waits until the last one of its kind (and scanout) is answered, so the socket never fills. */
enum vt_display_command_type {
    VT_DISPLAY_COMMAND_CONSOLES,
    VT_DISPLAY_COMMAND_FRAME,
};

struct vt_display_command {
    uint32_t type;
    union {
        struct vt_console consoles[VT_MAX_SCANOUTS];
        struct vt_frame frame;
    };
};

enum vt_event_type {
    VT_EVENT_FRAME_READ,
    VT_EVENT_CONSOLES_SET,
    VT_EVENT_WINDOW_CLOSED,
    VT_EVENT_MODE_WANTED,  /* `mode`, for the next hello */
    VT_EVENT_MONITOR,      /* `output` is the monitor at `scanout` */
    VT_EVENT_MONITORS,     /* ends a run of VT_EVENT_MONITOR: there are `count` */
    VT_EVENT_INPUT,        /* `input` */
    VT_EVENT_FRAME_WANTED, /* to be shown again, since the display process keeps no copy */
    VT_EVENT_FEEDBACK,     /* `feedback` */
    VT_EVENT_VBLANK,       /* the `count` so far, or 0 once they are no longer counted */
};

struct vt_event {
    uint32_t type;
    uint32_t scanout;
    union {
        uint32_t count;
        struct vt_display_mode mode;
        struct vt_output output;
        struct vt_input_event input;
        struct vt_frame_feedback feedback;
    };
};
