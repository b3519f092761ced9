/* The virgl process of a build without virglrenderer. */
#include "host/common/log.h"
#include "host/virgl/main.h"

int vt_virgl_main(const struct vt_virgl_start *start)
{
    vt_log("the guest gets no OpenGL: this build lacks virglrenderer; build with -Dvirgl=enabled, or pass "
           "--no-virgl");
    return 0;
}
