/* The guest's resources that a worker maps, each as one range of its address space. Thread-safe. */
#pragma once

#include <pthread.h>

#include "host/common/guest_memory.h"
#include "host/common/table.h"
#include "host/ipc/socket.h"
#include "host/ipc/worker.h"
#include "protocol/util/error.h"
#include "protocol/util/util.h"

struct vt_mapping {
    uint32_t id;
    uint32_t users;
    _Atomic uint64_t last_submission; /* the latest one when memory over it was last freed */
    uint8_t *data;
    uint64_t size;
    uint32_t run_count;
    struct vt_page_run *runs;
    bool is_gathered;    /* `data` maps a udmabuf, in which Linux knows no futex */
    uint32_t file_count; /* 0 unless the files are kept */
    int *files;
};

struct vt_mappings {
    pthread_mutex_t lock;
    struct vt_table table;
    bool keeps_files;   /* udmabuf needs them at each import */
    uint64_t run_count; /* of all; each takes one of the kernel's vm.max_map_count */
    uint64_t max_runs;
};

void vt_mappings_init(struct vt_mappings *mappings, bool keeps_files);
void vt_mappings_fini(struct vt_mappings *mappings);

/* Maps a resource from the descriptors of its message, which stay the caller's. */
bool vt_mappings_add(struct vt_mappings *mappings, uint32_t id, uint32_t run_count, const int *fds,
                     size_t fd_count, struct vt_error *error);

/* Unmaps it, unless it is unknown or in use. */
bool vt_mappings_remove(struct vt_mappings *mappings, uint32_t id, struct vt_error *error);

/* Keeps a resource mapped until it is put back. NULL if it is unknown or smaller than `offset + size`. */
struct vt_mapping *vt_mappings_get(struct vt_mappings *mappings, uint32_t id, uint64_t offset, uint64_t size);
void vt_mappings_put(struct vt_mappings *mappings, struct vt_mapping *mapping);

/* The page at `offset` once more, at an address where its words work as futexes, or NULL. That lasts while
 * the mapping and `alias` do, which is zeroed at first. */
void *vt_mapping_futex_page(const struct vt_mapping *mapping, uint64_t offset, struct vt_memory *alias,
                            struct vt_error *error);

static inline struct vt_pages vt_mapping_pages(const struct vt_mapping *mapping)
{
    return (struct vt_pages){mapping->data, mapping->run_count, mapping->runs, mapping->files,
                             mapping->is_gathered};
}
