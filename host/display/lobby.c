/* The display process's end of the workers' lobby. */
#include "host/display/lobby.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/ipc/display.h"
#include "host/ipc/socket.h"

#define SIGN_INTERVAL_MS 250
/* After this a start counts as stalled, and the callers give up. */
#define LONGEST_START (20000 * VT_MS)

bool vt_lobby_take(int lobby, struct vt_caller *caller)
{
    size_t fd_count = 1;
    if (vt_ipc_receive(lobby, &caller->request, sizeof(caller->request), &caller->socket, &fd_count) !=
            VT_IPC_OK ||
        !fd_count)
        return false;
    fcntl(caller->socket, F_SETFL, O_NONBLOCK);
    return true;
}

static void *attend(void *data)
{
    const struct vt_answer sign = {VT_ANSWER_STARTING};
    struct vt_waiting_room *room = data;
    uint64_t deadline = vt_deadline(LONGEST_START);
    uint64_t next_sign = 0;
    while (vt_now() < deadline) {
        struct pollfd watched[] = {{room->closing, POLLIN}, {room->lobby, POLLIN}};
        poll(watched, room->count < VT_MAX_WAITING ? 2 : 1, SIGN_INTERVAL_MS);
        if (watched[0].revents || (watched[1].revents & ~POLLIN))
            break;
        /* A request may have waited in the lobby for most of its sender's patience. */
        if (watched[1].revents && vt_lobby_take(room->lobby, &room->callers[room->count]))
            vt_ipc_send(room->callers[room->count++].socket, &sign, sizeof(sign), NULL, 0);
        if (vt_now() < next_sign)
            continue;
        next_sign = vt_deadline(SIGN_INTERVAL_MS * VT_MS);
        for (uint32_t i = 0; i < room->count; i++)
            vt_ipc_send(room->callers[i].socket, &sign, sizeof(sign), NULL, 0);
    }
    return NULL;
}

void vt_waiting_room_open(struct vt_waiting_room *room, int lobby)
{
    room->lobby = lobby;
    room->count = 0;
    room->closing = eventfd(0, EFD_CLOEXEC);
    if (room->closing >= 0 && pthread_create(&room->thread, NULL, attend, room)) {
        close(room->closing);
        room->closing = -1;
    }
}

void vt_waiting_room_close(struct vt_waiting_room *room)
{
    if (room->closing < 0)
        return;
    eventfd_write(room->closing, 1);
    pthread_join(room->thread, NULL);
    close(room->closing);
}
