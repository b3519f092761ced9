/* The servers that tests talk to: vitrine-host on a local socket, Xvfb and headless Weston.
 *
 * An "environment" is a list for vt_test_start() or vt_test_set_env(); vt_test_join() combines two. */
#pragma once

#include "tests/support/image.h"
#include "tests/support/process.h"

/* Manifests of the host drivers. */
const char *vt_test_lavapipe(void);
const char *vt_test_swiftshader(void);

/* What is under test: this build's, unless VITRINE_TEST_HOST or VITRINE_TEST_ICD names another. */
const char *vt_test_host_program(void);
const char *vt_test_icd_manifest(void);

/* The environment in which the loader sees one manifest's driver and no other. */
const char *const *vt_test_driver_env(const char *manifest);
/* For a process that loads lavapipe itself, lest LeakSanitizer fail it: this one, or one with that
 * environment. */
void vt_test_keep_lavapipe(void);
const char *const *vt_test_keep_lavapipe_env(void);
/* The same with no window system, for a host. NULL stands for lavapipe. */
const char *const *vt_test_host_env(const char *manifest);

/* Whether this program runs in the guest of qemu/run, where the ICD needs neither a host nor a variable. */
bool vt_test_in_vm(void);

struct vt_test_host {
    struct vt_test_process *process; /* vt_test_err() of it is the log */
    const char *socket;
    const char *const *env; /* a client's environment */
};

/* Starts vitrine-host --local with `flags` on the driver of `manifest`, and waits until it listens. It sees
 * no window system unless `env` gives it one. Each argument may be NULL. */
struct vt_test_host *vt_test_host_start(const char *manifest, const char *const *flags,
                                        const char *const *env);
/* Fails the case if a sanitizer has reported anything in the log. The host may have ended already. */
void vt_test_host_stop(struct vt_test_host *host);

/* What those two use under ThreadSanitizer: its options, and a log less the races in which lavapipe makes
 * both accesses. */
const char *const *vt_test_race_env(void);
const char *vt_test_drop_driver_races(const char *log);

/* Connects to a Unix stream socket that `server` is about to offer. The caller closes the result. */
int vt_test_connect(struct vt_test_process *server, const char *path);

/* A window system of its own, with a black background, no panel and no cursor. */
struct vt_test_desktop {
    struct vt_test_process *process; /* vt_test_stop() ends it */
    const char *name;                /* for xcb_connect(), XOpenDisplay() or wl_display_connect() */
    const char *const *env;          /* a client's environment */
};

/* `flags` go to the server, as in VT_ARGS("-extension", "MIT-SHM") or VT_ARGS("--shell=kiosk-shell.so"), and
 * may be NULL. */
struct vt_test_desktop *vt_test_xvfb_start(uint32_t width, uint32_t height, const char *const *flags);
struct vt_test_desktop *vt_test_weston_start(uint32_t width, uint32_t height, const char *const *flags);
/* With the OpenGL renderer, which in a guest is virgl. */
struct vt_test_desktop *vt_test_weston_start_gl(uint32_t width, uint32_t height, const char *const *flags);

/* The environment of a process that sees both. */
const char *const *vt_test_both_desktops(const struct vt_test_desktop *xvfb,
                                         const struct vt_test_desktop *weston);

/* What is on the whole screen now. The X server can be any of depth 24. */
struct vt_test_image *vt_test_x11_capture(const char *display);
struct vt_test_image *vt_test_weston_capture(const struct vt_test_desktop *weston);
