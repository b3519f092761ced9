/* A guest in which a compositor runs on KMS, started as docs/manual/desktops.md says. */
#pragma once

#include "tests/support/vm.h"

struct vt_session {
    const char *name;
    struct vt_test_vm *vm;
    struct vt_test_process *compositor;
};

/* Boots, starts "sway", "weston", "weston-zink" or "mutter", and waits until it takes clients. Fails the case
 * unless it renders with the driver that the manual promises. */
struct vt_session *vt_session_start(const char *name);
/* Fails the case if the compositor has ended, or the host has reported a fault. */
void vt_session_stop(struct vt_session *session);

/* The manual's command that holds these words. */
const char *vt_manual_command(const char *words);

/* Starts a program that can reach the compositor and its Xwayland. Assignments may precede it. */
struct vt_test_process *vt_session_spawn(struct vt_session *session, const char *format, ...) VT_PRINTF(2, 3);

/* Waits until `holds` is true of a screendump, and keeps that as SESSION-NAME.png beside the test's program.
 * If `client` or the compositor ends first, or nothing comes, it keeps the last one and fails the case. */
void vt_session_await(struct vt_session *session, struct vt_test_process *client, const char *name,
                      bool (*holds)(const struct vt_test_image *screen, void *data), void *data);
