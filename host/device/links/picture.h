/* The device process's copy of what a host sink shows: two buffers in one memfd, so that it can go on
 * drawing while the display process reads. */
#pragma once

#include "host/ipc/display.h"

/* A zeroed picture is off. */
struct vt_picture {
    uint32_t serial; /* rises with each change of size or format */
    uint32_t width;
    uint32_t height;
    struct vt_frame_params params;
    uint8_t *bytes; /* NULL until the first drawing */
    int fd;
    uint32_t newest;                /* the buffer with the whole picture */
    bool newest_is_lent;            /* and so must not be written */
    struct virtio_gpu_rect behind;  /* where the other buffer lags */
    struct virtio_gpu_rect changed; /* since it was last lent */
};

/* Drops the pixels. Old ones that are lent stay valid, since the borrower has its own descriptor. */
void vt_picture_resize(struct vt_picture *picture, uint32_t width, uint32_t height);
/* Another format drops them too. Returns whether it has. */
bool vt_picture_set_params(struct vt_picture *picture, const struct vt_frame_params *params);

/* Where the caller must write all of `damage`, with rows `*stride` apart. NULL if that is empty or not within
 * the picture, or there is no memory. */
uint8_t *vt_picture_open(struct vt_picture *picture, struct virtio_gpu_rect damage, size_t *stride);
/* False if nothing was drawn: `damage` is empty or outside the picture, or there is no memory. */
bool vt_picture_draw(struct vt_picture *picture, struct virtio_gpu_rect damage, const void *pixels,
                     size_t stride);

/* Describes the newest buffer in `frame`. One is lent at a time. */
void vt_picture_lend(struct vt_picture *picture, struct vt_frame *frame);
void vt_picture_take_back(struct vt_picture *picture);
