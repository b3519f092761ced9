/* The model's descriptors, eventfds and epoll, and the beginning and end of an input. */
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "tests/fuzz/kernel/kernel.h"

/* Far above the real ones, so that a call that the model lacks fails. */
#define FIRST_FD (1 << 24)
#define MAX_FDS 4096u

struct vt_kernel_interest {
    TAILQ_ENTRY(vt_kernel_interest) link;
    int fd;
    struct vt_kernel_file *file;
    struct epoll_event event;
    uint64_t seen_writes; /* for EPOLLET, which only eventfds are watched with */
};

bool vt_kernel_is_active;
static struct vt_kernel_file *table[MAX_FDS];
static uint32_t lowest_free; /* or lower */
static uint32_t file_count;
static struct vt_kernel_file standard_error = {VT_KERNEL_INERT, .references = 1};

struct vt_kernel_file *vt_kernel_create(enum vt_kernel_kind kind, bool blocks)
{
    struct vt_kernel_file *file = malloc(sizeof(*file));
    VT_RIG_CHECK(file);
    *file = (struct vt_kernel_file){kind, 1, blocks, .socket = {0}};
    file_count++;
    return file;
}

void vt_kernel_release(struct vt_kernel_file *file)
{
    if (--file->references)
        return;
    if (file->kind == VT_KERNEL_SOCKET)
        vt_kernel_close_socket(file);
    if (file->kind == VT_KERNEL_EPOLL) {
        for (struct vt_kernel_interest *it = TAILQ_FIRST(&file->interests), *next; it; it = next) {
            next = TAILQ_NEXT(it, link);
            vt_kernel_release(it->file);
            free(it);
        }
    }
    file_count--;
    free(file);
}

int vt_kernel_install(struct vt_kernel_file *file)
{
    while (lowest_free < MAX_FDS && table[lowest_free])
        lowest_free++;
    VT_RIG_CHECK(lowest_free < MAX_FDS);
    table[lowest_free] = file;
    return FIRST_FD + (int)lowest_free;
}

struct vt_kernel_file *vt_kernel_find(int fd)
{
    return fd >= FIRST_FD && fd < FIRST_FD + (int)MAX_FDS ? table[fd - FIRST_FD] : NULL;
}

VT_KERNEL_CALL(int, close, (int fd), (fd))
{
    struct vt_kernel_file *file = vt_kernel_find(fd);
    if (fd < 0)
        return vt_kernel_fail(EBADF);
    /* A second close would take another owner's descriptor. */
    VT_RIG_CHECK(file);
    table[fd - FIRST_FD] = NULL;
    lowest_free = VT_MIN(lowest_free, (uint32_t)(fd - FIRST_FD));
    vt_kernel_release(file);
    return 0;
}

VT_KERNEL_CALL(int, dup, (int fd), (fd))
{
    struct vt_kernel_file *file = fd == STDERR_FILENO ? &standard_error : vt_kernel_find(fd);
    if (!file)
        return vt_kernel_fail(EBADF);
    file->references++;
    return vt_kernel_install(file);
}

/* Variadic in the C library. Its integer and pointer arguments travel as this one does. */
VT_KERNEL_CALL(int, fcntl64, (int fd, int command, long argument), (fd, command, argument))
{
    struct vt_kernel_file *file = vt_kernel_find(fd);
    if (!file)
        return vt_kernel_fail(EBADF);
    if (command == F_DUPFD_CLOEXEC)
        return model_dup(fd);
    if (command == F_SETFL) {
        file->blocks = !(argument & O_NONBLOCK);
        return 0;
    }
    VT_RIG_CHECK(command == F_ADD_SEALS || command == F_GET_SEALS);
    if (file->kind != VT_KERNEL_MEMFD)
        return vt_kernel_fail(EINVAL);
    if (command == F_GET_SEALS)
        return file->memfd.seals;
    file->memfd.seals |= (int)argument;
    return 0;
}

VT_KERNEL_CALL(int, eventfd, (unsigned count, int flags), (count, flags))
{
    struct vt_kernel_file *file = vt_kernel_create(VT_KERNEL_EVENT, !(flags & EFD_NONBLOCK));
    file->event.count = count;
    return vt_kernel_install(file);
}

VT_KERNEL_CALL(int, eventfd_read, (int fd, eventfd_t *count), (fd, count))
{
    struct vt_kernel_file *file = vt_kernel_find(fd);
    if (!file || file->kind != VT_KERNEL_EVENT)
        return recv(fd, count, sizeof(*count), 0) == sizeof(*count) ? 0 : -1;
    VT_RIG_CHECK(file->event.count || !file->blocks);
    *count = file->event.count;
    file->event.count = 0;
    return *count ? 0 : vt_kernel_fail(EAGAIN);
}

