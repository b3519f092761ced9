/* A compositor, on a thread of the test, that offers and refuses dma-bufs as it is told. It shows nothing,
 * and keeps each buffer until the next. */
#pragma once

#include "tests/support/image.h"

struct vt_scripted_compositor_rules {
    uint32_t version; /* of linux-dmabuf */
    const char *node; /* its main device, from version 4 on */
    bool offers_linear;
    bool offers_implicit;
    bool offers_xbgr;
    bool fails_linear;
    unsigned fails_after; /* so many buffers, or 0 for never */
};

/* What it has been sent. */
struct vt_scripted_compositor_record {
    unsigned attempts; /* to make a buffer of a dma-buf */
    unsigned buffers;  /* of dma-bufs, that exist */
    bool is_dma_buf;   /* the rest is about the last commit */
    uint32_t format;
    uint64_t modifier;
    struct vt_test_image *picture;
};

struct vt_scripted_compositor;

/* `*socket` is a connection to it. Buffers must be of the given size. */
struct vt_scripted_compositor *vt_scripted_compositor_start(struct vt_scripted_compositor_rules rules,
                                                            uint32_t width, uint32_t height, int *socket);
/* Steady after a round trip. */
const struct vt_scripted_compositor_record *
vt_scripted_compositor_record(const struct vt_scripted_compositor *compositor);
/* Once the connection is closed. */
void vt_scripted_compositor_stop(struct vt_scripted_compositor *compositor);
