/* The parts of the system that each profile may open, whichever driver is chosen. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host/common/paths.h"
#include "host/common/sanitizer.h"
#include "host/sandbox/parts.h"

/* clang-format off */
static const char *const libraries_and_data[] = {
    "/lib", "/lib32", "/lib64", "/usr/lib", "/usr/lib32", "/usr/lib64", "/usr/share", "/usr/local/lib",
    "/usr/local/lib64", "/usr/local/share", "/nix/store", "/gnu/store", "/etc/ld.so.cache", "/etc/localtime",
};

/* The system's TLS policy and keyboard layouts, and the number of processors. */
static const char *const readable_by_vnc[] = {
    "/etc/gnutls", "/etc/crypto-policies", "/etc/xkb", "/sys/devices/system/cpu",
};

static const char *const readable_by_drivers[] = {
    /* Drivers' settings. */
    "/etc/drirc", "/etc/glvnd", "/etc/egl", "/etc/nvidia", "/etc/amd",
    /* The hardware, as libdrm, LLVM and NVIDIA's driver look it up. */
    "/sys/devices", "/sys/dev/char", "/sys/bus/pci", "/sys/class/drm", "/sys/module",
    "/sys/firmware/devicetree",
    "/sys/kernel/mm/transparent_hugepage", "/proc/cpuinfo", "/proc/meminfo", "/proc/modules", "/proc/devices",
    "/proc/driver", "/proc/sys/vm", "/proc/sys/dev",
    /* Each child opens this itself, and so gets its own. */
    "/proc/self",
    "/dev/random", "/dev/urandom",
};

static const char *const devices_for_drivers[] = {"/dev/null", "/dev/zero", "/dev/udmabuf", "/dev/dxg"};

/* fontconfig's, for the text in libdecor's title bar. The fonts are in /usr/share. */
static const char *const readable_by_display[] = {"/etc/fonts", "/var/cache/fontconfig"};
/* clang-format on */

static void grant_each(struct vt_sandbox *sandbox, unsigned profiles, enum vt_access access,
                       const char *const *paths, size_t count)
{
    for (size_t i = 0; i < count; i++)
        vt_sandbox_grant(sandbox, profiles, access, paths[i]);
}

static void grant_in_home(struct vt_sandbox *sandbox, const char *name)
{
    char path[PATH_MAX];
    const char *home = getenv("HOME");
    if (home && vt_path_format(path, "%s/%s", home, name))
        vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, VT_ACCESS_READ, path);
}

static void grant_gpu_node(void *sandbox, const char *path)
{
    vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, VT_ACCESS_DEVICE, path);
}

/* A sanitizer needs symbols for its report, and the folder of its log_path if it has one. */
static void grant_sanitizers(struct vt_sandbox *sandbox)
{
    static const char *const symbols[] = {"/proc/self", "/proc/self/exe", "/lib", "/usr/lib"};
    static const char *const variables[] = {"ASAN_OPTIONS", "UBSAN_OPTIONS", "TSAN_OPTIONS"};
    static const char key[] = "log_path=";
    grant_each(sandbox, VT_FOR_ALL, VT_ACCESS_READ, symbols, VT_COUNT(symbols));
    for (size_t i = 0; i < VT_COUNT(variables); i++) {
        char path[PATH_MAX];
        const char *value = strstr(vt_getenv_or(variables[i], ""), key);
        if (!value)
            continue;
        value += strlen(key);
        const char *slash = memrchr(value, '/', strcspn(value, ":, "));
        if (slash && vt_path_format(path, "%.*s", (int)(slash - value), value))
            vt_sandbox_grant(sandbox, VT_FOR_ALL, VT_ACCESS_WRITE, path);
    }
}

void vt_sandbox_grant_system(struct vt_sandbox *sandbox, bool monitors)
{
    const unsigned for_vnc = VT_FOR(VT_PROFILE_VNC);
    grant_each(sandbox, VT_FOR_DRIVERS | for_vnc, VT_ACCESS_READ, libraries_and_data,
               VT_COUNT(libraries_and_data));
    grant_each(sandbox, for_vnc, VT_ACCESS_READ, readable_by_vnc, VT_COUNT(readable_by_vnc));
    grant_each(sandbox, VT_FOR_DRIVERS, VT_ACCESS_READ, readable_by_drivers, VT_COUNT(readable_by_drivers));
    grant_in_home(sandbox, ".drirc");
    grant_in_home(sandbox, ".nv/nvidia-application-profiles-rc");
    grant_each(sandbox, VT_FOR(VT_PROFILE_DISPLAY), VT_ACCESS_READ, readable_by_display,
               VT_COUNT(readable_by_display));

    grant_each(sandbox, VT_FOR_DRIVERS, VT_ACCESS_DEVICE, devices_for_drivers, VT_COUNT(devices_for_drivers));
    /* Render nodes only: a primary node could take over a monitor. */
    vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, VT_ACCESS_LIST, "/dev/dri");
    vt_path_visit("/dev/dri", "renderD*", grant_gpu_node, sandbox);
    vt_path_visit("/dev", "nvidia*", grant_gpu_node, sandbox);
    /* NVIDIA's driver may start CUDA, which fails unless it can write each new thread's name into its comm.
     */
    if (!access("/dev/nvidiactl", F_OK))
        vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, VT_ACCESS_CHANGE, "/proc/self/task");
    if (monitors)
        vt_sandbox_grant(sandbox, VT_FOR(VT_PROFILE_DISPLAY), VT_ACCESS_DEVICE, "/dev/dri");

    if (vt_sanitizer_is_present())
        grant_sanitizers(sandbox);
}
