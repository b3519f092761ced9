/* The guest's resources that a worker maps. */
#include "host/worker/core/mappings.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "host/common/paths.h"
#include "host/driver/udmabuf.h"

/* A driver that cannot map memory of its own crashes, so the guest may not take the last mappings. */
#define DRIVER_MAPPINGS UINT64_C(8192)
#define USUAL_MAX_MAP_COUNT 65530

void vt_mappings_init(struct vt_mappings *mappings, bool keeps_files)
{
    uint64_t most = vt_read_kernel_setting("/proc/sys/vm/max_map_count", USUAL_MAX_MAP_COUNT);
    *mappings = (struct vt_mappings){.keeps_files = keeps_files,
                                     .max_runs = most - VT_MIN(most / 2, DRIVER_MAPPINGS)};
    pthread_mutex_init(&mappings->lock, NULL);
}

static void destroy(struct vt_mapping *mapping)
{
    if (mapping->data)
        munmap(mapping->data, mapping->size);
    vt_ipc_close_all(mapping->files, mapping->file_count);
    free(mapping->files);
    free(mapping->runs);
    free(mapping);
}

void vt_mappings_fini(struct vt_mappings *mappings)
{
    uint32_t cursor = 0;
    for (struct vt_mapping *mapping = vt_table_next(&mappings->table, &cursor); mapping;
         mapping = vt_table_next(&mappings->table, &cursor))
        destroy(mapping);
    vt_table_fini(&mappings->table);
    pthread_mutex_destroy(&mappings->lock);
}

static bool read_runs(struct vt_mapping *mapping, int list, size_t file_count, struct vt_error *error)
{
    size_t size = mapping->run_count * sizeof(*mapping->runs);
    mapping->runs = malloc(size);
    if (!mapping->runs)
        return vt_fail_errno(error);
    if (pread(list, mapping->runs, size, 0) != (ssize_t)size)
        return vt_fail(error, EINVAL, "their list is malformed");
    for (const struct vt_page_run *run = mapping->runs; run < mapping->runs + mapping->run_count; run++) {
        if (run->file >= file_count || (run->offset | run->size) % VT_PAGE_SIZE ||
            !vt_range_fits(mapping->size, run->size, SIZE_MAX / 2))
            return vt_fail(error, EINVAL, "their list is malformed");
        mapping->size += run->size;
    }
    return true;
}

static bool map_runs(struct vt_mapping *mapping, const int *files, struct vt_error *error)
{
    void *range = mmap(NULL, mapping->size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (range == MAP_FAILED)
        return vt_fail_errno(error);
    mapping->data = range;
    uint8_t *at = range;
    for (const struct vt_page_run *run = mapping->runs; run < mapping->runs + mapping->run_count; run++) {
        if (mmap(at, run->size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, files[run->file],
                 (off_t)run->offset) == MAP_FAILED)
            return vt_fail_errno(error);
        at += run->size;
    }
    return true;
}

static bool has_huge_pages(const int *files, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct statfs filesystem;
        if (fstatfs(files[i], &filesystem) == 0 && filesystem.f_type == HUGETLBFS_MAGIC)
            return true;
    }
    return false;
}

/* A file on hugetlbfs maps only whole huge pages, but udmabuf takes parts of them. */
static bool gather_runs(struct vt_mapping *mapping, const int *files, struct vt_error *error)
{
    if (vt_udmabuf_device() < 0)
        return vt_fail(error, ENODEV,
                       "RAM on hugetlbfs needs /dev/udmabuf; load the module udmabuf and give vitrine-host's "
                       "user the device, or give the VM ordinary pages");
    const struct vt_pages pages = {NULL, mapping->run_count, mapping->runs, files};
    int buffer = vt_udmabuf_create(pages, 0, mapping->size, error);
    if (buffer < 0)
        return false;
    void *data = mmap(NULL, mapping->size, PROT_READ | PROT_WRITE, MAP_SHARED, buffer, 0);
    if (data == MAP_FAILED)
        vt_fail_errno(error);
    else
        mapping->data = data;
    close(buffer);
    return data != MAP_FAILED;
}

static bool map(struct vt_mapping *mapping, const int *files, struct vt_error *error)
{
    return mapping->is_gathered ? gather_runs(mapping, files, error) : map_runs(mapping, files, error);
}

static bool keep_files(struct vt_mapping *mapping, const int *files, size_t count, struct vt_error *error)
{
    mapping->files = malloc(count * sizeof(*files));
    if (!mapping->files)
        return vt_fail_errno(error);
    for (; mapping->file_count < count; mapping->file_count++) {
        mapping->files[mapping->file_count] = fcntl(files[mapping->file_count], F_DUPFD_CLOEXEC, 0);
        if (mapping->files[mapping->file_count] < 0)
            return vt_fail_errno(error);
    }
    return true;
}

