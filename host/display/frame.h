/* The display process's view of a picture that the device process lends it. For one thread. */
#pragma once

#include "host/ipc/display.h"

/* Starts zeroed. */
struct vt_frame_reader {
    uint8_t *bytes;
    size_t size;
    struct vt_frame last;
    bool is_current; /* the destination holds `last`; clear it if the destination is lost */
};

/* Whether a frame may be read: the device process parses a guest's bytes, and is not trusted either. */
bool vt_frame_is_valid(const struct vt_frame *frame, int memfd);

/* Brings `pixels`, of the frame's size, up to date with a valid frame and its cursor. */
bool vt_frame_read(struct vt_frame_reader *reader, const struct vt_frame *frame, int memfd, uint32_t *pixels);
void vt_frame_reader_fini(struct vt_frame_reader *reader);

/* Gives a scanout's buffer back to the device process. Any thread may call it. */
void vt_frame_return(int link, uint32_t scanout);
