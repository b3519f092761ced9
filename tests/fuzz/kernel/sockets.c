/* The model's Unix sockets: streams and packets, with descriptors. */
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "protocol/util/fd_passing.h"
#include "tests/fuzz/kernel/kernel.h"

/* Linux's usual buffer, what it counts for a packet beside the bytes, and the most that it puts in one of a
 * stream's. */
#define BUFFER_SIZE 212992u
#define PACKET_CHARGE 768u
#define MAX_STREAM_PACKET 65536u

struct vt_kernel_packet {
    STAILQ_ENTRY(vt_kernel_packet) link;
    struct vt_kernel_file *files[VT_MAX_PASSED_FDS];
    size_t file_count;
    size_t size;
    size_t taken;
    uint8_t bytes[];
};

/* There is one at a time, so an address says nothing. */
static struct vt_kernel_file *listener;

static struct vt_kernel_file *create_socket(int type)
{
    struct vt_kernel_file *file = vt_kernel_create(VT_KERNEL_SOCKET, !(type & SOCK_NONBLOCK));
    file->socket.is_stream = (type & ~(SOCK_NONBLOCK | SOCK_CLOEXEC)) == SOCK_STREAM;
    STAILQ_INIT(&file->socket.packets);
    return file;
}

static struct vt_kernel_file *create_peer(struct vt_kernel_file *file, int type)
{
    file->socket.peer = create_socket(type);
    file->socket.peer->socket.peer = file;
    return file->socket.peer;
}

/* NULL, with errno set, unless it is a socket. */
static struct vt_kernel_file *find_socket(int fd)
{
    struct vt_kernel_file *file = vt_kernel_find(fd);
    if (file && file->kind == VT_KERNEL_SOCKET)
        return file;
    errno = file ? ENOTSOCK : EBADF;
    return NULL;
}

static struct vt_kernel_packet *add_packet(struct vt_kernel_file *to, size_t size)
{
    struct vt_kernel_packet *packet = malloc(sizeof(*packet) + size);
    VT_RIG_CHECK(packet);
    packet->file_count = 0;
    packet->size = size;
    packet->taken = 0;
    STAILQ_INSERT_TAIL(&to->socket.packets, packet, link);
    to->socket.charge += PACKET_CHARGE + size;
    return packet;
}

static void drop_packet(struct vt_kernel_file *file)
{
    struct vt_kernel_packet *packet = STAILQ_FIRST(&file->socket.packets);
    STAILQ_REMOVE_HEAD(&file->socket.packets, link);
    file->socket.charge -= PACKET_CHARGE + packet->size;
    for (size_t i = 0; i < packet->file_count; i++)
        vt_kernel_release(packet->files[i]);
    free(packet);
}

/* The second thread has one socket, and that is the only kind that blocks. */
static void note_change(const struct vt_kernel_file *file)
{
    if (file->socket.is_stream && file->socket.peer && file->socket.peer->blocks)
        vt_kernel_wake();
}

static void hang_up(struct vt_kernel_file *file)
{
    struct vt_kernel_file *peer = file->socket.peer;
    file->socket.has_hung_up = true;
    file->socket.peer = NULL;
    if (peer) {
        peer->socket.has_hung_up = true;
        peer->socket.peer = NULL;
    }
    vt_kernel_wake();
}

void vt_kernel_close_socket(struct vt_kernel_file *file)
{
    hang_up(file);
    while (!STAILQ_EMPTY(&file->socket.packets))
        drop_packet(file);
    if (file == listener)
        listener = NULL;
}

uint32_t vt_kernel_socket_events(const struct vt_kernel_file *file)
{
    if (file->socket.has_hung_up)
        return EPOLLIN | EPOLLOUT | EPOLLHUP;
    bool has_room = file->socket.peer && file->socket.peer->socket.charge <= BUFFER_SIZE / 4;
    return (STAILQ_EMPTY(&file->socket.packets) ? 0 : EPOLLIN) | (has_room ? EPOLLOUT : 0);
}

