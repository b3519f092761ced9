/* Preloaded into vitrine-host, this models what the test machine's kernel lacks.
 *
 *     VT_TEST_UDMABUF=LIST,MIB   /dev/udmabuf, with these for list_limit and size_limit_mb
 *     VT_TEST_PAGE_SIZE=BYTES    what sysconf() says of the pages
 *     VT_TEST_CGROUP=PATH        once PATH exists, no render node or /dev/udmabuf opens, as in libvirt's
 * device cgroup */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/udmabuf.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "protocol/util/util.h"
#include "tests/hardware/dma_buf.h"

/* The C names differ from the symbols, so that they do not clash with the declarations of the C library. */
#define INTERPOSE(symbol) __asm__(symbol) __attribute__((visibility("default")))

int model_open(const char *path, int flags, ...) INTERPOSE("open64");
int model_ioctl(int fd, unsigned long request, ...) INTERPOSE("ioctl");
long model_sysconf(int name) INTERPOSE("sysconf");

static uint64_t read_limit(bool of_size)
{
    char *rest;
    uint64_t list_limit = strtoull(getenv("VT_TEST_UDMABUF"), &rest, 10);
    return of_size ? strtoull(rest + 1, NULL, 10) : list_limit;
}

static int file_of(const void *bytes, size_t size)
{
    int fd = memfd_create("modelled", MFD_CLOEXEC);
    if (pwrite(fd, bytes, size, 0) != (ssize_t)size)
        abort();
    return fd;
}

static bool is_hidden(const char *path)
{
    const char *sign = getenv("VT_TEST_CGROUP");
    return sign && (!strcmp(path, "/dev/udmabuf") || strstr(path, "/dev/dri/render")) && !access(sign, F_OK);
}

int model_open(const char *path, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    mode_t mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    if (is_hidden(path)) {
        errno = EPERM;
        return -1;
    }
    bool has_udmabuf = getenv("VT_TEST_UDMABUF");
    if (has_udmabuf && strstr(path, "/sys/module/udmabuf/parameters/")) {
        char text[32];
        int length =
            snprintf(text, sizeof(text), "%llu\n", (unsigned long long)read_limit(strstr(path, "size_")));
        return file_of(text, (size_t)length);
    }
    if (has_udmabuf && !strcmp(path, "/dev/udmabuf"))
        path = "/dev/null";
    return ((__typeof__(&model_open))dlsym(RTLD_NEXT, "open64"))(path, flags, mode);
}

static int create_dma_buf(const struct udmabuf_create_list *list)
{
    struct modelled_dma_buf buffer = {0};
    bool is_valid = list->count <= read_limit(false);
    for (const struct udmabuf_create_item *item = list->list; item < list->list + list->count; item++) {
        int seals = fcntl((int)item->memfd, F_GET_SEALS);
        is_valid &= seals >= 0 && (seals & F_SEAL_SHRINK) && (item->offset | item->size) % VT_PAGE_SIZE == 0;
        buffer.size += item->size;
    }
    if (!is_valid || buffer.size > read_limit(true) << 20) {
        errno = EINVAL;
        return -1;
    }
    buffer.pages = mmap(NULL, buffer.size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    char *at = buffer.pages;
    for (const struct udmabuf_create_item *item = list->list; item < list->list + list->count; item++) {
        if (buffer.pages == MAP_FAILED || mmap(at, item->size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
                                               (int)item->memfd, (off_t)item->offset) == MAP_FAILED)
            abort();
        at += item->size;
    }
    return file_of(&buffer, sizeof(buffer));
}

int model_ioctl(int fd, unsigned long request, ...)
{
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if ((unsigned)request == UDMABUF_CREATE_LIST && getenv("VT_TEST_UDMABUF"))
        return fcntl(fd, F_GETFD) < 0 ? -1 : create_dma_buf(argument);
    return ((__typeof__(&model_ioctl))dlsym(RTLD_NEXT, "ioctl"))(fd, request, argument);
}

long model_sysconf(int name)
{
    const char *page_size = getenv("VT_TEST_PAGE_SIZE");
    if (name == _SC_PAGESIZE && page_size)
        return strtol(page_size, NULL, 10);
    return ((__typeof__(&model_sysconf))dlsym(RTLD_NEXT, "sysconf"))(name);
}
