/* The model's memfds, mappings and large heap blocks. All are cut from one arena, whose pages stay in place
 * from one input to the next. A file has one address, however often it is mapped. */
#include <linux/magic.h>
#include <sanitizer/asan_interface.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "tests/fuzz/kernel/kernel.h"

#define ARENA_SIZE ((size_t)1 << 30)
/* From this size on, AddressSanitizer would map each block anew. */
#define LARGE_BLOCK ((size_t)128 << 10)
/* An unmapped range is poisoned up to this much, which is all of a local client's backing. */
#define MOST_POISON ((size_t)64 << 10)
/* Above what the seeds touch. Any more are given back, so that later inputs need not clear them. */
#define MOST_KEPT_PAGES 128u

struct range {
    uint8_t *start;
    size_t size;
};

struct ranges {
    size_t count;
    struct range items[4096];
};

static uint8_t *arena;
static size_t used;
static struct ranges live; /* mappings and blocks */
static struct ranges poisoned;

void *__real_mmap64(void *address, size_t size, int protection, int flags, int fd, off_t offset);

static void add_range(struct ranges *ranges, void *start, size_t size)
{
    VT_RIG_CHECK(ranges->count < VT_COUNT(ranges->items));
    ranges->items[ranges->count++] = (struct range){start, size};
}

static struct range take_live(const void *start)
{
    size_t i = live.count;
    while (i && live.items[i - 1].start != start)
        i--;
    VT_RIG_CHECK(i);
    struct range range = live.items[i - 1];
    live.count--;
    memmove(&live.items[i - 1], &live.items[i], (live.count + 1 - i) * sizeof(range));
    return range;
}

static void poison(void *start, size_t size)
{
    if (poisoned.count == VT_COUNT(poisoned.items))
        return;
    ASAN_POISON_MEMORY_REGION(start, size);
    add_range(&poisoned, start, size);
}

/* Zeros, with a red zone after them; or NULL. */
static uint8_t *allocate(size_t size)
{
    if (!arena)
        arena = __real_mmap64(NULL, ARENA_SIZE, PROT_READ | PROT_WRITE,
                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    VT_RIG_CHECK(arena != MAP_FAILED);
    size_t page = (size_t)getpagesize();
    if (size >= ARENA_SIZE || vt_align(size, page) + page > ARENA_SIZE - used)
        return NULL;
    uint8_t *start = arena + used;
    used += vt_align(size, page) + page;
    poison(start + size, (size_t)(arena + used - start) - size);
    return start;
}

void vt_kernel_end_memory(void)
{
    static unsigned char is_resident[ARENA_SIZE / VT_PAGE_SIZE];
    VT_RIG_CHECK(live.count == 0);
    for (size_t i = 0; i < poisoned.count; i++)
        ASAN_UNPOISON_MEMORY_REGION(poisoned.items[i].start, poisoned.items[i].size);
    poisoned.count = 0;
    size_t page = (size_t)getpagesize();
    size_t kept = 0;
    VT_RIG_CHECK(!used || mincore(arena, used, is_resident) == 0);
    for (size_t i = 0; i < used / page && kept <= MOST_KEPT_PAGES; i++) {
        if (is_resident[i] & 1) {
            memset(arena + i * page, 0, page);
            kept++;
        }
    }
    if (kept > MOST_KEPT_PAGES)
        madvise(arena, used, MADV_DONTNEED);
    used = 0;
}

static bool is_in_arena(const void *pointer)
{
    return (uintptr_t)pointer - (uintptr_t)arena < used;
}

void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void __real_free(void *block);

VT_KERNEL_CALL(void *, calloc, (size_t count, size_t size), (count, size))
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total) || total < LARGE_BLOCK)
        return __real_calloc(count, size);
    void *block = allocate(total);
    if (!block)
        return __real_calloc(count, size);
    add_range(&live, block, total);
    return block;
}

VT_KERNEL_CALL(void, free, (void *block), (block))
{
    if (is_in_arena(block))
        poison(block, take_live(block).size);
    else
        __real_free(block);
}

VT_KERNEL_CALL(void *, realloc, (void *block, size_t size), (block, size))
{
    if (!is_in_arena(block))
        return __real_realloc(block, size);
    void *moved = __real_realloc(NULL, size);
    VT_RIG_CHECK(moved);
    struct range old = take_live(block);
    memcpy(moved, block, VT_MIN(size, old.size));
    poison(block, old.size);
    return moved;
}

