/* The OpenGL contexts that virglrenderer runs on, from EGL and with no window system. */
#pragma once

#include <epoxy/egl.h>
#include <stdbool.h>

#include "protocol/util/error.h"

struct vt_egl {
    EGLDisplay display;
    EGLConfig config;
    bool is_gles; /* the driver has no desktop OpenGL */
};

/* With `render_node` NULL, takes the first GPU that works, or else renders in software. */
bool vt_egl_init(struct vt_egl *egl, const char *render_node, struct vt_error *error);
/* It shares objects with the current context if `shared`. EGL_NO_CONTEXT if the driver lacks the version. */
EGLContext vt_egl_create_context(const struct vt_egl *egl, int major, int minor, bool shared);
