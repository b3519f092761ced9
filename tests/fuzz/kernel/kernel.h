/* A model of the system calls that the rig and the device make, inside the fuzzer's own process. They would
 * take most of an input's time, and a second thread would make an input behave differently each time.
 *
 * The linker puts it in front of the C library, and it acts only while an input runs. A call that Linux would
 * never return from aborts, as does a descriptor, a mapping, a large block or a thread that outlives the
 * input. */
#pragma once

#include <errno.h>
#include <sys/queue.h>
#include <sys/types.h>

#include "tests/device/rig/rig.h"

extern bool vt_kernel_is_active;

/* Defines the model of a function, whose body follows. meson.build names each for the linker. */
#define VT_KERNEL_CALL(type, name, parameters, arguments)                                                    \
    type __real_##name parameters;                                                                           \
    type __wrap_##name parameters;                                                                           \
    static type model_##name parameters;                                                                     \
    type __wrap_##name parameters                                                                            \
    {                                                                                                        \
        return vt_kernel_is_active ? model_##name arguments : __real_##name arguments;                       \
    }                                                                                                        \
    static type model_##name parameters

static inline int vt_kernel_fail(int error)
{
    errno = error;
    return -1;
}

enum vt_kernel_kind {
    VT_KERNEL_INERT, /* never ready: a timer, or a copy of standard error */
    VT_KERNEL_EVENT,
    VT_KERNEL_EPOLL,
    VT_KERNEL_MEMFD,
    VT_KERNEL_SOCKET,
};

struct vt_kernel_file {
    enum vt_kernel_kind kind;
    uint32_t references;
    bool blocks;
    union {
        struct {
            uint64_t count;
            uint64_t writes;
        } event;
        TAILQ_HEAD(, vt_kernel_interest) interests;
        struct {
            uint8_t *data;
            size_t size;
            int seals;
        } memfd;
        struct {
            struct vt_kernel_file *peer; /* NULL before the connection, and after its end */
            bool is_stream;
            bool has_hung_up;
            size_t charge; /* of the packets */
            /* A listener's each hold one connection. */
            STAILQ_HEAD(, vt_kernel_packet) packets;
        } socket;
    };
};

/* files.c. A new file has one reference, which vt_kernel_install takes. */
struct vt_kernel_file *vt_kernel_create(enum vt_kernel_kind kind, bool blocks);
void vt_kernel_release(struct vt_kernel_file *file);
int vt_kernel_install(struct vt_kernel_file *file);
/* NULL if it is not open. */
struct vt_kernel_file *vt_kernel_find(int fd);

/* sockets.c. */
uint32_t vt_kernel_socket_events(const struct vt_kernel_file *file);
void vt_kernel_close_socket(struct vt_kernel_file *file);

/* memory.c. */
void vt_kernel_end_memory(void);

/* thread.c. Lets the other thread go on until it has to wait, if it can. */
void vt_kernel_run_thread(void);
/* Returns once the other thread has done something that may end the caller's wait. */
void vt_kernel_block(void);
void vt_kernel_wake(void);
void vt_kernel_end_thread(void);
