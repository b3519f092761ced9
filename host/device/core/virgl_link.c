/* The device process's side of the virgl process. */
#include "host/device/core/virgl_link.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "host/common/log.h"
#include "host/device/core/request.h"
#include "host/device/core/resource.h"
#include "host/ipc/socket.h"
#include "host/ipc/virgl.h"

/* Its fences hold up every other on the guest's one timeline, so a stuck process must go. */
#define PATIENCE (60000 * VT_MS)
#define GRACE (2000 * VT_MS)
#define MAX_BACKLOG (256u << 20)

struct job {
    TAILQ_ENTRY(job) link;
    struct vt_request *request;
    struct vt_client *client; /* whose resource a READ, an UPLOAD or a DOWNLOAD names */
    struct vt_virgl_request order;
    int *fds; /* after the payload */
    size_t fd_count;
    bool announced; /* the order itself has been sent */
    size_t sent;
    _Alignas(uint64_t) uint8_t payload[];
};

TAILQ_HEAD(job_list, job);

struct vt_virgl_link {
    struct vt_device *device;
    enum {
        STARTING,
        AVAILABLE,
        UNAVAILABLE
    } state;
    struct vt_virgl_hello hello;

    uint64_t child;         /* 0 from its end until the next one's start */
    struct vt_watch socket; /* closed once it is on its way out */
    uint64_t generation;
    bool greeted;
    bool has_worked;
    bool is_blocked; /* the socket is full */
    struct vt_timer watchdog;

    bool is_paused;
    bool was_told_to_stop;
    bool has_stopped;

    const struct vt_memory *memory;
    uint32_t region_count; /* at its last change */
    bool knows_memory;
    uint32_t last_serial;
    size_t backlog; /* the bytes of all jobs */
    struct job_list unsent;
    struct job_list unanswered;
    struct vt_request_list held; /* until the process has been reaped, though they have no job */
};

static void finish_job(struct vt_virgl_link *virgl, struct job_list *list, struct job *job, bool failed)
{
    TAILQ_REMOVE(list, job, link);
    virgl->backlog -= sizeof(*job) + job->order.size;
    vt_ipc_close_all(job->fds, job->fd_count);
    if (job->request && failed)
        job->request->response.type = VIRTIO_GPU_RESP_ERR_UNSPEC;
    if (job->request)
        vt_request_release(job->request);
    free(job);
}

static void fail_jobs(struct vt_virgl_link *virgl, struct job_list *list)
{
    while (!TAILQ_EMPTY(list))
        finish_job(virgl, list, TAILQ_FIRST(list), true);
}

/* For jobs that no process has seen. */
static void drop_unsent(struct vt_virgl_link *virgl)
{
    virgl->knows_memory = false;
    virgl->generation++;
    fail_jobs(virgl, &virgl->unsent);
}

/* Its jobs stay until it has been reaped, for until then it could write the pages that they free. */
static void hang_up(struct vt_virgl_link *virgl)
{
    if (virgl->socket.loop) {
        TAILQ_CONCAT(&virgl->unanswered, &virgl->unsent, link);
        virgl->knows_memory = false;
        virgl->generation++;
    }
    vt_watch_close(&virgl->socket);
    vt_timer_stop(&virgl->watchdog);
}

static void kill_child(void *data)
{
    struct vt_virgl_link *virgl = data;
    if (virgl->child)
        vt_supervisor_kill_child(&virgl->device->supervisor, virgl->child);
    hang_up(virgl);
}

/* The supervisor logs the end of a child only if it was not asked to kill that. */
static void await_end(struct vt_virgl_link *virgl)
{
    hang_up(virgl);
    vt_timer_start(&virgl->watchdog, virgl->device->loop, GRACE, kill_child, virgl);
}

static void give_up_on_child(void *data)
{
    vt_log("killed the virgl process, which is stuck or too far behind; restart the guest's OpenGL programs");
    kill_child(data);
}

static void reset_watchdog(struct vt_virgl_link *virgl)
{
    bool is_idle = virgl->greeted && TAILQ_EMPTY(&virgl->unsent) && TAILQ_EMPTY(&virgl->unanswered);
    if (is_idle || (virgl->is_paused && virgl->state != STARTING))
        vt_timer_stop(&virgl->watchdog);
    else
        vt_timer_start(&virgl->watchdog, virgl->device->loop, PATIENCE, give_up_on_child, virgl);
}

static enum vt_ipc_status send_job(int socket, struct job *job)
{
    enum vt_ipc_status status = VT_IPC_OK;
    if (!job->announced)
        status = vt_ipc_send(socket, &job->order, sizeof(job->order), job->fds, job->fd_count);
    job->announced = status == VT_IPC_OK;
    while (status == VT_IPC_OK && job->sent < job->order.size) {
        size_t size = VT_MIN(job->order.size - job->sent, VT_VIRGL_CHUNK_SIZE);
        status = vt_ipc_send(socket, job->payload + job->sent, size, NULL, 0);
        job->sent += status == VT_IPC_OK ? size : 0;
    }
    return status;
}

