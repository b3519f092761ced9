/* The transport over the guest kernel's virtio-gpu driver, and the search for Vitrine's render node. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>
#include <virtgpu_drm.h>
#include <xf86drm.h>

#include "guest/common/subprocess.h"
#include "guest/transport/backend.h"
#include "guest/transport/ram.h"

#define FIRST_RENDER_MINOR 128
#define RENDER_MINORS 64
/* Rings and other small resources may come out of the reserve. */
#define SMALL_RESOURCE (1u << 19)
#define TURN_PATIENCE (2000 * VT_MS)
/* A spare worker answers within a millisecond, and a new one takes tens. */
#define NAP VT_MS

/* A subprocess that waits for the host holds a lock on the node. Later programs then need not try. */
static bool is_known_stuck(int fd)
{
    struct flock lock = {.l_type = F_WRLCK};
    return fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

/* For a call that queues a command for a host that may have gone long ago, and left the queue full. */
static int run_warily(const struct vt_transport *transport, vt_subprocess_job *job, void *data, size_t size)
{
    int error = vt_subprocess_run(transport->fd, job, data, size, transport->patience);
    if (error == ETIMEDOUT)
        fcntl(transport->fd, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK});
    return error;
}

/* Closing the node queues a command for each resource, and so does the end of the application. */
void vt_virtgpu_give_up(struct vt_transport *transport)
{
    if (!atomic_exchange(&transport->is_given_up, true))
        vt_subprocess_take_file(transport->fd);
}

/* A worker that ends by itself leaves a reason, or the device process leaves one for it. */
static void give_up_if_ended_unexplained(struct vt_transport *transport)
{
    if (transport->page && vt_transport_has_ended(transport) && transport->page->state != VT_CONTEXT_LOST)
        vt_virtgpu_give_up(transport);
}

static void virtgpu_destroy(struct vt_transport *transport, const struct vt_shmem *shmem)
{
    give_up_if_ended_unexplained(transport);
    /* The kernel keeps the pages until the host has answered its RESOURCE_UNREF. */
    vt_ram_note_returning(shmem->size);
    drmCloseBufferHandle(transport->fd, shmem->handle);
}

static int create_resource(int fd, void *create)
{
    return drmIoctl(fd, DRM_IOCTL_VIRTGPU_RESOURCE_CREATE, create) ? errno : 0;
}

/* Programs take turns, so that two do not both count on the same free pages. A stopped one holds nobody up
 * for long. */
static int create_if_affordable(struct vt_transport *transport, struct drm_virtgpu_resource_create *create)
{
    bool is_large = create->size > SMALL_RESOURCE;
    uint64_t deadline = vt_deadline(TURN_PATIENCE);
    while (is_large && flock(transport->fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK && vt_now() < deadline)
        poll(NULL, 0, 1);
    int error = ENOMEM;
    if (!is_large || vt_ram_await_room(create->size))
        error = transport->is_greeting ? run_warily(transport, create_resource, create, sizeof(*create))
                                       : create_resource(transport->fd, create);
    if (!error)
        vt_ram_note_taken(create->size);
    if (is_large)
        flock(transport->fd, LOCK_UN);
    return error;
}

static void *map_start(struct vt_transport *transport, const struct vt_shmem *shmem, size_t size)
{
    struct drm_virtgpu_map place = {.handle = shmem->handle};
    if (drmIoctl(transport->fd, DRM_IOCTL_VIRTGPU_MAP, &place))
        return MAP_FAILED;
    return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, transport->fd, (off_t)place.offset);
}

/* Linux maps a resource only from its start, and finds a page by its distance from the start of the mapping.
 * So the pages are touched while that is right, and then moved with their page table entries, which stay:
 * the pages are pinned. Only a huge entry would be dropped when it is split. */
bool vt_virtgpu_map_at(struct vt_transport *transport, const struct vt_shmem *shmem, size_t offset,
                       size_t size, void *address)
{
    char *start = map_start(transport, shmem, offset + size);
    if (start == MAP_FAILED)
        return false;
    madvise(start, offset + size, MADV_NOHUGEPAGE);
    for (size_t at = 0; offset && at < size; at += VT_PAGE_SIZE)
        (void)*(volatile char *)(start + offset + at);
    bool is_moved = mremap(start + offset, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, address) != MAP_FAILED;
    if (offset || !is_moved)
        munmap(start, is_moved ? offset : offset + size);
    return is_moved;
}

