/* virglrenderer and libepoxy. Only the virgl process loads them: they would double the time that every worker
 * takes to be executed. */
#pragma once

#include <epoxy/egl.h>
#include <virglrenderer.h>

#include "protocol/util/error.h"

/* clang-format off */
#define VT_VIRGL_SYMBOLS(X) \
    X(epoxy_eglBindAPI) X(epoxy_eglChooseConfig) X(epoxy_eglCreateContext) X(epoxy_eglDestroyContext) \
    X(epoxy_eglGetCurrentContext) X(epoxy_eglGetPlatformDisplayEXT) X(epoxy_eglInitialize) \
    X(epoxy_eglMakeCurrent) X(epoxy_eglQueryDeviceStringEXT) X(epoxy_eglQueryDevicesEXT) X(epoxy_eglTerminate) \
    X(epoxy_extension_in_string) X(epoxy_has_egl_extension) \
    X(virgl_renderer_context_create) X(virgl_renderer_context_destroy) X(virgl_renderer_create_fence) \
    X(virgl_renderer_ctx_attach_resource) X(virgl_renderer_ctx_detach_resource) X(virgl_renderer_fill_caps) \
    X(virgl_renderer_force_ctx_0) X(virgl_renderer_get_cap_set) X(virgl_renderer_init) X(virgl_renderer_poll) \
    X(virgl_renderer_resource_attach_iov) X(virgl_renderer_resource_create) \
    X(virgl_renderer_resource_detach_iov) X(virgl_renderer_resource_unref) X(virgl_renderer_submit_cmd) \
    X(virgl_renderer_transfer_read_iov) X(virgl_renderer_transfer_write_iov) X(virgl_set_debug_callback)
/* clang-format on */

#define VT_VIRGL_MEMBER(name) __typeof__(name) *(name);
struct vt_virgl_libraries {
    VT_VIRGL_SYMBOLS(VT_VIRGL_MEMBER)
};

extern struct vt_virgl_libraries vt_virgl_libraries;

/* As in VT_GL(eglTerminate)(display). libepoxy's EGL functions are variables, which it sets at their first
 * call.
 */
#define VT_GL(name) (*vt_virgl_libraries.name)

/* Fills vt_virgl_libraries, for good. */
bool vt_virgl_load_libraries(struct vt_error *error);
