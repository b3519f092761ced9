/* The real device in the caller's own thread, with stand-ins for the supervisor and the log. */
#include "tests/device/rig/rig.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/main.h"
#include "host/ipc/socket.h"

#define MAX_STEPS 100000
#define MAX_REQUESTS 256
/* Descriptors are handed out from the lowest up, so a leaked one is among the first few. */
#define FDS_CHECKED 24

static struct vt_rig the_rig;

void vt_rig_abort(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: failed: %s\nThe device's log:\n%s", file, line, condition, the_rig.log);
    abort();
}

void vt_log(const char *format, ...)
{
    size_t used = strlen(the_rig.log);
    char line[2 * VT_REASON_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    snprintf(the_rig.log + used, sizeof(the_rig.log) - used, "%s\n", line);
}

void vt_log_lift_limit(void)
{
}

static void make_pair(int ends[2])
{
    VT_RIG_CHECK(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends) == 0);
}

int vt_supervisor_start_child(struct vt_supervisor_link *link, enum vt_child_kind kind, uint64_t *id,
                              struct vt_error *error)
{
    if (the_rig.child_count == VT_COUNT(the_rig.children)) {
        vt_fail(error, EAGAIN, "%s", strerror(EAGAIN));
        return -1;
    }
    int ends[2];
    make_pair(ends);
    *id = ++the_rig.child_count;
    the_rig.children[*id - 1] =
        (struct vt_rig_child){.id = *id, .kind = kind, .socket = ends[1], .wake_fd = -1};
    return ends[0];
}

static struct vt_rig_child *find_child(uint64_t id)
{
    VT_RIG_CHECK(id >= 1 && id <= the_rig.child_count);
    return &the_rig.children[id - 1];
}

void vt_supervisor_kill_child(const struct vt_supervisor_link *link, uint64_t id)
{
    find_child(id)->killed = true;
}

void vt_rig_stop_child(struct vt_rig *rig, const struct vt_rig_child *child)
{
    const struct vt_child_event stop = {.id = child->id, .pause = child->pause};
    if (child->pause && child->socket >= 0)
        vt_ipc_send(rig->events[1], &stop, sizeof(stop), NULL, 0);
}

void vt_supervisor_pause_child(const struct vt_supervisor_link *link, uint64_t id, uint64_t pause)
{
    struct vt_rig_child *child = find_child(id);
    VT_RIG_CHECK(pause > child->pause);
    child->pause = pause;
    if (!the_rig.stops_late)
        vt_rig_stop_child(&the_rig, child);
}

void vt_supervisor_resume_child(const struct vt_supervisor_link *link, uint64_t id)
{
    struct vt_rig_child *child = find_child(id);
    VT_RIG_CHECK(child->pause);
    child->pause = 0;
}

bool vt_supervisor_next_event(struct vt_supervisor_link *link, struct vt_child_event *event)
{
    return vt_ipc_receive(link->events, event, sizeof(*event), NULL, NULL) == VT_IPC_OK;
}

struct vt_config vt_rig_config(void)
{
    return (struct vt_config){
        .serves_vm = true,
        .limits = {.contexts = 4,
                   .device_memory = 4 << 20,
                   .shared_memory = 4 << 20,
                   .resource_size = 1 << 20},
    };
}

/* The number that the last of FDS_CHECKED new descriptors would get. */
static int probe_fds(void)
{
    int fds[FDS_CHECKED];
    for (size_t i = 0; i < FDS_CHECKED; i++)
        fds[i] = dup(STDERR_FILENO);
    vt_ipc_close_all(fds, FDS_CHECKED);
    return fds[FDS_CHECKED - 1];
}

struct vt_rig *vt_rig_start(const struct vt_config *config, const char *no_vulkan)
{
    struct vt_rig *rig = &the_rig;
    *rig = (struct vt_rig){.config = *config, .free_fd = probe_fds()};
    make_pair(rig->events);
    make_pair(rig->rendezvous);
    const struct vt_device_start start = {.config = &rig->config,
                                          .no_vulkan = no_vulkan,
                                          .display_rendezvous = rig->rendezvous[0],
                                          .supervisor = {.requests = -1, .events = rig->events[0]}};
    VT_RIG_CHECK(vt_loop_init(&rig->loop) && vt_device_init(&rig->device, &rig->loop, &start));
    return rig;
}

static void close_child(struct vt_rig_child *child)
{
    if (child->socket >= 0)
        close(child->socket);
    if (child->wake_fd >= 0)
        close(child->wake_fd);
    child->socket = -1;
    child->wake_fd = -1;
}

