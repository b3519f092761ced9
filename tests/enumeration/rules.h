/* The parts of rules_test, which runs both on the local socket and in the guest. */
#pragma once

#include "tests/enumeration/sweep.h"

/* Shared by all cases, and set up once. */
struct vt_stage {
    struct vt_gpu gpu;
    struct vt_window windows[VT_WINDOW_KINDS];
    const struct vt_test_desktop *xvfb;
};

extern struct vt_stage vt_stage;

/* Each runs a group of cases, and returns how many failed. */
int vt_run_surface_cases(void);
int vt_run_display_cases(void);
int vt_run_loader_cases(void);
int vt_run_memory_cases(void);
