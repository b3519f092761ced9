/* Starts a thread, and watches through /proc for it to fall asleep. */
#include "tests/render/client/support/sleeper.h"

#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

struct sleeper {
    VkResult (*call)(void *);
    void *data;
    pthread_t thread;
    atomic_int id;
    atomic_bool returned;
    VkResult result;
};

static void *sleeper_main(void *data)
{
    struct sleeper *sleeper = data;
    atomic_store(&sleeper->id, gettid());
    sleeper->result = sleeper->call(sleeper->data);
    atomic_store(&sleeper->returned, true);
    return NULL;
}

bool sleeper_has_returned(const struct sleeper *sleeper)
{
    return atomic_load(&sleeper->returned);
}

static bool is_asleep(const struct sleeper *sleeper)
{
    int id = atomic_load(&sleeper->id);
    if (sleeper_has_returned(sleeper))
        VT_TEST_FAIL("the call returned VkResult %d without waiting", sleeper->result);
    return id && strstr(vt_test_read_file(vt_test_format("/proc/self/task/%d/stat", id), NULL), ") S ");
}

struct sleeper *sleeper_start(VkResult (*call)(void *), void *data)
{
    struct sleeper *sleeper = vt_test_alloc(sizeof(*sleeper));
    sleeper->call = call;
    sleeper->data = data;
    assert_int_equal(pthread_create(&sleeper->thread, NULL, sleeper_main, sleeper), 0);
    VT_TEST_WAIT_UNTIL(is_asleep(sleeper));
    return sleeper;
}

VkResult sleeper_join(struct sleeper *sleeper)
{
    VT_TEST_WAIT_UNTIL(sleeper_has_returned(sleeper));
    assert_int_equal(pthread_join(sleeper->thread, NULL), 0);
    return sleeper->result;
}
