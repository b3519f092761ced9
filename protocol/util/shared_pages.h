/* Memory that a process shares with programs that it executes, by handing them a descriptor. */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

static inline void *vt_shared_pages_map(int fd, size_t size, int protection)
{
    void *pages = mmap(NULL, size, protection, MAP_SHARED, fd, 0);
    return pages == MAP_FAILED ? NULL : pages;
}

/* Zeroed memory and its descriptor, both the caller's; or NULL and -1, with errno set. */
static inline void *vt_shared_pages_create(const char *name, size_t size, int *fd)
{
    void *pages = NULL;
    *fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (*fd < 0)
        return NULL;
    /* Whoever shrank it would crash the others. */
    if (!ftruncate(*fd, (off_t)size) && !fcntl(*fd, F_ADD_SEALS, F_SEAL_SHRINK))
        pages = vt_shared_pages_map(*fd, size, PROT_READ | PROT_WRITE);
    if (!pages) {
        int error = errno;
        close(*fd);
        *fd = -1;
        errno = error;
    }
    return pages;
}

/* The other side: returns the memory, or NULL with errno set. It closes `fd`. */
static inline void *vt_shared_pages_join(int fd, size_t size, int protection)
{
    void *pages = vt_shared_pages_map(fd, size, protection);
    int error = errno;
    close(fd);
    errno = error;
    return pages;
}
