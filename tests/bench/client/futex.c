/* What a reply after idleness is compared with: waking another process, which answers at once. */
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "protocol/util/futex.h"
#include "tests/bench/client/bench.h"

struct words {
    _Alignas(64) _Atomic uint32_t asked;
    _Alignas(64) _Atomic uint32_t answered;
};

static _Noreturn void answer(struct words *words)
{
    for (uint32_t seen = 0;; seen++) {
        while (words->asked == seen)
            vt_futex_wait(&words->asked, seen, UINT64_MAX);
        words->answered = seen + 1;
        vt_futex_wake(&words->answered);
    }
}

static void ask(void *data, uint32_t steps)
{
    struct words *words = data;
    const uint32_t before = words->asked++;
    vt_futex_wake(&words->asked);
    while (words->answered == before)
        vt_futex_wait(&words->answered, before, UINT64_MAX);
}

static void round_trip(uint32_t count)
{
    struct words *words =
        mmap(NULL, sizeof(*words), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_true(words != MAP_FAILED);
    pid_t other = fork();
    assert_true(other >= 0);
    if (!other)
        answer(words);
    bench_report("ns", bench_time_after_idleness(ask, words));
    kill(other, SIGKILL);
    waitpid(other, NULL, 0);
}

const struct bench_case futex_cases[] = {{"futex-idle", round_trip}, {NULL}};
