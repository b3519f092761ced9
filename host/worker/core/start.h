/* What a worker is started with. */
#pragma once

#include "host/driver/loader.h"
#include "host/ipc/pause_page.h"
#include "host/ipc/quota.h"

/* What the host's driver can do, found once by trying. */
struct vt_probe {
    bool has_gpu;
    struct vt_gpu_identity gpu;
    bool is_software;
    uint32_t api_version;
    enum vt_import import;        /* VT_IMPORT_NONE if no way works */
    uint32_t importable_types;    /* the driver's memory types that took the import */
    uint32_t barred_types;        /* those that an external buffer cannot lie in */
    bool maps_descriptor_buffers; /* descriptor buffers can lie in one of them */
    bool maps_descriptor_heaps;
    char problem[2 * VT_REASON_SIZE]; /* without a GPU or an import: the cause and the remedy */
};

/* A probe for each --gpu, and at least one. */
struct vt_findings {
    struct vt_probe gpus[VT_MAX_GPUS];
    uint32_t further_count;
};

struct vt_worker_start {
    const struct vt_config *config;
    const struct vt_findings *findings;
    struct vt_account *account;
    bool is_spare;                    /* no context is waiting for it yet */
    int device_fd;                    /* host/ipc/worker.h */
    int display_rendezvous;           /* where display requests go; see host/worker/commands/display_link.h */
    struct vt_pause_page *pause_page; /* NULL without a supervisor */
};
