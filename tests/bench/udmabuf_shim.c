/* Preloaded into Venus's server, on a machine that has no /dev/udmabuf, so that Venus can map memory
 * and present.
 *
 * lavapipe exports memory as a dma-buf that it makes from a memfd. Whoever receives one only maps it, which
 * works as well on the memfd itself. Software rendering has finished before an export, so a sync file is
 * always ready. */
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/udmabuf.h>
#include <stdarg.h>
#include <string.h>
#include <sys/eventfd.h>

/* The C names differ from the symbols, so that they do not clash with the declarations of the C library. */
#define INTERPOSE(symbol) __asm__(symbol) __attribute__((visibility("default")))

int shim_open(const char *path, int flags, ...) INTERPOSE("open");
int shim_open64(const char *path, int flags, ...) INTERPOSE("open64") __attribute__((alias("open")));
int shim_ioctl(int fd, unsigned long request, ...) INTERPOSE("ioctl");

int shim_open(const char *path, int flags, ...)
{
    mode_t mode = 0;
    if ((flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE) {
        va_list rest;
        va_start(rest, flags);
        mode = va_arg(rest, mode_t);
        va_end(rest);
    }
    return openat(AT_FDCWD, strcmp(path, "/dev/udmabuf") == 0 ? "/dev/null" : path, flags, mode);
}

int shim_ioctl(int fd, unsigned long request, ...)
{
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);

    switch ((unsigned)request) {
    case UDMABUF_CREATE: {
        const struct udmabuf_create *create = argument;
        return fcntl((int)create->memfd, F_DUPFD_CLOEXEC, 0);
    }
    case DMA_BUF_IOCTL_EXPORT_SYNC_FILE: {
        struct dma_buf_export_sync_file *export = argument;
        export->fd = eventfd(1, EFD_CLOEXEC);
        return export->fd < 0 ? -1 : 0;
    }
    default:
        return ((int (*)(int, unsigned long, ...))dlsym(RTLD_NEXT, "ioctl"))(fd, request, argument);
    }
}
