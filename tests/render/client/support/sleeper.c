/* Starts a thread, and watches through /proc for it to fall asleep. */
#include "tests/render/client/support/sleeper.h"

#include <semaphore.h>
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
    sem_t may_end; /* or else its file in /proc could go while it is being read */
};

static void *sleeper_main(void *data)
{
    struct sleeper *sleeper = data;
    atomic_store(&sleeper->id, gettid());
    sleeper->result = sleeper->call(sleeper->data);
    atomic_store(&sleeper->returned, true);
    sem_wait(&sleeper->may_end);
    return NULL;
}

bool sleeper_has_returned(const struct sleeper *sleeper)
{
    return atomic_load(&sleeper->returned);
}

static bool has_settled(const struct sleeper *sleeper)
{
    int id = atomic_load(&sleeper->id);
    return sleeper_has_returned(sleeper) ||
           (id && strstr(vt_test_read_file(vt_test_format("/proc/self/task/%d/stat", id), NULL), ") S "));
}

struct sleeper *sleeper_try(VkResult (*call)(void *), void *data)
{
    struct sleeper *sleeper = vt_test_alloc(sizeof(*sleeper));
    sleeper->call = call;
    sleeper->data = data;
    assert_int_equal(sem_init(&sleeper->may_end, 0, 0), 0);
    assert_int_equal(pthread_create(&sleeper->thread, NULL, sleeper_main, sleeper), 0);
    VT_TEST_WAIT_UNTIL(has_settled(sleeper));
    return sleeper;
}

struct sleeper *sleeper_start(VkResult (*call)(void *), void *data)
{
    struct sleeper *sleeper = sleeper_try(call, data);
    if (sleeper_has_returned(sleeper))
        VT_TEST_FAIL("the call returned VkResult %d without waiting", sleeper->result);
    return sleeper;
}

VkResult sleeper_join(struct sleeper *sleeper)
{
    VT_TEST_WAIT_UNTIL(sleeper_has_returned(sleeper));
    sem_post(&sleeper->may_end);
    assert_int_equal(pthread_join(sleeper->thread, NULL), 0);
    return sleeper->result;
}
