/* The VNC process of a build without VNC. */
#include <stdlib.h>

#include "host/common/log.h"
#include "host/vnc/main.h"

void vt_vnc_prepare(const struct vt_vnc_start *start)
{
}

int vt_vnc_main(const struct vt_vnc_start *start)
{
    vt_log("this build has no VNC; install zlib, libjpeg-turbo, GnuTLS and libxkbcommon, and build with "
           "-Dvnc=enabled");
    return EXIT_FAILURE;
}
