/* Sleeping on a word of memory that another process of the same kernel also maps. */
#pragma once

#include <limits.h>
#include <linux/futex.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Sleeps while `*word == expected`, for `timeout` nanoseconds at most. It may return early. */
static inline void vt_futex_wait(_Atomic uint32_t *word, uint32_t expected, uint64_t timeout)
{
    /* SYS_futex takes two longs, whatever size time_t has. */
    const long relative[2] = {(long)(timeout / 1000000000u), (long)(timeout % 1000000000u)};
    syscall(SYS_futex, word, FUTEX_WAIT, expected, timeout / 1000000000u > INT_MAX ? NULL : relative, NULL,
            0);
}

static inline void vt_futex_wake(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}
