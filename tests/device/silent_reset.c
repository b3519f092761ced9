/* Preloaded into QEMU, this makes it reset a device as versions before 9.2 do, which need KVM for ours. While
 * the file $VT_SILENT_RESETS exists, a line there takes the place of each RESET_DEVICE. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/device/vhost/protocol.h"

static bool is_reset(const struct msghdr *message)
{
    static const struct vt_vhost_header reset = {VT_VHOST_RESET_DEVICE, VT_VHOST_VERSION, 0};
    return message->msg_iovlen == 1 && message->msg_iov->iov_len == sizeof(reset) &&
           memcmp(message->msg_iov->iov_base, &reset, sizeof(reset)) == 0;
}

__attribute__((visibility("default"))) ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    const char *path = is_reset(message) ? getenv("VT_SILENT_RESETS") : NULL;
    int record = path ? open(path, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    if (record < 0) {
        __typeof__(sendmsg) *next = dlsym(RTLD_NEXT, "sendmsg");
        return next(fd, message, flags);
    }
    (void)!write(record, "reset\n", strlen("reset\n"));
    close(record);
    return (ssize_t)message->msg_iov->iov_len;
}
