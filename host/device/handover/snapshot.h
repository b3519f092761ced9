/* What the front ends have told the device process, as one message with descriptors. A service's restart
 * hands it to a later release, so a change to a structure here needs a new VT_SNAPSHOT_VERSION. */
#pragma once

#include "host/device/vhost/backend.h"
#include "protocol/util/fd_passing.h"

#define VT_SNAPSHOT_VERSION 1u
/* The GPU's comes first, and then the input devices'. */
#define VT_SNAPSHOT_BACKENDS 5u
#define VT_SNAPSHOT_MESSAGE_SIZE 1280u
#define VT_SNAPSHOT_MESSAGE_FDS 32u

/* Where a descriptor is among the snapshot's, counting from 1. It is 0 for none. */
typedef uint8_t vt_snapshot_fd;

struct vt_snapshot_ring {
    uint64_t descriptors_address;
    uint64_t available_address;
    uint64_t used_address;
    uint32_t size;
    struct vring_used_elem last_answer;
    uint16_t last_answer_index;
    uint16_t next_available;
    uint8_t has_event_index;
    uint8_t enabled;
    vt_snapshot_fd kick;
    vt_snapshot_fd call;
};

struct vt_snapshot_backend {
    uint64_t protocol_features;
    struct vt_snapshot_ring rings[VT_QUEUE_COUNT];
    vt_snapshot_fd socket;
    vt_snapshot_fd gpu_socket;
    uint8_t has_bad_features;
    uint8_t own[VT_VHOST_OWN_STATE_SIZE];

    /* As much as has come of a message that has yet to be served. */
    uint32_t received;
    struct vt_vhost_header header;
    uint8_t payload[VT_SNAPSHOT_MESSAGE_SIZE];
    vt_snapshot_fd fds[VT_SNAPSHOT_MESSAGE_FDS];
};

struct vt_snapshot_region {
    struct vt_region_place place;
    uint8_t backend;
    uint8_t is_leaving;
    vt_snapshot_fd file;
};

/* The message ends after the last region. */
struct vt_snapshot_bytes {
    uint32_t version;
    uint32_t region_count;
    vt_snapshot_fd records;  /* the memfd of what changes with each command */
    vt_snapshot_fd listener; /* until the GPU's front end has connected */
    struct vt_snapshot_backend backends[VT_SNAPSHOT_BACKENDS];
    struct vt_snapshot_region regions[VT_SNAPSHOT_BACKENDS * VT_MAX_REGIONS];
};

struct vt_snapshot {
    struct vt_snapshot_bytes bytes;
    int fds[VT_MAX_PASSED_FDS];
    size_t fd_count;
    bool has_too_many_fds;
    const struct vt_region *regions[VT_MAX_PASSED_FDS]; /* while it is being made: whose file each one is */
};

/* The descriptors that are added stay their owners'. */
void vt_snapshot_begin(struct vt_snapshot *snapshot);
vt_snapshot_fd vt_snapshot_add_fd(struct vt_snapshot *snapshot, int fd);
void vt_snapshot_add_backend(struct vt_snapshot *snapshot, uint32_t index,
                             const struct vt_vhost_backend *backend);
size_t vt_snapshot_size(const struct vt_snapshot *snapshot);

/* Whether `size` bytes that were received are a whole snapshot of this version. */
bool vt_snapshot_is_readable(const struct vt_snapshot *snapshot, size_t size);
/* A duplicate for the caller, or -1. */
int vt_snapshot_get_fd(const struct vt_snapshot *snapshot, vt_snapshot_fd place);
/* Connects a new backend as the snapshot's was, if that was. Its rings are served at once. */
void vt_snapshot_restore_backend(const struct vt_snapshot *snapshot, uint32_t index,
                                 struct vt_vhost_backend *backend);
