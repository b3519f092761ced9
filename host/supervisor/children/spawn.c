/* Starts the supervisor's children, and cuts each off from all that is not its own. */
#include "host/supervisor/children/spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"
#include "host/common/sanitizer.h"
#include "host/driver/udmabuf.h"
#include "host/supervisor/launch/child.h"
#include "host/supervisor/launch/order.h"
#include "host/supervisor/system/relay.h"

/* A cache holds code, so one that a worker can write must not be read by a process that may do more. */
static const char *const cache_names[] = {
    [VT_PROFILE_WORKER] = "vulkan", [VT_PROFILE_DEVICE] = NULL, [VT_PROFILE_DISPLAY] = "display",
    [VT_PROFILE_VIRGL] = "opengl",  [VT_PROFILE_VNC] = NULL,
};

static bool find_cache(const struct vt_spawner *spawner, enum vt_profile profile, char path[PATH_MAX])
{
    return spawner->shader_cache[0] && cache_names[profile] &&
           vt_path_format(path, "%s/%s", spawner->shader_cache, cache_names[profile]);
}

static bool make_folder(const char *path)
{
    return !mkdir(path, S_IRWXU) || (errno == EEXIST && !access(path, W_OK | X_OK));
}

static bool make_caches(struct vt_spawner *spawner, const char *folder, struct vt_error *error)
{
    if (!make_folder(folder) || !realpath(folder, spawner->shader_cache))
        return vt_fail_errno(error);
    for (unsigned profile = 0; profile < VT_COUNT(cache_names); profile++) {
        char path[PATH_MAX];
        if (!find_cache(spawner, profile, path))
            continue;
        if (!make_folder(path))
            return vt_fail_errno(error);
        vt_sandbox_grant(&spawner->sandbox, VT_FOR(profile), VT_ACCESS_WRITE, path);
    }
    return true;
}

static bool grant_allowed_path(struct vt_spawner *spawner, const char *path)
{
    struct stat status;
    if (stat(path, &status)) {
        vt_log("cannot use --sandbox-allow %s: %s; check the path and its permissions", path,
               strerror(errno));
        return false;
    }
    vt_sandbox_grant(&spawner->sandbox, VT_FOR_DRIVERS,
                     S_ISCHR(status.st_mode) ? VT_ACCESS_DEVICE : VT_ACCESS_WRITE, path);
    return true;
}

/* The relay has a socket for each child, and the children inherit the limit. */
static void raise_file_limit(struct vt_spawner *spawner)
{
    getrlimit(RLIMIT_NOFILE, &spawner->original_file_limit);
    rlim_t most = spawner->original_file_limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){most, most});
}

bool vt_spawner_init(struct vt_spawner *spawner, const struct vt_options *options)
{
    const struct vt_config *config = &options->config;
    *spawner = (struct vt_spawner){.config = config, .udmabuf = vt_udmabuf_device()};
    if (!vt_signals_init(&spawner->signals)) {
        vt_log("cannot watch for signals: %s; check this user's limit on open files", strerror(errno));
        return false;
    }
    raise_file_limit(spawner);
    struct vt_error error;
    if (!vt_relay_start(&error)) {
        vt_log("cannot start a thread for the log: %s; check this user's limits on processes and files",
               error.text);
        return false;
    }
    vt_sandbox_init(&spawner->sandbox, config->host_displays);
    if (!vt_arguments_init(&spawner->arguments, options) ||
        !vt_layer_switches_init(&spawner->layer_switches, config->layers)) {
        vt_log("cannot list the arguments and the implicit layers: %s; free some memory", strerror(ENOMEM));
        return false;
    }
    if (config->render_node)
        vt_sandbox_grant(&spawner->sandbox, VT_FOR_DRIVERS, VT_ACCESS_DEVICE, config->render_node);
    for (size_t i = 0; i < options->allowed_count; i++) {
        if (!grant_allowed_path(spawner, options->allowed[i]))
            return false;
    }

    /* Without a temporary folder, or room in it, drivers just do without a cache. */
    bool has_scratch = vt_scratch_init(&spawner->scratch);
    const char *cache = options->shader_cache ? options->shader_cache : spawner->scratch.path;
    if ((options->shader_cache || has_scratch) && !make_caches(spawner, cache, &error)) {
        bool is_full = error.code == ENOSPC || error.code == EDQUOT;
        vt_log("cannot keep shaders in %s: %s; %s", cache, error.text,
               is_full ? "going on without a shader cache, until there is room and vitrine-host starts again"
                       : "give --shader-cache a folder that you can write");
        spawner->shader_cache[0] = '\0';
        return is_full;
    }
    return true;
}

