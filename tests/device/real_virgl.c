/* The virgl process without a supervisor or a sandbox, for the rig. Its standard input is its socket. */
#include <unistd.h>

#include "host/virgl/main.h"

int main(void)
{
    const struct vt_config config = {0};
    _exit(vt_virgl_main(&(struct vt_virgl_start){&config, STDIN_FILENO}));
}
