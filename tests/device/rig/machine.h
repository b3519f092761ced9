/* A scripted VMM, and its guest's virtqueue driver, in front of the rig's vhost-user server. */
#pragma once

#include <linux/virtio_ring.h>

#include "host/device/frontend/vhost_gpu.h"
#include "host/device/vhost/protocol.h"
#include "tests/device/rig/encoder.h"
#include "tests/device/rig/rig.h"

/* Three regions of RAM, as two NUMA nodes with a hole give. The first two touch, and are of different files.
 * The rings and their buffers end at VT_MACHINE_FREE. */
#define VT_MACHINE_REGION_SIZE (UINT64_C(1) << 20)
#define VT_MACHINE_RAM_SIZE (3 * VT_MACHINE_REGION_SIZE)
#define VT_MACHINE_FREE UINT64_C(0xa0000)
#define VT_MACHINE_HIGH (UINT64_C(1) << 32)
#define VT_MACHINE_QUEUE_SIZE 128u

/* Whose messages it sends, in the order of that one's source. Only QEMU has a GPU socket. */
enum vt_machine_vmm {
    VT_VMM_QEMU,
    VT_VMM_CROSVM,  /* its rings have 32,768 entries, and fill the second and the third region */
    VT_VMM_LIBKRUN, /* its RAM cannot be sealed, and it never stops a ring */
};

/* Descriptors to send with a message. */
enum vt_machine_fds {
    VT_FDS_NONE,
    VT_FDS_RAM,
    VT_FDS_CONTROL_KICK,
    VT_FDS_CURSOR_KICK,
    VT_FDS_CONTROL_CALL,
    VT_FDS_CURSOR_CALL,
    VT_FDS_GPU_SOCKET, /* a new one */
    VT_FDS_COUNT,
};

struct vt_machine_queue {
    struct vring ring;
    uint64_t buffers;
    int kick_fd;
    int call_fd;
    uint16_t base; /* what GET_VRING_BASE gave */
    uint16_t next_used;
    uint16_t next_head;
    bool in_flight[VT_MACHINE_QUEUE_SIZE];
};

/* What QEMU would show. */
struct vt_machine_console {
    struct vt_console size; /* for GET_DISPLAY_INFO */
    uint32_t width;
    uint32_t height;
    uint32_t *pixels;
    struct virtio_gpu_rect last_update;
    bool has_cursor;
    int32_t cursor_words[5]; /* scanout, x, y, and the hot spot */
    uint32_t cursor[VT_CURSOR_SIZE * VT_CURSOR_SIZE];
};

struct vt_machine {
    struct vt_rig *rig;
    enum vt_machine_vmm vmm;
    struct vt_vhost *vhost;
    int socket;
    int gpu_socket;
    int ram_fds[2];
    uint8_t *ram; /* the three regions in a row */
    struct vt_machine_queue queues[VT_QUEUE_COUNT];
    struct vt_machine_console consoles[VT_MAX_SCANOUTS];
    uint64_t last_fence; /* the latest that was answered */
    /* Unless NULL, it sees all that vt_machine_send sends. */
    void (*record)(void *data, enum vt_machine_fds fds, const void *bytes, size_t size);
    void *record_data;
};

/* Connected, and nothing more. */
struct vt_machine *vt_machine_create(struct vt_rig *rig);
struct vt_machine *vt_machine_create_as(struct vt_rig *rig, enum vt_machine_vmm vmm);
void vt_machine_destroy(struct vt_machine *machine);
void *vt_machine_ram(const struct vt_machine *machine, uint64_t address);

/* Raw bytes, and one whole message. Both then pump the rig. */
void vt_machine_send(struct vt_machine *machine, const void *bytes, size_t size, enum vt_machine_fds fds);
void vt_machine_tell(struct vt_machine *machine, uint32_t request, const void *payload, uint32_t size,
                     enum vt_machine_fds fds);
/* The next reply's size, or -1 if none has come. */
int vt_machine_reply(struct vt_machine *machine, union vt_vhost_payload *payload);

/* The messages with which the VMM starts or resumes the device, and pauses it. */
void vt_machine_start(struct vt_machine *machine);
void vt_machine_pause(struct vt_machine *machine);
/* Empties the rings as a new boot does, after RESET_DEVICE if `announced`. The machine is paused. */
void vt_machine_reset(struct vt_machine *machine, bool announced);
/* Serves the GPU socket for as long as it has messages. Checks what QEMU takes on trust. */
void vt_machine_serve_consoles(struct vt_machine *machine);

/* Offers a command, through an indirect table on the control queue, kicks if the device asks for that, and
 * pumps the rig. Returns the head, or -1 if the queue is full. */
int vt_machine_offer(struct vt_machine *machine, uint32_t queue, struct vt_command command);
/* Offers whatever chain begins at `head`. */
void vt_machine_publish(struct vt_machine *machine, uint32_t queue, uint16_t head);
/* NULL while the device holds it. Notes the latest fence that has been answered. */
const struct virtio_gpu_ctrl_hdr *vt_machine_answer(struct vt_machine *machine, uint32_t queue, int head);
