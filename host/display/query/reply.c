/* Builds a reply of protocol/abi/display.h, and sends it to a worker. */
#include "host/display/query/reply.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/ipc/display.h"
#include "host/ipc/socket.h"

static char *extend(struct vt_reply *reply, size_t size)
{
    reply->failed |= !vt_range_fits(reply->size, size, VT_DISPLAY_MAX_REPLY);
    if (!reply->failed && reply->size + size > reply->room) {
        size_t room = 2 * (reply->size + size);
        char *bytes = realloc(reply->bytes, room);
        reply->failed = !bytes;
        if (bytes) {
            reply->bytes = bytes;
            reply->room = room;
        }
    }
    if (reply->failed)
        return NULL;
    reply->size += size;
    return reply->bytes + reply->size - size;
}

void vt_reply_begin(struct vt_reply *reply, size_t size)
{
    char *head = extend(reply, size);
    if (head)
        memset(head, 0, size);
}

struct vt_display_table vt_reply_add_table(struct vt_reply *reply, const void *entries, uint32_t count,
                                           size_t stride)
{
    struct vt_display_table table = {(uint32_t)reply->size, count, (uint32_t)stride};
    char *place = count ? extend(reply, count * stride) : NULL;
    if (place)
        memcpy(place, entries, count * stride);
    return table;
}

void vt_reply_end(struct vt_reply *reply, const void *head, size_t size)
{
    const struct vt_display_reply ok = {VT_DISPLAY_OK, (uint32_t)size};
    if (reply->failed)
        return;
    memcpy(reply->bytes, head, size);
    memcpy(reply->bytes, &ok, sizeof(ok));
}

void vt_reply_send(struct vt_reply *reply, int socket)
{
    static const struct vt_display_reply lost = {VT_DISPLAY_LOST, sizeof(lost)};
    const void *bytes = reply->failed ? (const void *)&lost : reply->bytes;
    struct vt_answer answer = {VT_ANSWER_REPLY, (uint32_t)(reply->failed ? sizeof(lost) : reply->size)};
    int memfd = memfd_create("vitrine-reply", MFD_CLOEXEC);
    if (memfd >= 0) {
        if (write(memfd, bytes, answer.size) == (ssize_t)answer.size)
            vt_ipc_send(socket, &answer, sizeof(answer), &memfd, 1);
        close(memfd);
    }
    free(reply->bytes);
    *reply = (struct vt_reply){0};
}
