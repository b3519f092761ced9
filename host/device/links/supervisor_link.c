/* The device process's side of its link to the supervisor. */
#include "host/device/links/supervisor_link.h"

#include <errno.h>
#include <unistd.h>

#include "host/ipc/socket.h"

int vt_supervisor_start_child(struct vt_supervisor_link *link, enum vt_child_kind kind, uint64_t *id,
                              struct vt_error *error)
{
    int ends[2];
    if (!link->room) {
        vt_fail(error, EAGAIN, "there are too many children");
        return -1;
    }
    if (!vt_ipc_pair(ends)) {
        vt_fail_errno(error);
        return -1;
    }
    const struct vt_supervisor_request request = {VT_SUPERVISOR_START,
                                                  vt_child_id(kind, link->started[kind] + 1)};
    if (vt_ipc_send(link->requests, &request, sizeof(request), &ends[1], 1) != VT_IPC_OK) {
        vt_fail_errno(error);
        vt_ipc_close_all(ends, 2);
        return -1;
    }
    close(ends[1]);
    link->room--;
    link->started[kind]++;
    *id = request.id;
    return ends[0];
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

bool vt_supervisor_next_event(struct vt_supervisor_link *link, struct vt_child_event *event)
{
    if (vt_ipc_receive(link->events, event, sizeof(*event), NULL, NULL) != VT_IPC_OK)
        return false;
    if (!event->pause && !event->last_busy)
        link->room++;
    return true;
}
