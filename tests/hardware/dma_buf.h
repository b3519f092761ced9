/* What the modelled udmabuf of kernel.c gives for a dma-buf: a file that tells where it has mapped the pages.
 */
#pragma once

#include <stdlib.h>
#include <unistd.h>

struct modelled_dma_buf {
    char *pages;
    size_t size;
};

/* Closes `fd`, as an import does. The caller unmaps the pages. */
static inline struct modelled_dma_buf modelled_dma_buf_take(int fd)
{
    struct modelled_dma_buf buffer;
    if (pread(fd, &buffer, sizeof(buffer), 0) != sizeof(buffer))
        abort();
    close(fd);
    return buffer;
}