VT_KERNEL_CALL(int, eventfd_write, (int fd, eventfd_t count), (fd, count))
{
    struct vt_kernel_file *file = vt_kernel_find(fd);
    if (!file || file->kind != VT_KERNEL_EVENT)
        return send(fd, &count, sizeof(count), 0) == sizeof(count) ? 0 : -1;
    file->event.count += count;
    file->event.writes++;
    return 0;
}

VT_KERNEL_CALL(int, timerfd_create, (int clock, int flags), (clock, flags))
{
    return vt_kernel_install(vt_kernel_create(VT_KERNEL_INERT, !(flags & TFD_NONBLOCK)));
}

/* An input takes no time. */
VT_KERNEL_CALL(int, timerfd_settime,
               (int fd, int flags, const struct itimerspec *time, struct itimerspec *old),
               (fd, flags, time, old))
{
    return vt_kernel_find(fd) ? 0 : vt_kernel_fail(EBADF);
}

/* The device nests one epoll in another, so this recurses once. */
static uint32_t events_of(const struct vt_kernel_file *file)
{
    if (file->kind == VT_KERNEL_SOCKET)
        return vt_kernel_socket_events(file);
    if (file->kind == VT_KERNEL_EVENT)
        return file->event.count ? EPOLLIN | EPOLLOUT : EPOLLOUT;
    if (file->kind != VT_KERNEL_EPOLL)
        return 0;
    const struct vt_kernel_interest *it;
    TAILQ_FOREACH (it, &file->interests, link) {
        if (events_of(it->file) & (it->event.events | EPOLLHUP))
            return EPOLLIN;
    }
    return 0;
}

VT_KERNEL_CALL(int, epoll_create1, (int flags), (flags))
{
    struct vt_kernel_file *file = vt_kernel_create(VT_KERNEL_EPOLL, true);
    TAILQ_INIT(&file->interests);
    return vt_kernel_install(file);
}

/* Unlike in Linux, a watch keeps its file open. The device ends each watch before it closes the file. */
VT_KERNEL_CALL(int, epoll_ctl, (int epoll, int operation, int fd, struct epoll_event *event),
               (epoll, operation, fd, event))
{
    struct vt_kernel_file *set = vt_kernel_find(epoll);
    struct vt_kernel_file *file = vt_kernel_find(fd);
    if (!set || !file)
        return vt_kernel_fail(EBADF);
    if (file->kind == VT_KERNEL_MEMFD)
        return vt_kernel_fail(EPERM);
    struct vt_kernel_interest *it = TAILQ_FIRST(&set->interests);
    while (it && (it->fd != fd || it->file != file))
        it = TAILQ_NEXT(it, link);
    if ((operation == EPOLL_CTL_ADD) != !it)
        return vt_kernel_fail(it ? EEXIST : ENOENT);
    if (!it) {
        it = malloc(sizeof(*it));
        VT_RIG_CHECK(it);
        *it = (struct vt_kernel_interest){.fd = fd, .file = file};
        file->references++;
        TAILQ_INSERT_TAIL(&set->interests, it, link);
    }
    if (operation != EPOLL_CTL_DEL) {
        it->event = *event;
        return 0;
    }
    TAILQ_REMOVE(&set->interests, it, link);
    vt_kernel_release(file);
    free(it);
    return 0;
}

VT_KERNEL_CALL(int, epoll_wait, (int epoll, struct epoll_event *out, int room, int timeout),
               (epoll, out, room, timeout))
{
    struct vt_kernel_file *set = vt_kernel_find(epoll);
    VT_RIG_CHECK(set && timeout == 0);
    vt_kernel_run_thread();
    struct vt_kernel_interest *it;
    TAILQ_FOREACH (it, &set->interests, link) {
        uint32_t events = events_of(it->file) & (it->event.events | EPOLLHUP);
        if (!events || ((it->event.events & EPOLLET) && it->seen_writes == it->file->event.writes))
            continue;
        it->seen_writes = it->file->event.writes;
        *out = (struct epoll_event){events, it->event.data};
        TAILQ_REMOVE(&set->interests, it, link);
        TAILQ_INSERT_TAIL(&set->interests, it, link);
        return 1;
    }
    return 0;
}

VT_KERNEL_CALL(int, poll, (struct pollfd * item, nfds_t count, int timeout), (item, count, timeout))
{
    VT_RIG_CHECK(count == 1 && timeout == 0);
    vt_kernel_run_thread();
    const struct vt_kernel_file *file = vt_kernel_find(item->fd);
    item->revents = (short)(file ? events_of(file) & (uint32_t)(item->events | POLLHUP) : 0);
    return item->revents != 0;
}

int __real_LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int __wrap_LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int __wrap_LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    vt_kernel_is_active = true;
    int result = __real_LLVMFuzzerTestOneInput(data, size);
    vt_kernel_is_active = false;
    VT_RIG_CHECK(file_count == 0 && standard_error.references == 1);
    vt_kernel_end_thread();
    vt_kernel_end_memory();
    return result;
}
