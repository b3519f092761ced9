/* Passes words from the processor to the GPU and back: often through the same lines, and once through many.
 */
#include <errno.h>

#include "host/common/coherence.h"
#include "host/selftest/bench.h"

#define HALF (VT_SELF_TEST_MEMORY / 2)
#define HALF_WORDS (HALF / sizeof(uint32_t))

static bool check_warm_lines(struct vt_bench *bench)
{
    struct vt_coherence_trial trial = {&bench->driver, bench->device, bench->family};
    trial.buffer = vt_bench_create_buffer(bench, VT_COHERENCE_SIZE, &trial.pages);
    return trial.buffer && vt_coherence_prove(&trial, bench->error);
}

static bool check_many_pages(struct vt_bench *bench)
{
    void *data;
    VkBuffer mapped = vt_bench_create_buffer(bench, 2 * HALF, &data);
    VkBuffer local = vt_bench_create_buffer(bench, HALF, NULL);
    if (!mapped || !vt_bench_begin(bench))
        return false;
    uint32_t *words = data;
    for (uint32_t i = 0; i < HALF_WORDS; i++)
        words[i] = ~i;
    VT_BENCH_PROC(bench, vkCmdCopyBuffer)(bench->commands, mapped, local, 1, &(VkBufferCopy){0, 0, HALF});
    vt_bench_barrier(bench, VK_NULL_HANDLE, 0, 0);
    VT_BENCH_PROC(bench, vkCmdCopyBuffer)(bench->commands, local, mapped, 1, &(VkBufferCopy){0, HALF, HALF});
    if (!vt_bench_finish(bench))
        return false;
    for (uint32_t i = 0; i < HALF_WORDS; i++) {
        if (words[HALF_WORDS + i] != ~i)
            return vt_fail(bench->error, EIO, "word %u comes back from the GPU's memory as %#x, not %#x", i,
                           words[HALF_WORDS + i], ~i);
    }
    return true;
}

bool vt_bench_share_memory(struct vt_bench *bench)
{
    return check_warm_lines(bench) && check_many_pages(bench);
}
