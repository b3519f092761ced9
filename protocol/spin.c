/* The short wait before a thread goes to sleep. */
#include "protocol/spin.h"

#include <sched.h>

/* About as long as a reply takes from a peer that is running on another core. */
#define BUSY_TURNS 48
#define MAX_MISSES 6

static void relax(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

static bool has_several_cores(void)
{
    static _Atomic int cores;
    int count = atomic_load_explicit(&cores, memory_order_relaxed);
    if (!count) {
        cpu_set_t set;
        count = sched_getaffinity(0, sizeof(set), &set) ? 2 : CPU_COUNT(&set);
        atomic_store_explicit(&cores, count, memory_order_relaxed);
    }
    return count > 1;
}

bool vt_spin_until(struct vt_spin *spin, uint64_t longest, bool (*is_ready)(void *), void *data,
                   uint64_t *start)
{
    uint32_t misses = atomic_load_explicit(&spin->misses, memory_order_relaxed);
    bool ready = false;
    for (int turn = has_several_cores() ? BUSY_TURNS : 0; turn > 0 && !(ready = is_ready(data)); turn--)
        relax();
    if (!ready) {
        *start = vt_now();
        /* What is waited for may need this very core, so each further turn offers it. */
        while (!(ready = is_ready(data)) && vt_now() - *start < longest >> misses)
            sched_yield();
    }
    if (ready && misses)
        atomic_store_explicit(&spin->misses, 0, memory_order_relaxed);
    return ready;
}

void vt_spin_learn(struct vt_spin *spin, uint64_t longest, uint64_t start)
{
    uint32_t misses = atomic_load_explicit(&spin->misses, memory_order_relaxed);
    misses = vt_now() - start < longest ? 0 : VT_MIN(misses + 1, MAX_MISSES);
    atomic_store_explicit(&spin->misses, misses, memory_order_relaxed);
}