static struct vt_kernel_file *find_memfd(int fd)
{
    struct vt_kernel_file *file = vt_kernel_find(fd);
    VT_RIG_CHECK(file && file->kind == VT_KERNEL_MEMFD);
    return file;
}

VT_KERNEL_CALL(int, memfd_create, (const char *name, unsigned flags), (name, flags))
{
    return vt_kernel_install(vt_kernel_create(VT_KERNEL_MEMFD, true));
}

/* Nobody resizes a file once it is mapped. */
VT_KERNEL_CALL(int, ftruncate64, (int fd, off_t size), (fd, size))
{
    struct vt_kernel_file *file = find_memfd(fd);
    uint8_t *data = allocate(vt_align((uint64_t)size, VT_PAGE_SIZE));
    if (!data)
        return vt_kernel_fail(ENOSPC);
    if (file->memfd.size)
        memcpy(data, file->memfd.data, VT_MIN(file->memfd.size, (size_t)size));
    file->memfd.data = data;
    file->memfd.size = (size_t)size;
    return 0;
}

VT_KERNEL_CALL(ssize_t, pwrite64, (int fd, const void *bytes, size_t size, off_t offset),
               (fd, bytes, size, offset))
{
    const struct vt_kernel_file *file = find_memfd(fd);
    if ((size_t)offset + size > file->memfd.size && model_ftruncate64(fd, offset + (off_t)size) != 0)
        return -1;
    memcpy(file->memfd.data + offset, bytes, size);
    return (ssize_t)size;
}

VT_KERNEL_CALL(ssize_t, pread64, (int fd, void *bytes, size_t size, off_t offset), (fd, bytes, size, offset))
{
    const struct vt_kernel_file *file = find_memfd(fd);
    if ((size_t)offset >= file->memfd.size)
        return 0;
    size = VT_MIN(size, file->memfd.size - (size_t)offset);
    memcpy(bytes, file->memfd.data + offset, size);
    return (ssize_t)size;
}

VT_KERNEL_CALL(int, fstat64, (int fd, struct stat *status), (fd, status))
{
    const struct vt_kernel_file *file = vt_kernel_find(fd);
    if (!file)
        return vt_kernel_fail(EBADF);
    *status = (struct stat){.st_blksize = VT_PAGE_SIZE};
    if (file->kind == VT_KERNEL_MEMFD) {
        status->st_mode = S_IFREG;
        status->st_size = (off_t)file->memfd.size;
    }
    return 0;
}

VT_KERNEL_CALL(int, fstatfs64, (int fd, struct statfs *status), (fd, status))
{
    const struct vt_kernel_file *file = vt_kernel_find(fd);
    if (!file)
        return vt_kernel_fail(EBADF);
    *status = (struct statfs){.f_type = file->kind == VT_KERNEL_MEMFD ? TMPFS_MAGIC : ANON_INODE_FS_MAGIC};
    return 0;
}

VT_KERNEL_CALL(void *, mmap64, (void *address, size_t size, int protection, int flags, int fd, off_t offset),
               (address, size, protection, flags, fd, offset))
{
    uint8_t *start;
    if (flags & MAP_ANONYMOUS) {
        start = allocate(size);
        VT_RIG_CHECK(start);
    } else if (flags & MAP_FIXED) {
        /* Only the machine does this, with a new file and its own anonymous range. */
        find_memfd(fd)->memfd.data = address;
        return address;
    } else {
        /* Past the file's last page, Linux would raise SIGBUS. */
        const struct vt_kernel_file *file = find_memfd(fd);
        VT_RIG_CHECK(size && vt_range_fits((uint64_t)offset, size, vt_align(file->memfd.size, VT_PAGE_SIZE)));
        start = file->memfd.data + offset;
        ASAN_UNPOISON_MEMORY_REGION(start, VT_MIN(size, MOST_POISON));
    }
    add_range(&live, start, size);
    return start;
}

VT_KERNEL_CALL(int, munmap, (void *address, size_t size), (address, size))
{
    const struct range gone = take_live(address);
    for (const struct range *other = live.items; other < live.items + live.count; other++) {
        if (other->start < gone.start + size && gone.start < other->start + other->size)
            return 0;
    }
    poison(address, VT_MIN(size, MOST_POISON));
    return 0;
}

VT_KERNEL_CALL(int, madvise, (void *address, size_t size, int advice), (address, size, advice))
{
    VT_RIG_CHECK(advice == MADV_DONTDUMP);
    return 0;
}
