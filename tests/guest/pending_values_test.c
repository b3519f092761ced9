/* A timeline's pending values give the right answers, and no step looks at more than a few of them. */
#include "guest/vulkan/sync/pending_values.h"
#include "tests/support/process.h"

#define STEPS 20000u

static struct vt_queue queues[2];
static uint64_t completed[2];
static uint64_t looks;

bool vt_point_has_passed(struct vt_point point)
{
    looks++;
    return point.serial <= completed[point.queue - queues];
}

void vt_point_expose(struct vt_point point)
{
    looks++;
    point.queue->awaited = VT_MAX(point.queue->awaited, point.serial);
}

bool vt_point_is_exposed(struct vt_point point)
{
    looks++;
    return point.serial <= point.queue->awaited;
}

/* The queues take turns. */
static struct vt_point point_of(uint64_t value)
{
    return (struct vt_point){&queues[value % 2], value};
}

static void stepping_through_takes_linear_time(void **state)
{
    struct vt_pending_values pending = {0};
    for (uint64_t value = 1; value <= STEPS; value++)
        assert_true(vt_pending_values_add(&pending, point_of(value), value));
    for (uint64_t value = 1; value <= STEPS; value++) {
        assert_int_equal(vt_pending_values_advance(&pending, value - 1), value - 1);
        assert_int_equal(vt_pending_values_lowest(&pending, false), value);
        assert_true(vt_pending_values_expose(&pending, value));
        assert_int_equal(queues[value % 2].awaited, value);
        assert_int_equal(vt_pending_values_lowest(&pending, true), value);
        completed[value % 2] = value;
        assert_int_equal(vt_pending_values_advance(&pending, value - 1), value);
    }
    assert_false(vt_pending_values_expose(&pending, STEPS + 1));
    assert_int_equal(vt_pending_values_lowest(&pending, false), UINT64_MAX);
    assert_in_range(looks, STEPS, 12 * STEPS);
    vt_pending_values_fini(&pending);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(stepping_through_takes_linear_time)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
