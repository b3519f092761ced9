/* The transport over vitrine-host's local socket: memfds for backing, and futexes for sleeping. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "guest/transport/backend.h"
#include "protocol/util/fd_passing.h"
#include "protocol/util/futex.h"

/* How long the host may take to accept a connection and describe itself. */
#define GREETING_PATIENCE (1000 * VT_MS)
#define SEALS (F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL)

static bool await_socket(int socket, short events, uint64_t deadline)
{
    struct pollfd item = {socket, events, 0};
    for (uint64_t now = vt_now(); now < deadline; now = vt_now()) {
        if (poll(&item, 1, (int)VT_MIN((deadline - now) / VT_MS + 1, INT_MAX)) > 0)
            return true;
    }
    return poll(&item, 1, 0) > 0;
}

static bool send_with_fd(struct vt_transport *transport, const void *command, size_t size, int fd)
{
    uint64_t deadline = vt_deadline(transport->patience);
    while (vt_send_with_fds(transport->fd, command, size, &fd, fd >= 0) < 0) {
        if (errno != EAGAIN)
            return false;
        if (!await_socket(transport->fd, POLLOUT, deadline)) {
            /* Later commands would make no sense without this one, and should not wait again. */
            shutdown(transport->fd, SHUT_RDWR);
            return false;
        }
    }
    return true;
}

static bool send_command(struct vt_transport *transport, const void *command, size_t size)
{
    return send_with_fd(transport, command, size, -1);
}

static bool local_submit(struct vt_transport *transport, const struct vt_device_command *command)
{
    const struct {
        struct virtio_gpu_cmd_submit submit;
        struct vt_device_command command;
    } message = {{.hdr.type = VIRTIO_GPU_CMD_SUBMIT_3D, .size = sizeof(*command)}, *command};
    return send_command(transport, &message, sizeof(message));
}

static void local_destroy(struct vt_transport *transport, const struct vt_shmem *shmem)
{
    /* No answer is needed, since nothing reuses a memfd's pages while the host maps them. */
    const struct virtio_gpu_resource_unref unref = {.hdr.type = VIRTIO_GPU_CMD_RESOURCE_UNREF,
                                                    .resource_id = shmem->id};
    send_command(transport, &unref, sizeof(unref));
}

static bool announce(struct vt_transport *transport, uint32_t width, uint32_t height,
                     const struct vt_shmem *shmem)
{
    const struct virtio_gpu_resource_create_3d create = {
        .hdr.type = VIRTIO_GPU_CMD_RESOURCE_CREATE_3D,
        .resource_id = shmem->id,
        .target = VT_TARGET_2D,
        .format = VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM,
        .bind = VT_BIND_SHARED,
        .width = width,
        .height = height,
        .depth = 1,
        .array_size = 1,
    };
    const struct {
        struct virtio_gpu_resource_attach_backing attach;
        struct virtio_gpu_mem_entry entry;
    } backing = {
        {.hdr.type = VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING, .resource_id = shmem->id, .nr_entries = 1},
        {.length = (uint32_t)shmem->size},
    };
    const struct virtio_gpu_ctx_resource attach = {.hdr.type = VIRTIO_GPU_CMD_CTX_ATTACH_RESOURCE,
                                                   .resource_id = shmem->id};
    if (!send_command(transport, &create, sizeof(create)))
        return false;
    if (send_with_fd(transport, &backing, sizeof(backing), shmem->fd) &&
        send_command(transport, &attach, sizeof(attach)))
        return true;
    local_destroy(transport, shmem);
    return false;
}

/* Maps shmem->fd and names it to the host, or else closes it. */
static int adopt(struct vt_transport *transport, uint32_t width, uint32_t height, struct vt_shmem *shmem)
{
    shmem->data = mmap(NULL, shmem->size, PROT_READ | PROT_WRITE, MAP_SHARED, shmem->fd, 0);
    int error = shmem->data == MAP_FAILED ? errno : 0;
    if (!error) {
        shmem->id = atomic_fetch_add(&transport->last_resource, 1) + 1;
        if (announce(transport, width, height, shmem))
            return 0;
        error = vt_local_is_connected(transport) ? ENOMEM : ENOTCONN;
        munmap(shmem->data, shmem->size);
    }
    close(shmem->fd);
    return error;
}

