/* A viewer's update, which threads encode rectangle by rectangle while the process goes on serving. All
 * functions are for its main thread. */
#pragma once

#include "host/vnc/common/device_link.h"
#include "host/vnc/encode/rect.h"

struct vt_encoding_settings {
    struct vt_vnc_format format;
    int32_t encodings[3]; /* of VT_RFB_RAW, VT_RFB_TIGHT and VT_RFB_ZRLE, the best first */
    uint32_t count;
    int32_t jpeg; /* a quality's pseudo-encoding, or 0 */
};

/* It begins as zeros. */
struct vt_vnc_encoder {
    pixman_image_t *picture; /* for the owner to draw on, while it is not busy */

    /* Private. */
    struct vt_vnc_coding coding;
    bool has_started_zrle;
    struct vt_vnc_job *jobs; /* a rectangle each; NULL between updates */
    uint32_t job_count;
    uint32_t sent_jobs;
    size_t sent_bytes; /* of the next */
    /* Under the threads' lock. */
    struct vt_vnc_encoder *next;
    uint32_t taken_jobs;
    uint32_t running_jobs;
};

/* Returns a descriptor that is readable when a rectangle is ready, or -1. The threads are there for good. */
int vt_vnc_start_encoding(struct vt_error *error);
/* For when it is readable. */
void vt_vnc_hear_encoding(void);

void vt_vnc_encoder_fini(struct vt_vnc_encoder *encoder);
/* Whether an update has yet to be taken to its end. The next two are not for that time. */
bool vt_vnc_encoder_is_busy(const struct vt_vnc_encoder *encoder);
/* Gives it a new, black picture. False without memory. */
bool vt_vnc_encoder_resize(struct vt_vnc_encoder *encoder, struct vt_window_size size);
/* Begins to encode a part of the picture that is not empty. Returns how many rectangles there will be, or 0
 * without memory. */
uint32_t vt_vnc_encoder_begin(struct vt_vnc_encoder *encoder, const struct vt_encoding_settings *settings,
                              pixman_region16_t *region);

/* Whether the next function has something to say. */
bool vt_vnc_encoder_is_ready(const struct vt_vnc_encoder *encoder);
/* The next bytes of the update, or NULL if there was no memory for them. */
const uint8_t *vt_vnc_encoder_peek(const struct vt_vnc_encoder *encoder, size_t *size);
void vt_vnc_encoder_take(struct vt_vnc_encoder *encoder, size_t size);
