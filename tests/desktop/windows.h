/* The clients that the tests run on a desktop. Each function returns once the screen shows the right picture.
 */
#pragma once

#include "tests/desktop/session.h"

enum vt_program {
    VT_VKCUBE_WAYLAND,
    VT_VKCUBE_X11,
    VT_GLMARK2_WAYLAND,
    VT_GLXGEARS,
    VT_XLOGO,
};

/* Fails the case unless it renders on the host's GPU. No other window may look like the program's. */
struct vt_test_process *vt_program_start(struct vt_session *session, enum vt_program program);
/* Waits until its picture has been seen, and unless it is a still one, has changed. */
void vt_program_expect(struct vt_session *session, enum vt_program program, struct vt_test_process *process);
/* Stops it, and waits until its window has gone. */
void vt_program_stop(struct vt_session *session, enum vt_program program, struct vt_test_process *process);

/* client.c, which shows a frame whenever it is told to. */
struct vt_stepper {
    struct vt_session *session;
    struct vt_test_process *process;
    const char *name;
    bool stalls;
    uint32_t seed;
};

/* `system` is "wayland" or "x11". The process's standard error has libwayland's trace. */
struct vt_stepper vt_stepper_start(struct vt_session *session, const char *system, bool stalls);
/* Its latest frame is on the screen. */
void vt_stepper_expect(struct vt_stepper *stepper);
/* Has it show that many frames, each of which must reach the screen exactly. */
void vt_stepper_advance(struct vt_stepper *stepper, uint32_t frames);
/* Kills it, and waits until its window has gone. */
void vt_stepper_kill(struct vt_stepper *stepper);
