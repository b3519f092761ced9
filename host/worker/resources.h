/* The guest's resources that a worker maps, each as one range of its address space. Thread-safe. */
#pragma once

#include <pthread.h>

#include "host/common/ipc.h"
#include "host/common/worker_link.h"
#include "protocol/util.h"

struct vt_resource {
    struct vt_resource *next;
    uint32_t id;
    uint32_t users;
    uint64_t last_submission; /* the main ring's: the latest one when memory over it was last freed */
    uint8_t *data;
    uint64_t size;
    uint32_t run_count;
    struct vt_page_run *runs;
    uint32_t file_count; /* 0 unless the files are kept */
    int files[VT_IPC_MAX_FDS];
};

struct vt_resources {
    pthread_mutex_t lock;
    struct vt_resource *first;
    bool keeps_files; /* udmabuf needs them at each import */
    uint64_t mappings;
    uint64_t max_mappings;
};

void vt_resources_init(struct vt_resources *resources, bool keeps_files);
void vt_resources_fini(struct vt_resources *resources);

/* Maps a resource from the descriptors of its message, which stay the caller's. Returns 0, or an errno with
 * the cause in `problem`. */
int vt_resources_add(struct vt_resources *resources, uint32_t id, uint32_t run_count, const int *fds,
                     size_t fd_count, char problem[VT_REASON_SIZE]);

/* Unmaps it. Returns what is wrong if it is unknown or in use. */
const char *vt_resources_remove(struct vt_resources *resources, uint32_t id);

/* Keeps a resource mapped until it is put back. NULL if it is unknown or smaller than `offset + size`. */
struct vt_resource *vt_resources_get(struct vt_resources *resources, uint32_t id, uint64_t offset,
                                     uint64_t size);
void vt_resources_put(struct vt_resources *resources, struct vt_resource *resource);

/* The number in a file of /proc or /sys. */
uint64_t vt_read_kernel_setting(const char *path, uint64_t otherwise);
