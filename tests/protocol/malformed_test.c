/* Malformed streams, sent to a real vitrine-host on lavapipe. Each ends its own context, with one log line
 * that names the cause, while a bystander's context goes on. */
#include "guest/wire/context.h"
#include "tests/protocol/sample.h"
#include "tests/support/servers.h"

/* The ids that every guest here begins with. */
enum {
    PHYSICAL = 1,
    DEVICE,
    QUEUE,
    BUFFER,
    COMMAND_POOL,
    COMMANDS,
    QUERY_POOL,
    FREE_ID
};

#define GUEST(type, number) ((type) & (struct vt_dispatchable){.id = (number)})
#define DEV GUEST(VkDevice, DEVICE)
#define CMD GUEST(VkCommandBuffer, COMMANDS)
#define ENCODE(name, ...)                                                                                    \
    vt_sample_encode(&stream, &vt_commands[VT_OP_##name], &(struct vt_args_##name){__VA_ARGS__}, false)

static struct vt_test_host *host;
static struct vt_context *bystander, *guest;
static struct vt_writer stream;

static const VkBufferCreateInfo buffer_info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 64,
                                               .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
static const VkDeviceCreateInfo device_info = {
    VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
    .pQueueCreateInfos =
        &(VkDeviceQueueCreateInfo){VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &(float){1}}};
static const VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};

/* Sends the stream, and returns whether the context has survived it. */
static bool flush(struct vt_context *context, bool is_slow)
{
    vt_sample_encode(&stream, &vt_commands[VT_OP_Sync], &(struct vt_args_Sync){0}, true);
    bool has_reply = vt_channel_exchange(context, &stream, 0, is_slow);
    vt_writer_release(&stream);
    return has_reply;
}

static struct vt_context *connect_to_host(void)
{
    struct vt_fault fault;
    struct vt_context *context = vt_context_create(&(VkAllocationCallbacks){0}, &fault);
    if (!context)
        VT_TEST_FAIL("%s", fault.text);
    context->is_quiet = true;
    return context;
}

static struct vt_context *open_guest(void)
{
    struct vt_context *context = connect_to_host();
    ENCODE(Open, NULL, NULL, &(VkPhysicalDevice){GUEST(VkPhysicalDevice, PHYSICAL)}, &(VtHostInfo){{0}});
    ENCODE(CreateDevice, GUEST(VkPhysicalDevice, PHYSICAL), &device_info, NULL, &(VkDevice){DEV});
    ENCODE(GetQueue, DEV, &(VkDeviceQueueInfo2){0}, 0, &(VkQueue){GUEST(VkQueue, QUEUE)});
    ENCODE(CreateBuffer, DEV, &buffer_info, NULL, &(VkBuffer){(VkBuffer)BUFFER});
    ENCODE(CreateCommandPool, DEV, &pool_info, NULL, &(VkCommandPool){(VkCommandPool)COMMAND_POOL});
    ENCODE(
        AllocateCommandBuffers, DEV,
        &(VkCommandBufferAllocateInfo){.commandPool = (VkCommandPool)COMMAND_POOL, .commandBufferCount = 1},
        &(VkCommandBuffer){CMD});
    ENCODE(BeginCommandBuffer, CMD, &(VkCommandBufferBeginInfo){0});
    ENCODE(CreateQueryPool, DEV, &(VkQueryPoolCreateInfo){.queryCount = 4}, NULL,
           &(VkQueryPool){(VkQueryPool)QUERY_POOL});
    assert_true(flush(context, false));
    return context;
}

static void expect_end_on(bool is_slow, const char *cause)
{
    size_t seen = strlen(vt_test_err(host->process));
    assert_false(flush(guest, is_slow));
    vt_test_assert_contains(guest->reason, cause);
    const char *log = vt_test_err(host->process) + seen;
    vt_test_assert_contains(log, cause);
    assert_int_equal(vt_test_count_text(log, "\n"), 1);
    ENCODE(CmdSetLineWidth, CMD, 1);
    assert_true(flush(bystander, false));
}

static void expect_end(const char *cause)
{
    expect_end_on(false, cause);
}

static void unknown_opcode(void **state)
{
    ENCODE(Sync, NULL);
    vt_store(stream.data, 4, 9999);
    expect_end("unknown opcode 9999");
}

static void short_command(void **state)
{
    ENCODE(CmdDraw, CMD, 1, 1, 0, 0);
    stream.size -= 4;
    stream.data[4] -= 4;
    expect_end("vkCmdDraw: the command is cut short");
}

static void unknown_id(void **state)
{
    ENCODE(DestroyBuffer, DEV, (VkBuffer)0x123456);
    expect_end("vkDestroyBuffer: buffer must be a VkBuffer, but id 0x123456 is unknown");
}

static void wrong_type(void **state)
{
    ENCODE(DestroyImage, DEV, (VkImage)BUFFER);
    expect_end("image must be a VkImage, but id 0x4 is a VkBuffer");
}

static void null_required_handle(void **state)
{
    ENCODE(CmdFillBuffer, CMD, VK_NULL_HANDLE, 0, 4, 0);
    expect_end("dstBuffer is null, but must be a VkBuffer");
}

static void duplicate_id(void **state)
{
    ENCODE(CreateBuffer, DEV, &buffer_info, NULL, &(VkBuffer){(VkBuffer)COMMAND_POOL});
    expect_end("the new id 0x5 is already in use");
}

static void id_out_of_range(void **state)
{
    ENCODE(CreateBuffer, DEV, &buffer_info, NULL, &(VkBuffer){(VkBuffer)UINT64_C(0xffffffff)});
    expect_end("the new id 0xffffffff is out of range");
}

static void use_after_destroy(void **state)
{
    ENCODE(DestroyBuffer, DEV, (VkBuffer)BUFFER);
    ENCODE(CmdFillBuffer, CMD, (VkBuffer)BUFFER, 0, 4, 0);
    expect_end("id 0x4 is unknown, or already destroyed");
}

static void stale_id(void **state)
{
    ENCODE(DestroyBuffer, DEV, (VkBuffer)BUFFER);
    ENCODE(CreateBuffer, DEV, &buffer_info, NULL, &(VkBuffer){(VkBuffer)(UINT64_C(1) << 32 | BUFFER)});
    ENCODE(CmdFillBuffer, CMD, (VkBuffer)BUFFER, 0, 4, 0);
    expect_end("id 0x4 is stale");
}

static void child_of_a_destroyed_pool(void **state)
{
    ENCODE(DestroyCommandPool, DEV, (VkCommandPool)COMMAND_POOL);
    ENCODE(CmdSetLineWidth, CMD, 1);
    expect_end("id 0x6 is unknown, or already destroyed");
}

static void queue_of_a_destroyed_device(void **state)
{
    ENCODE(DestroyDevice, DEV);
    ENCODE(QueueSubmit, GUEST(VkQueue, QUEUE));
    expect_end("id 0x3 is unknown, or already destroyed");
}

static void child_freed_twice_in_one_command(void **state)
{
    ENCODE(FreeCommandBuffers, DEV, (VkCommandPool)COMMAND_POOL, 2, (VkCommandBuffer[]){CMD, CMD});
    expect_end("id 0x6 is unknown, or already destroyed");
}

static void child_freed_to_another_pool(void **state)
{
    ENCODE(CreateCommandPool, DEV, &pool_info, NULL, &(VkCommandPool){(VkCommandPool)FREE_ID});
    ENCODE(FreeCommandBuffers, DEV, (VkCommandPool)FREE_ID, 1, &(VkCommandBuffer){CMD});
    expect_end("it frees an object of another pool");
}

static void object_of_another_device(void **state)
{
    ENCODE(CreateDevice, GUEST(VkPhysicalDevice, PHYSICAL), &device_info, NULL,
           &(VkDevice){GUEST(VkDevice, FREE_ID)});
    ENCODE(DestroyBuffer, GUEST(VkDevice, FREE_ID), (VkBuffer)BUFFER);
    expect_end("id 0x4 is an object of another device");
}

static void count_without_an_array(void **state)
{
    ENCODE(CmdSetViewport, CMD, 0, 1, NULL);
    expect_end("pViewports is null, but its count is 1");
}

/* 0x0aaaaaab viewports of 24 bytes take 8 bytes, modulo 2^32. */
static void count_times_size_overflows(void **state)
{
    ENCODE(CmdSetViewport, CMD, 0, 1, &(VkViewport){0});
    vt_store(stream.data + sizeof(struct vt_header) + 12, 4, 0x0aaaaaab);
    expect_end("pViewports has a count of 178956971, which the command is too short for");
}

static void offset_plus_size_overflows(void **state)
{
    ENCODE(CmdSetViewport, CMD, UINT32_MAX, 1, &(VkViewport){0});
    expect_end("vkCmdSetViewport: 1 from 4294967295 on is past the end");
}

static void garbage_capacity(void **state)
{
    ENCODE(EnumerateDeviceExtensionProperties, GUEST(VkPhysicalDevice, PHYSICAL), NULL,
           &(uint32_t){UINT32_MAX}, &(VkExtensionProperties){{0}});
    expect_end("pProperties needs more memory than --max-command-size allows");
}

static void results_larger_than_their_room(void **state)
{
    ENCODE(GetQueryPoolResults, DEV, (VkQueryPool)QUERY_POOL, 0, 4, 8, &(uint64_t){0}, 8, 0);
    expect_end("its flags, stride and size disagree with the pool");
}

static void unterminated_string(void **state)
{
    ENCODE(EnumerateDeviceExtensionProperties, GUEST(VkPhysicalDevice, PHYSICAL), "layer", &(uint32_t){0},
           NULL);
    ((char *)memmem(stream.data, stream.size, "layer", 6))[5] = '!';
    expect_end("pLayerName is an unterminated string");
}

static void extension_that_is_not_enabled(void **state)
{
    ENCODE(CmdEndConditionalRenderingEXT, CMD);
    expect_end("vkCmdEndConditionalRenderingEXT: the device lacks it, or its extension is not enabled");
}

static void queue_that_does_not_exist(void **state)
{
    ENCODE(GetQueue, DEV, &(VkDeviceQueueInfo2){.queueIndex = 1}, 1, &(VkQueue){GUEST(VkQueue, FREE_ID)});
    expect_end("the device has no such queue");
}

static void import(uint64_t offset, uint64_t size, uint32_t resource)
{
    const uint32_t host_visible_type = 1;
    ENCODE(ImportMemory, DEV,
           &(VkMemoryAllocateInfo){.allocationSize = size, .memoryTypeIndex = host_visible_type}, offset,
           resource, &(VkDeviceMemory){(VkDeviceMemory)FREE_ID});
}

static void memory_outside_its_resource(void **state)
{
    import(UINT64_MAX - VT_PAGE_SIZE + 1, 2 * VT_PAGE_SIZE, guest->channels.main.shmem.id);
    expect_end("are not whole pages of a registered resource");
}

static void resource_released_under_its_memory(void **state)
{
    struct vt_shmem shmem;
    assert_true(vt_context_create_shmem(guest, VT_PAGE_SIZE, &shmem));
    import(0, VT_PAGE_SIZE, shmem.id);
    ENCODE(ReleaseResource, NULL, shmem.id);
    expect_end("is still in use");
    vt_transport_destroy_shmem(guest->transport, &shmem);
}

static VkResult release(uint32_t resource)
{
    ENCODE(ReleaseResource, NULL, resource);
    stream.data[3] |= VT_WANTS_REPLY >> 24;
    assert_true(vt_channel_exchange(guest, &stream, 0, false));
    VkResult result = (VkResult)vt_load(stream.data, sizeof(result));
    vt_writer_release(&stream);
    return result;
}

/* No end of the context, but pages that the guest's kernel must not get back yet. */
static void memory_freed_under_a_submission(void **state)
{
    struct vt_shmem shmem;
    VkEvent event = (VkEvent)(FREE_ID + 1);
    assert_true(vt_context_create_shmem(guest, VT_PAGE_SIZE, &shmem));
    import(0, VT_PAGE_SIZE, shmem.id);
    ENCODE(CreateEvent, DEV, &(VkEventCreateInfo){0}, NULL, &event);
    ENCODE(CmdWaitEvents, CMD, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT);
    ENCODE(EndCommandBuffer, CMD);
    ENCODE(QueueSubmit, GUEST(VkQueue, QUEUE), 1,
           &(VkSubmitInfo){.commandBufferCount = 1, .pCommandBuffers = &(VkCommandBuffer){CMD}});
    ENCODE(FreeMemory, DEV, (VkDeviceMemory)FREE_ID);
    assert_true(flush(guest, false));
    assert_int_equal(release(shmem.id), VK_NOT_READY);
    ENCODE(SetEvent, DEV, event);
    assert_true(flush(guest, false));
    VT_TEST_WAIT_UNTIL(release(shmem.id) == VK_SUCCESS);
    vt_transport_destroy_shmem(guest->transport, &shmem);
    assert_true(flush(guest, false));
}

static void framebuffer_that_disagrees_with_its_pass(void **state)
{
    VkRenderPass pass = (VkRenderPass)FREE_ID;
    const VkAttachmentDescription color = {.format = VK_FORMAT_R8G8B8A8_UNORM, .samples = 1};
    ENCODE(CreateRenderPass, DEV,
           &(VkRenderPassCreateInfo){.attachmentCount = 1,
                                     .pAttachments = &color,
                                     .subpassCount = 1,
                                     .pSubpasses = &(VkSubpassDescription){0}},
           NULL, &pass);
    ENCODE(CreateFramebuffer, DEV, &(VkFramebufferCreateInfo){.renderPass = pass}, NULL,
           &(VkFramebuffer){(VkFramebuffer)(FREE_ID + 1)});
    expect_end("vkCreateFramebuffer: attachmentCount disagrees with the render pass");
}

static void destruction_on_a_side_ring(void **state)
{
    ENCODE(DestroyBuffer, DEV, (VkBuffer)BUFFER);
    expect_end_on(true, "vkDestroyBuffer: it may not be sent on a side ring");
}

static void command_before_the_handshake(void **state)
{
    vt_context_destroy(guest);
    guest = connect_to_host();
    expect_end("vtSync: vtOpen must come first");
}

static void impossible_ring_position(void **state)
{
    struct vt_stream *requests = &guest->channels.main.ring.requests;
    requests->position += 2 * VT_MAIN_REQUEST_SIZE;
    requests->limit = requests->position + VT_MAIN_REQUEST_SIZE;
    expect_end("a ring's position is impossible");
}

static int start_guest(void **state)
{
    guest = open_guest();
    return 0;
}

static int stop_guest(void **state)
{
    vt_context_destroy(guest);
    return 0;
}

static int start_host(void **state)
{
    host = vt_test_host_start(NULL, NULL, NULL);
    vt_test_set_env(host->env);
    bystander = open_guest();
    return 0;
}

static int stop_host(void **state)
{
    vt_context_destroy(bystander);
    vt_test_host_stop(host);
    return 0;
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, start_guest, stop_guest)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(unknown_opcode),
        CASE(short_command),
        CASE(unknown_id),
        CASE(wrong_type),
        CASE(null_required_handle),
        CASE(duplicate_id),
        CASE(id_out_of_range),
        CASE(use_after_destroy),
        CASE(stale_id),
        CASE(child_of_a_destroyed_pool),
        CASE(queue_of_a_destroyed_device),
        CASE(child_freed_twice_in_one_command),
        CASE(child_freed_to_another_pool),
        CASE(object_of_another_device),
        CASE(count_without_an_array),
        CASE(count_times_size_overflows),
        CASE(offset_plus_size_overflows),
        CASE(garbage_capacity),
        CASE(results_larger_than_their_room),
        CASE(unterminated_string),
        CASE(extension_that_is_not_enabled),
        CASE(queue_that_does_not_exist),
        CASE(memory_outside_its_resource),
        CASE(resource_released_under_its_memory),
        CASE(memory_freed_under_a_submission),
        CASE(framebuffer_that_disagrees_with_its_pass),
        CASE(destruction_on_a_side_ring),
        CASE(command_before_the_handshake),
        CASE(impossible_ring_position),
    };
    return cmocka_run_group_tests_name("malformed streams", tests, start_host, stop_host);
}
