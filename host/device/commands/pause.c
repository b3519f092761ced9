/* The time in which a VM's rings are stopped. */
#include "host/device/commands/pause.h"

#include "host/common/log.h"
#include "host/device/core/virgl_link.h"
#include "host/device/core/worker_link.h"
#include "host/device/scanout/present_page.h"

/* QEMU stands still meanwhile. A child takes longer only in a debugger, or in a system call that no signal
 * interrupts, and from either it returns straight into the stop. */
#define PATIENCE (5000 * VT_MS)

static bool awaits_child(const struct vt_device *device)
{
    const struct vt_worker_link *worker;
    LIST_FOREACH (worker, &device->workers, link) {
        if (worker->serves_vm && !worker->has_stopped)
            return true;
    }
    return vt_virgl_link_is_stopping(device->virgl);
}

bool vt_device_is_pausing(const struct vt_device *device)
{
    return device->pause_deadline.deadline && awaits_child(device);
}

static void stop_waiting(void *data)
{
    struct vt_device *device = data;
    if (awaits_child(device))
        vt_log(
            "a worker or the virgl process did not stop with the VM; if no debugger holds it, see the host's "
            "kernel log");
    vt_device_announce_idle(device);
}

void vt_client_pause(struct vt_client *vm)
{
    struct vt_device *device = vm->device;
    if (vm->is_paused)
        return;
    vm->is_paused = true;
    device->pause_count++;
    struct vt_worker_link *worker;
    LIST_FOREACH (worker, &device->workers, link) {
        if (worker->serves_vm)
            vt_worker_link_pause(worker);
    }
    vt_virgl_link_pause(device->virgl);
    if (awaits_child(device))
        vt_timer_start(&device->pause_deadline, device->loop, PATIENCE, stop_waiting, device);
}

void vt_device_take_stop(struct vt_device *device, const struct vt_child_event *event)
{
    if (event->pause != device->pause_count)
        return;
    struct vt_worker_link *worker;
    LIST_FOREACH (worker, &device->workers, link)
        worker->has_stopped |= worker->id == event->id;
    vt_virgl_link_take_stop(device->virgl, event->id);
    if (!awaits_child(device))
        vt_timer_stop(&device->pause_deadline);
}

void vt_client_resume(struct vt_client *vm)
{
    struct vt_device *device = vm->device;
    if (!vm->is_paused)
        return;
    vm->is_paused = false;
    vt_timer_stop(&device->pause_deadline);
    struct vt_worker_link *worker;
    LIST_FOREACH (worker, &device->workers, link) {
        if (worker->serves_vm)
            vt_worker_link_resume(worker);
    }
    vt_virgl_link_resume(device->virgl);
    vt_present_page_resume(&device->screens);
    struct vt_context *context;
    for (uint32_t cursor = 0; (context = vt_table_next(&vm->contexts, &cursor));)
        vt_context_resume(context);
}
