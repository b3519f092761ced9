/* The frame counters of VITRINE_DEBUG=stats. */
#pragma once

#include "tests/present/support/stage.h"

struct vt_frame_counts {
    unsigned shown;
    unsigned copied;
};

/* From a program's standard error. */
struct vt_frame_counts vt_frame_counts_parse(const char *log);

/* vt_stage_init and vt_stage_fini, for a guest that counts its own frames. */
void vt_stage_init_counting(struct vt_stage *stage);
struct vt_frame_counts vt_stage_fini_counting(struct vt_stage *stage);
