/* Where the tests of this folder run its programs. */
#pragma once

#include "tests/render/runs.h"

/* The command line of async-NAME. */
const char *const *async_command(const char *name, const char *const *arguments);

/* That of async-random, with VT_TEST_SEEDS seeds or else a few. */
const char *const *random_command(void);

/* The environments of a program on the driver of `manifest` itself, and on the layer over that driver. */
const char *const *driver_env(const char *manifest);
const char *const *layer_env(const char *manifest);
/* A host whose workers are under the layer, which has a seed. */
struct vt_test_host *start_layered_host(const char *manifest);

/* Waits for a program's end, whatever the status. */
struct vt_test_process *run_to_end(const char *const *command, const char *const *env);

/* The cases of async-sequences, and what each prints or has the host print on release 6658803. */
#define SEQUENCE_COUNT 5u
extern const struct sequence {
    const char *name;
    const char *fault;
} sequences[SEQUENCE_COUNT];