static void send_jobs(struct vt_virgl_link *virgl)
{
    enum vt_ipc_status status = VT_IPC_OK;
    while (status == VT_IPC_OK && !virgl->is_paused && !TAILQ_EMPTY(&virgl->unsent)) {
        struct job *job = TAILQ_FIRST(&virgl->unsent);
        status = send_job(virgl->socket.fd, job);
        if (status == VT_IPC_OK) {
            TAILQ_REMOVE(&virgl->unsent, job, link);
            TAILQ_INSERT_TAIL(&virgl->unanswered, job, link);
        }
    }
    if (virgl->is_blocked != (status == VT_IPC_AGAIN))
        vt_watch_select(&virgl->socket, virgl->is_blocked ? EPOLLIN : EPOLLIN | EPOLLOUT);
    virgl->is_blocked = status == VT_IPC_AGAIN;
    if (!virgl->watchdog.deadline)
        reset_watchdog(virgl);
}

static void show_pixels(const struct job *job)
{
    const struct virtio_gpu_resource_flush *read = (const void *)job->payload;
    const struct vt_resource *resource = vt_table_find(&job->client->resources, read->resource_id);
    /* The id may be another resource's by now. */
    if (!resource || !resource->pixels)
        return;
    vt_screens_show(&job->client->device->screens, resource, read->r);
    vt_screens_show_cursors(&job->client->device->screens, resource);
}

static void finish_copy(const struct job *job, bool failed)
{
    const struct vt_virgl_copy *copy = (const void *)job->payload;
    struct vt_resource *resource = vt_table_find(&job->client->resources, copy->resource);
    if (resource)
        vt_bridge_take_answer(resource, job->order.serial, failed);
}

static enum vt_ipc_status take_answer(struct vt_virgl_link *virgl)
{
    struct vt_virgl_answer answer;
    enum vt_ipc_status status = vt_ipc_receive(virgl->socket.fd, &answer, sizeof(answer), NULL, NULL);
    if (status != VT_IPC_OK)
        return status;
    struct job *job = TAILQ_FIRST(&virgl->unanswered);
    while (job && job->order.serial != answer.serial)
        job = TAILQ_NEXT(job, link);
    if (!job)
        return VT_IPC_CLOSED;
    if (job->order.type == VT_VIRGL_READ && !answer.failed)
        show_pixels(job);
    else if (job->order.type == VT_VIRGL_UPLOAD || job->order.type == VT_VIRGL_DOWNLOAD)
        finish_copy(job, answer.failed);
    finish_job(virgl, &virgl->unanswered, job, answer.failed);
    return VT_IPC_OK;
}

static enum vt_ipc_status take_hello(struct vt_virgl_link *virgl)
{
    struct vt_virgl_hello hello;
    enum vt_ipc_status status = vt_ipc_receive(virgl->socket.fd, &hello, sizeof(hello), NULL, NULL);
    virgl->greeted = status == VT_IPC_OK;
    /* The guest keeps the first capsets for as long as it runs. */
    if (virgl->greeted && virgl->state == STARTING) {
        virgl->hello = hello;
        virgl->state = AVAILABLE;
    }
    return status;
}

static void serve_socket(void *data)
{
    struct vt_virgl_link *virgl = data;
    enum vt_ipc_status status;
    while ((status = virgl->greeted ? take_answer(virgl) : take_hello(virgl)) == VT_IPC_OK)
        reset_watchdog(virgl);
    if (status == VT_IPC_CLOSED)
        await_end(virgl);
    else
        send_jobs(virgl);
    vt_device_announce_idle(virgl->device);
}

static void fail_to_start(struct vt_virgl_link *virgl)
{
    vt_log("cannot start the virgl process; check the limits on processes and open files");
    drop_unsent(virgl);
}

static void start_child(struct vt_virgl_link *virgl)
{
    struct vt_device *device = virgl->device;
    struct vt_error error;
    int socket = vt_supervisor_start_child(&device->supervisor, VT_CHILD_VIRGL, &virgl->child, &error);
    virgl->greeted = false;
    virgl->has_worked = !TAILQ_EMPTY(&virgl->unsent);
    virgl->is_blocked = false;
    if (vt_watch_open(&virgl->socket, device->loop, socket, serve_socket, virgl)) {
        send_jobs(virgl);
        return;
    }
    virgl->child = 0;
    if (virgl->state == STARTING)
        virgl->state = UNAVAILABLE;
    fail_to_start(virgl);
}

