/* The short wait before a thread goes to sleep. */
#include "protocol/spin.h"

#include <sched.h>

/* About as long as a reply takes from a peer that is running on another core. */
#define BUSY_TURNS 48
#define MAX_MISSES 6

/* Two threads that yield to each other can stay on one core while another idles. The scheduler picks a core
 * when it wakes a thread, so one in this many waits sleeps at once. */
#define ROUNDS_PER_SLEEP 64u

/* After a yield this slow, the process makes none for a while. One alone may just be the peer at work on this
 * core, so the pause starts as long as the yield, and grows until enough quick ones have followed. */
#define SLOW_YIELD (VT_MS / 2)
#define TIME_SLICE (8 * VT_MS) /* a longer yield went to several others, and leaves no doubt */
#define MAX_PAUSE_SHIFT 4u
#define LONGEST_PAUSE (4000 * VT_MS)
#define QUICK_YIELDS 32u

static struct {
    _Atomic uint64_t until;
    _Atomic uint32_t shift;
    _Atomic uint32_t quick_yields;
} crowding;

static void note_yield(uint64_t before, uint64_t after)
{
    if (after - before > SLOW_YIELD) {
        uint32_t shift = after - before > TIME_SLICE ? MAX_PAUSE_SHIFT : crowding.shift;
        crowding.until = after + VT_MIN((after - before) << shift, LONGEST_PAUSE);
        crowding.shift = VT_MIN(shift + 2, MAX_PAUSE_SHIFT);
        crowding.quick_yields = 0;
    } else if (crowding.shift && ++crowding.quick_yields >= QUICK_YIELDS) {
        crowding.shift = 0;
    }
}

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
    if (start < crowding.until)
        return false;
    for (uint64_t now = start; now - start < budget;) {
        uint64_t before = now;
        sched_yield();
        now = vt_now();
        note_yield(before, now);
        if (is_ready(data))
            return true;
    }
    return false;
}

bool vt_spin_until(struct vt_spin *spin, uint64_t longest, bool (*is_ready)(void *), void *data,
                   uint64_t *start)
{
    uint32_t misses = atomic_load_explicit(&spin->misses, memory_order_relaxed);
    bool ready = is_ready(data);
    for (int turn = has_several_cores() ? BUSY_TURNS : 0; turn > 0 && !ready; turn--) {
        relax();
        ready = is_ready(data);
    }
    if (!ready) {
        *start = vt_now();
        uint32_t rounds = atomic_load_explicit(&spin->rounds, memory_order_relaxed) + 1;
        atomic_store_explicit(&spin->rounds, rounds, memory_order_relaxed);
        ready = rounds % ROUNDS_PER_SLEEP && yield_until(*start, longest >> misses, is_ready, data);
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
