/* What the ICD tells its user on standard error, and the options of VITRINE_DEBUG. */
#pragma once

#include <stdatomic.h>

#include "protocol/util/util.h"

enum vt_counter {
    VT_COUNT_CALLS, /* commands encoded */
    VT_COUNT_ROUND_TRIPS,
    VT_COUNT_DOORBELLS,
    VT_COUNT_SLEEPS,
    VT_COUNT_BYTES_SENT,
    VT_COUNT_BYTES_RECEIVED,
    VT_COUNT_FRAMES,        /* handed to a window system or a scanout */
    VT_COUNT_FRAMES_COPIED, /* those of them that the guest's CPU copied or repacked */
    VT_COUNTERS
};

struct vt_debug {
    bool stats;
    bool trace;
    _Atomic uint64_t counters[VT_COUNTERS];
};

/* Whether VITRINE_DEBUG, a list with commas, names the option. */
bool vt_debug_has(const char *option);

void vt_debug_print_stats(const struct vt_debug *debug);

static inline void vt_debug_count(struct vt_debug *debug, enum vt_counter counter, uint64_t amount)
{
    if (VT_UNLIKELY(debug->stats))
        atomic_fetch_add_explicit(&debug->counters[counter], amount, memory_order_relaxed);
}

/* One line. */
void vt_tell(const char *format, ...) VT_PRINTF(1, 2);

/* One line on why an allocation has failed. While the thread defers them, only the last is kept. */
void vt_tell_shortage(const char *format, ...) VT_PRINTF(1, 2);

/* Around an attempt that may be repeated, whose failure is no news unless it `is_final`. */
void vt_defer_shortages(void);
void vt_resume_shortages(bool is_final);
