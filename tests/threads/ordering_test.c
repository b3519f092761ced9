/* Which commands of two threads keep their order, and which need not. Each pair is as the specification has
 * it for a program that made the second call after the first had returned. */
#include "host/worker/core/logical_device.h"
#include "host/worker/ordering.h"
#include "tests/protocol/sample.h"
#include "tests/support/process.h"

/* The ids. Those from OTHER_DEVICE on belong to a second device. */
enum {
    DEVICE = 1,
    QUEUE,
    QUEUE_2,
    POOL,
    POOL_2,
    COMMANDS,
    SIBLING,    /* in the same pool */
    COMMANDS_2, /* in the second */
    BUFFER,
    BUFFER_2,
    MEMORY,
    SET_POOL,
    SET,
    SET_2,
    SEMAPHORE,
    EVENT,
    OTHER_DEVICE,
    OTHER_QUEUE,
    OTHER_BUFFER,
    NEW,
    NEW_2
};

#define GUEST(type, number) ((type) & (struct vt_dispatchable){.id = (number)})
#define DEV GUEST(VkDevice, DEVICE)
#define CMD(number) GUEST(VkCommandBuffer, number)
#define SEND(name, ...) add_command(&vt_commands[VT_OP_##name], &(struct vt_args_##name){__VA_ARGS__})

static const struct vt_config config = {
    .limits = {.objects = 256, .command_size = 1 << 16, .chain_depth = 16}};
static struct vt_worker *worker;
static struct vt_ordering *ordering;
static uint64_t progress[VT_MAX_LANES];
static struct vt_turn turn;

/* Returns whether it waits for lane 0. */
static bool add_command(const struct vt_command *command, const void *args)
{
    struct vt_writer out = {0};
    vt_sample_encode(&out, command, args, false);
    const struct vt_mark awaited = vt_ordering_add(ordering, &turn, (const struct vt_header *)out.data,
                                                   out.data + sizeof(struct vt_header));
    turn.position += out.size;
    vt_writer_release(&out);
    return (awaited.lanes & 1) && awaited.position > progress[0];
}

static void start_afresh(void)
{
    if (ordering)
        vt_ordering_destroy(ordering);
    ordering = vt_ordering_create(worker);
    turn = (struct vt_turn){.progress = progress};
    progress[0] = 0;
}

#define WAITS(first, second) assert_true((start_afresh(), first, turn.lane = 1, second))
#define GOES_ON(first, second) assert_false((start_afresh(), first, turn.lane = 1, second))

static bool fill(uint64_t commands, uint64_t buffer)
{
    return SEND(CmdFillBuffer, CMD(commands), (VkBuffer)buffer);
}

static bool submit(uint64_t queue, uint64_t commands, uint64_t semaphore)
{
    const VkSubmitInfo batch = {.commandBufferCount = commands != 0,
                                .pCommandBuffers = &(VkCommandBuffer){CMD(commands)},
                                .signalSemaphoreCount = semaphore != 0,
                                .pSignalSemaphores = &(VkSemaphore){(VkSemaphore)semaphore}};
    return SEND(QueueSubmit, GUEST(VkQueue, queue), 1, &batch);
}

static bool create_buffer(uint64_t id)
{
    return SEND(CreateBuffer, DEV, &(VkBufferCreateInfo){0}, NULL, &(VkBuffer){(VkBuffer)id});
}

static bool destroy_buffer(uint64_t device, uint64_t id)
{
    return SEND(DestroyBuffer, GUEST(VkDevice, device), (VkBuffer)id);
}

static bool bind_memory(uint64_t buffer)
{
    return SEND(BindBufferMemory2, DEV, 1,
                &(VkBindBufferMemoryInfo){.buffer = (VkBuffer)buffer, .memory = (VkDeviceMemory)MEMORY});
}

static bool update(uint64_t set)
{
    const VkWriteDescriptorSet write = {.dstSet = (VkDescriptorSet)set,
                                        .descriptorCount = 1,
                                        .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                        .pBufferInfo = &(VkDescriptorBufferInfo){(VkBuffer)BUFFER}};
    return SEND(UpdateDescriptorSets, DEV, 1, &write);
}

