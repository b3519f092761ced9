/* bench-client CASE [COUNT]: takes one measurement on whichever driver the loader finds. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/bench/client/bench.h"

#define WARM_UP (60 * VT_MS)
#define DURATION (250 * VT_MS)
#define MIN_BATCHES 3u

void bench_init(struct vt_gpu *gpu, const struct vt_gpu_options *options)
{
    vt_gpu_init(gpu, options);
    printf("device %s\n", gpu->properties.deviceName);
}

void bench_report(const char *name, double value)
{
    printf("result %s %.9g\n", name, value);
}

void bench_pause(void)
{
    printf("pause\n");
    fflush(stdout);
    int letter = 0;
    while (letter != '\n' && letter != EOF)
        letter = getchar();
}

void bench_drain(const struct vt_gpu *gpu)
{
    vt_gpu_run(gpu, vt_gpu_begin(gpu));
}

static int compare_doubles(const void *left, const void *right)
{
    double difference = *(const double *)left - *(const double *)right;
    return (difference > 0) - (difference < 0);
}

double bench_median(double *values, size_t count)
{
    qsort(values, count, sizeof(*values), compare_doubles);
    return (values[count / 2] + values[(count - 1) / 2]) / 2;
}

double bench_time(void (*batch)(void *data, uint32_t steps), void *data, uint32_t steps)
{
    const uint64_t warm = vt_deadline(WARM_UP);
    do
        batch(data, steps);
    while (vt_now() < warm);

    static double times[4096];
    size_t count = 0;
    const uint64_t end = vt_deadline(DURATION);
    while (count < MIN_BATCHES || (count < VT_COUNT(times) && vt_now() < end)) {
        const uint64_t start = vt_now();
        batch(data, steps);
        times[count++] = (double)(vt_now() - start) / steps;
    }
    return bench_median(times, count);
}

double bench_time_after_idleness(void (*batch)(void *data, uint32_t steps), void *data)
{
    double times[100];
    for (size_t i = 0; i < VT_COUNT(times); i++) {
        usleep(3000);
        const uint64_t start = vt_now();
        batch(data, 1);
        times[i] = (double)(vt_now() - start);
    }
    return bench_median(times, VT_COUNT(times));
}

int main(int argc, char **argv)
{
    const struct bench_case *const lists[] = {arrival_cases, call_cases, copy_cases,    device_cases,
                                              futex_cases,   load_cases, surface_cases, thread_cases};
    for (size_t i = 0; i < VT_COUNT(lists) && argc > 1; i++) {
        for (const struct bench_case *item = lists[i]; item->name; item++) {
            if (strcmp(item->name, argv[1]) == 0) {
                item->run(argc > 2 ? (uint32_t)strtoul(argv[2], NULL, 10) : 0);
                return 0;
            }
        }
    }
    fprintf(stderr, "usage: bench-client CASE [COUNT]\ncases:");
    for (size_t i = 0; i < VT_COUNT(lists); i++) {
        for (const struct bench_case *item = lists[i]; item->name; item++)
            fprintf(stderr, " %s", item->name);
    }
    fprintf(stderr, "\n");
    return 2;
}
