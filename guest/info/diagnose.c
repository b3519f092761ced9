/* Why there is no device, and vitrine-info --check. */
#include "guest/info/diagnose.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "guest/info/escape.h"
#include "guest/transport/handshake.h"

/* The virtio specification's number for a GPU, as sysfs prints it. */
#define VIRTIO_GPU_ID "0x0010"

bool vt_info_route_find(struct vt_info_route *route, struct vt_fault *fault)
{
    struct vt_transport *transport = calloc(1, vt_transport_size());
    *fault = (struct vt_fault){VT_FAULT_NO_MEMORY, "out of memory"};
    bool found = transport && vt_transport_init(transport, fault);
    if (found) {
        route->is_local = vt_transport_is_local(transport);
        snprintf(route->path, sizeof(route->path), "%s", vt_transport_name(transport));
        vt_transport_fini(transport);
    }
    free(transport);
    return found;
}

static const char *explain_host(void)
{
    static struct vt_fault fault;
    struct vt_transport *transport = calloc(1, vt_transport_size());
    if (!transport)
        return "cannot connect: out of memory";
    struct vt_shmem first;
    struct vt_heartbeat heartbeat;
    bool has_worker = vt_handshake(transport, &first, &heartbeat, &fault);
    if (has_worker) {
        vt_transport_destroy_shmem(transport, &first);
        vt_transport_fini(transport);
    }
    free(transport);
    if (!has_worker)
        return fault.text;
    return "the host answers now, but gave the driver no device; try again, and read vitrine-host's log";
}

const char *vt_explain_absence(const struct vt_loader *loader)
{
    return loader->library[0] ? explain_host() : vt_loader_explain(loader);
}

static const char pass[] = "ok";
static const char note[] = "note";
static const char fail[] = "FAIL";

static void report(const char *verdict, const char *subject, const char *text)
{
    printf("%-5s %-11s ", verdict, subject);
    vt_print_escaped(stdout, text);
    putchar('\n');
}

/* Counts the paths that match `pattern` and pass `test`, unless that is NULL. */
static size_t count_paths(const char *pattern, bool (*test)(const char *path))
{
    glob_t found;
    size_t count = 0;
    if (glob(pattern, 0, NULL, &found))
        return 0;
    for (size_t i = 0; i < found.gl_pathc; i++)
        count += !test || test(found.gl_pathv[i]);
    globfree(&found);
    return count;
}

static bool holds_gpu_id(const char *path)
{
    char id[sizeof(VIRTIO_GPU_ID)] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    bool matches = fgets(id, sizeof(id), file) && !strcmp(id, VIRTIO_GPU_ID);
    fclose(file);
    return matches;
}

static bool is_writable(const char *path)
{
    return !access(path, R_OK | W_OK);
}

static void check_kernel(bool has_node)
{
    struct utsname system = {0};
    char text[sizeof(system.release) + 32];
    uname(&system);
    snprintf(text, sizeof(text), "Linux %s, with virtio_gpu", system.release);
    /* A container may have the node and no sysfs. */
    if (has_node || count_paths("/sys/bus/virtio/drivers/virtio_gpu/virtio*", NULL))
        report(pass, "kernel", text);
    else if (count_paths("/sys/bus/virtio/devices/*/device", holds_gpu_id))
        report(fail, "kernel",
               "no driver has the virtio GPU; run modprobe virtio_gpu, boot without nomodeset, "
               "or install a kernel with CONFIG_DRM_VIRTIO_GPU");
    else
        report(fail, "kernel",
               "it sees no virtio GPU; start QEMU with -device vhost-user-gpu-pci, and load virtio_pci");
}

static void check_route(const struct vt_info_route *route, const struct vt_fault *fault)
{
    const char *socket = getenv("VITRINE_SOCKET");
    bool is_local = socket && *socket;
    const char *subject = is_local ? "socket" : "node";
    if (is_local)
        report(note, "kernel", "needs nothing, since VITRINE_SOCKET is set");
    else
        check_kernel(fault->kind != VT_FAULT_NO_NODE);

    if (fault->kind == VT_FAULT_NO_PERMISSION) {
        report(pass, subject, "there is one");
        report(fail, "permission", fault->text);
    } else if (fault->kind != VT_FAULT_NONE) {
        report(fail, subject, fault->text);
    } else {
        report(pass, subject, route->path);
        report(pass, "permission", "this user may open it");
        if (!is_local && !count_paths("/dev/dri/card*", is_writable))
            report(note, "permission",
                   "presenting without a desktop needs /dev/dri/card*; join the group \"video\"");
    }
}

bool vt_check_prerequisites(void)
{
    struct vt_info_route route;
    struct vt_fault fault;
    bool has_route = vt_info_route_find(&route, &fault);
    check_route(&route, &fault);

    struct vt_loader loader;
    vt_loader_init(&loader);
    if (loader.library[0])
        report(pass, "manifest", loader.library);
    else
        report(fail, "manifest", vt_loader_explain(&loader));

    bool has_device = loader.physical;
    if (has_device)
        report(pass, "device", loader.properties.deviceName);
    else if (has_route && loader.library[0])
        report(fail, "device", explain_host());
    else
        report(note, "device", "none, for the reasons above");
    for (uint32_t i = 0; i < loader.other_count; i++)
        report(note, "also listed", loader.others[i]);
    vt_loader_fini(&loader);
    return has_device;
}
