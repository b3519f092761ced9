/* Finds the machine's GPUs in sysfs, and the reason why one is not used. */
#include "host/supervisor/system/hardware.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"

#define PCI_DISPLAY_CLASS 0x03
#define PCI_VENDOR_AMD 0x1002
#define PCI_VENDOR_NVIDIA 0x10de
#define PCI_VENDOR_INTEL 0x8086
#define MODESET_NODE "/dev/nvidia-modeset"

/* Kernel drivers whose devices are not the host's to render on. */
static const char *const other_drivers[] = {"vgem",       "vkms",     "virtio-pci", "virtio-mmio",
                                            "virtio_gpu", "vmwgfx",   "qxl",        "vboxvideo",
                                            "vfio-pci",   "pci-stub", "faux_driver"};

/* These narrow the drivers that the loader tries. */
static const char *const loader_variables[] = {"VK_DRIVER_FILES", "VK_ICD_FILENAMES",
                                               "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE"};

/* Opening, unlike access(), heeds control groups and AppArmor. */
int vt_hardware_try_node(const char *path)
{
    int fd = open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0)
        return errno;
    close(fd);
    return 0;
}

bool vt_hardware_settle_render_node(struct vt_config *config)
{
    const char *path = config->render_node;
    struct stat node, null;
    if (!path)
        return true;
    if (stat(path, &node)) {
        vt_log("cannot use --render-node %s: %s; check the path and its permissions", path, strerror(errno));
        return false;
    }
    if (!S_ISCHR(node.st_mode)) {
        vt_log("--render-node %s is not a device; give one such as /dev/dri/renderD128", path);
        return false;
    }
    int refusal = vt_hardware_try_node(path);
    if (refusal)
        vt_log("cannot open --render-node %s (%s), and goes on without; add this user to the node's group",
               path, strerror(refusal));
    if (refusal || (!stat("/dev/null", &null) && null.st_rdev == node.st_rdev))
        config->render_node = NULL;
    else
        config->render_device = node.st_rdev;
    return true;
}

struct sighting {
    char name[NAME_MAX + 1];   /* of its render node, or else its PCI address; empty if there is no GPU */
    char driver[NAME_MAX + 1]; /* the kernel's; empty if it has none */
    bool has_node;
};

/* `device` is a device's folder in sysfs. The first GPU is kept. */
static void note_gpu(struct sighting *gpu, const char *name, const char *device, bool has_node)
{
    char path[PATH_MAX];
    char target[PATH_MAX] = "";
    if (vt_path_format(path, "%s/driver", device))
        (void)!readlink(path, target, sizeof(target) - 1);
    const char *driver = basename(target);
    /* A node without a driver is a virtual device's. */
    bool is_wanted = !gpu->name[0] && (driver[0] || !has_node);
    for (size_t i = 0; i < VT_COUNT(other_drivers); i++)
        is_wanted &= strcmp(driver, other_drivers[i]) != 0;
    if (!is_wanted)
        return;
    snprintf(gpu->name, sizeof(gpu->name), "%.*s", NAME_MAX, name);
    snprintf(gpu->driver, sizeof(gpu->driver), "%.*s", NAME_MAX, driver);
    gpu->has_node = has_node;
}

static void note_render_node(void *gpu, const char *folder)
{
    char device[PATH_MAX];
    if (vt_path_format(device, "%s/device", folder))
        note_gpu(gpu, basename(folder), device, true);
}

static uint64_t read_attribute(const char *device, const char *name)
{
    char path[PATH_MAX];
    return vt_path_format(path, "%s/%s", device, name) ? vt_read_kernel_setting(path, 0) : 0;
}

static void note_pci_device(void *gpu, const char *device)
{
    if (read_attribute(device, "class") >> 16 != PCI_DISPLAY_CLASS)
        return;
    uint64_t vendor = read_attribute(device, "vendor");
    if (vendor == PCI_VENDOR_AMD || vendor == PCI_VENDOR_NVIDIA || vendor == PCI_VENDOR_INTEL)
        note_gpu(gpu, basename(device), device, false);
}

static bool find_cause(const struct vt_config *config, const struct sighting *gpu, struct vt_error *cause)
{
    if (config->gpus[0])
        return vt_fail(cause, 0, "--gpu chooses so; leave it out");
    if (!gpu->driver[0])
        return vt_fail(cause, 0, "no kernel driver has taken it; install its module and firmware");
    if (gpu->has_node) {
        char path[PATH_MAX];
        vt_path_format(path, "/dev/dri/%s", gpu->name);
        int refusal = vt_hardware_try_node(path);
        if (refusal == ENOENT)
            return vt_fail(cause, 0, "there is no %.32s; give this container or service the device", path);
        if (refusal)
            return vt_fail(cause, 0, "%.32s does not open (%s); add this user to the group render", path,
                           strerror(refusal));
    }
    for (size_t i = 0; i < VT_COUNT(loader_variables); i++) {
        if (*vt_getenv_or(loader_variables[i], ""))
            return vt_fail(cause, 0, "%s narrows the drivers; unset it", loader_variables[i]);
    }
    return vt_fail(cause, 0, "no Vulkan driver takes it; install %s%s",
                   strcmp(gpu->driver, "nvidia") ? "mesa-vulkan-drivers" : "nvidia-vulkan-icd",
                   config->sandbox ? ", or see whether --no-sandbox helps" : "");
}

bool vt_hardware_check_use(const struct vt_config *config, const struct vt_probe *probe,
                           struct vt_error *error)
{
    if (!probe->is_software)
        return true;
    struct sighting gpu = {0};
    vt_path_visit("/sys/class/drm", "renderD*", note_render_node, &gpu);
    if (!gpu.name[0])
        vt_path_visit("/sys/bus/pci/devices", "*:*", note_pci_device, &gpu);
    if (!gpu.name[0])
        return true;
    struct vt_error cause;
    find_cause(config, &gpu, &cause);
    return vt_fail(error, ENODEV, "Vulkan renders in software, and not on the GPU %.16s%s%.16s: %.160s",
                   gpu.name, gpu.driver[0] ? " of " : "", gpu.driver, cause.text);
}

bool vt_hardware_check_modeset(const struct vt_probe *probe, struct vt_error *error)
{
    static const char effect[] = "so NVIDIA's driver cannot present to the host's windows and monitors";
    if (probe->gpu.driver != VK_DRIVER_ID_NVIDIA_PROPRIETARY)
        return true;
    int refusal = vt_hardware_try_node(MODESET_NODE);
    if (refusal == ENOENT)
        return vt_fail(error, refusal,
                       "there is no " MODESET_NODE
                       ", %s; run nvidia-modprobe -m after each boot, or give this container the device",
                       effect);
    if (refusal)
        return vt_fail(error, refusal,
                       MODESET_NODE " does not open (%s), %s; let this user read and write it",
                       strerror(refusal), effect);
    return true;
}
