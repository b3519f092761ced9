/* scatter MIB: has the real udmabuf module make a dma-buf of that many MiB of single pages, and checks its
 * words. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/driver/udmabuf.h"

static int fail(const char *text)
{
    fprintf(stderr, "scatter: %s\n", text);
    return EXIT_FAILURE;
}

static int check(int file, struct vt_page_run *runs, uint32_t count)
{
    /* Every other page, from the last one down. */
    for (uint32_t i = 0; i < count; i++) {
        runs[i] = (struct vt_page_run){(uint64_t)(count - 1 - i) * 2 * VT_PAGE_SIZE, VT_PAGE_SIZE};
        if (pwrite(file, &i, sizeof(i), (off_t)runs[i].offset) != sizeof(i))
            return fail("the file does not take a page");
    }
    struct vt_error error;
    const size_t size = (size_t)count * VT_PAGE_SIZE;
    int buffer = vt_udmabuf_create((struct vt_pages){NULL, count, runs, &file}, 0, size, &error);
    if (buffer < 0)
        return fail(error.text);
    const char *pages = mmap(NULL, size, PROT_READ, MAP_SHARED, buffer, 0);
    for (uint32_t i = 0; i < count; i++) {
        if (pages == MAP_FAILED || memcmp(pages + (size_t)i * VT_PAGE_SIZE, &i, sizeof(i)) != 0)
            return fail("the dma-buf has other pages");
    }
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    uint32_t count = argc == 2 ? (uint32_t)strtoul(argv[1], NULL, 10) * ((1u << 20) / VT_PAGE_SIZE) : 0;
    int file = memfd_create("scatter", MFD_ALLOW_SEALING);
    if (!count || ftruncate(file, (off_t)count * 2 * VT_PAGE_SIZE) || fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK))
        return fail("there is no file of that size");
    struct vt_page_run *runs = calloc(count, sizeof(*runs));
    int status = runs ? check(file, runs, count) : fail("there is no memory");
    free(runs);
    return status;
}
