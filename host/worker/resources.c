/* The guest's resources that a worker maps. */
#include "host/worker/resources.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A driver that cannot map memory of its own crashes, so the guest may not take the last mappings. */
#define DRIVER_MAPPINGS UINT64_C(8192)
#define USUAL_MAX_MAP_COUNT 65530

uint64_t vt_read_kernel_setting(const char *path, uint64_t otherwise)
{
    char text[32] = "";
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return otherwise;
    ssize_t length = read(fd, text, sizeof(text) - 1);
    close(fd);
    return length > 0 ? strtoull(text, NULL, 10) : otherwise;
}

void vt_resources_init(struct vt_resources *resources, bool keeps_files)
{
    uint64_t most = vt_read_kernel_setting("/proc/sys/vm/max_map_count", USUAL_MAX_MAP_COUNT);
    *resources = (struct vt_resources){.keeps_files = keeps_files,
                                       .max_mappings = most - VT_MIN(most / 2, DRIVER_MAPPINGS)};
    pthread_mutex_init(&resources->lock, NULL);
}

static void destroy(struct vt_resource *resource)
{
    if (resource->data)
        munmap(resource->data, resource->size);
    vt_ipc_close_all(resource->files, resource->file_count);
    free(resource->runs);
    free(resource);
}

void vt_resources_fini(struct vt_resources *resources)
{
    for (struct vt_resource *resource = resources->first, *next; resource; resource = next) {
        next = resource->next;
        destroy(resource);
    }
    pthread_mutex_destroy(&resources->lock);
}

static struct vt_resource **find(struct vt_resources *resources, uint32_t id)
{
    struct vt_resource **link = &resources->first;
    while (*link && (*link)->id != id)
        link = &(*link)->next;
    return link;
}

static int read_runs(struct vt_resource *resource, int list, size_t file_count)
{
    size_t size = resource->run_count * sizeof(*resource->runs);
    resource->runs = malloc(size);
    if (!resource->runs)
        return ENOMEM;
    if (pread(list, resource->runs, size, 0) != (ssize_t)size)
        return EINVAL;
    for (const struct vt_page_run *run = resource->runs; run < resource->runs + resource->run_count; run++) {
        if (run->file >= file_count || (run->offset | run->size) % VT_PAGE_SIZE ||
            !vt_range_fits(resource->size, run->size, SIZE_MAX / 2))
            return EINVAL;
        resource->size += run->size;
    }
    return 0;
}

static int map_runs(struct vt_resource *resource, const int *files)
{
    void *range = mmap(NULL, resource->size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (range == MAP_FAILED)
        return errno;
    resource->data = range;
    uint8_t *at = range;
    for (const struct vt_page_run *run = resource->runs; run < resource->runs + resource->run_count; run++) {
        if (mmap(at, run->size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, files[run->file],
                 (off_t)run->offset) == MAP_FAILED)
            return errno;
        at += run->size;
    }
    return 0;
}

static int keep_files(struct vt_resource *resource, const int *files, size_t count)
{
    for (; resource->file_count < count; resource->file_count++) {
        resource->files[resource->file_count] = fcntl(files[resource->file_count], F_DUPFD_CLOEXEC, 0);
        if (resource->files[resource->file_count] < 0)
            return errno;
    }
    return 0;
}

/* Mapping takes long, and only one thread adds, so it is done outside the lock. */
int vt_resources_add(struct vt_resources *resources, uint32_t id, uint32_t run_count, const int *fds,
                     size_t fd_count, char problem[VT_REASON_SIZE])
{
    pthread_mutex_lock(&resources->lock);
    bool is_known = *find(resources, id) != NULL;
    uint64_t mappings = resources->mappings;
    pthread_mutex_unlock(&resources->lock);
    if (is_known) {
        snprintf(problem, VT_REASON_SIZE, "resource %" PRIu32 " is registered twice", id);
        return EEXIST;
    }
    if (mappings + run_count > resources->max_mappings) {
        snprintf(problem, VT_REASON_SIZE,
                 "the host has run out of mappings (%" PRIu64 " in use, %" PRIu32
                 " more wanted); raise vm.max_map_count on the host",
                 mappings, run_count);
        return ENOMEM;
    }
    struct vt_resource *resource = calloc(1, sizeof(*resource));
    int error = !resource ? ENOMEM : !run_count || fd_count < 2 ? EINVAL : 0;
    if (!error) {
        *resource = (struct vt_resource){.id = id, .run_count = run_count};
        error = read_runs(resource, fds[0], fd_count - 1);
    }
    error = error ? error : map_runs(resource, fds + 1);
    if (!error && resources->keeps_files)
        error = keep_files(resource, fds + 1, fd_count - 1);
    if (error) {
        snprintf(problem, VT_REASON_SIZE, "the host cannot map the guest's pages: %s%s", strerror(error),
                 error == ENOMEM ? "; raise vm.max_map_count or the limit on address space on the host" : "");
        if (resource)
            destroy(resource);
        return error;
    }
    pthread_mutex_lock(&resources->lock);
    resource->next = resources->first;
    resources->first = resource;
    resources->mappings += run_count;
    pthread_mutex_unlock(&resources->lock);
    return 0;
}

const char *vt_resources_remove(struct vt_resources *resources, uint32_t id)
{
    pthread_mutex_lock(&resources->lock);
    struct vt_resource **link = find(resources, id);
    struct vt_resource *resource = *link;
    const char *problem = !resource ? "is not registered" : resource->users ? "is still in use" : NULL;
    if (!problem) {
        *link = resource->next;
        resources->mappings -= resource->run_count;
    }
    pthread_mutex_unlock(&resources->lock);
    if (!problem)
        destroy(resource);
    return problem;
}

struct vt_resource *vt_resources_get(struct vt_resources *resources, uint32_t id, uint64_t offset,
                                     uint64_t size)
{
    pthread_mutex_lock(&resources->lock);
    struct vt_resource *resource = *find(resources, id);
    if (resource && !vt_range_fits(offset, size, resource->size))
        resource = NULL;
    if (resource)
        resource->users++;
    pthread_mutex_unlock(&resources->lock);
    return resource;
}

void vt_resources_put(struct vt_resources *resources, struct vt_resource *resource)
{
    pthread_mutex_lock(&resources->lock);
    resource->users--;
    pthread_mutex_unlock(&resources->lock);
}