void vt_virgl_link_take_end(struct vt_virgl_link *virgl, const struct vt_child_event *end)
{
    if (!virgl || end->id != virgl->child)
        return;
    hang_up(virgl);
    virgl->child = 0;
    virgl->was_told_to_stop = false;
    if (virgl->state == STARTING)
        virgl->state = UNAVAILABLE;
    fail_jobs(virgl, &virgl->unanswered);
    vt_request_release_all(&virgl->held);
    if (end->error)
        fail_to_start(virgl);
    if (!virgl->is_paused && !TAILQ_EMPTY(&virgl->unsent))
        start_child(virgl);
}

static struct job *add_job(struct vt_virgl_link *virgl, uint32_t type, const void *payload, size_t size,
                           const int *fds, size_t fd_count)
{
    size_t fds_offset = vt_align(size, sizeof(*fds));
    if (virgl->backlog >= MAX_BACKLOG)
        return NULL;
    struct job *job = calloc(1, sizeof(*job) + fds_offset + fd_count * sizeof(*fds));
    if (!job)
        return NULL;
    job->fds = (int *)(job->payload + fds_offset);
    job->order = (struct vt_virgl_request){type, ++virgl->last_serial, (uint32_t)size};
    memcpy(job->payload, payload, size);
    for (; job->fd_count < fd_count; job->fd_count++) {
        job->fds[job->fd_count] = fcntl(fds[job->fd_count], F_DUPFD_CLOEXEC, 0);
        if (job->fds[job->fd_count] < 0) {
            vt_ipc_close_all(job->fds, job->fd_count);
            free(job);
            return NULL;
        }
    }
    virgl->backlog += sizeof(*job) + size;
    TAILQ_INSERT_TAIL(&virgl->unsent, job, link);
    return job;
}

static bool share_memory(struct vt_virgl_link *virgl)
{
    if (virgl->knows_memory || !virgl->memory)
        return true;
    struct vt_region_place places[VT_MAX_REGIONS];
    int fds[VT_MAX_REGIONS];
    uint32_t count = virgl->memory->count;
    for (uint32_t i = 0; i < count; i++) {
        places[i] = virgl->memory->regions[i].place;
        fds[i] = virgl->memory->regions[i].fd;
    }
    virgl->knows_memory = add_job(virgl, VT_VIRGL_MEMORY, places, count * sizeof(*places), fds, count);
    return virgl->knows_memory;
}

/* Going on without an order could leave virglrenderer with pages that the guest has taken back. */
static void fail_without_job(struct vt_virgl_link *virgl, struct vt_request *request)
{
    if (virgl->socket.loop)
        give_up_on_child(virgl);
    if (request)
        request->response.type = VIRTIO_GPU_RESP_ERR_OUT_OF_MEMORY;
    if (request && virgl->child) {
        vt_request_hold(request);
        TAILQ_INSERT_TAIL(&virgl->held, request, held_link);
    }
}

static void submit_job(struct vt_virgl_link *virgl, struct job *job, struct vt_request *request)
{
    if (!job) {
        fail_without_job(virgl, request);
        return;
    }
    job->request = request;
    if (request)
        vt_request_hold(request);
    virgl->has_worked = true;
    if (virgl->is_paused)
        return;
    if (!virgl->child)
        start_child(virgl);
    else if (virgl->socket.loop && !virgl->is_blocked)
        send_jobs(virgl);
}

void vt_virgl_link_forward(struct vt_virgl_link *virgl, struct vt_request *request, const void *command,
                           size_t size)
{
    if (!vt_virgl_link_is_available(virgl))
        return;
    struct job *job = share_memory(virgl) ? add_job(virgl, VT_VIRGL_COMMAND, command, size, NULL, 0) : NULL;
    /* Only a submission leaves work on the GPU. */
    if (job && request && request->type == VIRTIO_GPU_CMD_SUBMIT_3D)
        job->order.fenced = request->response.flags & VIRTIO_GPU_FLAG_FENCE;
    submit_job(virgl, job, request);
}

void vt_virgl_link_read(struct vt_virgl_link *virgl, struct vt_request *request, struct vt_resource *resource,
                        struct virtio_gpu_rect rect)
{
    if (!vt_virgl_link_is_available(virgl))
        return;
    if (!vt_resource_share_pixels(resource)) {
        vt_log("cannot show an OpenGL resource of %u x %u pixels; raise --max-shared-memory", resource->width,
               resource->height);
        return;
    }
    const struct virtio_gpu_resource_flush read = {.r = rect, .resource_id = resource->id};
    struct job *job = add_job(virgl, VT_VIRGL_READ, &read, sizeof(read), &resource->pixels_fd, 1);
    if (job)
        job->client = resource->client;
    submit_job(virgl, job, request);
}

