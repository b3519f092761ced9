/* When a waiter yields and when it gives up, on a clock that only yields and the test move. */
#include <sched.h>

#include "protocol/util/spin.h"
#include "tests/support/process.h"

#define MICROSECOND (VT_MS / 1000)
#define LONGEST (100 * MICROSECOND)
#define NEVER UINT32_MAX

static uint64_t now;
static uint64_t yield_time;
static uint32_t yields;
static struct vt_spin spin;

__typeof__(clock_gettime) __wrap_clock_gettime;
__typeof__(sched_yield) __wrap_sched_yield;

int __wrap_clock_gettime(clockid_t clock, struct timespec *time)
{
    *time = (struct timespec){(time_t)(now / (1000 * VT_MS)), (long)(now % (1000 * VT_MS))};
    return 0;
}

int __wrap_sched_yield(void)
{
    now += yield_time;
    yields++;
    return 0;
}

static bool has_yielded(void *enough)
{
    return yields >= *(uint32_t *)enough;
}

/* The news comes after `enough` yields, or else after a sleep. Returns the yields that were made. */
static uint32_t wait_for_news(uint32_t enough, uint64_t sleep)
{
    uint64_t start = 0;
    yields = 0;
    bool is_ready = vt_spin_until(&spin, LONGEST, has_yielded, &enough, &start);
    assert_int_equal(is_ready, yields >= enough);
    if (!is_ready) {
        now += sleep;
        vt_spin_learn(&spin, LONGEST, start);
    }
    return yields;
}

static int start_afresh(void **state)
{
    now += 60000 * VT_MS;
    yield_time = MICROSECOND;
    spin = (struct vt_spin){0};
    return 0;
}

static void it_yields_until_news_or_its_limit(void **state)
{
    assert_int_equal(wait_for_news(0, 0), 0);
    assert_int_equal(wait_for_news(7, 0), 7);
    assert_int_equal(wait_for_news(NEVER, 0), LONGEST / MICROSECOND);
}

static void one_long_wait_changes_nothing(void **state)
{
    for (int frame = 0; frame < 5; frame++) {
        assert_int_equal(wait_for_news(NEVER, 16 * VT_MS), LONGEST / MICROSECOND);
        assert_int_equal(wait_for_news(3, 0), 3);
    }
}

static void long_waits_end_the_yielding_until_three_short_ones(void **state)
{
    wait_for_news(NEVER, VT_MS);
    wait_for_news(NEVER, VT_MS);
    for (int i = 0; i < 100; i++)
        assert_int_equal(wait_for_news(NEVER, i % 3 == 1 ? 0 : VT_MS), 0);
    /* Longer than the spin, as when the peer had to be woken too. */
    for (int i = 0; i < 3; i++)
        assert_int_equal(wait_for_news(NEVER, 2 * LONGEST), 0);
    assert_int_equal(wait_for_news(3, 0), 3);
}

/* As for the frames of a software driver, which needs the core. */
static void waits_far_past_its_limit_are_long(void **state)
{
    wait_for_news(NEVER, 2 * LONGEST);
    wait_for_news(NEVER, 2 * LONGEST);
    for (int frame = 0; frame < 5; frame++)
        assert_int_equal(wait_for_news(NEVER, 3 * LONGEST), 0);
}

static void crowded_cores_lose_it_little_time(void **state)
{
    const uint64_t start = now;
    uint64_t lost = 0;
    yield_time = 3 * VT_MS;
    while (now - start < 1000 * VT_MS)
        lost += wait_for_news(1, 50 * MICROSECOND) * yield_time;
    assert_in_range(lost, 10 * yield_time, (now - start) / 10);

    yield_time = MICROSECOND;
    now += 100 * VT_MS;
    assert_int_equal(wait_for_news(3, 0), 3);
}

static void a_stop_is_soon_forgotten(void **state)
{
    yield_time = 3600000 * VT_MS;
    assert_int_equal(wait_for_news(1, 0), 1);
    yield_time = MICROSECOND;
    now += 1000 * VT_MS;
    assert_int_equal(wait_for_news(3, 0), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(it_yields_until_news_or_its_limit, start_afresh),
        cmocka_unit_test_setup(one_long_wait_changes_nothing, start_afresh),
        cmocka_unit_test_setup(long_waits_end_the_yielding_until_three_short_ones, start_afresh),
        cmocka_unit_test_setup(waits_far_past_its_limit_are_long, start_afresh),
        cmocka_unit_test_setup(crowded_cores_lose_it_little_time, start_afresh),
        cmocka_unit_test_setup(a_stop_is_soon_forgotten, start_afresh),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
