/* A guest's memory as this process maps it, and the pieces of it that back a resource. */
#include "host/common/guest_memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "protocol/util/util.h"

static bool map_region(struct vt_region *region, struct vt_error *error)
{
    const struct vt_region_place *place = &region->place;
    struct stat file;
    /* Touching a mapping beyond its file's end would raise SIGBUS. */
    if (fstat(region->fd, &file) != 0 || !S_ISREG(file.st_mode) || !place->size ||
        !vt_range_fits(place->file_offset, place->size, (uint64_t)file.st_size) ||
        !vt_range_fits(place->address, place->size, UINT64_MAX))
        return vt_fail(error, EINVAL, "the file does not hold the region");
    /* A file of huge pages is mapped and unmapped only in multiples of its block size. */
    uint64_t block_size = (uint64_t)VT_MAX(file.st_blksize, getpagesize());
    region->lead = place->file_offset % block_size;
    region->length = (region->lead + place->size + block_size - 1) / block_size * block_size;
    uint8_t *data = mmap(NULL, region->length, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_NORESERVE, region->fd,
                         (off_t)(place->file_offset - region->lead));
    if (data == MAP_FAILED)
        return vt_fail_errno(error);
    madvise(data, region->length, MADV_DONTDUMP);
    region->data = data + region->lead;
    region->file_system = file.st_dev;
    region->inode = file.st_ino;
    return true;
}

static bool make_room(struct vt_memory *memory, struct vt_error *error)
{
    if (memory->count == VT_MAX_REGIONS)
        return vt_fail(error, EINVAL, "there are more than %u regions", VT_MAX_REGIONS);
    struct vt_region *regions = realloc(memory->regions, (memory->count + 1) * sizeof(*regions));
    if (!regions)
        return vt_fail_errno(error);
    memory->regions = regions;
    return true;
}

bool vt_memory_add(struct vt_memory *memory, const struct vt_region_place *place, int fd,
                   struct vt_error *error)
{
    struct vt_region region = {.place = *place, .fd = fd};
    if (!make_room(memory, error) || !map_region(&region, error)) {
        close(fd);
        return false;
    }
    memory->regions[memory->count++] = region;
    return true;
}

void vt_memory_remove(struct vt_memory *memory, uint32_t index)
{
    struct vt_region *region = &memory->regions[index];
    munmap(region->data - region->lead, region->length);
    close(region->fd);
    memory->count--;
    memmove(region, region + 1, (memory->count - index) * sizeof(*region));
}

void vt_memory_fini(struct vt_memory *memory)
{
    while (memory->count)
        vt_memory_remove(memory, memory->count - 1);
    free(memory->regions);
    memory->regions = NULL;
}

struct vt_span vt_memory_span(const struct vt_memory *memory, uint64_t address, uint64_t size)
{
    for (uint32_t i = memory->count; i--;) {
        const struct vt_region *region = &memory->regions[i];
        uint64_t offset = address - region->place.address;
        if (offset < region->place.size)
            return (struct vt_span){region->data + offset, VT_MIN(size, region->place.size - offset), i,
                                    region->place.file_offset + offset};
    }
    return (struct vt_span){0};
}

/* Copies to `out` or from `in`, whichever is given. With neither, it only checks the range. */
static bool transfer(const struct vt_memory *memory, uint64_t address, uint64_t size, uint8_t *out,
                     const uint8_t *in)
{
    for (uint64_t done = 0; done < size;) {
        struct vt_span span = vt_memory_span(memory, address + done, size - done);
        if (!span.data)
            return false;
        if (out)
            memcpy(out + done, span.data, span.size);
        if (in)
            memcpy(span.data, in + done, span.size);
        done += span.size;
    }
    return true;
}

bool vt_memory_read(const struct vt_memory *memory, uint64_t address, void *out, uint64_t size)
{
    return transfer(memory, address, size, out, NULL);
}

bool vt_memory_write(const struct vt_memory *memory, uint64_t address, const void *in, uint64_t size)
{
    return transfer(memory, address, size, NULL, in);
}

bool vt_backing_init(struct vt_backing *backing, const struct vt_memory *memory,
                     const struct virtio_gpu_mem_entry *entries, uint32_t count, struct vt_error *error)
{
    struct vt_backing made = {.memory = memory, .pieces = calloc(count, sizeof(*made.pieces))};
    if (!made.pieces)
        return vt_fail_errno(error);
    uint64_t next_address = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (!entries[i].length || !transfer(memory, entries[i].addr, entries[i].length, NULL, NULL)) {
            free(made.pieces);
            return vt_fail(error, EFAULT, "an entry is empty, or outside the guest's memory");
        }
        if (!made.count || entries[i].addr != next_address)
            made.pieces[made.count++].address = entries[i].addr;
        made.size += entries[i].length;
        made.pieces[made.count - 1].end = made.size;
        next_address = entries[i].addr + entries[i].length;
    }
    *backing = made;
    if (made.count < count) {
        struct vt_piece *smaller = realloc(made.pieces, made.count * sizeof(*made.pieces));
        backing->pieces = smaller ? smaller : backing->pieces;
    }
    return true;
}

void vt_backing_fini(struct vt_backing *backing)
{
    free(backing->pieces);
    *backing = (struct vt_backing){0};
}

struct vt_span vt_backing_span(const struct vt_backing *backing, uint64_t offset)
{
    if (offset >= backing->size)
        return (struct vt_span){0};
    uint32_t low = 0;
    for (uint32_t high = backing->count - 1; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (backing->pieces[middle].end > offset)
            high = middle;
        else
            low = middle + 1;
    }
    const struct vt_piece *piece = &backing->pieces[low];
    uint64_t start = low ? piece[-1].end : 0;
    return vt_memory_span(backing->memory, piece->address + (offset - start), piece->end - offset);
}

static bool read_bytes(const struct vt_backing *backing, uint64_t offset, void *out, uint64_t size)
{
    for (uint64_t done = 0; done < size;) {
        struct vt_span span = vt_backing_span(backing, offset + done);
        if (!span.data)
            return false;
        uint64_t part = VT_MIN(span.size, size - done);
        memcpy((uint8_t *)out + done, span.data, part);
        done += part;
    }
    return true;
}

bool vt_backing_read_rows(const struct vt_backing *backing, struct vt_rows rows, void *out, size_t out_stride)
{
    /* libc copies a whole frame past the cache, and so twice as fast as its rows. */
    if (rows.stride == rows.size && out_stride == rows.size)
        return read_bytes(backing, rows.offset, out, (uint64_t)rows.count * rows.size);
    for (uint64_t y = 0; y < rows.count; y++) {
        if (!read_bytes(backing, rows.offset + y * rows.stride, (uint8_t *)out + y * out_stride, rows.size))
            return false;
    }
    return true;
}

void *vt_backing_words(const struct vt_backing *backing, uint64_t offset, uint64_t size)
{
    struct vt_span span = vt_backing_span(backing, offset);
    return span.size >= size && (uintptr_t)span.data % sizeof(uint32_t) == 0 ? span.data : NULL;
}
