/* The OpenGL contexts that virglrenderer runs on. */
#include "host/virgl/egl.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "host/virgl/libraries.h"
#include "protocol/util/util.h"

#define MAX_DEVICES 64
/* EGL_EXT_device_drm_render_node is newer than some versions of libepoxy. */
#define RENDER_NODE_FILE 0x3377

static bool is_loadable(const char *library)
{
    return dlopen(library, RTLD_LAZY | RTLD_LOCAL) != NULL;
}

static bool choose_api(struct vt_egl *egl, EGLenum api, EGLint renderable)
{
    const EGLint wanted[] = {EGL_SURFACE_TYPE, 0, EGL_RENDERABLE_TYPE, renderable, EGL_NONE};
    EGLint count = 0;
    egl->is_gles = api == EGL_OPENGL_ES_API;
    return VT_GL(eglBindAPI)(api) && VT_GL(eglChooseConfig)(egl->display, wanted, &egl->config, 1, &count) &&
           count;
}

static bool open_display(struct vt_egl *egl, EGLenum platform, void *device)
{
    egl->display = VT_GL(eglGetPlatformDisplayEXT)(platform, device, NULL);
    if (egl->display == EGL_NO_DISPLAY || !VT_GL(eglInitialize)(egl->display, NULL, NULL))
        return false;
    if (VT_GL(epoxy_has_egl_extension)(egl->display, "EGL_KHR_surfaceless_context")) {
        if ((is_loadable("libGL.so.1") || is_loadable("libOpenGL.so.0")) &&
            choose_api(egl, EGL_OPENGL_API, EGL_OPENGL_BIT))
            return true;
        if (is_loadable("libGLESv2.so.2") && choose_api(egl, EGL_OPENGL_ES_API, EGL_OPENGL_ES2_BIT))
            return true;
    }
    VT_GL(eglTerminate)(egl->display);
    return false;
}

/* Whether the device has a render node, and it is the `wanted` one, if that is given under any name. */
static bool has_render_node(EGLDeviceEXT device, const char *wanted)
{
    const char *extensions = VT_GL(eglQueryDeviceStringEXT)(device, EGL_EXTENSIONS);
    if (!VT_GL(epoxy_extension_in_string)(extensions, "EGL_EXT_device_drm_render_node"))
        return false;
    const char *node = VT_GL(eglQueryDeviceStringEXT)(device, RENDER_NODE_FILE);
    struct stat ours;
    struct stat theirs;
    return node && (!wanted ||
                    (stat(node, &ours) == 0 && stat(wanted, &theirs) == 0 && ours.st_rdev == theirs.st_rdev));
}

static bool open_render_node(struct vt_egl *egl, const char *wanted)
{
    EGLDeviceEXT devices[MAX_DEVICES];
    EGLint count = 0;
    if (!VT_GL(epoxy_has_egl_extension)(EGL_NO_DISPLAY, "EGL_EXT_platform_device") ||
        !VT_GL(eglQueryDevicesEXT)(MAX_DEVICES, devices, &count))
        return false;
    for (EGLint i = 0; i < count; i++) {
        if (has_render_node(devices[i], wanted) && open_display(egl, EGL_PLATFORM_DEVICE_EXT, devices[i]))
            return true;
    }
    return false;
}

bool vt_egl_init(struct vt_egl *egl, const char *render_node, struct vt_error *error)
{
    /* libepoxy aborts when a library or a function is missing. */
    if (!is_loadable("libEGL.so.1") ||
        !VT_GL(epoxy_has_egl_extension)(EGL_NO_DISPLAY, "EGL_EXT_platform_base"))
        return vt_fail(error, ENODEV,
                       "the host has no EGL; install libegl1 and a driver such as libgl1-mesa-dri");
    if (open_render_node(egl, render_node))
        return true;
    if (render_node)
        return vt_fail(
            error, ENODEV,
            "EGL has no driver for the --render-node; check its path, and this user's access to it");
    if (VT_GL(epoxy_has_egl_extension)(EGL_NO_DISPLAY, "EGL_MESA_platform_surfaceless") &&
        open_display(egl, EGL_PLATFORM_SURFACELESS_MESA, EGL_DEFAULT_DISPLAY))
        return true;
    return vt_fail(error, ENODEV,
                   "EGL has no working driver; install libgl1 and one such as libgl1-mesa-dri");
}

EGLContext vt_egl_create_context(const struct vt_egl *egl, int major, int minor, bool shared)
{
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION_KHR, major, EGL_CONTEXT_MINOR_VERSION_KHR, minor,
                              EGL_NONE};
    return VT_GL(eglCreateContext)(egl->display, egl->config,
                                   shared ? VT_GL(eglGetCurrentContext)() : EGL_NO_CONTEXT, version);
}