VT_KERNEL_CALL(int, socketpair, (int domain, int type, int protocol, int ends[2]),
               (domain, type, protocol, ends))
{
    struct vt_kernel_file *first = create_socket(type);
    ends[0] = vt_kernel_install(first);
    ends[1] = vt_kernel_install(create_peer(first, type));
    return 0;
}

VT_KERNEL_CALL(int, socket, (int domain, int type, int protocol), (domain, type, protocol))
{
    return vt_kernel_install(create_socket(type));
}

VT_KERNEL_CALL(int, bind, (int fd, const void *address, socklen_t size), (fd, address, size))
{
    return find_socket(fd) ? 0 : -1;
}

VT_KERNEL_CALL(int, getsockname, (int fd, void *address, socklen_t *size), (fd, address, size))
{
    *size = sizeof(sa_family_t);
    return find_socket(fd) ? 0 : -1;
}

VT_KERNEL_CALL(int, listen, (int fd, int backlog), (fd, backlog))
{
    listener = find_socket(fd);
    return listener ? 0 : -1;
}

VT_KERNEL_CALL(int, connect, (int fd, const void *address, socklen_t size), (fd, address, size))
{
    struct vt_kernel_file *file = find_socket(fd);
    if (!file || !listener)
        return vt_kernel_fail(ECONNREFUSED);
    struct vt_kernel_packet *packet = add_packet(listener, 0);
    packet->files[packet->file_count++] = create_peer(file, SOCK_SEQPACKET);
    return 0;
}

VT_KERNEL_CALL(int, accept4, (int fd, void *address, socklen_t *size, int flags), (fd, address, size, flags))
{
    VT_RIG_CHECK(listener && find_socket(fd) == listener);
    struct vt_kernel_packet *packet = STAILQ_FIRST(&listener->socket.packets);
    if (!packet)
        return vt_kernel_fail(EAGAIN);
    int accepted = vt_kernel_install(packet->files[--packet->file_count]);
    drop_packet(listener);
    return accepted;
}

VT_KERNEL_CALL(int, shutdown, (int fd, int how), (fd, how))
{
    struct vt_kernel_file *file = find_socket(fd);
    VT_RIG_CHECK(how == SHUT_RDWR);
    if (file)
        hang_up(file);
    return file ? 0 : -1;
}

static void attach_files(struct vt_kernel_packet *packet, const struct msghdr *message)
{
    const struct cmsghdr *rights = CMSG_FIRSTHDR(message);
    for (size_t at = 0; rights && CMSG_LEN(at) < rights->cmsg_len; at += sizeof(int)) {
        int fd;
        memcpy(&fd, CMSG_DATA(rights) + at, sizeof(fd));
        struct vt_kernel_file *file = vt_kernel_find(fd);
        VT_RIG_CHECK(file && packet->file_count < VT_COUNT(packet->files));
        file->references++;
        packet->files[packet->file_count++] = file;
    }
}

VT_KERNEL_CALL(ssize_t, sendmsg, (int fd, const struct msghdr *message, int flags), (fd, message, flags))
{
    struct vt_kernel_file *file = find_socket(fd);
    if (!file)
        return -1;
    while (file->socket.peer && file->socket.peer->socket.charge >= BUFFER_SIZE) {
        if (!file->blocks || (flags & MSG_DONTWAIT))
            return vt_kernel_fail(EAGAIN);
        vt_kernel_block();
    }
    if (!file->socket.peer)
        return vt_kernel_fail(EPIPE);
    size_t size = 0;
    for (size_t i = 0; i < message->msg_iovlen; i++)
        size += message->msg_iov[i].iov_len;
    if (file->socket.is_stream && !size)
        return 0;
    if (file->socket.is_stream)
        size = VT_MIN(size, MAX_STREAM_PACKET);
    struct vt_kernel_packet *packet = add_packet(file->socket.peer, size);
    for (size_t i = 0, done = 0; done < size; i++) {
        size_t part = VT_MIN(message->msg_iov[i].iov_len, size - done);
        if (part)
            memcpy(packet->bytes + done, message->msg_iov[i].iov_base, part);
        done += part;
    }
    attach_files(packet, message);
    note_change(file);
    return (ssize_t)size;
}

