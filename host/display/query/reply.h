/* Builds a reply of protocol/abi/display.h, and sends it to a worker. */
#pragma once

#include "protocol/abi/display.h"

/* Starts zeroed. Failure is sticky, and such a reply is sent as VT_DISPLAY_LOST. */
struct vt_reply {
    char *bytes;
    size_t size;
    size_t room;
    bool failed;
};

/* Reserves a zeroed head of `size` bytes. It comes first, and is filled in last. */
void vt_reply_begin(struct vt_reply *reply, size_t size);
struct vt_display_table vt_reply_add_table(struct vt_reply *reply, const void *entries, uint32_t count,
                                           size_t stride);
/* `head` begins with a vt_display_reply, which this fills in. */
void vt_reply_end(struct vt_reply *reply, const void *head, size_t size);

/* Never blocks. Frees the reply. */
void vt_reply_send(struct vt_reply *reply, int socket);
