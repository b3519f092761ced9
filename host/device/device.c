/* The device as a whole, and the ends of its children. */
#include <fcntl.h>

#include "host/common/log.h"
#include "host/device/commands/pause.h"
#include "host/device/core/virgl_link.h"
#include "host/device/core/worker_link.h"
#include "host/device/main.h"

/* For the sinks' pictures, beside the copies of a guest's own. */
#define SCANOUT_ALLOWANCE (UINT64_C(256) << 20)

static void take_end(struct vt_device *device, const struct vt_child_event *end)
{
    struct vt_worker_link *worker;
    LIST_FOREACH (worker, &device->workers, link) {
        if (worker->id == end->id) {
            vt_worker_link_destroy(worker, end);
            return;
        }
    }
    vt_virgl_link_take_end(device->virgl, end);
}

static void take_busy(struct vt_device *device, const struct vt_child_event *busy)
{
    struct vt_worker_link *worker;
    LIST_FOREACH (worker, &device->workers, link) {
        if (worker->context && worker->id >= busy->id && worker->id <= busy->last_busy)
            vt_context_report_busy(worker->context);
    }
}

static void read_child_events(void *data)
{
    struct vt_device *device = data;
    struct vt_child_event event;
    while (vt_supervisor_next_event(&device->supervisor, &event)) {
        if (event.last_busy)
            take_busy(device, &event);
        else if (event.pause)
            vt_device_take_stop(device, &event);
        else
            take_end(device, &event);
    }
    if (device->child_events.events & EPOLLHUP)
        vt_loop_quit(device->loop, 0);
    vt_device_announce_idle(device);
}

bool vt_device_init(struct vt_device *device, struct vt_loop *loop, const struct vt_device_start *start)
{
    *device = (struct vt_device){.config = start->config,
                                 .no_vulkan = start->no_vulkan,
                                 .loop = loop,
                                 .supervisor = start->supervisor};
    device->pixel_limit = start->config->limits.shared_memory;
    int events = fcntl(start->supervisor.events, F_DUPFD_CLOEXEC, 0);
    if (start->config->takes_input)
        device->input = vt_input_create(loop, start->config, start->input_listener);
    if (start->config->vnc.enabled)
        device->vnc = vt_vnc_link_create(loop, device->input, start->vnc_rendezvous);
    if (!vt_watch_open(&device->child_events, loop, events, read_child_events, device) ||
        (start->config->takes_input && !device->input) || (start->config->vnc.enabled && !device->vnc) ||
        !vt_screens_init(&device->screens, device, start->display_rendezvous)) {
        vt_log("cannot set the device up (%m); check the limits on memory and open files");
        vt_vnc_link_destroy(device->vnc);
        vt_input_destroy(device->input);
        vt_watch_close(&device->child_events);
        return false;
    }
    if (start->config->serves_vm && start->config->virgl)
        device->virgl = vt_virgl_link_create(device);
    return true;
}

void vt_device_fini(struct vt_device *device)
{
    while (!LIST_EMPTY(&device->workers))
        vt_worker_link_destroy(LIST_FIRST(&device->workers), NULL);
    vt_timer_stop(&device->pause_deadline);
    vt_virgl_link_destroy(device->virgl);
    vt_screens_fini(&device->screens);
    vt_vnc_link_destroy(device->vnc);
    vt_input_destroy(device->input);
    vt_watch_close(&device->child_events);
}

bool vt_device_is_busy(const struct vt_device *device)
{
    const struct vt_worker_link *worker;
    LIST_FOREACH (worker, &device->workers, link) {
        if (worker->killed_by_reset)
            return true;
    }
    return vt_virgl_link_is_busy(device->virgl);
}

void vt_device_announce_idle(struct vt_device *device)
{
    if (device->on_idle)
        device->on_idle(device->on_idle_data);
}

uint32_t vt_device_capset_count(const struct vt_device *device)
{
    uint32_t count = 0;
    for (struct vt_capset_entry capset; vt_virgl_link_capset(device->virgl, count, &capset);)
        count++;
    return count + 1;
}

void vt_device_memory_changed(struct vt_device *device, const struct vt_memory *memory)
{
    /* A backing may name the same pages again and again, so without this bound a small guest could have the
     * host copy far more than the guest owns. */
    uint64_t limit = SCANOUT_ALLOWANCE;
    for (uint32_t i = 0; i < memory->count; i++)
        limit += memory->regions[i].place.size;
    device->pixel_limit = VT_MIN(limit, device->config->limits.shared_memory);
    vt_virgl_link_set_memory(device->virgl, memory);
}
