/* Makes virglrenderer draw late, as on a real GPU: a submission takes effect only when its fence passes, and
 * a read from another OpenGL context does not wait for that. A software driver hides the difference. */
#include <dlfcn.h>
#include <stdint.h>
#include <string.h>

#include "tests/device/rig/encoder.h"

/* The virgl process looks once after each order, so a fence passes only if it waits or is idle. */
#define LOOKS_PER_FENCE 8

#define REAL(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))

#pragma GCC visibility push(default)
int virgl_renderer_submit_cmd(void *stream, int context, int word_count);
int virgl_renderer_create_fence(int fence, uint32_t context);
void virgl_renderer_poll(void);
#pragma GCC visibility pop

/* One at a time. */
static struct {
    uint32_t stream[sizeof(struct vt_command) / sizeof(uint32_t)];
    int word_count;
    int context;
    int fence;
    int looks;
} job;

static void finish_job(void)
{
    if (job.word_count)
        REAL(virgl_renderer_submit_cmd)(job.stream, job.context, job.word_count);
    if (job.fence)
        REAL(virgl_renderer_create_fence)(job.fence, (uint32_t)job.context);
    memset(&job, 0, sizeof(job));
}

int virgl_renderer_submit_cmd(void *stream, int context, int word_count)
{
    finish_job();
    memcpy(job.stream, stream, (size_t)word_count * sizeof(*job.stream));
    job.word_count = word_count;
    job.context = context;
    return 0;
}

int virgl_renderer_create_fence(int fence, uint32_t context)
{
    job.fence = fence;
    return 0;
}

void virgl_renderer_poll(void)
{
    if (++job.looks >= LOOKS_PER_FENCE)
        finish_job();
    REAL(virgl_renderer_poll)();
}
