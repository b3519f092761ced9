/* Eight threads that create, record, submit and wait at once, on one device and one queue. */
#include "tests/render/client/support/hasher.h"

#define THREADS 8u
#define ROUNDS 12u

struct team {
    pthread_mutex_t queue_lock;
    pthread_barrier_t barrier;
    VkPipelineCache cache;
    VkSemaphore timeline;
    VkPrivateDataSlot slot;

    /* Each member leaves these for the next one, between two barriers. */
    struct handover {
        struct vt_buffer buffer;
        VkCommandBuffer commands;
    } handovers[THREADS];
};

struct member {
    struct team *team;
    uint32_t index;
    struct vt_gpu gpu; /* with a command pool of its own */
    pthread_t thread;
};

/* Objects are created by one thread, submitted by a second and destroyed by a third. */
static void pass_work_around(struct member *member, uint32_t round)
{
    struct team *team = member->team;
    const struct vt_gpu *gpu = &member->gpu;
    struct handover *mine = &team->handovers[member->index];
    vt_buffer_init(&mine->buffer, gpu, 256 + 64 * member->index, 0, VT_MAPPED);
    mine->commands = record_fill(gpu, mine->buffer.handle, round * THREADS + member->index);
    VT_CHECK(vkSetPrivateData(gpu->device, VK_OBJECT_TYPE_BUFFER, (uint64_t)mine->buffer.handle, team->slot,
                              member->index + 1));
    pthread_barrier_wait(&team->barrier);

    VkFence fence = vt_gpu_create_fence(gpu, 0);
    VT_CHECK(vt_gpu_submit(gpu, team->handovers[(member->index + 1) % THREADS].commands, fence));
    vt_gpu_await_fence(gpu, fence);
    vkDestroyFence(gpu->device, fence, NULL);
    pthread_barrier_wait(&team->barrier);

    const uint32_t maker = (member->index + 2) % THREADS;
    struct vt_buffer *buffer = &team->handovers[maker].buffer;
    uint64_t tag = 0;
    vkGetPrivateData(gpu->device, VK_OBJECT_TYPE_BUFFER, (uint64_t)buffer->handle, team->slot, &tag);
    assert_int_equal(tag, maker + 1);
    assert_words(buffer->data, buffer->size / sizeof(uint32_t), round * THREADS + maker);
    vt_buffer_fini(buffer, gpu);
    pthread_barrier_wait(&team->barrier);
    vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &mine->commands);
}

/* All wait on one timeline, which each advances in turn: half through the queue, half from the CPU. */
static void take_turn(struct member *member, uint32_t round)
{
    struct team *team = member->team;
    const uint64_t turn = round * THREADS + member->index;
    VT_CHECK(vt_gpu_wait_timeline(&member->gpu, team->timeline, turn, VT_GPU_TIMEOUT));
    assert_int_equal(vt_gpu_read_timeline(&member->gpu, team->timeline), turn);
    if (member->index % 2) {
        vt_gpu_signal_timeline(&member->gpu, team->timeline, turn + 1);
        return;
    }
    pthread_mutex_lock(&team->queue_lock);
    vt_submit_batch(member->gpu.queue, (struct vt_batch){.signal = team->timeline, .signal_value = turn + 1});
    pthread_mutex_unlock(&team->queue_lock);
}

static void *member_main(void *data)
{
    struct member *member = data;
    member->gpu.pool = vt_gpu_create_pool(&member->gpu);
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, &member->gpu);
    for (uint32_t round = 0; round < ROUNDS; round++) {
        VT_CHECK(vt_canvas_render(&canvas, CANVAS_COLOR + 256 * round + member->index));
        if (round % 4 == member->index % 4) {
            struct hasher hasher;
            hasher_init(&hasher, &member->gpu);
            hasher.multiplier = 3 + member->index;
            hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, member->team->cache));
            hasher_fini(&hasher);
        }
        take_turn(member, round);
        pass_work_around(member, round);
    }
    vt_canvas_fini(&canvas);
    vkDestroyCommandPool(member->gpu.device, member->gpu.pool, NULL);
    return NULL;
}

static void eight_threads(const struct vt_gpu *gpu)
{
    struct team team = {
        .queue_lock = PTHREAD_MUTEX_INITIALIZER,
        .cache = create_cache(gpu, NULL, 0),
        .timeline = vt_gpu_create_timeline(gpu, 0),
        .slot = create_slot(gpu),
    };
    assert_int_equal(pthread_barrier_init(&team.barrier, NULL, THREADS), 0);
    struct member members[THREADS];
    for (uint32_t i = 0; i < THREADS; i++) {
        members[i] = (struct member){&team, i, *gpu};
        members[i].gpu.queue_lock = &team.queue_lock;
        assert_int_equal(pthread_create(&members[i].thread, NULL, member_main, &members[i]), 0);
    }
    for (uint32_t i = 0; i < THREADS; i++)
        assert_int_equal(pthread_join(members[i].thread, NULL), 0);
    assert_int_equal(vt_gpu_read_timeline(gpu, team.timeline), ROUNDS * THREADS);

    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    pthread_barrier_destroy(&team.barrier);
    vkDestroyPrivateDataSlot(gpu->device, team.slot, NULL);
    vkDestroySemaphore(gpu->device, team.timeline, NULL);
    vkDestroyPipelineCache(gpu->device, team.cache, NULL);
}

const struct render_case threads_cases[] = {
    RENDER_CASE(eight_threads, NULL),
    {NULL},
};
