/* The device process: one device, its front ends, and their loop. */
#include "host/device/main.h"

#include <unistd.h>

#include "host/common/log.h"
#include "host/device/frontend/local.h"
#include "host/device/frontend/vhost_gpu.h"
#include "host/device/handover/handover.h"

struct front_ends {
    struct vt_local_server *local;
    struct vt_handover *handover;
    struct vt_vhost *vhost;
};

static bool fail_to_serve(void)
{
    vt_log("cannot serve a socket (%m); check the limits on memory and open files");
    return false;
}

static bool serve_vm(struct front_ends *ends, struct vt_device *device, const struct vt_device_start *start)
{
    ends->handover = vt_handover_create(start->handover);
    if (!ends->handover)
        return fail_to_serve();
    int listener = vt_handover_choose_listener(ends->handover, start->vhost_listener);
    ends->vhost = vt_vhost_create(device, listener, start->vhost_fd);
    if (!ends->vhost)
        return fail_to_serve();

    struct vt_vhost_backend *backends[VT_SNAPSHOT_BACKENDS] = {vt_vhost_backend_of(ends->vhost)};
    for (uint32_t i = 1; i < VT_SNAPSHOT_BACKENDS; i++)
        backends[i] = vt_input_backend(device->input, i - 1);
    vt_handover_attach(ends->handover, backends);
    if (listener >= 0 || vt_vhost_backend_is_connected(backends[0]) || device->loop->done)
        return true;
    vt_log("the VM's connection was lost with the last device process; start vitrine-host and the VM again");
    return false;
}

static bool open_front_ends(struct front_ends *ends, struct vt_device *device,
                            const struct vt_device_start *start)
{
    if (start->local_listener >= 0) {
        ends->local = vt_local_server_create(device, start->local_listener);
        if (!ends->local)
            return fail_to_serve();
    }
    return !start->config->serves_vm || serve_vm(ends, device, start);
}

static void close_front_ends(const struct front_ends *ends)
{
    if (ends->vhost)
        vt_vhost_destroy(ends->vhost);
    if (ends->handover)
        vt_handover_destroy(ends->handover);
    if (ends->local)
        vt_local_server_destroy(ends->local);
}

int vt_device_main(const struct vt_device_start *start)
{
    struct vt_loop loop;
    struct vt_device device;
    struct front_ends ends = {0};
    if (!vt_loop_init(&loop)) {
        vt_log("cannot make an event loop (%m); check the limit on open files");
        return 1;
    }
    if (!vt_device_init(&device, &loop, start)) {
        vt_loop_fini(&loop);
        return 1;
    }
    if (!open_front_ends(&ends, &device, start))
        vt_loop_quit(&loop, 1);
    while (!loop.done)
        vt_loop_step(&loop, true);

    const int status = loop.status;
    /* A restarted service goes on with the VM as it is. */
    if (ends.vhost && vt_vhost_backend_is_connected(vt_vhost_backend_of(ends.vhost)))
        _exit(status);
    close_front_ends(&ends);
    vt_device_fini(&device);
    vt_loop_fini(&loop);
    return status;
}
