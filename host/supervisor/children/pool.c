/* Starts, pauses, kills and accounts for workers and virgl processes. */
#include "host/supervisor/children/pool.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/socket.h"

/* Loading a driver takes a core for tens of milliseconds, just when the application that took the last spare
 * is starting up. A lower priority is no answer, since an unprivileged process cannot get the old one back.
 * So the next spare waits until every worker is this old, or has ended. */
#define START_UP_TIME (500 * VT_MS)
#define FIRST_BACKOFF (500 * VT_MS)
/* A guest that has no device yet gives up after 1.25 s without a heartbeat, and a worker has none before it
 * has had its turn, its files and some milliseconds of a processor. So new workers are watched, this often
 * and for this long, which was enough for 256 that started together on one core of a loaded machine. */
#define WATCH_PERIOD (200 * VT_MS)
#define WATCH_TIME (10000 * VT_MS)
/* Beyond a worker for each context: the spare, virgl, and workers that are still on their way out. */
#define EXTRA_CHILDREN 64

struct vt_pool_child {
    uint64_t id; /* 0 if the row is free */
    pid_t pid;   /* 0 once it has been reaped */
    bool killed; /* by us */
    int status;
    int error; /* why it could not be started, or 0 */
    uint64_t taken_at;
    bool is_paused;
    uint64_t unreported_pause; /* the number of the pause, until the device process has heard of its stop */
    struct vt_pause_page *pause_page; /* a worker's */
};

static bool is_worker(const struct vt_pool_child *child)
{
    return vt_child_kind_of(child->id) == VT_CHILD_WORKER;
}

static enum vt_role role_of(const struct vt_pool_child *child)
{
    return is_worker(child) ? VT_ROLE_WORKER : VT_ROLE_VIRGL;
}

static bool make_pair(int *ours, int *theirs)
{
    int ends[2];
    if (!vt_ipc_pair(ends))
        return false;
    *ours = ends[0];
    *theirs = ends[1];
    return !fcntl(*ours, F_SETFL, O_NONBLOCK);
}

bool vt_pool_init(struct vt_pool *pool, const struct vt_spawner *spawner, const struct vt_findings *findings,
                  int display_rendezvous, struct vt_supervisor_link *link, struct vt_error *error)
{
    const struct vt_limits *limits = &spawner->config->limits;
    uint32_t rows = 2 * (uint32_t)limits->contexts + EXTRA_CHILDREN;
    *pool = (struct vt_pool){
        .spawner = spawner,
        .findings = findings,
        .display_rendezvous = display_rendezvous,
        .requests = -1,
        .events = -1,
        .children = calloc(rows, sizeof(*pool->children)),
        .spare_backoff = FIRST_BACKOFF,
    };
    *link = (struct vt_supervisor_link){.room = rows - 1}; /* one is the spare's */
    if (!pool->children || !vt_quota_init(&pool->quota, limits, rows) ||
        !make_pair(&pool->requests, &link->requests) || !make_pair(&pool->events, &link->events) ||
        fcntl(link->events, F_SETFL, O_NONBLOCK))
        return vt_fail_errno(error);
    return true;
}

void vt_pool_fini(struct vt_pool *pool)
{
    vt_quota_fini(&pool->quota);
    free(pool->children);
    *pool = (struct vt_pool){0};
}

static void set_rows_in_use(struct vt_pool *pool, uint32_t count)
{
    pool->rows_in_use = count;
    vt_quota_set_rows_in_use(&pool->quota, count);
}

static void free_row(struct vt_pool *pool, struct vt_pool_child *child)
{
    uint32_t count = pool->rows_in_use;
    vt_pause_page_destroy(child->pause_page);
    *child = (struct vt_pool_child){0};
    while (count && !pool->children[count - 1].id)
        count--;
    set_rows_in_use(pool, count);
}