uint32_t vt_virgl_link_copy(struct vt_virgl_link *virgl, struct vt_request *request,
                            const struct vt_resource *resource, enum vt_virgl_request_type direction)
{
    if (!vt_virgl_link_is_available(virgl))
        return 0;
    const struct vt_virgl_copy copy = {resource->id, .rows = resource->rows};
    struct job *job = share_memory(virgl) ? add_job(virgl, direction, &copy, sizeof(copy), NULL, 0) : NULL;
    if (job)
        job->client = resource->client;
    submit_job(virgl, job, request);
    return virgl->last_serial;
}

uint64_t vt_virgl_link_generation(const struct vt_virgl_link *virgl)
{
    return vt_virgl_link_is_available(virgl) ? virgl->generation : 0;
}

void vt_virgl_link_set_memory(struct vt_virgl_link *virgl, const struct vt_memory *memory)
{
    if (!virgl)
        return;
    bool has_shrunk = memory->count < virgl->region_count;
    virgl->memory = memory;
    virgl->region_count = memory->count;
    virgl->knows_memory = false;
    /* The host gets unplugged RAM back only once nobody maps it, and the next command may be far off. */
    if (has_shrunk && virgl->has_worked && virgl->socket.loop && share_memory(virgl))
        send_jobs(virgl);
}

void vt_virgl_link_pause(struct vt_virgl_link *virgl)
{
    if (!virgl)
        return;
    virgl->is_paused = true;
    virgl->has_stopped = false;
    /* One that has had no order goes on, for the next driver may wait for its capsets. */
    virgl->was_told_to_stop = virgl->child && (virgl->has_worked || !virgl->socket.loop);
    if (virgl->was_told_to_stop)
        vt_supervisor_pause_child(&virgl->device->supervisor, virgl->child, virgl->device->pause_count);
    if (virgl->socket.loop)
        reset_watchdog(virgl);
}

void vt_virgl_link_resume(struct vt_virgl_link *virgl)
{
    if (!virgl)
        return;
    virgl->is_paused = false;
    /* One that is on its way out stays stopped until it is killed. */
    if (virgl->was_told_to_stop && virgl->socket.loop)
        vt_supervisor_resume_child(&virgl->device->supervisor, virgl->child);
    virgl->was_told_to_stop = false;
    if (virgl->socket.loop)
        send_jobs(virgl);
    else if (!virgl->child && !TAILQ_EMPTY(&virgl->unsent))
        start_child(virgl);
}

bool vt_virgl_link_is_stopping(const struct vt_virgl_link *virgl)
{
    return virgl && virgl->was_told_to_stop && !virgl->has_stopped;
}

void vt_virgl_link_take_stop(struct vt_virgl_link *virgl, uint64_t id)
{
    if (virgl && id == virgl->child)
        virgl->has_stopped = true;
}

void vt_virgl_link_reset(struct vt_virgl_link *virgl)
{
    /* QEMU resets the device several times at each boot. */
    if (!virgl || !virgl->has_worked)
        return;
    kill_child(virgl);
    drop_unsent(virgl);
    virgl->has_worked = false;
}

bool vt_virgl_link_is_busy(const struct vt_virgl_link *virgl)
{
    return virgl && (virgl->state == STARTING || (virgl->child && !virgl->socket.loop));
}

bool vt_virgl_link_is_available(const struct vt_virgl_link *virgl)
{
    return virgl && virgl->state == AVAILABLE;
}

bool vt_virgl_link_capset(const struct vt_virgl_link *virgl, uint32_t index, struct vt_capset_entry *capset)
{
    if (!vt_virgl_link_is_available(virgl) || index >= VT_VIRGL_CAPSETS ||
        !virgl->hello.capsets[index].version)
        return false;
    const struct vt_virgl_capset *told = &virgl->hello.capsets[index];
    *capset = (struct vt_capset_entry){VIRTIO_GPU_CAPSET_VIRGL + index, told->version,
                                       VT_MIN(told->size, VT_MAX_CAPSET_SIZE), told->data};
    return true;
}

struct vt_virgl_link *vt_virgl_link_create(struct vt_device *device)
{
    struct vt_virgl_link *virgl = calloc(1, sizeof(*virgl));
    if (!virgl)
        return NULL;
    virgl->device = device;
    virgl->generation = 1;
    TAILQ_INIT(&virgl->unsent);
    TAILQ_INIT(&virgl->unanswered);
    TAILQ_INIT(&virgl->held);
    start_child(virgl);
    return virgl;
}

void vt_virgl_link_destroy(struct vt_virgl_link *virgl)
{
    if (!virgl)
        return;
    kill_child(virgl);
    drop_unsent(virgl);
    fail_jobs(virgl, &virgl->unanswered);
    vt_request_release_all(&virgl->held);
    free(virgl);
}
