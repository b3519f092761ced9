/* What one child of the supervisor is to do. */
#pragma once

#include <limits.h>

#include "host/device/main.h"
#include "host/display/main.h"
#include "host/sandbox/sandbox.h"
#include "host/virgl/main.h"
#include "host/vnc/main.h"
#include "host/worker/main.h"

#define VT_MAX_CHILD_FDS 12

enum vt_role {
    VT_ROLE_DEVICE,
    VT_ROLE_DISPLAY,
    VT_ROLE_PROBE,
    VT_ROLE_VIRGL,
    VT_ROLE_VNC,
    VT_ROLE_WORKER,
};

/* It is copied into another address space, so leave every pointer NULL: the child sets them. Descriptors keep
 * their numbers. */
struct vt_job {
    enum vt_role role;
    uint64_t number; /* follows the role in `ps` and in log lines, unless 0 */
    size_t fd_count;
    int fds[VT_MAX_CHILD_FDS]; /* the descriptors that the members below name; -1 is skipped */

    /* Each role reads only its own. */
    struct vt_findings findings; /* for the device process and workers */
    struct vt_device_start device;
    struct vt_display_start display;
    struct {
        const struct vt_config *config;
        uint32_t gpu;
        int socket; /* gets a vt_probe */
    } probe;
    struct vt_virgl_start virgl;
    struct vt_vnc_start vnc;
    struct vt_worker_start worker;
    struct {
        int quota;
        uint32_t rows;
        uint32_t row;
        int pause_page;
    } worker_pages;
};

/* The display process gives them up in this order; see `lost_desktops`. */
#define VT_DESKTOP_KINDS 2
extern const char *const vt_desktop_variables[VT_DESKTOP_KINDS];

/* As in "worker". The process is named "vitrine-ROLE". */
const char *vt_role_name(enum vt_role role);
enum vt_profile vt_role_profile(enum vt_role role);

/* The child's two steps. The first runs before confinement, with the user's environment, and sets the job's
 * pointers. The second returns the exit status. */
void vt_job_prepare(struct vt_job *job, const struct vt_config *config, const struct vt_sandbox *sandbox);
int vt_job_run(const struct vt_job *job);