static int local_create(struct vt_transport *transport, uint32_t width, uint32_t height,
                        struct vt_shmem *shmem)
{
    shmem->fd = memfd_create("vitrine", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (shmem->fd < 0)
        return errno;
    if (ftruncate(shmem->fd, (off_t)shmem->size) == 0 && fcntl(shmem->fd, F_ADD_SEALS, SEALS) == 0)
        return adopt(transport, width, height, shmem);
    int error = errno;
    close(shmem->fd);
    return error;
}

static int local_export(struct vt_transport *transport, const struct vt_shmem *shmem, int *fd)
{
    *fd = fcntl(shmem->fd, F_DUPFD_CLOEXEC, 0);
    return *fd < 0 ? errno : 0;
}

/* The host would end the context for a file that is not like ours. */
static int local_import(struct vt_transport *transport, int fd, struct vt_shmem *shmem)
{
    struct stat status;
    struct statfs filesystem;
    int seals = fcntl(fd, F_GET_SEALS);
    if (seals < 0 || (seals & SEALS) != SEALS || fstatfs(fd, &filesystem) ||
        filesystem.f_type != TMPFS_MAGIC || fstat(fd, &status) || !status.st_size ||
        status.st_size % VT_PAGE_SIZE || status.st_size > UINT32_MAX)
        return EINVAL;
    shmem->size = (size_t)status.st_size;
    shmem->fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    if (shmem->fd < 0)
        return errno;
    return adopt(transport, VT_PAGE_SIZE / VT_BYTES_PER_PIXEL, (uint32_t)(shmem->size / VT_PAGE_SIZE), shmem);
}

static void local_wake(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word)
{
    vt_futex_wake(word);
}

static void local_wait(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word,
                       uint32_t expected, uint64_t timeout)
{
    vt_futex_wait(word, expected, timeout);
}

const struct vt_backend vt_local_backend = {local_create, local_destroy, local_submit, local_wake,
                                            local_wait,   local_export,  local_import};

bool vt_local_is_connected(const struct vt_transport *transport)
{
    struct pollfd item = {transport->fd, POLLRDHUP, 0};
    return poll(&item, 1, 0) <= 0;
}

bool vt_local_show(struct vt_transport *transport, uint32_t index, const struct vt_shmem *frame,
                   const struct vt_scanout_mode *mode, const struct virtio_gpu_rect *damage)
{
    const struct virtio_gpu_set_scanout set = {
        .hdr.type = VIRTIO_GPU_CMD_SET_SCANOUT,
        .r = {0, 0, mode->width, mode->height},
        .scanout_id = index,
        .resource_id = frame->id,
    };
    const struct virtio_gpu_resource_flush flush = {
        .hdr.type = VIRTIO_GPU_CMD_RESOURCE_FLUSH,
        .r = {damage->x, damage->y, damage->width, damage->height},
        .resource_id = frame->id,
    };
    return send_command(transport, &set, sizeof(set)) && send_command(transport, &flush, sizeof(flush));
}

static bool stalled(const char *path, struct vt_fault *fault)
{
    return vt_fault_set(
        fault, VT_FAULT_NO_HOST,
        "the host at %s does not answer; check that vitrine-host is not stopped or overloaded", path);
}

static bool not_vitrine(const char *path, struct vt_fault *fault)
{
    return vt_fault_set(fault, VT_FAULT_NOT_VITRINE,
                        "%s is not a Vitrine socket; set VITRINE_SOCKET to the path given to vitrine-host "
                        "--local",
                        path);
}

static bool connect_to(int socket, const char *path, uint64_t deadline, struct vt_fault *fault)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = strlen(path);
    if (length >= sizeof(address.sun_path))
        return vt_fault_set(
            fault, VT_FAULT_NO_HOST,
            "VITRINE_SOCKET is longer than the %zu bytes of a socket's path; use a shorter one",
            sizeof(address.sun_path) - 1);
    memcpy(address.sun_path, path, length);
    while (connect(socket, (const struct sockaddr *)&address, sizeof(address)) != 0) {
        if (errno == EACCES || errno == EPERM)
            return vt_fault_set(fault, VT_FAULT_NO_PERMISSION,
                                "no permission to connect to %s; give this user write access to it", path);
        if (errno == EPROTOTYPE)
            return not_vitrine(path, fault);
        if (errno != EAGAIN && errno != EINTR)
            return vt_fault_set(
                fault, VT_FAULT_NO_HOST,
                "no host at %s (%m); start vitrine-host --local there, or unset VITRINE_SOCKET", path);
        /* A full backlog cannot be polled for. */
        if (vt_now() >= deadline)
            return stalled(path, fault);
        poll(NULL, 0, 5);
    }
    return true;
}

static bool fetch_capset(struct vt_transport *transport, uint64_t deadline, struct vt_capset *capset,
                         struct vt_fault *fault)
{
    const struct virtio_gpu_get_capset query = {
        .hdr = {.type = VIRTIO_GPU_CMD_GET_CAPSET, .flags = VIRTIO_GPU_FLAG_FENCE},
        .capset_id = VT_CAPSET_ID,
        .capset_version = VT_CAPSET_VERSION,
    };
    struct {
        struct virtio_gpu_ctrl_hdr header;
        struct vt_capset capset;
    } answer;
    if (send_command(transport, &query, sizeof(query)) && !await_socket(transport->fd, POLLIN, deadline))
        return stalled(transport->name, fault);
    ssize_t size = recv(transport->fd, &answer, sizeof(answer), 0);
    if (size <= 0)
        return vt_fault_set(fault, VT_FAULT_NO_HOST,
                            "the host at %s closed the connection; vitrine-host's log has the cause",
                            transport->name);
    if (size != sizeof(answer) || answer.header.type != VIRTIO_GPU_RESP_OK_CAPSET ||
        answer.capset.magic != VT_DEVICE_MAGIC)
        return not_vitrine(transport->name, fault);
    *capset = answer.capset;
    return true;
}

bool vt_local_open(struct vt_transport *transport, const char *path, struct vt_capset *capset,
                   struct vt_fault *fault)
{
    uint64_t deadline = vt_deadline(GREETING_PATIENCE);
    transport->backend = &vt_local_backend;
    snprintf(transport->name, sizeof(transport->name), "%s", path);
    transport->fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (transport->fd < 0)
        return vt_fault_set(fault, VT_FAULT_NO_MEMORY, "cannot make a socket (%m); check ulimit -n");
    if (connect_to(transport->fd, path, deadline, fault) && fetch_capset(transport, deadline, capset, fault))
        return true;
    close(transport->fd);
    return false;
}
