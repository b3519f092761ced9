/* The numbers of the application's threads. A counter would need thread-local storage, and in a library that
 * is loaded late the C library aborts if it has no memory for that. */
#include "guest/wire/threads/number.h"

#include <pthread.h>

/* A pthread_t is an address, and each thread has some pages to itself. */
#define THREAD_SPACING 4096u

void vt_thread_numbers_enable(struct vt_thread_numbers *numbers)
{
    numbers->first = (uintptr_t)pthread_self();
}

uint32_t vt_thread_numbers_find(const struct vt_thread_numbers *numbers)
{
    return numbers->first ? (uint32_t)(((uintptr_t)pthread_self() - numbers->first) / THREAD_SPACING) : 0;
}