void vt_rig_stop(struct vt_rig *rig)
{
    vt_device_fini(&rig->device);
    VT_RIG_CHECK(memcmp(&rig->device.usage, &(struct vt_usage){0}, sizeof(struct vt_usage)) == 0);
    VT_RIG_CHECK(LIST_EMPTY(&rig->loop.timers));
    vt_loop_fini(&rig->loop);
    for (uint32_t i = 0; i < rig->child_count; i++)
        close_child(&rig->children[i]);
    vt_ipc_close_all(rig->events, 2);
    vt_ipc_close_all(rig->rendezvous, 2);
    VT_RIG_CHECK(probe_fds() == rig->free_fd);
}

void vt_rig_pump(struct vt_rig *rig)
{
    uint16_t before = rig->count_requests ? rig->count_requests(rig) : 0;
    for (unsigned steps = 0; !rig->loop.done && vt_loop_step(&rig->loop, false); steps++) {
        VT_RIG_CHECK(steps < MAX_STEPS);
        if (rig->count_requests && (uint16_t)(rig->count_requests(rig) - before) >= MAX_REQUESTS)
            return;
    }
}

void vt_rig_expire_timers(struct vt_rig *rig)
{
    struct vt_timer *timer;
    LIST_FOREACH (timer, &rig->loop.timers, link)
        timer->deadline = 1;
    vt_rig_pump(rig);
}

void vt_rig_end_child(struct vt_rig *rig, struct vt_rig_child *child, int signal)
{
    if (child->socket < 0)
        return;
    close_child(child);
    const struct vt_child_event end = {child->id, signal};
    vt_ipc_send(rig->events[1], &end, sizeof(end), NULL, 0);
    vt_rig_pump(rig);
}

bool vt_rig_worker_receive(struct vt_rig_child *worker, struct vt_worker_message *message,
                           struct vt_page_run *runs, size_t room)
{
    int fds[VT_MAX_PASSED_FDS];
    size_t count = VT_COUNT(fds);
    if (vt_ipc_receive(worker->socket, message, sizeof(*message), fds, &count) != VT_IPC_OK)
        return false;
    if (message->has_wake_fd)
        worker->wake_fd = fds[--count];
    for (uint32_t i = 0; i < message->run_count; i++) {
        struct vt_page_run run;
        VT_RIG_CHECK(count && pread(fds[0], &run, sizeof(run), i * sizeof(run)) == sizeof(run));
        VT_RIG_CHECK(run.size && run.file < count - 1);
        if (i < room)
            runs[i] = run;
    }
    vt_ipc_close_all(fds, count);
    return true;
}

void vt_rig_worker_release(const struct vt_rig_child *worker, uint32_t resource)
{
    const struct vt_worker_message message = {.type = VT_WORKER_RELEASED, .resource = resource};
    vt_ipc_send(worker->socket, &message, sizeof(message), NULL, 0);
}

void vt_rig_virgl_greet(const struct vt_rig_child *virgl)
{
    static const struct vt_virgl_hello hello = {{{1, 308, "first"}, {2, 1376, "second"}}};
    vt_ipc_send(virgl->socket, &hello, sizeof(hello), NULL, 0);
}

bool vt_rig_virgl_receive(const struct vt_rig_child *virgl, struct vt_virgl_request *order,
                          struct virtio_gpu_ctrl_hdr *header)
{
    int fds[VT_MAX_REGIONS];
    size_t count = VT_COUNT(fds);
    if (vt_ipc_receive(virgl->socket, order, sizeof(*order), fds, &count) != VT_IPC_OK)
        return false;
    vt_ipc_close_all(fds, count);
    *header = (struct virtio_gpu_ctrl_hdr){0};
    for (size_t done = 0; done < order->size; done += VT_VIRGL_CHUNK_SIZE)
        recv(virgl->socket, header, done ? 0 : sizeof(*header), 0);
    return true;
}

void vt_rig_virgl_answer(const struct vt_rig_child *virgl, uint32_t serial, bool failed)
{
    const struct vt_virgl_answer answer = {serial, failed};
    vt_ipc_send(virgl->socket, &answer, sizeof(answer), NULL, 0);
}

int vt_rig_memfd(size_t size, bool sealed)
{
    int fd = memfd_create("rig", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    VT_RIG_CHECK(fd >= 0 && ftruncate(fd, (off_t)size) == 0);
    VT_RIG_CHECK(!sealed || fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK) == 0);
    return fd;
}
