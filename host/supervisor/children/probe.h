/* Tries the host's driver in a confined child, so that the supervisor never loads it. */
#pragma once

#include "host/supervisor/children/spawn.h"
#include "host/worker/main.h"

/* Fills `findings`, also when a driver crashes or hangs. Returns 0, or the signal that cut the wait short. */
int vt_probe_gpus(const struct vt_spawner *spawner, struct vt_findings *findings);
