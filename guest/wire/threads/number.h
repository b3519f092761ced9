/* Tells the application's threads apart, so that the host can run their commands side by side. A number is
 * only a hint: the host keeps every order that matters, whichever numbers the commands have. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

/* It starts as zero, and all threads then have the number 0. */
struct vt_thread_numbers {
    uintptr_t first;
};

/* For a host that knows vtSwitchThread, and before any other thread has the context. The caller keeps 0. */
void vt_thread_numbers_enable(struct vt_thread_numbers *numbers);
uint32_t vt_thread_numbers_find(const struct vt_thread_numbers *numbers);

/* False if that cannot be known. */
static inline bool vt_is_only_thread(void)
{
#if __has_include(<sys/single_threaded.h>)
    return __libc_single_threaded;
#else
    return false;
#endif
}

/* The calling thread's. */
static inline uint32_t vt_thread_number(const struct vt_thread_numbers *numbers)
{
    return vt_is_only_thread() ? 0 : vt_thread_numbers_find(numbers);
}
