/* Storing snapshots for the next device process, and taking up the last one's. */
#include "host/device/handover/handover.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/socket.h"

/* What changes too often for a snapshot. VT_SNAPSHOT_VERSION covers it. An input device needs none, since it
 * answers each chain before it takes the next. */
struct handover_records {
    struct vt_virtqueue_record queues[VT_QUEUE_COUNT];
    struct vt_vhost_send_record gpu_socket;
};

struct vt_handover {
    int sender;
    int receiver;
    bool holds_one; /* a snapshot waits at `receiver` */
    bool has_failed;
    int listener; /* or -1 */
    int records_fd;
    struct handover_records *records;
    struct vt_vhost_backend *backends[VT_SNAPSHOT_BACKENDS];
    struct vt_snapshot
        snapshot; /* until the backends are attached, the inherited one, with its descriptors */
};

/* The new one goes in before the old one comes out, so that there is always one. A stale one never stays. */
static void store(struct vt_handover *handover)
{
    const struct vt_snapshot *snapshot = &handover->snapshot;
    errno = ETOOMANYREFS;
    bool is_stored = !snapshot->has_too_many_fds &&
                     vt_send_with_fds(handover->sender, &snapshot->bytes, vt_snapshot_size(snapshot),
                                      snapshot->fds, snapshot->fd_count) > 0;
    if (!is_stored && !handover->has_failed)
        vt_log(
            "cannot keep the VM's connections for a restart (%m); raise the limit on open files, or give the "
            "VM fewer memory backends");
    handover->has_failed |= !is_stored;
    if (handover->holds_one)
        recv(handover->receiver, NULL, 0, MSG_DONTWAIT);
    handover->holds_one = is_stored;
}

static void save(void *data)
{
    struct vt_handover *handover = data;
    struct vt_snapshot *snapshot = &handover->snapshot;
    /* Its last close refuses a second QEMU. */
    if (handover->listener >= 0 && vt_vhost_backend_is_connected(handover->backends[0])) {
        close(handover->listener);
        handover->listener = -1;
    }
    vt_snapshot_begin(snapshot);
    snapshot->bytes.records = vt_snapshot_add_fd(snapshot, handover->records_fd);
    snapshot->bytes.listener = vt_snapshot_add_fd(snapshot, handover->listener);
    for (uint32_t i = 0; i < VT_SNAPSHOT_BACKENDS; i++) {
        if (handover->backends[i])
            vt_snapshot_add_backend(snapshot, i, handover->backends[i]);
    }
    store(handover);
}

static void drop_inherited(struct vt_snapshot *snapshot)
{
    vt_ipc_close_all(snapshot->fds, snapshot->fd_count);
    vt_snapshot_begin(snapshot);
}

/* There are two if the last process died while it replaced one. */
static void take_newest(struct vt_handover *handover)
{
    struct vt_snapshot *snapshot = &handover->snapshot;
    bool is_readable = true;
    while (recv(handover->receiver, NULL, 0, MSG_DONTWAIT | MSG_PEEK | MSG_TRUNC) > 0) {
        drop_inherited(snapshot);
        struct vt_received_fds received = {snapshot->fds, VT_COUNT(snapshot->fds)};
        ssize_t size = vt_receive_with_fds(handover->receiver, &snapshot->bytes, sizeof(snapshot->bytes),
                                           MSG_DONTWAIT | MSG_TRUNC, &received);
        snapshot->fd_count = received.count;
        is_readable = size > 0 && !received.were_cut && vt_snapshot_is_readable(snapshot, (size_t)size);
    }
    if (!is_readable) {
        vt_log("cannot take the VM over from another release of vitrine-host; start the VM again");
        drop_inherited(snapshot);
    }
    /* This process may die too before it has made its own. */
    if (snapshot->fd_count)
        store(handover);
}

static bool map_records(struct vt_handover *handover)
{
    struct stat file;
    handover->records_fd = vt_snapshot_get_fd(&handover->snapshot, handover->snapshot.bytes.records);
    if (handover->records_fd < 0)
        handover->records_fd = memfd_create("vitrine-handover", MFD_CLOEXEC);
    if (fstat(handover->records_fd, &file) != 0)
        return false;
    if (!file.st_size && ftruncate(handover->records_fd, sizeof(*handover->records)) != 0)
        return false;
    void *records =
        mmap(NULL, sizeof(*handover->records), PROT_READ | PROT_WRITE, MAP_SHARED, handover->records_fd, 0);
    handover->records = records == MAP_FAILED ? NULL : records;
    return handover->records;
}

struct vt_handover *vt_handover_create(const int ends[2])
{
    struct vt_handover *handover = calloc(1, sizeof(*handover));
    if (!handover)
        return NULL;
    handover->sender = ends[0];
    handover->receiver = ends[1];
    handover->listener = -1;
    fcntl(handover->sender, F_SETFL, O_NONBLOCK);
    take_newest(handover);
    if (map_records(handover))
        return handover;
    vt_handover_destroy(handover);
    return NULL;
}

void vt_handover_destroy(struct vt_handover *handover)
{
    if (handover->records)
        munmap(handover->records, sizeof(*handover->records));
    if (handover->records_fd >= 0)
        close(handover->records_fd);
    if (handover->listener >= 0)
        close(handover->listener);
    free(handover);
}

int vt_handover_choose_listener(struct vt_handover *handover, int listener)
{
    const struct vt_snapshot *snapshot = &handover->snapshot;
    if (snapshot->bytes.backends[0].socket) {
        if (listener >= 0)
            close(listener);
        return -1;
    }
    if (listener < 0)
        listener = vt_snapshot_get_fd(snapshot, snapshot->bytes.listener);
    handover->listener = fcntl(listener, F_DUPFD_CLOEXEC, 0);
    return listener;
}

void vt_handover_attach(struct vt_handover *handover,
                        struct vt_vhost_backend *const backends[VT_SNAPSHOT_BACKENDS])
{
    memcpy((void *)handover->backends, (const void *)backends, sizeof(handover->backends));
    backends[0]->gpu_socket_record = &handover->records->gpu_socket;
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
        backends[0]->rings[i].queue.record = &handover->records->queues[i];
    for (uint32_t i = 0; i < VT_SNAPSHOT_BACKENDS; i++) {
        if (!backends[i])
            continue;
        vt_snapshot_restore_backend(&handover->snapshot, i, backends[i]);
        backends[i]->on_change = save;
        backends[i]->on_change_data = handover;
    }
    drop_inherited(&handover->snapshot);
    save(handover);
    for (uint32_t i = 0; i < VT_SNAPSHOT_BACKENDS; i++) {
        if (backends[i] && backends[i]->message.received)
            vt_vhost_backend_read(backends[i]);
    }
}
