/* The device process: one device, its front ends, and their loop. */
#include "host/device/main.h"

#include "host/common/log.h"
#include "host/device/frontend/local.h"
#include "host/device/frontend/vhost_gpu.h"

static int serve(struct vt_device *device, const struct vt_device_start *start)
{
    bool wants_local = start->local_listener >= 0;
    bool wants_vhost = start->vhost_listener >= 0 || start->vhost_fd >= 0;
    struct vt_local_server *local =
        wants_local ? vt_local_server_create(device, start->local_listener) : NULL;
    struct vt_vhost *vhost =
        wants_vhost ? vt_vhost_create(device, start->vhost_listener, start->vhost_fd) : NULL;
    if ((wants_local && !local) || (wants_vhost && !vhost)) {
        vt_log("cannot serve a socket (%m); check the limits on memory and open files");
        vt_loop_quit(device->loop, 1);
    }
    while (!device->loop->done)
        vt_loop_step(device->loop, true);
    if (vhost)
        vt_vhost_destroy(vhost);
    if (local)
        vt_local_server_destroy(local);
    return device->loop->status;
}

int vt_device_main(const struct vt_device_start *start)
{
    struct vt_loop loop;
    if (!vt_loop_init(&loop)) {
        vt_log("cannot make an event loop (%m); check the limit on open files");
        return 1;
    }
    struct vt_device device;
    int status = 1;
    if (vt_device_init(&device, &loop, start)) {
        status = serve(&device, start);
        vt_device_fini(&device);
    }
    vt_loop_fini(&loop);
    return status;
}
