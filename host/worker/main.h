/* The entry points of a worker process, and of the start-up probe. Both run in a confined child. */
#pragma once

#include "host/common/driver.h"
#include "host/ipc/ledger.h"
#include "host/ipc/pause_page.h"

/* What the host's driver can do, found once by trying. */
struct vt_probe {
    bool has_gpu;
    struct vt_gpu_identity gpu;
    bool is_software;
    uint32_t api_version;
    enum vt_import import;            /* VT_IMPORT_NONE if no way works */
    uint32_t importable_types;        /* the driver's memory types that took the import */
    bool maps_descriptor_buffers;     /* descriptor buffers can lie in one of them */
    char problem[2 * VT_REASON_SIZE]; /* without a GPU or an import: the cause and the remedy */
};

void vt_probe_run(const struct vt_config *config, struct vt_probe *probe);

struct vt_worker_start {
    const struct vt_config *config;
    const struct vt_probe *probe;
    struct vt_account *account;
    bool is_spare;                    /* no context is waiting for it yet */
    int device_fd;                    /* host/ipc/worker.h */
    int display_lobby;                /* where display requests go; see host/worker/display_link.h */
    struct vt_pause_page *pause_page; /* NULL without a supervisor */
};

/* Loads the driver, waits for its context, and serves it. Then it ends the process with status 0, also when
 * it ended the context for the guest's fault, and has logged the cause. It returns a status only if it cannot
 * start. */
int vt_worker_main(const struct vt_worker_start *start);
