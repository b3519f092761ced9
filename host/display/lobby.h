/* The display process's end of the workers' lobby. */
#pragma once

#include <pthread.h>

#include "protocol/display.h"

#define VT_MAX_WAITING 256u

struct vt_caller {
    struct vt_display_request request;
    int socket; /* non-blocking; the taker closes it */
};

/* False if the lobby is empty, or held something that is no request. */
bool vt_lobby_take(int lobby, struct vt_caller *caller);

/* Loading a driver can take seconds. Meanwhile a thread takes the requests, and tells their senders to wait.
 */
struct vt_waiting_room {
    int lobby;
    int closing; /* an eventfd, or -1 if there is no thread */
    pthread_t thread;
    uint32_t count;
    struct vt_caller callers[VT_MAX_WAITING];
};

void vt_waiting_room_open(struct vt_waiting_room *room, int lobby);
/* Ends the thread. The callers are then to be answered. */
void vt_waiting_room_close(struct vt_waiting_room *room);