static bool allocate_commands(uint64_t pool, uint64_t id)
{
    const VkCommandBufferAllocateInfo info = {.commandPool = (VkCommandPool)pool, .commandBufferCount = 1};
    return SEND(AllocateCommandBuffers, DEV, &info, &(VkCommandBuffer){CMD(id)});
}

static bool reset_pool(uint64_t pool)
{
    return SEND(ResetCommandPool, DEV, (VkCommandPool)pool);
}

static void recording_goes_by_pool(void **state)
{
    GOES_ON(fill(COMMANDS, BUFFER), fill(COMMANDS_2, BUFFER));
    WAITS(fill(COMMANDS, BUFFER), fill(SIBLING, BUFFER_2));
    GOES_ON(fill(COMMANDS, BUFFER), reset_pool(POOL_2));
    WAITS(fill(COMMANDS, BUFFER), reset_pool(POOL));
    WAITS(reset_pool(POOL), fill(COMMANDS, BUFFER));
    GOES_ON(fill(COMMANDS, BUFFER),
            SEND(FreeCommandBuffers, DEV, (VkCommandPool)POOL_2, 1, &(VkCommandBuffer){CMD(COMMANDS_2)}));
    WAITS(fill(COMMANDS, BUFFER),
          SEND(CmdExecuteCommands, CMD(COMMANDS_2), 1, &(VkCommandBuffer){CMD(COMMANDS)}));
    WAITS(SEND(CmdExecuteCommands, CMD(COMMANDS_2), 1, &(VkCommandBuffer){CMD(COMMANDS)}), reset_pool(POOL));
}

static void a_buffer_that_is_yet_to_be_made_has_its_pool_and_device(void **state)
{
    WAITS((allocate_commands(POOL, NEW), progress[0] = turn.position, fill(NEW, BUFFER)),
          fill(SIBLING, BUFFER));
    WAITS((allocate_commands(POOL, NEW), fill(NEW, BUFFER)), destroy_buffer(DEVICE, BUFFER_2));
    GOES_ON((allocate_commands(POOL, NEW), fill(NEW, BUFFER)), fill(COMMANDS_2, BUFFER));
}

static void submission_goes_by_queue(void **state)
{
    GOES_ON(submit(QUEUE, COMMANDS, 0), submit(QUEUE_2, COMMANDS, 0));
    WAITS(submit(QUEUE, 0, 0), submit(QUEUE, 0, 0));
    WAITS(submit(QUEUE, 0, SEMAPHORE), submit(QUEUE_2, 0, SEMAPHORE));
    WAITS(submit(QUEUE, 0, 0), SEND(PollQueue, GUEST(VkQueue, QUEUE)));
    WAITS(fill(COMMANDS, BUFFER), submit(QUEUE, COMMANDS, 0));
    GOES_ON(fill(SIBLING, BUFFER), submit(QUEUE, COMMANDS, 0));
    GOES_ON(submit(QUEUE, COMMANDS, 0), fill(SIBLING, BUFFER));
}

static void a_submission_sees_what_its_commands_may_read(void **state)
{
    WAITS(update(SET), submit(QUEUE, COMMANDS, 0));
    WAITS(SEND(SetEvent, DEV, (VkEvent)EVENT), submit(QUEUE, COMMANDS, 0));
    GOES_ON(update(SET), submit(OTHER_QUEUE, 0, 0));
    GOES_ON(create_buffer(NEW), submit(QUEUE, COMMANDS, 0));
}

static void an_object_is_made_and_changed_before_its_use(void **state)
{
    WAITS(create_buffer(NEW), fill(COMMANDS, NEW));
    GOES_ON(create_buffer(NEW), create_buffer(NEW_2));
    WAITS(bind_memory(BUFFER), fill(COMMANDS, BUFFER));
    GOES_ON(bind_memory(BUFFER), bind_memory(BUFFER_2));
    WAITS(update(SET), update(SET));
    GOES_ON(update(SET), update(SET_2));
    GOES_ON(update(SET), fill(COMMANDS, BUFFER));
}