void vt_spawner_fini(struct vt_spawner *spawner)
{
    vt_scratch_fini(&spawner->scratch);
    vt_layer_switches_fini(&spawner->layer_switches);
    vt_sandbox_fini(&spawner->sandbox);
    vt_arguments_fini(&spawner->arguments);
    vt_relay_stop();
}

static void close_between(unsigned first, unsigned last)
{
    if (first > last || !close_range(first, last, 0))
        return;
    /* Before Linux 5.9. */
    for (long fd = first, end = sysconf(_SC_OPEN_MAX); fd <= (long)last && fd < end; fd++)
        close((int)fd);
}

static void keep_only(const int *fds, size_t count)
{
    for (int first = STDERR_FILENO + 1;;) {
        int next = INT_MAX;
        for (size_t i = 0; i < count; i++) {
            if (fds[i] >= first && fds[i] < next)
                next = fds[i];
        }
        close_between((unsigned)first, (unsigned)next - 1);
        if (next == INT_MAX)
            return;
        first = next + 1;
    }
}

/* A child gets none of the standard descriptors. What a driver or a layer prints joins the log. */
static void set_descriptors(const struct vt_order_head *head, int order_fd, int log)
{
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    int kept[VT_MAX_ORDER_FDS + 1];
    size_t count = vt_order_list_fds(head, kept);
    kept[count++] = order_fd;
    keep_only(kept, count);
    for (size_t i = 0; i < count; i++) {
        if (kept[i] >= 0)
            fcntl(kept[i], F_SETFD, 0);
    }
    close(STDIN_FILENO);
    (void)!open("/dev/null", O_RDONLY);
}

/* In a group of its own, a child is spared the terminal's Ctrl-C, which COMMAND may catch and outlive. It
 * stays in the session: Linux may share out the processors by session, and a guest must not gain a share with
 * each context. */
static void leave_terminal(void)
{
    setpgid(0, 0);
    int terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (terminal < 0)
        return;
    ioctl(terminal, TIOCNOTTY);
    close(terminal);
}

static void set_signals(void)
{
    sigset_t none;
    sigemptyset(&none);
    signal(SIGPIPE, SIG_IGN);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static void describe_child(const struct vt_spawner *spawner, const struct vt_job *job,
                           struct vt_order_head *head)
{
    enum vt_profile profile = vt_role_profile(job->role);
    bool imports = profile == VT_PROFILE_WORKER || profile == VT_PROFILE_DISPLAY;
    /* No byte of the supervisor's stack may travel in the padding. */
    memset(head, 0, sizeof(*head));
    head->job = *job;
    head->supervisor = getpid();
    head->udmabuf = imports ? spawner->udmabuf : -1;
    head->sanitizer = vt_sanitizer_fd();
    head->log_limit = vt_log_get_limit();
    vt_settlement_init(&head->settlement, spawner->config);
    if (!find_cache(spawner, profile, head->shader_cache))
        head->shader_cache[0] = '\0';
}

pid_t vt_spawn(const struct vt_spawner *spawner, const struct vt_job *job, struct vt_error *error)
{
    struct vt_order order = {
        .arguments = spawner->arguments,
        .sandbox = spawner->sandbox,
        .layer_switches = spawner->layer_switches,
    };
    describe_child(spawner, job, &order.head);
    int order_fd = vt_order_write(&order, error);
    if (order_fd < 0)
        return -1;
    int log = vt_relay_connect(error);
    if (log < 0) {
        close(order_fd);
        return -1;
    }

    fflush(NULL);
    pid_t pid = fork();
    if (!pid) {
        leave_terminal();
        set_signals();
        set_descriptors(&order.head, order_fd, log);
        vt_child_execute(&order.head, order_fd);
    }
    if (pid < 0)
        vt_fail_errno(error);
    close(order_fd);
    close(log);
    return pid;
}

struct vt_ending vt_describe_ending(int status)
{
    struct vt_ending ending;
    if (WIFSIGNALED(status))
        snprintf(ending.text, sizeof(ending.text), "was killed by signal %d (%s)", WTERMSIG(status),
                 strsignal(WTERMSIG(status)));
    else
        snprintf(ending.text, sizeof(ending.text), "exited with status %d", WEXITSTATUS(status));
    return ending;
}
