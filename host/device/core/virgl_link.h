/* The device process's side of the virgl process. Nothing here blocks, and every function takes NULL for a
 * device without OpenGL. A virgl process that has ended is replaced when there is work again. */
#pragma once

#include "host/device/core/device.h"
#include "host/ipc/virgl.h"

struct vt_resource;

struct vt_capset_entry {
    uint32_t id;
    uint32_t version;
    uint32_t size;
    const void *data;
};

/* Starts the process, to learn its capsets. */
struct vt_virgl_link *vt_virgl_link_create(struct vt_device *device);
void vt_virgl_link_destroy(struct vt_virgl_link *virgl);

/* True until it is known whether there is OpenGL, and while a process that has been killed still lives. */
bool vt_virgl_link_is_busy(const struct vt_virgl_link *virgl);
bool vt_virgl_link_is_available(const struct vt_virgl_link *virgl);
/* False past the last. */
bool vt_virgl_link_capset(const struct vt_virgl_link *virgl, uint32_t index, struct vt_capset_entry *capset);

/* `memory` stays the caller's, and is valid until the next call or reset. */
void vt_virgl_link_set_memory(struct vt_virgl_link *virgl, const struct vt_memory *memory);
/* Has virglrenderer run a copy of `command`. `request`, unless NULL, is held until it has, or can never. */
void vt_virgl_link_forward(struct vt_virgl_link *virgl, struct vt_request *request, const void *command,
                           size_t size);
/* Likewise reads part of a resource into its pixels, and then shows that on the scanouts and cursors. */
void vt_virgl_link_read(struct vt_virgl_link *virgl, struct vt_request *request, struct vt_resource *resource,
                        struct virtio_gpu_rect rect);
/* Likewise uploads or downloads its rows. Returns the serial that vt_bridge_take_answer will be given. */
uint32_t vt_virgl_link_copy(struct vt_virgl_link *virgl, struct vt_request *request,
                            const struct vt_resource *resource, enum vt_virgl_request_type direction);
/* Names the process that an order would now go to, and so changes when all textures are lost. 0 without one.
 */
uint64_t vt_virgl_link_generation(const struct vt_virgl_link *virgl);

/* In a pause no order is sent, no process is started, and none counts as stuck. */
void vt_virgl_link_pause(struct vt_virgl_link *virgl);
void vt_virgl_link_resume(struct vt_virgl_link *virgl);
/* True from the pause until the process has stopped or ended, if it has the guest's memory. */
bool vt_virgl_link_is_stopping(const struct vt_virgl_link *virgl);
/* Ignores any other child's. */
void vt_virgl_link_take_stop(struct vt_virgl_link *virgl, uint64_t id);

/* Drops all that virglrenderer holds. */
void vt_virgl_link_reset(struct vt_virgl_link *virgl);
/* Ignores any other child's end. */
void vt_virgl_link_take_end(struct vt_virgl_link *virgl, const struct vt_child_event *end);
