/* The display process's end of the workers' rendezvous socket. */
#include "host/display/rendezvous.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/ipc/display.h"
#include "host/ipc/socket.h"

#define SIGN_INTERVAL_MS 250
/* After this a start counts as stalled, and the callers give up. */
#define LONGEST_START (20000 * VT_MS)

bool vt_rendezvous_take(int rendezvous, struct vt_caller *caller)
{
    size_t fd_count = 1;
    if (vt_ipc_receive(rendezvous, &caller->request, sizeof(caller->request), &caller->socket, &fd_count) !=
            VT_IPC_OK ||
        !fd_count)
        return false;
    fcntl(caller->socket, F_SETFL, O_NONBLOCK);
    return true;
}

static void *attend(void *data)
{
    const struct vt_answer sign = {VT_ANSWER_STARTING};
    struct vt_request_backlog *backlog = data;
    uint64_t deadline = vt_deadline(LONGEST_START);
    uint64_t next_sign = 0;
    while (vt_now() < deadline) {
        struct pollfd watched[] = {{backlog->closing, POLLIN}, {backlog->rendezvous, POLLIN}};
        poll(watched, backlog->count < VT_MAX_WAITING ? 2 : 1, SIGN_INTERVAL_MS);
        if (watched[0].revents || (watched[1].revents & ~POLLIN))
            break;
        /* A request may have waited in the rendezvous socket for most of its sender's patience. */
        if (watched[1].revents && vt_rendezvous_take(backlog->rendezvous, &backlog->callers[backlog->count]))
            vt_ipc_send(backlog->callers[backlog->count++].socket, &sign, sizeof(sign), NULL, 0);
        if (vt_now() < next_sign)
            continue;
        next_sign = vt_deadline(SIGN_INTERVAL_MS * VT_MS);
        for (uint32_t i = 0; i < backlog->count; i++)
            vt_ipc_send(backlog->callers[i].socket, &sign, sizeof(sign), NULL, 0);
    }
    return NULL;
}

void vt_request_backlog_open(struct vt_request_backlog *backlog, int rendezvous)
{
    backlog->rendezvous = rendezvous;
    backlog->count = 0;
    backlog->closing = eventfd(0, EFD_CLOEXEC);
    if (backlog->closing >= 0 && pthread_create(&backlog->thread, NULL, attend, backlog)) {
        close(backlog->closing);
        backlog->closing = -1;
    }
}

void vt_request_backlog_close(struct vt_request_backlog *backlog)
{
    if (backlog->closing < 0)
        return;
    eventfd_write(backlog->closing, 1);
    pthread_join(backlog->thread, NULL);
    close(backlog->closing);
}