/* NULL if all are taken. The lowest keeps the quota table short. */
static struct vt_pool_child *take_row(struct vt_pool *pool, uint64_t id)
{
    uint32_t row = 0;
    while (row < pool->quota.rows && pool->children[row].id)
        row++;
    if (row == pool->quota.rows)
        return NULL;
    pool->children[row].id = id;
    set_rows_in_use(pool, VT_MAX(pool->rows_in_use, row + 1));
    return &pool->children[row];
}

static void run_job(const struct vt_pool *pool, struct vt_pool_child *child, struct vt_job *job)
{
    struct vt_error error;
    job->role = role_of(child);
    job->number = vt_child_number(child->id);
    pid_t pid = vt_spawn(pool->spawner, job, &error);
    if (pid < 0)
        child->error = error.code;
    else
        child->pid = pid;
}

static void start_worker(const struct vt_pool *pool, struct vt_pool_child *child, int socket)
{
    int pause_page;
    child->pause_page = vt_pause_page_create(&pause_page);
    if (!child->pause_page) {
        child->error = errno;
        return;
    }
    struct vt_job job = {
        .findings = *pool->findings,
        .worker = {.is_spare = child == pool->spare,
                   .device_fd = socket,
                   .display_rendezvous = pool->display_rendezvous},
        .worker_pages = {.quota = pool->quota.fd,
                         .rows = pool->quota.rows,
                         .row = (uint32_t)(child - pool->children),
                         .pause_page = pause_page},
        .fd_count = 4,
        .fds = {socket, pool->display_rendezvous, pool->quota.fd, pause_page},
    };
    run_job(pool, child, &job);
    close(pause_page);
}

/* `socket` stays the caller's. Failure leaves a child that has ended. */
static void start_child(const struct vt_pool *pool, struct vt_pool_child *child, int socket)
{
    if (is_worker(child))
        start_worker(pool, child, socket);
    else
        run_job(pool, child, &(struct vt_job){.virgl.device_fd = socket, .fd_count = 1, .fds = {socket}});
}

static void kill_child(struct vt_pool_child *child)
{
    /* Until we reap it, the pid can be nobody else's. */
    if (child->pid > 0) {
        child->killed = true;
        kill(child->pid, SIGKILL);
    }
}

/* A signal stops the driver's threads too, and needs no help from a child that a guest may have taken over.
 */
static void pause_child(struct vt_pool_child *child, uint64_t pause)
{
    child->is_paused = true;
    child->unreported_pause = pause;
    vt_pause_page_begin(child->pause_page);
    kill(child->pid, SIGSTOP);
}

static void resume_child(struct vt_pool_child *child)
{
    /* What was killed in a pause may have mapped an earlier boot's pages. */
    if (child->killed)
        return;
    child->is_paused = false;
    child->unreported_pause = 0;
    vt_pause_page_end(child->pause_page);
    kill(child->pid, SIGCONT);
}

/* A spare that cannot be reached has just died, and its end is reported as any worker's. */
static struct vt_pool_child *take_spare(struct vt_pool *pool, int socket)
{
    struct vt_pool_child *child = pool->spare;
    const struct vt_spare_message message = {child->id};
    vt_ipc_send(pool->spare_socket, &message, sizeof(message), &socket, 1);
    close(pool->spare_socket);
    pool->spare = NULL;
    pool->spare_backoff = FIRST_BACKOFF;
    return child;
}

static void hand_over(struct vt_pool *pool, uint64_t id, int socket)
{
    struct vt_pool_child *child;
    if (pool->spare && pool->spare->id == id) {
        child = take_spare(pool, socket);
    } else {
        /* The device process counts the rows, so an honest one finds a free one. */
        child = take_row(pool, id);
        if (!child)
            return;
        start_child(pool, child, socket);
    }
    child->taken_at = vt_now();
    if (!is_worker(child))
        return;
    pool->last_worker = id;
    if (!pool->next_watch)
        pool->next_watch = vt_deadline(WATCH_PERIOD);
}

