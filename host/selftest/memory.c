/* Passes words from the processor to the GPU and back: often through the same lines, and once through many.
 */
#include <errno.h>

#include "host/driver/coherence.h"
#include "host/selftest/fixture.h"

#define HALF (VT_SELF_TEST_MEMORY / 2)
#define HALF_WORDS (HALF / sizeof(uint32_t))

static bool check_warm_lines(struct vt_fixture *fixture)
{
    struct vt_coherence_trial trial = {&fixture->driver, fixture->device, fixture->family};
    trial.buffer = vt_fixture_create_buffer(fixture, VT_COHERENCE_SIZE, &trial.pages);
    return trial.buffer && vt_coherence_prove(&trial, fixture->error);
}

static bool check_many_pages(struct vt_fixture *fixture)
{
    void *data;
    VkBuffer mapped = vt_fixture_create_buffer(fixture, 2 * HALF, &data);
    VkBuffer local = vt_fixture_create_buffer(fixture, HALF, NULL);
    if (!mapped || !vt_fixture_begin(fixture))
        return false;
    uint32_t *words = data;
    for (uint32_t i = 0; i < HALF_WORDS; i++)
        words[i] = ~i;
    VT_FIXTURE_PROC(fixture, vkCmdCopyBuffer)
    (fixture->commands, mapped, local, 1, &(VkBufferCopy){0, 0, HALF});
    vt_fixture_barrier(fixture, VK_NULL_HANDLE, 0, 0);
    VT_FIXTURE_PROC(fixture, vkCmdCopyBuffer)
    (fixture->commands, local, mapped, 1, &(VkBufferCopy){0, HALF, HALF});
    if (!vt_fixture_finish(fixture))
        return false;
    for (uint32_t i = 0; i < HALF_WORDS; i++) {
        if (words[HALF_WORDS + i] != ~i)
            return vt_fail(fixture->error, EIO, "word %u comes back from the GPU's memory as %#x, not %#x", i,
                           words[HALF_WORDS + i], ~i);
    }
    return true;
}

bool vt_fixture_share_memory(struct vt_fixture *fixture)
{
    return check_warm_lines(fixture) && check_many_pages(fixture);
}