/* The first descriptor lists the runs, and the others are their files. */
static struct vt_mapping *create(uint32_t id, uint32_t run_count, const int *fds, size_t fd_count,
                                 bool keeps_files, struct vt_error *error)
{
    if (!run_count || fd_count < 2) {
        vt_fail(error, EINVAL, "there are none");
        return NULL;
    }
    struct vt_mapping *mapping = calloc(1, sizeof(*mapping));
    if (!mapping) {
        vt_fail_errno(error);
        return NULL;
    }
    *mapping = (struct vt_mapping){.id = id, .run_count = run_count};
    mapping->is_gathered = has_huge_pages(fds + 1, fd_count - 1);
    keeps_files |= mapping->is_gathered;
    if (read_runs(mapping, fds[0], fd_count - 1, error) && map(mapping, fds + 1, error) &&
        (!keeps_files || keep_files(mapping, fds + 1, fd_count - 1, error)))
        return mapping;
    destroy(mapping);
    return NULL;
}

/* Mapping takes long, and only one thread adds, so it is done outside the lock. */
bool vt_mappings_add(struct vt_mappings *mappings, uint32_t id, uint32_t run_count, const int *fds,
                     size_t fd_count, struct vt_error *error)
{
    pthread_mutex_lock(&mappings->lock);
    bool is_known = vt_table_find(&mappings->table, id) != NULL;
    uint64_t runs_in_use = mappings->run_count;
    pthread_mutex_unlock(&mappings->lock);
    if (is_known)
        return vt_fail(error, EEXIST, "resource %" PRIu32 " is registered twice", id);
    if (runs_in_use + run_count > mappings->max_runs)
        return vt_fail(error, ENOMEM,
                       "the host has run out of mappings (%" PRIu64 " in use, %" PRIu32
                       " more wanted); raise vm.max_map_count on the host",
                       runs_in_use, run_count);
    struct vt_error cause;
    struct vt_mapping *mapping = create(id, run_count, fds, fd_count, mappings->keeps_files, &cause);
    if (!mapping)
        return vt_fail(
            error, cause.code, "the host cannot map the guest's pages: %s%s", cause.text,
            cause.code == ENOMEM ? "; raise vm.max_map_count or the limit on address space on the host" : "");
    pthread_mutex_lock(&mappings->lock);
    bool is_added = vt_table_add(&mappings->table, id, mapping);
    if (is_added)
        mappings->run_count += run_count;
    pthread_mutex_unlock(&mappings->lock);
    if (is_added)
        return true;
    destroy(mapping);
    return vt_fail(error, ENOMEM, "the host is out of memory; close some of its programs");
}

bool vt_mappings_remove(struct vt_mappings *mappings, uint32_t id, struct vt_error *error)
{
    pthread_mutex_lock(&mappings->lock);
    struct vt_mapping *mapping = vt_table_find(&mappings->table, id);
    bool is_unused = mapping && !mapping->users;
    if (is_unused) {
        vt_table_remove(&mappings->table, id);
        mappings->run_count -= mapping->run_count;
    }
    pthread_mutex_unlock(&mappings->lock);
    if (!mapping)
        return vt_fail(error, ENOENT, "resource %" PRIu32 " is not registered", id);
    if (!is_unused)
        return vt_fail(error, EBUSY, "resource %" PRIu32 " is still in use", id);
    destroy(mapping);
    return true;
}

struct vt_mapping *vt_mappings_get(struct vt_mappings *mappings, uint32_t id, uint64_t offset, uint64_t size)
{
    pthread_mutex_lock(&mappings->lock);
    struct vt_mapping *mapping = vt_table_find(&mappings->table, id);
    if (mapping && !vt_range_fits(offset, size, mapping->size))
        mapping = NULL;
    if (mapping)
        mapping->users++;
    pthread_mutex_unlock(&mappings->lock);
    return mapping;
}

void vt_mappings_put(struct vt_mappings *mappings, struct vt_mapping *mapping)
{
    pthread_mutex_lock(&mappings->lock);
    mapping->users--;
    pthread_mutex_unlock(&mappings->lock);
}

void *vt_mapping_futex_page(const struct vt_mapping *mapping, uint64_t offset, struct vt_memory *alias,
                            struct vt_error *error)
{
    if (!mapping->is_gathered)
        return mapping->data + offset;
    const struct vt_page_run *run = mapping->runs;
    for (; offset >= run->size; run++)
        offset -= run->size;
    const struct vt_region_place place = {.size = VT_PAGE_SIZE, .file_offset = run->offset + offset};
    int fd = fcntl(mapping->files[run->file], F_DUPFD_CLOEXEC, 0);
    if (fd < 0) {
        vt_fail_errno(error);
        return NULL;
    }
    return vt_memory_add(alias, &place, fd, error) ? alias->regions[0].data : NULL;
}
