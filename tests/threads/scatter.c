/* Linked into a copy of the ICD, this gives nearly every command another thread's number. Any program then
 * looks like one that hands each step to another thread, and must still give the same results. */
#include <pthread.h>
#include <stdatomic.h>

#include "guest/wire/threads/number.h"

#define THREADS 5u

__typeof__(vt_thread_numbers_find) __wrap_vt_thread_numbers_find;

uint32_t __wrap_vt_thread_numbers_find(const struct vt_thread_numbers *numbers)
{
    static _Atomic uint32_t count;
    const uint32_t hash = atomic_fetch_add_explicit(&count, 1, memory_order_relaxed) * 2654435761u;
    return numbers->first ? (hash >> 16) % THREADS : 0;
}

static void *do_nothing(void *data)
{
    return data;
}

/* A process that has never had a second thread is not asked for numbers. */
__attribute__((constructor)) static void have_a_second_thread(void)
{
    pthread_t thread;
    if (!pthread_create(&thread, NULL, do_nothing, NULL))
        pthread_join(thread, NULL);
}
