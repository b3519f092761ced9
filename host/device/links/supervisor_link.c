/* The device process's side of its link to the supervisor. */
#include "host/device/links/supervisor_link.h"

#include <errno.h>

#include "host/ipc/socket.h"

int vt_supervisor_start_child(const struct vt_supervisor_link *link, enum vt_child_kind kind, uint64_t *id,
                              struct vt_error *error)
{
    const struct vt_supervisor_request request = {VT_SUPERVISOR_START, .kind = kind};
    struct vt_supervisor_reply reply;
    int socket = -1;
    size_t count = 1;
    /* The supervisor outlives this process, so only a full descriptor table can lose the reply. The child
     * then finds its socket closed, and exits. */
    if (vt_ipc_send(link->requests, &request, sizeof(request), NULL, 0) != VT_IPC_OK)
        reply = (struct vt_supervisor_reply){.error = EPIPE};
    else if (vt_ipc_receive(link->requests, &reply, sizeof(reply), &socket, &count) != VT_IPC_OK)
        reply = (struct vt_supervisor_reply){.error = EMFILE};
    *id = reply.id;
    if (!reply.error)
        return socket;
    vt_fail(error, (int)reply.error, "%s", strerror((int)reply.error));
    return -1;
}

void vt_supervisor_kill_child(const struct vt_supervisor_link *link, uint64_t id)
{
    const struct vt_supervisor_request request = {VT_SUPERVISOR_KILL, .id = id};
    vt_ipc_send(link->requests, &request, sizeof(request), NULL, 0);
}

void vt_supervisor_pause_child(const struct vt_supervisor_link *link, uint64_t id, uint64_t pause)
{
    const struct vt_supervisor_request request = {VT_SUPERVISOR_PAUSE, .id = id, .pause = pause};
    vt_ipc_send(link->requests, &request, sizeof(request), NULL, 0);
}

void vt_supervisor_resume_child(const struct vt_supervisor_link *link, uint64_t id)
{
    const struct vt_supervisor_request request = {VT_SUPERVISOR_RESUME, .id = id};
    vt_ipc_send(link->requests, &request, sizeof(request), NULL, 0);
}

bool vt_supervisor_next_event(const struct vt_supervisor_link *link, struct vt_child_event *event)
{
    return vt_ipc_receive(link->events, event, sizeof(*event), NULL, NULL) == VT_IPC_OK;
}
