/* Fuzzes the virtqueue: a guest that writes anything anywhere between the device's steps. */
#include <stdlib.h>

#include "host/device/vhost/virtqueue.h"
#include "tests/device/rig/rig.h"
#include "tests/fuzz/fuzz.h"

/* The regions are heap blocks, so that AddressSanitizer sees a step outside either. They touch. */
#define REGION_SIZE 1024u
#define MAX_READ 4096u

enum step_kind {
    SET_UP, /* a `struct layout`; the argument turns event indices on */
    WRITE,  /* the bytes, at eight times the argument */
    POP,
    PUSH, /* the bytes answer the held chain that the argument picks */
    STEP_KINDS,
};

struct layout {
    uint16_t size;
    uint16_t descriptors;
    uint16_t available;
    uint16_t used;
    uint16_t base;
};

struct world {
    struct vt_memory memory;
    struct vt_virtqueue queue;
    struct vt_chain chain;
    uint16_t held[VT_MAX_IN_FLIGHT];
    size_t held_count;
};

static void set_up(struct world *world, const struct vt_fuzz_step *step)
{
    struct layout layout = {0};
    memcpy(&layout, step->bytes, VT_MIN(step->size, sizeof(layout)));
    struct vt_virtqueue *queue = &world->queue;
    queue->size = layout.size;
    queue->descriptors_address = layout.descriptors;
    queue->available_address = layout.available;
    queue->used_address = layout.used;
    queue->next_available = layout.base;
    queue->has_event_index = step->argument & 1;
    queue->fault = false;
    vt_virtqueue_map(queue, &world->memory);
}

static void pop(struct world *world)
{
    const struct vt_chain *chain = &world->chain;
    if (!vt_virtqueue_pop(&world->queue, &world->chain))
        return;
    VT_RIG_CHECK(chain->head < world->queue.size && chain->count <= VT_MAX_READABLE);
    for (size_t i = 0; i < world->held_count; i++)
        VT_RIG_CHECK(world->held[i] != chain->head);
    world->held[world->held_count++] = chain->head;
    size_t size = VT_MIN(chain->size, MAX_READ);
    uint8_t *command = malloc(size);
    VT_RIG_CHECK(vt_virtqueue_read(&world->queue, chain, command, size) == !world->queue.fault);
    free(command);
}

static void push(struct world *world, const struct vt_fuzz_step *step)
{
    if (!world->held_count)
        return;
    uint16_t *held = &world->held[step->argument % world->held_count];
    vt_virtqueue_push(&world->queue, *held, step->bytes, step->size);
    *held = world->held[--world->held_count];
    vt_virtqueue_should_notify(&world->queue);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct world world;
    static struct vt_region regions[2];
    memset(&world.queue, 0, sizeof(world.queue));
    world.held_count = 0;
    world.memory = (struct vt_memory){VT_COUNT(regions), regions};
    for (uint64_t i = 0; i < world.memory.count; i++)
        world.memory.regions[i] =
            (struct vt_region){{i * REGION_SIZE, REGION_SIZE, i * REGION_SIZE}, -1, calloc(1, REGION_SIZE)};
    for (struct vt_fuzz_step step; vt_fuzz_next_step(&data, &size, &step);) {
        enum step_kind kind = step.kind % STEP_KINDS;
        if (kind == SET_UP)
            set_up(&world, &step);
        else if (kind == WRITE)
            vt_memory_write(&world.memory, step.argument * UINT64_C(8), step.bytes, step.size);
        else if (kind == POP && world.queue.descriptors)
            pop(&world);
        else if (world.queue.descriptors)
            push(&world, &step);
    }
    for (uint32_t i = 0; i < world.memory.count; i++)
        free(world.memory.regions[i].data);
    return 0;
}

void vt_fuzz_seeds(vt_fuzz_emit *emit)
{
    enum {
        AVAILABLE = 128,
        USED = 160,
        TABLE = 512,
        ANSWER = 1600
    };
    const struct layout layout = {8, 0, AVAILABLE, USED};
    const struct vring_desc descriptors[] = {
        {REGION_SIZE - 12, 24, VRING_DESC_F_NEXT, 1},
        {ANSWER, 24, VRING_DESC_F_WRITE},
        {TABLE, 3 * sizeof(struct vring_desc), VRING_DESC_F_INDIRECT},
        {1200, 56},
    };
    const struct vring_desc table[] = {{1100, 32, VRING_DESC_F_NEXT, 1},
                                       {1200, 64, VRING_DESC_F_NEXT, 2},
                                       {ANSWER, 400, VRING_DESC_F_WRITE}};
    const uint16_t available[] = {0, 3, 0, 2, 3}; /* flags, the index, and three heads */
    const struct virtio_gpu_ctrl_hdr answer = {VIRTIO_GPU_RESP_OK_NODATA};
    static struct vt_fuzz_seed seed;
    for (unsigned has_event_index = 0; has_event_index < 2; has_event_index++) {
        vt_fuzz_add_step(&seed, SET_UP, has_event_index, &layout, sizeof(layout));
        vt_fuzz_add_step(&seed, WRITE, 0, descriptors, sizeof(descriptors));
        vt_fuzz_add_step(&seed, WRITE, TABLE / 8, table, sizeof(table));
        vt_fuzz_add_step(&seed, WRITE, AVAILABLE / 8, available, sizeof(available));
        for (unsigned i = 0; i < 4; i++)
            vt_fuzz_add_step(&seed, POP, 0, NULL, 0);
        for (unsigned i = 0; i < 3; i++)
            vt_fuzz_add_step(&seed, PUSH, i, &answer, sizeof(answer));
        vt_fuzz_finish_seed(&seed, emit);
    }
}
