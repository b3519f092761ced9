/* The real device in the caller's own thread, so that a test decides what happens when.
 *
 * The rig stands in for the supervisor's link and for the log, at link time: a child is only a socket, and
 * ends when the test says so. There is one rig at a time. */
#pragma once

#include "host/device/core/device.h"
#include "host/ipc/virgl.h"
#include "host/ipc/worker.h"

/* For what must hold whatever the input. It aborts, which is how a fuzzer hears of it. */
#define VT_RIG_CHECK(condition) ((condition) ? (void)0 : vt_rig_abort(__FILE__, __LINE__, #condition))
_Noreturn void vt_rig_abort(const char *file, int line, const char *condition);

struct vt_rig_child {
    uint64_t id;
    enum vt_child_kind kind;
    int socket; /* the child's end, non-blocking; -1 once it has ended */
    int wake_fd;
    bool killed;
    uint64_t pause; /* the one that it has been told of, until it is resumed; or 0 */
};

struct vt_rig {
    struct vt_config config;
    struct vt_loop loop;
    struct vt_device device;
    uint32_t child_count;
    struct vt_rig_child children[32];
    char log[4096];    /* the lines so far; a test may empty it */
    bool stops_late;   /* a child stops only in vt_rig_stop_child, and not as soon as it is told to */
    int rendezvous[2]; /* the second end is the display process's */
    /* Unless NULL, how many requests the device has taken. A guest can have the device's own writes offer
     * more for ever, which is no worse than offering them itself, so a pump then ends after some. */
    uint16_t (*count_requests)(const struct vt_rig *rig);

    /* Private. */
    int events[2];
    int free_fd;
};

/* A VM's, with small limits and no OpenGL. */
struct vt_config vt_rig_config(void);
struct vt_rig *vt_rig_start(const struct vt_config *config, const char *no_vulkan);
/* The front ends are gone by now. Checks that nothing is still charged, and that no descriptor has leaked. */
void vt_rig_stop(struct vt_rig *rig);

/* Runs the loop until it has nothing to do. */
void vt_rig_pump(struct vt_rig *rig);
/* Lets every deadline pass. */
void vt_rig_expire_timers(struct vt_rig *rig);
/* Has the supervisor report that the child has stopped for its pause, if it is in one. */
void vt_rig_stop_child(struct vt_rig *rig, const struct vt_rig_child *child);
/* Ends the child, as killed by `signal` if that is not 0, and has the supervisor report it. */
void vt_rig_end_child(struct vt_rig *rig, struct vt_rig_child *child, int signal);

/* A worker's next message. `runs` takes the first `room` of its page runs. False if there is none. */
bool vt_rig_worker_receive(struct vt_rig_child *worker, struct vt_worker_message *message,
                           struct vt_page_run *runs, size_t room);
void vt_rig_worker_release(const struct vt_rig_child *worker, uint32_t resource);

void vt_rig_virgl_greet(const struct vt_rig_child *virgl);
/* The next order, and the header of its payload. False if there is none. */
bool vt_rig_virgl_receive(const struct vt_rig_child *virgl, struct vt_virgl_request *order,
                          struct virtio_gpu_ctrl_hdr *header);
void vt_rig_virgl_answer(const struct vt_rig_child *virgl, uint32_t serial, bool failed);

/* A memfd, sealed against shrinking if `sealed`. */
int vt_rig_memfd(size_t size, bool sealed);
