/* virtio-gpu's commands and resources, in virglrenderer's terms. */
#pragma once

#include "host/common/guest_memory.h"
#include "host/common/table.h"
#include "host/ipc/virgl.h"

/* Zeroed, it is empty. virglrenderer itself is global, and has been initialized. */
struct vt_renderer {
    struct vt_memory memory;
    struct vt_table resources;
    uint8_t *scratch; /* a texture's rows without gaps, on their way to or from its backing */
    size_t scratch_size;
};

/* The orders of host/ipc/virgl.h. Each returns whether it succeeded, and takes its descriptors. */
bool vt_renderer_set_memory(struct vt_renderer *renderer, const struct vt_region_place *places,
                            const int *fds, size_t count);
bool vt_renderer_run(struct vt_renderer *renderer, void *command);
bool vt_renderer_read(struct vt_renderer *renderer, const struct virtio_gpu_resource_flush *read, int fd);
bool vt_renderer_upload(struct vt_renderer *renderer, const struct vt_virgl_copy *copy);
bool vt_renderer_download(struct vt_renderer *renderer, const struct vt_virgl_copy *copy);
