/* A VNC viewer: RFB 3.8 with no password and the raw encoding, as RFC 6143 gives it. */
#pragma once

#include "tests/support/image.h"

/* What a viewer says that it can do, beyond taking pixels. */
#define VT_TEST_VNC_SIZES 1u
#define VT_TEST_VNC_CURSOR 2u

/* Takes updates until `condition` holds. If none comes any more, the case fails. */
#define VT_TEST_VNC_AWAIT(viewer, condition)                                                                 \
    while (!(condition))                                                                                     \
    vt_test_vnc_update(viewer)

struct vt_test_vnc {
    int socket;
    struct vt_test_image *screen;
    uint64_t pixels_taken;        /* of the screen, in all updates */
    struct vt_test_image *cursor; /* or NULL. Where it is transparent, it is black */
    uint32_t hot_x;
    uint32_t hot_y;
};

/* Shakes hands on a connected socket, and asks for nothing. */
struct vt_test_vnc *vt_test_vnc_greet(int socket, unsigned abilities);
/* The same on `server`'s Unix socket, and then takes the whole screen. */
struct vt_test_vnc *vt_test_vnc_connect(struct vt_test_process *server, const char *path, unsigned abilities);
void vt_test_vnc_close(struct vt_test_vnc *viewer);

void vt_test_vnc_request(const struct vt_test_vnc *viewer, bool only_changes);
void vt_test_vnc_take(struct vt_test_vnc *viewer);
/* Asks for what has changed, and takes it. */
void vt_test_vnc_update(struct vt_test_vnc *viewer);

void vt_test_vnc_key(const struct vt_test_vnc *viewer, uint32_t keysym, bool down);
void vt_test_vnc_tap(const struct vt_test_vnc *viewer, uint32_t keysym);
/* ASCII, with "\n" for Return. */
void vt_test_vnc_type(const struct vt_test_vnc *viewer, const char *text);
/* Bit N of `buttons` is X11's button N + 1. */
void vt_test_vnc_point(const struct vt_test_vnc *viewer, uint32_t x, uint32_t y, uint8_t buttons);

/* Bytes as they are, on any socket. Both fail the case unless all are moved. */
void vt_test_give(int socket, const void *bytes, size_t size);
void vt_test_take(int socket, void *bytes, size_t size);