/* A driver may follow the buffer to its memory. */
static void a_destruction_follows_every_use_on_its_device(void **state)
{
    WAITS(fill(COMMANDS, BUFFER), destroy_buffer(DEVICE, BUFFER));
    WAITS(fill(COMMANDS, BUFFER), SEND(FreeMemory, DEV, (VkDeviceMemory)MEMORY));
    WAITS(fill(COMMANDS, BUFFER), SEND(ResetDescriptorPool, DEV, (VkDescriptorPool)SET_POOL));
    GOES_ON(fill(COMMANDS, BUFFER), destroy_buffer(OTHER_DEVICE, OTHER_BUFFER));
    GOES_ON(create_buffer(NEW), destroy_buffer(DEVICE, BUFFER));
    GOES_ON(destroy_buffer(DEVICE, BUFFER_2), destroy_buffer(DEVICE, BUFFER));
}

static void what_was_freed_can_be_had_again(void **state)
{
    WAITS(destroy_buffer(DEVICE, BUFFER), create_buffer(UINT64_C(1) << 32 | BUFFER));
    WAITS(SEND(ResetDescriptorPool, DEV, (VkDescriptorPool)SET_POOL), create_buffer(UINT64_C(1) << 32 | SET));
    WAITS(SEND(FreeMemory, DEV, (VkDeviceMemory)MEMORY),
          SEND(AllocateMemory, GUEST(VkDevice, OTHER_DEVICE), &(VkMemoryAllocateInfo){0}, NULL,
               &(VkDeviceMemory){(VkDeviceMemory)NEW}));
}

static void some_commands_follow_all(void **state)
{
    WAITS(create_buffer(NEW), SEND(Sync, NULL));
    GOES_ON(SEND(Sync, NULL), create_buffer(NEW));
    WAITS(create_buffer(NEW), SEND(ReleaseResource, NULL, 1));
    WAITS(create_buffer(NEW), SEND(DestroyDevice, DEV));
    WAITS(SEND(DestroyDevice, DEV), create_buffer(NEW));
    WAITS(fill(COMMANDS, BUFFER), fill(COMMANDS_2, 0)); /* which is malformed */
}

static void a_finished_command_holds_up_nothing(void **state)
{
    GOES_ON((create_buffer(NEW), progress[0] = turn.position, create_buffer(NEW_2)), fill(COMMANDS, NEW));
}

static int make_objects(void **state)
{
    static const struct vt_findings findings;
    static struct vt_logical_device devices[2];
    worker = vt_worker_new(&(struct vt_worker_start){&config, &findings});
    for (uint32_t id = DEVICE; id < NEW; id++) {
        struct vt_error error;
        vt_objects_reserve(&worker->objects, id, &error)->device = &devices[id >= OTHER_DEVICE];
    }
    vt_objects_adopt(&worker->objects, POOL, COMMANDS);
    vt_objects_adopt(&worker->objects, POOL, SIBLING);
    vt_objects_adopt(&worker->objects, POOL_2, COMMANDS_2);
    return 0;
}

static int free_objects(void **state)
{
    vt_ordering_destroy(ordering);
    vt_worker_free(worker);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recording_goes_by_pool),
        cmocka_unit_test(a_buffer_that_is_yet_to_be_made_has_its_pool_and_device),
        cmocka_unit_test(submission_goes_by_queue),
        cmocka_unit_test(a_submission_sees_what_its_commands_may_read),
        cmocka_unit_test(an_object_is_made_and_changed_before_its_use),
        cmocka_unit_test(a_destruction_follows_every_use_on_its_device),
        cmocka_unit_test(what_was_freed_can_be_had_again),
        cmocka_unit_test(some_commands_follow_all),
        cmocka_unit_test(a_finished_command_holds_up_nothing),
    };
    return cmocka_run_group_tests(tests, make_objects, free_objects);
}
