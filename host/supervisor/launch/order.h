/* All that the supervisor tells a child, in a memfd. Both run the same executable, so structures travel as
 * they are. */
#pragma once

#include "host/common/log.h"
#include "host/sandbox/layers.h"
#include "host/supervisor/launch/arguments.h"
#include "host/supervisor/launch/job.h"

#define VT_MAX_ORDER_FDS (VT_MAX_CHILD_FDS + 3)

struct vt_order_head {
    struct vt_job job;
    pid_t supervisor;
    int udmabuf;   /* or -1 */
    int sanitizer; /* vt_sanitizer_fd() */
    struct vt_log_limit log_limit;
    struct vt_settlement settlement;
    char shader_cache[PATH_MAX]; /* this child's, or empty */
};

struct vt_order {
    struct vt_order_head head;
    struct vt_arguments arguments;
    struct vt_sandbox sandbox; /* the child gets the grants of its own profile */
    struct vt_layer_switches layer_switches;
};

/* Lists the descriptors that it names, some of which may be -1, and returns their number. */
size_t vt_order_list_fds(const struct vt_order_head *head, int fds[VT_MAX_ORDER_FDS]);

/* Returns a descriptor for the caller to close, or -1. */
int vt_order_write(const struct vt_order *order, struct vt_error *error);
/* What it allocates lasts until the process ends. Failure sets errno. */
bool vt_order_read(struct vt_order *order, int fd);