static int map(struct vt_transport *transport, struct vt_shmem *shmem)
{
    shmem->data = map_start(transport, shmem, shmem->size);
    return shmem->data == MAP_FAILED ? errno : 0;
}

static int virtgpu_create(struct vt_transport *transport, uint32_t width, uint32_t height,
                          struct vt_shmem *shmem)
{
    struct drm_virtgpu_resource_create create = {
        .target = VT_TARGET_2D,
        .format = VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM,
        .bind = VT_BIND_SHARED,
        .width = width,
        .height = height,
        .depth = 1,
        .array_size = 1,
        .size = (uint32_t)shmem->size,
        .stride = width * VT_BYTES_PER_PIXEL,
    };
    int error = vt_transport_has_ended(transport) ? ENOTCONN : create_if_affordable(transport, &create);
    if (error)
        return error;
    shmem->id = create.res_handle;
    shmem->handle = create.bo_handle;
    error = map(transport, shmem);
    if (error)
        virtgpu_destroy(transport, shmem);
    return error;
}

static int virtgpu_export(struct vt_transport *transport, const struct vt_shmem *shmem, int *fd)
{
    return drmPrimeHandleToFD(transport->fd, shmem->handle, DRM_CLOEXEC | DRM_RDWR, fd) ? errno : 0;
}

/* A failure leaves the handle to the end of the transport, since it may be that of a resource in use. */
static int virtgpu_import(struct vt_transport *transport, int fd, struct vt_shmem *shmem)
{
    struct drm_virtgpu_resource_info info = {0};
    if (drmPrimeFDToHandle(transport->fd, fd, &info.bo_handle) ||
        drmIoctl(transport->fd, DRM_IOCTL_VIRTGPU_RESOURCE_INFO, &info))
        return errno;
    *shmem = (struct vt_shmem){.size = info.size, .id = info.res_handle, .handle = info.bo_handle, .fd = -1};
    return map(transport, shmem);
}

static int execute(int fd, const struct vt_device_command *command, int *fence)
{
    struct drm_virtgpu_execbuffer buffer = {
        .flags = fence ? VIRTGPU_EXECBUF_FENCE_FD_OUT : 0,
        .size = sizeof(*command),
        .command = (uintptr_t)command,
        .fence_fd = -1,
    };
    if (drmIoctl(fd, DRM_IOCTL_VIRTGPU_EXECBUFFER, &buffer) != 0)
        return errno;
    if (fence)
        *fence = buffer.fence_fd;
    return 0;
}

bool vt_virtgpu_execute(struct vt_transport *transport, const struct vt_device_command *command, int *fence)
{
    return !vt_transport_has_ended(transport) && execute(transport->fd, command, fence) == 0;
}

static int execute_unfenced(int fd, void *command)
{
    return execute(fd, command, NULL);
}

static bool virtgpu_submit(struct vt_transport *transport, const struct vt_device_command *command)
{
    if (!transport->is_greeting)
        return vt_virtgpu_execute(transport, command, NULL);
    struct vt_device_command copy = *command;
    return run_warily(transport, execute_unfenced, &copy, sizeof(copy)) == 0;
}

static void virtgpu_wake(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word)
{
    const struct vt_device_command command = vt_device_command_for(VT_DEVICE_WAKE, shmem, word);
    vt_virtgpu_execute(transport, &command, NULL);
}

static void virtgpu_wait(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word,
                         uint32_t expected, uint64_t timeout)
{
    if (!timeout || atomic_load(word) != expected)
        return;
    struct vt_device_command command = vt_device_command_for(VT_DEVICE_WAIT, shmem, word);
    command.expected = expected;
    struct pollfd fence = {.fd = -1, .events = POLLIN};
    /* Without a fence, as when descriptors run out, a nap keeps the caller from spinning. */
    if (transport->is_greeting || !vt_virtgpu_execute(transport, &command, &fence.fd))
        timeout = VT_MIN(timeout, NAP);
    const struct timespec limit = {(time_t)VT_MIN(timeout / (1000 * VT_MS), INT_MAX),
                                   (long)(timeout % (1000 * VT_MS))};
    ppoll(&fence, 1, &limit, NULL);
    if (fence.fd >= 0)
        close(fence.fd);
}

