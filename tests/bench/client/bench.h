/* What the cases of bench-client share. tests/bench/run starts it once for each measurement, on each driver.
 *
 * It writes lines of "device NAME", "result NAME NUMBER" and "pause". After a pause it waits for a line on
 * standard input, so that its caller can look at the processes meanwhile. */
#pragma once

#include "tests/support/vulkan/canvas.h"
#include "tests/support/vulkan/sync.h"

struct bench_case {
    const char *name;
    /* `count` is the number that follows the case's name on the command line, or 0. */
    void (*run)(uint32_t count);
};

/* Each list ends with a case that has no name. */
extern const struct bench_case arrival_cases[];
extern const struct bench_case call_cases[];
extern const struct bench_case copy_cases[];
extern const struct bench_case device_cases[];
extern const struct bench_case futex_cases[];
extern const struct bench_case load_cases[];
extern const struct bench_case surface_cases[];
extern const struct bench_case thread_cases[];

/* vt_gpu_init(), which also names the device to the caller. */
void bench_init(struct vt_gpu *gpu, const struct vt_gpu_options *options);
void bench_report(const char *name, double value);
void bench_pause(void);

/* Returns once the host has run every call so far, those that need no reply too. */
void bench_drain(const struct vt_gpu *gpu);
double bench_median(double *values, size_t count);

/* Calls batch(data, steps) over and over, for a quarter of a second after a warm-up. Returns the median
 * batch's nanoseconds for one step. */
double bench_time(void (*batch)(void *data, uint32_t steps), void *data, uint32_t steps);
/* The median nanoseconds of a batch of one step that follows a sleep of 3 ms. */
double bench_time_after_idleness(void (*batch)(void *data, uint32_t steps), void *data);
