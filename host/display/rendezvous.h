/* The display process's end of the workers' rendezvous socket. */
#pragma once

#include <pthread.h>

#include "protocol/abi/display.h"

#define VT_MAX_WAITING 256u

struct vt_caller {
    struct vt_display_request request;
    int socket; /* non-blocking; the taker closes it */
};

/* False if the rendezvous socket is empty, or held something that is no request. */
bool vt_rendezvous_take(int rendezvous, struct vt_caller *caller);

/* Loading a driver can take seconds. Meanwhile a thread takes the requests, and tells their senders to wait.
 */
struct vt_request_backlog {
    int rendezvous;
    int closing; /* an eventfd, or -1 if there is no thread */
    pthread_t thread;
    uint32_t count;
    struct vt_caller callers[VT_MAX_WAITING];
};

void vt_request_backlog_open(struct vt_request_backlog *backlog, int rendezvous);
/* Ends the thread. The callers are then to be answered. */
void vt_request_backlog_close(struct vt_request_backlog *backlog);
