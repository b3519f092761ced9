/* virtio-gpu's commands and resources, in virglrenderer's terms. */
#pragma once

#include "host/common/guest_memory.h"
#include "host/common/table.h"

/* Zeroed, it is empty. virglrenderer itself is global, and has been initialized. */
struct vt_renderer {
    struct vt_memory memory;
    struct vt_table resources;
};

/* The three orders of host/ipc/virgl.h. Each returns whether it succeeded, and takes its descriptors. */
bool vt_renderer_set_memory(struct vt_renderer *renderer, const struct vt_region_place *places,
                            const int *fds, size_t count);
bool vt_renderer_run(struct vt_renderer *renderer, void *command);
bool vt_renderer_read(struct vt_renderer *renderer, const struct virtio_gpu_resource_flush *read, int fd);