static const struct vt_backend virtgpu_backend = {virtgpu_create, virtgpu_destroy, virtgpu_submit,
                                                  virtgpu_wake,   virtgpu_wait,    virtgpu_export,
                                                  virtgpu_import};

/* Opening another driver's node can power its GPU up, so ask sysfs first, where there is one. */
static bool may_be_virtio(int minor)
{
    char link[64];
    char target[PATH_MAX] = {0};
    snprintf(link, sizeof(link), "/sys/class/drm/renderD%d/device/driver", minor);
    return readlink(link, target, sizeof(target) - 1) < 0 || strstr(target, "/virtio");
}

static bool is_virtio_gpu(int fd)
{
    char name[16] = {0};
    struct drm_version version = {.name_len = sizeof(name) - 1, .name = name};
    return drmIoctl(fd, DRM_IOCTL_VERSION, &version) == 0 && strcmp(name, "virtio_gpu") == 0;
}

static int get_capset(int fd, void *capset)
{
    struct drm_virtgpu_get_caps query = {
        .cap_set_id = VT_CAPSET_ID,
        .cap_set_ver = VT_CAPSET_VERSION,
        .addr = (uintptr_t)capset,
        .size = sizeof(struct vt_capset),
    };
    return drmIoctl(fd, DRM_IOCTL_VIRTGPU_GET_CAPS, &query) ? errno : 0;
}

static bool fetch_capset(const struct vt_transport *transport, struct vt_capset *capset,
                         struct vt_fault *fault)
{
    int error = ETIMEDOUT;
    *capset = (struct vt_capset){0};
    if (!is_known_stuck(transport->fd))
        error = run_warily(transport, get_capset, capset, sizeof(*capset));
    if (error == ETIMEDOUT || error == EBUSY)
        return vt_fault_set(fault, VT_FAULT_NO_HOST,
                            "the host behind %s does not answer; check that vitrine-host still runs",
                            transport->name);
    if (capset->magic != VT_DEVICE_MAGIC)
        return vt_fault_set(fault, VT_FAULT_NOT_VITRINE,
                            "%s is virtio-gpu but not a Vitrine device; start QEMU with -device "
                            "vhost-user-gpu-pci on the socket of vitrine-host --socket-path",
                            transport->name);
    return true;
}

/* Leaves `fault` alone if the node is absent or another driver's. */
static bool open_node(struct vt_transport *transport, int minor, struct vt_capset *capset,
                      struct vt_fault *fault)
{
    snprintf(transport->name, sizeof(transport->name), DRM_DIR_NAME "/renderD%d", minor);
    if (access(transport->name, F_OK) != 0 || !may_be_virtio(minor))
        return false;
    transport->fd = open(transport->name, O_RDWR | O_CLOEXEC);
    if (transport->fd < 0) {
        if (errno == EACCES || errno == EPERM)
            vt_fault_set(fault, VT_FAULT_NO_PERMISSION,
                         "no permission to open %s; add this user to its group, as a rule \"render\"",
                         transport->name);
        else if (errno == EMFILE || errno == ENFILE || errno == ENOMEM)
            vt_fault_set(fault, VT_FAULT_NO_MEMORY, "cannot open %s (%m); check ulimit -n", transport->name);
        return false;
    }
    if (is_virtio_gpu(transport->fd) && fetch_capset(transport, capset, fault))
        return true;
    close(transport->fd);
    return false;
}

bool vt_virtgpu_open(struct vt_transport *transport, struct vt_capset *capset, struct vt_fault *fault)
{
    transport->backend = &virtgpu_backend;
    vt_fault_set(fault, VT_FAULT_NO_NODE,
                 "no virtio-gpu node in " DRM_DIR_NAME "; give the VM a vhost-user-gpu-pci device and load "
                 "virtio_gpu, or set VITRINE_SOCKET to use a local vitrine-host");
    for (int minor = FIRST_RENDER_MINOR; minor < FIRST_RENDER_MINOR + RENDER_MINORS; minor++) {
        struct vt_fault found = {VT_FAULT_NONE};
        if (open_node(transport, minor, capset, &found))
            return true;
        /* A node that could not be examined may be ours, and so says more than one that is not. */
        if (found.kind != VT_FAULT_NONE &&
            (fault->kind == VT_FAULT_NO_NODE || fault->kind == VT_FAULT_NOT_VITRINE))
            *fault = found;
    }
    return false;
}