void vt_pool_serve(struct vt_pool *pool)
{
    struct vt_supervisor_request request;
    int socket;
    size_t count = 1;
    enum vt_ipc_status status = vt_ipc_receive(pool->requests, &request, sizeof(request), &socket, &count);
    if (status == VT_IPC_CLOSED)
        vt_pool_close(pool);
    if (status != VT_IPC_OK)
        return;
    pool->device_is_ready |= request.verb == VT_SUPERVISOR_READY;
    if (request.verb == VT_SUPERVISOR_START && request.id && count)
        hand_over(pool, request.id, socket);
    vt_ipc_close_all(&socket, count);
    for (uint32_t row = 0; row < pool->rows_in_use; row++) {
        struct vt_pool_child *child = &pool->children[row];
        if (child->id != request.id || child->pid <= 0)
            continue;
        if (request.verb == VT_SUPERVISOR_PAUSE)
            pause_child(child, request.pause);
        else if (request.verb == VT_SUPERVISOR_RESUME)
            resume_child(child);
        else if (request.verb == VT_SUPERVISOR_KILL)
            kill_child(child);
    }
}

/* A driver that has stopped working must not keep an idle host busy. */
static void postpone_spare(struct vt_pool *pool)
{
    pool->spare_not_before = vt_deadline(pool->spare_backoff);
    pool->spare_backoff *= 2;
}

static void log_end(const struct vt_pool *pool, const struct vt_pool_child *child)
{
    if (!WIFSIGNALED(child->status) || (child->killed && WTERMSIG(child->status) == SIGKILL))
        return;
    const char *cost = "only its application loses the device";
    if (child == pool->spare)
        cost = "it was the spare, and served nobody yet";
    else if (!is_worker(child))
        cost = "OpenGL programs lose their contexts";
    vt_log("%s %" PRIu64 " %s; %s", vt_role_name(role_of(child)), vt_child_number(child->id),
           vt_describe_ending(child->status).text, cost);
}

void vt_pool_note_end(struct vt_pool *pool, pid_t pid, int status)
{
    uint32_t row = 0;
    while (row < pool->rows_in_use && pool->children[row].pid != pid)
        row++;
    if (row == pool->rows_in_use)
        return;

    struct vt_pool_child *child = &pool->children[row];
    child->pid = 0;
    child->status = status;
    vt_quota_clear_row(&pool->quota, row);
    log_end(pool, child);
    if (child != pool->spare)
        return;
    close(pool->spare_socket);
    pool->spare = NULL;
    postpone_spare(pool);
    free_row(pool, child);
}

static bool report(struct vt_pool *pool, const struct vt_child_event *event)
{
    pool->is_behind = vt_ipc_send(pool->events, event, sizeof(*event), NULL, 0) == VT_IPC_AGAIN;
    return !pool->is_behind;
}

static void report_end(struct vt_pool *pool, struct vt_pool_child *child)
{
    const struct vt_child_event end = {
        .id = child->id,
        .signal = WIFSIGNALED(child->status) ? WTERMSIG(child->status) : 0,
        .status = WIFEXITED(child->status) ? WEXITSTATUS(child->status) : 0,
        .error = child->error,
    };
    if (report(pool, &end))
        free_row(pool, child);
}

/* Linux tells of a stop once the last thread has stopped. WNOWAIT keeps that news for the next pause, in case
 * somebody else has stopped the child. */
static void report_stop(struct vt_pool *pool, struct vt_pool_child *child)
{
    siginfo_t info = {0};
    if (waitid(P_PID, (id_t)child->pid, &info, WSTOPPED | WNOHANG | WNOWAIT) != 0 || !info.si_pid)
        return;
    if (report(pool, &(struct vt_child_event){.id = child->id, .pause = child->unreported_pause}))
        child->unreported_pause = 0;
}

static void report_events(struct vt_pool *pool)
{
    pool->is_behind = false;
    for (uint32_t row = 0; !pool->is_behind && row < pool->rows_in_use; row++) {
        struct vt_pool_child *child = &pool->children[row];
        if (child->id && !child->pid)
            report_end(pool, child);
        else if (child->unreported_pause)
            report_stop(pool, child);
    }
}