VT_KERNEL_CALL(int, sendmmsg, (int fd, struct mmsghdr *calls, unsigned count, int flags),
               (fd, calls, count, flags))
{
    VT_RIG_CHECK(count == 1);
    ssize_t sent = model_sendmsg(fd, &calls->msg_hdr, flags);
    if (sent < 0)
        return -1;
    calls->msg_len = (unsigned)sent;
    return 1;
}

VT_KERNEL_CALL(ssize_t, send, (int fd, const void *bytes, size_t size, int flags), (fd, bytes, size, flags))
{
    struct iovec data = {(void *)bytes, size};
    return model_sendmsg(fd, &(struct msghdr){.msg_iov = &data, .msg_iovlen = 1}, flags);
}

static void deliver_files(struct vt_kernel_packet *packet, struct msghdr *message, size_t control_size)
{
    struct cmsghdr *rights = message->msg_control;
    size_t count = 0;
    for (size_t i = 0; i < packet->file_count; i++) {
        if (CMSG_LEN((i + 1) * sizeof(int)) > control_size) {
            message->msg_flags |= MSG_CTRUNC;
            vt_kernel_release(packet->files[i]);
            continue;
        }
        int fd = vt_kernel_install(packet->files[i]);
        memcpy(CMSG_DATA(rights) + count++ * sizeof(fd), &fd, sizeof(fd));
    }
    packet->file_count = 0;
    if (!count)
        return;
    *rights = (struct cmsghdr){CMSG_LEN(count * sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
    message->msg_controllen = rights->cmsg_len;
}

VT_KERNEL_CALL(ssize_t, recvmsg, (int fd, struct msghdr *message, int flags), (fd, message, flags))
{
    struct vt_kernel_file *file = find_socket(fd);
    if (!file)
        return -1;
    VT_RIG_CHECK(message->msg_iovlen == 1);
    const struct iovec room = *message->msg_iov;
    const size_t control_size = message->msg_controllen;
    message->msg_controllen = 0;
    message->msg_flags = 0;
    size_t done = 0;
    for (;;) {
        struct vt_kernel_packet *packet = STAILQ_FIRST(&file->socket.packets);
        if (!packet && (file->socket.has_hung_up || (done && !(flags & MSG_WAITALL))))
            return (ssize_t)done;
        if (!packet && (!file->blocks || (flags & MSG_DONTWAIT)))
            return vt_kernel_fail(EAGAIN);
        if (!packet) {
            vt_kernel_block();
            continue;
        }
        size_t part = VT_MIN(packet->size - packet->taken, room.iov_len - done);
        memcpy((uint8_t *)room.iov_base + done, packet->bytes + packet->taken, part);
        packet->taken += part;
        done += !file->socket.is_stream && (flags & MSG_TRUNC) ? packet->size : part;
        /* A read of a stream ends with the bytes that brought descriptors. */
        bool is_last = !file->socket.is_stream || packet->file_count || done == room.iov_len;
        deliver_files(packet, message, control_size);
        if (!file->socket.is_stream || packet->taken == packet->size)
            drop_packet(file);
        note_change(file);
        if (is_last)
            return (ssize_t)done;
    }
}

VT_KERNEL_CALL(ssize_t, recv, (int fd, void *bytes, size_t size, int flags), (fd, bytes, size, flags))
{
    struct iovec data = {bytes, size};
    return model_recvmsg(fd, &(struct msghdr){.msg_iov = &data, .msg_iovlen = 1}, flags);
}
