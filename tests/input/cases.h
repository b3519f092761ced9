/* What the backend's cases share. Each starts its own bench, with all four drivers loaded. */
#pragma once

#include "tests/input/bench.h"
#include "tests/support/process.h"

#define VT_SEND_FROM(bench, source, ...)                                                                     \
    do {                                                                                                     \
        const struct vt_input_event events_[] = {__VA_ARGS__};                                               \
        for (size_t i_ = 0; i_ < VT_COUNT(events_); i_++)                                                    \
            vt_input_take((bench)->input, source, &events_[i_]);                                             \
    } while (0)
#define VT_SEND(bench, ...) VT_SEND_FROM(bench, VT_INPUT_FROM_WINDOWS, __VA_ARGS__)
#define VT_EXPECT(bench, kind, text)                                                                         \
    assert_string_equal(vt_driver_read(&(bench)->drivers[VT_INPUT_DEVICE_##kind]), text)

static inline struct vt_bench *vt_bench_boot(uint32_t queue_size, bool mouse_as_finger)
{
    struct vt_bench *bench = vt_bench_start(queue_size, mouse_as_finger);
    for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++)
        vt_driver_load(&bench->drivers[i]);
    return bench;
}

/* Fails the case if any device has more to say, or the backend has logged a line. */
static inline void vt_bench_finish(struct vt_bench *bench)
{
    for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++)
        assert_string_equal(vt_driver_read(&bench->drivers[i]), "");
    assert_string_equal(bench->rig->log, "");
    vt_bench_stop(bench);
}
