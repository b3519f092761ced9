/* Styled frames: taking a style from a guest's board, and telling that board how the frame fares. */
#pragma once

#include "host/device/display_link.h"

struct vt_context;
struct vt_resource;
struct vt_screens;

struct vt_board_place {
    struct vt_resource *resource; /* NULL if there is none */
    uint32_t offset;
};

/* A scanout's. Guests choose their serials, so the display process gets tickets, which never repeat. */
struct vt_board_feed {
    struct vt_board_place place;
    uint32_t ticket;     /* the latest */
    uint32_t open_count; /* how many tickets, back from that, await their fate */
    uint32_t serials[VT_BOARD_FATES];
};

/* Its data is the vt_screens. */
extern const struct vt_frame_listener vt_boards_listener;

/* VT_DEVICE_STYLE, for two shared resources of the context's. A bad style ends the context. */
void vt_boards_take_style(struct vt_context *context, struct vt_board_place place, struct vt_resource *frame);
/* `frame` is about to be drawn on a window or monitor. Returns the style for the display process. */
struct vt_frame_style vt_boards_begin_frame(struct vt_screens *screens, uint32_t index,
                                            const struct vt_resource *frame);
/* No frame that the scanout was given will be shown any more, so nobody is to wait for one. */
void vt_boards_settle(struct vt_screens *screens, uint32_t index);
/* Tells the VM's boards what a pause has kept back. */
void vt_boards_resume(struct vt_screens *screens);
/* For a resource that is being destroyed. */
void vt_boards_forget(struct vt_screens *screens, struct vt_resource *resource);
