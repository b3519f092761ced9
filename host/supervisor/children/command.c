/* Runs COMMAND so that Vitrine is the only Vulkan driver that it sees. */
#include "host/supervisor/children/command.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"

#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127

/* These choose among the host's drivers and GPUs, and could hide Vitrine or add a driver beside it. */
/* clang-format off */
static const char *const host_variables[] = {
    "VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE", "VK_LOADER_DEVICE_SELECT",
    "VK_LOADER_DEVICE_ID_FILTER", "VK_LOADER_VENDOR_ID_FILTER", "VK_LOADER_DRIVER_ID_FILTER",
    "MESA_VK_DEVICE_SELECT", "MESA_VK_DEVICE_SELECT_FORCE_DEFAULT_DEVICE", "DRI_PRIME",
};
/* clang-format on */

static void add_manifest(void *data, const char *path)
{
    struct vt_manifests *manifests = data;
    struct vt_manifests longer;
    char real[PATH_MAX];
    if (realpath(path, real) &&
        vt_path_format(longer.list, "%s%s%s", manifests->list, manifests->list[0] ? ":" : "", real))
        *manifests = longer;
}

static bool look_in(struct vt_manifests *manifests, const char *base, const char *folder)
{
    char path[PATH_MAX];
    if (vt_path_format(path, "%s/%s", base, folder))
        vt_path_visit(path, "vitrine_icd*.json", add_manifest, manifests);
    return manifests->list[0];
}

bool vt_command_find_manifests(struct vt_manifests *manifests)
{
    char path[PATH_MAX];
    manifests->list[0] = '\0';
    /* Beside the program first, so that a build or a moved prefix never uses another copy's ICD. */
    if (realpath("/proc/self/exe", path)) {
        *strrchr(path, '/') = '\0';
        if (look_in(manifests, path, "../guest") || look_in(manifests, path, "../share/vulkan/icd.d"))
            return true;
    }
    const char *const lists[] = {VT_DATADIR, getenv("XDG_DATA_DIRS"), "/etc:/usr/local/share:/usr/share"};
    for (size_t i = 0; i < VT_COUNT(lists); i++) {
        for (const char *list = lists[i]; vt_path_list_next(&list, path);) {
            if (look_in(manifests, path, "vulkan/icd.d"))
                return true;
        }
    }
    return false;
}

static bool set_environment(const struct vt_manifests *manifests, const char *socket)
{
    /* The command may change its folder. But in a deep one, only the relative path fits an address. */
    char real[PATH_MAX];
    if (socket[0] != '/' && realpath(socket, real) && strlen(real) < sizeof((struct sockaddr_un){0}.sun_path))
        socket = real;
    for (size_t i = 0; i < VT_COUNT(host_variables); i++)
        unsetenv(host_variables[i]);
    return !setenv("VK_DRIVER_FILES", manifests->list, 1) &&
           !setenv("VK_ICD_FILENAMES", manifests->list, 1) && !setenv("VITRINE_SOCKET", socket, 1);
}

pid_t vt_command_start(const struct vt_options *options, const struct vt_manifests *manifests,
                       const char *socket, const struct vt_spawner *spawner)
{
    char **argv = options->command;
    pid_t pid = fork();
    if (pid > 0)
        return pid;
    if (!pid && set_environment(manifests, socket)) {
        sigprocmask(SIG_SETMASK, &spawner->signals.original_mask, NULL);
        setrlimit(RLIMIT_NOFILE, &spawner->original_file_limit);
        if (options->routine)
            _exit(options->routine());
        execvp(argv[0], argv);
    }
    int error = errno;
    vt_log_lift_limit();
    vt_log("cannot run %s: %s; check the command after --", argv[0], strerror(error));
    if (!pid)
        _exit(error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN);
    return -1;
}
