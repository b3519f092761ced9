/* SplitMix64, for tests that need the same numbers from a seed on every system. */
#pragma once

#include <stdint.h>

/* What a generator adds to its state for each number. */
#define RANDOM_INCREMENT UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t random_from_state(uint64_t state)
{
    state = (state ^ state >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    state = (state ^ state >> 27) * UINT64_C(0x94d049bb133111eb);
    return state ^ state >> 31;
}
