/* Forks the supervisor's children, and cuts each off from all that is not its own. */
#include "host/supervisor/children/spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"
#include "host/driver/udmabuf.h"

/* A cache holds code, so one that a worker can write must not be read by a process that may do more. */
static const char *const cache_names[] = {
    [VT_PROFILE_WORKER] = "vulkan", [VT_PROFILE_DEVICE] = NULL, [VT_PROFILE_DISPLAY] = "display",
    [VT_PROFILE_VIRGL] = "opengl",  [VT_PROFILE_VNC] = NULL,
};

static const char *const cache_variables[] = {"XDG_CACHE_HOME", "MESA_SHADER_CACHE_DIR",
                                              "__GL_SHADER_DISK_CACHE_PATH", "AMD_VK_PIPELINE_CACHE_PATH"};

/* These are meant for clients. The host's layers come from --layers alone. */
static const char *const client_variables[] = {"VITRINE_SOCKET", "VK_INSTANCE_LAYERS",
                                               "VK_LOADER_LAYERS_ENABLE"};

/* A driver or layer that sees these tries to reach the desktop. */
static const char *const desktop_variables[] = {"DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "XAUTHORITY"};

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

bool vt_spawner_init(struct vt_spawner *spawner, const struct vt_options *options)
{
    const struct vt_config *config = &options->config;
    *spawner = (struct vt_spawner){.config = config, .udmabuf = vt_udmabuf_device()};
    if (!vt_signals_init(&spawner->signals)) {
        vt_log("cannot watch for signals: %s; check this user's limit on open files", strerror(errno));
        return false;
    }
    vt_sandbox_init(&spawner->sandbox, config->host_displays);
    if (!vt_layer_switches_init(&spawner->layer_switches, config->layers)) {
        vt_log("cannot list the implicit layers: %s; free some memory", strerror(ENOMEM));
        return false;
    }
    if (config->render_node)
        vt_sandbox_grant(&spawner->sandbox, VT_FOR_DRIVERS, VT_ACCESS_DEVICE, config->render_node);
    for (size_t i = 0; i < options->allowed_count; i++) {
        if (!grant_allowed_path(spawner, options->allowed[i]))
            return false;
    }

    /* Without a temporary folder, drivers just do without a cache. */
    bool has_scratch = vt_scratch_init(&spawner->scratch);
    const char *cache = options->shader_cache ? options->shader_cache : spawner->scratch.path;
    struct vt_error error;
    if ((options->shader_cache || has_scratch) && !make_caches(spawner, cache, &error)) {
        vt_log("cannot keep shaders in %s: %s; give --shader-cache a folder that you can write", cache,
               error.text);
        return false;
    }
    return true;
}

void vt_spawner_fini(struct vt_spawner *spawner)
{
    vt_scratch_fini(&spawner->scratch);
    vt_layer_switches_fini(&spawner->layer_switches);
    vt_sandbox_fini(&spawner->sandbox);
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

/* Standard input and output belong to COMMAND. What a driver or a layer prints joins the log. */
static void set_descriptors(const struct vt_spawner *spawner, const struct vt_job *job)
{
    int kept[VT_MAX_CHILD_FDS + 1];
    memcpy(kept, job->fds, job->fd_count * sizeof(*kept));
    bool imports = job->profile == VT_PROFILE_WORKER || job->profile == VT_PROFILE_DISPLAY;
    kept[job->fd_count] = imports ? spawner->udmabuf : -1;
    keep_only(kept, job->fd_count + 1);
    close(STDIN_FILENO);
    (void)!open("/dev/null", O_RDONLY);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    setvbuf(stdout, NULL, _IOLBF, 0);

    struct rlimit files;
    if (!getrlimit(RLIMIT_NOFILE, &files)) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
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
    /* Outside the terminal's foreground group, writing the log could stop the process. */
    signal(SIGTTOU, SIG_IGN);
    signal(SIGPIPE, SIG_IGN);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static void set_names(const struct vt_job *job)
{
    char name[32];
    snprintf(name, sizeof(name), "vitrine-%s", job->role);
    prctl(PR_SET_NAME, name);
    snprintf(name, sizeof(name), "%s %" PRIu64, job->role, job->number);
    vt_log_set_name(job->number ? name : job->role);
}

static void set_environment(const struct vt_spawner *spawner, enum vt_profile profile)
{
    for (size_t i = 0; i < VT_COUNT(client_variables); i++)
        unsetenv(client_variables[i]);
    for (size_t i = 0; i < VT_COUNT(desktop_variables); i++)
        unsetenv(desktop_variables[i]);
    vt_layer_switches_apply(&spawner->layer_switches);

    char cache[PATH_MAX];
    if (!find_cache(spawner, profile, cache)) {
        setenv("MESA_SHADER_CACHE_DISABLE", "true", 1);
        setenv("__GL_SHADER_DISK_CACHE", "0", 1);
        return;
    }
    for (size_t i = 0; i < VT_COUNT(cache_variables); i++)
        setenv(cache_variables[i], cache, 1);
}

pid_t vt_spawn(const struct vt_spawner *spawner, const struct vt_job *job, struct vt_error *error)
{
    pid_t supervisor = getpid();
    fflush(NULL);
    pid_t pid = fork();
    if (pid < 0)
        vt_fail_errno(error);
    if (pid)
        return pid;

    leave_terminal();
    if (prctl(PR_SET_PDEATHSIG, (long)SIGKILL) || getppid() != supervisor)
        _exit(EXIT_FAILURE);
    set_names(job);
    set_signals();
    set_descriptors(spawner, job);
    if (job->prepare)
        job->prepare(job->data);
    set_environment(spawner, job->profile);
    if (spawner->config->sandbox && !vt_sandbox_enter(&spawner->sandbox, job->profile))
        _exit(EXIT_FAILURE);
    _exit(job->run(job->data));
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
