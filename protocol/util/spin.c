/* The short wait before a thread goes to sleep. docs/internals/performance.md says what each part was
 * measured to save.
 */
#include "protocol/util/spin.h"

#include <sched.h>

/* About as long as a reply takes from a peer that is running on another core. */
#define BUSY_TURNS 48

/* A wait is long if polling would have covered less than half of it, but not below twice the 0.1 ms in which
 * two sleepers wake each other, so that sleeping never looks like a reason to sleep. */
#define SHORTEST_LONG_WAIT (VT_MS / 5)
/* A long wait counts up and a short one down. One alone is just the gap between two frames. On crowded cores
 * a few waits are short by chance, and must not start the polling again. */
#define TOO_MANY_LONG_WAITS 2u
#define MOST_LONG_WAITS 4u

/* Well below a time slice. */
#define LONG_YIELD (VT_MS / 2)
/* After a long yield the process makes none for this many times as long, which bounds what yields can lose.
 */
#define PAUSE_FACTOR 16u
/* The process may just have been stopped. */
#define LONGEST_PAUSE (1000 * VT_MS)

static _Atomic uint64_t crowded_until;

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

/* What is waited for may need this very core, so each turn offers it. But where other work wants the core,
 * a yield loses a whole time slice, while a sleeper would be woken at once. */
static bool yield_until(uint64_t start, uint64_t budget, bool (*is_ready)(void *), void *data)
{
    if (start < crowded_until)
        return false;
    for (uint64_t now = start; now - start < budget;) {
        uint64_t before = now;
        sched_yield();
        now = vt_now();
        if (now - before > LONG_YIELD)
            crowded_until = now + VT_MIN((now - before) * PAUSE_FACTOR, LONGEST_PAUSE);
        if (is_ready(data))
            return true;
    }
    return false;
}

bool vt_spin_until(struct vt_spin *spin, uint64_t longest, bool (*is_ready)(void *), void *data,
                   uint64_t *start)
{
    uint32_t long_waits = atomic_load_explicit(&spin->long_waits, memory_order_relaxed);
    if (is_ready(data))
        return true;
    bool is_worth_it = long_waits < TOO_MANY_LONG_WAITS;
    bool ready = false;
    for (int turn = is_worth_it && has_several_cores() ? BUSY_TURNS : 0; turn > 0 && !ready; turn--) {
        relax();
        ready = is_ready(data);
    }
    if (!ready) {
        *start = vt_now();
        ready = is_worth_it && yield_until(*start, longest, is_ready, data);
    }
    if (ready && long_waits)
        atomic_store_explicit(&spin->long_waits, 0, memory_order_relaxed);
    return ready;
}

void vt_spin_learn(struct vt_spin *spin, uint64_t longest, uint64_t start)
{
    uint32_t long_waits = atomic_load_explicit(&spin->long_waits, memory_order_relaxed);
    if (vt_now() - start > VT_MAX(2 * longest, SHORTEST_LONG_WAIT))
        long_waits = VT_MIN(long_waits + 1, MOST_LONG_WAITS);
    else if (long_waits)
        long_waits--;
    atomic_store_explicit(&spin->long_waits, long_waits, memory_order_relaxed);
}
