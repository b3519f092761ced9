/* The layer's random choices, from VT_TEST_SEED. Any thread may call these. With no seed, or 0, every choice
 * is 0. Threads draw from one sequence, so a seed makes a schedule likely and not certain. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

void seed_set(uint64_t seed);
bool seed_is_set(void);
/* A number below `count`. */
uint32_t seed_choose(uint32_t count);
/* In nanoseconds: mostly none or short, and now and then longer than many round trips to a worker. */
uint64_t seed_choose_delay(void);
/* Sleeps for such a delay, as a thread does that has lost its core. */
void seed_delay_caller(void);
