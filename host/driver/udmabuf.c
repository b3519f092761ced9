/* Makes dma-bufs of a guest's pages, and explains the module's limits. */
#include "host/driver/udmabuf.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/udmabuf.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "host/common/paths.h"

#define PARAMETERS "/sys/module/udmabuf/parameters/"
#define USUAL_LIST_LIMIT 1024
#define USUAL_SIZE_LIMIT_MB 64

/* Vulkan promises allocations of 1 GiB. Programs' allocators ask for blocks of 256 MiB, of which every page
 * may be a run of its own. */
#define NEEDED_SIZE_LIMIT_MB 1024
#define NEEDED_LIST_LIMIT ((256u << 20) / VT_PAGE_SIZE)

static int device_fd = -1;

void vt_udmabuf_inherit(int fd)
{
    device_fd = fd;
}

int vt_udmabuf_device(void)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    if (device_fd < 0)
        device_fd = open("/dev/udmabuf", O_RDWR | O_CLOEXEC);
    int fd = device_fd;
    pthread_mutex_unlock(&lock);
    return fd;
}

static uint64_t read_list_limit(void)
{
    return vt_read_kernel_setting(PARAMETERS "list_limit", USUAL_LIST_LIMIT);
}

static uint64_t read_size_limit(void)
{
    return vt_read_kernel_setting(PARAMETERS "size_limit_mb", USUAL_SIZE_LIMIT_MB);
}

bool vt_udmabuf_check_limits(struct vt_error *error)
{
    uint64_t list_limit = read_list_limit();
    uint64_t size_limit = read_size_limit();
    if (list_limit >= NEEDED_LIST_LIMIT && size_limit >= NEEDED_SIZE_LIMIT_MB)
        return true;
    return vt_fail(error, ERANGE,
                   "udmabuf's limits fail allocations of over %" PRIu64
                   " MiB, and scattered ones of over %" PRIu64
                   " MiB; run `systemd-tmpfiles --create`, or raise size_limit_mb to %d and list_limit to %u "
                   "in " PARAMETERS,
                   size_limit, VT_MIN(list_limit * VT_PAGE_SIZE >> 20, size_limit), NEEDED_SIZE_LIMIT_MB,
                   NEEDED_LIST_LIMIT);
}

/* The module answers EINVAL for either of its limits. */
static void explain(int code, uint32_t run_count, uint64_t size, struct vt_error *error)
{
    uint64_t list_limit = read_list_limit();
    uint64_t size_limit = read_size_limit();
    if (code == EINVAL && size > size_limit << 20)
        vt_fail(error, code,
                "%" PRIu64 " MiB is over udmabuf's size_limit_mb of %" PRIu64 "; raise " PARAMETERS
                "size_limit_mb on the host",
                (size + (1u << 20) - 1) >> 20, size_limit);
    else if (code == EINVAL && run_count > list_limit)
        vt_fail(error, code,
                "%" PRIu32 " runs of pages are over udmabuf's list_limit of %" PRIu64 "; raise " PARAMETERS
                "list_limit on the host",
                run_count, list_limit);
    else
        vt_fail(error, code,
                "udmabuf refuses the pages (%s); use QEMU's memory-backend-memfd, for libkrun set the "
                "sysctl vm.memfd_noexec to 1, and for huge pages run Linux 6.11 or later",
                strerror(code));
}

int vt_udmabuf_create(struct vt_pages pages, uint64_t offset, uint64_t size, struct vt_error *error)
{
    int device = vt_udmabuf_device();
    struct udmabuf_create_list *list = NULL;
    if (device >= 0)
        list = calloc(1, sizeof(*list) + pages.run_count * sizeof(list->list[0]));
    if (!list) {
        vt_fail(error, errno, "cannot use /dev/udmabuf (%s)", strerror(errno));
        return -1;
    }
    list->flags = UDMABUF_FLAGS_CLOEXEC;
    uint64_t left = size;
    for (const struct vt_page_run *run = pages.runs; left; run++) {
        uint64_t skipped = VT_MIN(offset, run->size);
        uint64_t taken = VT_MIN(left, run->size - skipped);
        if (taken)
            list->list[list->count++] = (struct udmabuf_create_item){
                .memfd = (uint32_t)pages.files[run->file], .offset = run->offset + skipped, .size = taken};
        offset -= skipped;
        left -= taken;
    }
    int fd = ioctl(device, UDMABUF_CREATE_LIST, list);
    if (fd < 0)
        explain(errno, list->count, size, error);
    free(list);
    return fd;
}
