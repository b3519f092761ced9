/* Draws the choices of seed.h. */
#include "tests/render/layer/queues/seed.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/render/layer/dispatch.h"
#include "tests/render/layer/random.h"

/* 0 without a seed. */
static _Atomic uint64_t state;

__attribute__((constructor)) static void read_environment(void)
{
    const char *seed = getenv("VT_TEST_SEED");
    seed_set(seed ? strtoull(seed, NULL, 0) : 0);
}

void seed_set(uint64_t seed)
{
    atomic_store(&state, random_from_state(seed));
}

bool seed_is_set(void)
{
    return atomic_load(&state) != 0;
}

uint32_t seed_choose(uint32_t count)
{
    if (!seed_is_set())
        return 0;
    return random_from_state(atomic_fetch_add(&state, RANDOM_INCREMENT)) % count;
}

/* The mean is a quarter of a millisecond. */
uint64_t seed_choose_delay(void)
{
    const uint32_t percentile = seed_choose(100);
    if (percentile < 60)
        return 0;
    if (percentile < 86)
        return seed_choose(VT_MS / 5);
    return seed_choose(percentile < 98 ? 2 * VT_MS : 10 * VT_MS);
}

void seed_delay_caller(void)
{
    const uint64_t delay = seed_choose_delay();
    if (delay)
        usleep(delay / 1000);
}