/* Whether its first thread, which sets it up and loads the driver, runs, or waits for a processor or a disk.
 * One that is stopped does not. libvirt's AppArmor profile refuses "stat". */
static bool is_busy(pid_t pid)
{
    char path[32];
    char text[128] = "";
    snprintf(path, sizeof(path), "/proc/%d/status", (int)pid);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    (void)!read(fd, text, sizeof(text) - 1);
    close(fd);
    return strstr(text, "\nState:\tR") || strstr(text, "\nState:\tD");
}

/* Such an event is dropped if there is no room, since another follows. */
static void report_busy(struct vt_pool *pool, uint64_t first, uint64_t last)
{
    const struct vt_child_event busy = {.id = first, .last_busy = last};
    vt_ipc_send(pool->events, &busy, sizeof(busy), NULL, 0);
}

static void watch_new_workers(struct vt_pool *pool)
{
    uint64_t now = vt_now();
    if (!pool->next_watch || now < pool->next_watch)
        return;
    pool->next_watch = 0;
    /* Those whose requests have not been read yet. */
    report_busy(pool, pool->last_worker + 1, UINT64_MAX);
    for (uint32_t row = 0; row < pool->rows_in_use; row++) {
        const struct vt_pool_child *child = &pool->children[row];
        if (!child->pid || !is_worker(child) || child == pool->spare || now >= child->taken_at + WATCH_TIME)
            continue;
        pool->next_watch = now + WATCH_PERIOD;
        if (is_busy(child->pid))
            report_busy(pool, child->id, child->id);
    }
}

static uint64_t time_for_spare(const struct vt_pool *pool)
{
    if (pool->spare || pool->requests < 0 || !pool->findings->gpus->has_gpu)
        return UINT64_MAX;
    uint64_t time = pool->spare_not_before;
    for (uint32_t row = 0; row < pool->rows_in_use; row++) {
        const struct vt_pool_child *child = &pool->children[row];
        if (child->pid && is_worker(child))
            time = VT_MAX(time, child->taken_at + START_UP_TIME);
    }
    return time;
}

static bool start_spare(struct vt_pool *pool)
{
    int ends[2];
    if (!vt_ipc_pair(ends))
        return false;
    pool->spare = take_row(pool, pool->last_worker + 1);
    if (pool->spare)
        start_child(pool, pool->spare, ends[1]);
    close(ends[1]);
    if (pool->spare && pool->spare->pid) {
        pool->spare_socket = ends[0];
        return true;
    }
    close(ends[0]);
    if (pool->spare)
        free_row(pool, pool->spare);
    pool->spare = NULL;
    return false;
}

uint64_t vt_pool_tend(struct vt_pool *pool)
{
    report_events(pool);
    watch_new_workers(pool);
    if (time_for_spare(pool) <= vt_now() && !start_spare(pool))
        postpone_spare(pool);
    uint64_t next = time_for_spare(pool);
    return pool->next_watch ? VT_MIN(next, pool->next_watch) : next;
}

void vt_pool_close(struct vt_pool *pool)
{
    if (!pool->spawner)
        return;
    if (pool->requests >= 0)
        close(pool->requests);
    if (pool->events >= 0)
        close(pool->events);
    pool->requests = pool->events = -1;
    if (pool->spare)
        kill_child(pool->spare);
    for (uint32_t row = 0; row < pool->rows_in_use; row++) {
        if (pool->children[row].is_paused)
            kill_child(&pool->children[row]);
    }
}

bool vt_pool_is_empty(const struct vt_pool *pool)
{
    for (uint32_t row = 0; row < pool->rows_in_use; row++) {
        if (pool->children[row].pid)
            return false;
    }
    return true;
}

void vt_pool_kill_all(struct vt_pool *pool)
{
    for (uint32_t row = 0; row < pool->rows_in_use; row++)
        kill_child(&pool->children[row]);
}
