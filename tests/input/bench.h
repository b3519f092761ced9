/* The input backend in the rig's loop, behind a scripted QEMU and four drivers that act as Linux's. */
#pragma once

#include "host/device/input/device.h"
#include "host/device/input/input.h"
#include "tests/device/rig/rig.h"
#include "tests/input/events.h"

#define VT_BENCH_RAM_SIZE 0x8000u

/* The descriptor to send with a message. */
enum vt_bench_fd {
    VT_BENCH_NO_FD,
    VT_BENCH_RAM,
    VT_BENCH_EVENT_KICK,
    VT_BENCH_STATUS_KICK,
    VT_BENCH_EVENT_CALL,
    VT_BENCH_STATUS_CALL,
    VT_BENCH_FD_COUNT,
};

struct vt_driver_queue {
    struct vring ring;
    uint16_t base; /* what GET_VRING_BASE gave */
    uint16_t next_used;
};

struct vt_driver {
    struct vt_bench *bench;
    int socket;
    int fds[VT_BENCH_FD_COUNT];
    uint8_t *ram;
    struct vt_driver_queue queues[VT_QUEUE_COUNT];
    bool is_running;

    /* What it has read since it was loaded. */
    bool is_down[KEY_CNT];
    bool is_touching[VT_INPUT_MAX_FINGERS];
    uint32_t slot;
    bool is_within_report;
    size_t reports;
    char *text;
    size_t text_size;
};

struct vt_bench {
    struct vt_rig *rig;
    struct vt_input *input;
    uint32_t queue_size;
    /* Unless this is set, a driver aborts at an event that makes no sense after those before it. */
    bool is_tampered_with;
    struct vt_driver drivers[VT_INPUT_DEVICE_COUNT];
    /* Unless NULL, it sees all that vt_driver_send sends. */
    void (*record)(void *data, enum vt_bench_fd fd, const void *bytes, size_t size);
    void *record_data;
};

/* Connected, with no driver loaded. `queue_size` is 4 in QEMU 10, and 64 in 7.2. */
struct vt_bench *vt_bench_start(uint32_t queue_size, bool mouse_as_finger);
/* Checks that no timer or descriptor is left. */
void vt_bench_stop(struct vt_bench *bench);
/* A new connection to the listener. */
int vt_bench_connect(void);

/* Raw bytes, and one whole message. Both then pump the rig. */
void vt_driver_send(struct vt_driver *driver, const void *bytes, size_t size, enum vt_bench_fd fd);
void vt_driver_tell(struct vt_driver *driver, uint32_t request, const void *payload, uint32_t size,
                    enum vt_bench_fd fd);
/* False if none has come. */
bool vt_driver_reply(struct vt_driver *driver, union vt_vhost_payload *payload);
/* Selects an entry a byte at a time, as QEMU passes it on, and reads `size` bytes of the configuration. */
struct virtio_input_config vt_driver_query(struct vt_driver *driver, uint8_t select, uint8_t subsel,
                                           uint32_t size);

/* Starts afresh with empty rings, as after a boot, and offers buffers for events. */
void vt_driver_load(struct vt_driver *driver);
void vt_driver_pause(struct vt_driver *driver);
void vt_driver_resume(struct vt_driver *driver);
/* Offers the buffer of descriptor `head`, kicks if the device asks for that, and pumps the rig. */
void vt_driver_offer(struct vt_driver *driver, uint32_t queue, uint16_t head);
/* Takes the events that are there if the device has interrupted, and offers their buffers again. */
bool vt_driver_interrupt(struct vt_driver *driver);
/* Lets time pass and takes events until no more come. Returns as text, valid until the next call, those that
 * it has not returned before. */
const char *vt_driver_read(struct vt_driver *driver);
bool vt_driver_holds_anything(const struct vt_driver *driver);
