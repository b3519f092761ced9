/* Which descriptor updates become one command, and that its bytes are those of a single call. */
#include "protocol/codec/join.h"
#include "tests/protocol/sample.h"
#include "tests/support/process.h"

#define WRITES 64u

typedef struct vt_args_UpdateDescriptorSets update_args;

static struct vt_dispatchable devices[] = {{.id = 7}, {.id = 8}};
static const VkDescriptorBufferInfo buffers[] = {{(VkBuffer)11, 12, 13}, {(VkBuffer)14, 15, 16}};
static const VkDescriptorImageInfo image = {(VkSampler)21, (VkImageView)22, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR};
static const VkCopyDescriptorSet copy = {VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET, NULL, (VkDescriptorSet)31};
static VkWriteDescriptorSet writes[WRITES];
static uint8_t room[4 * VT_MAX_JOINED_SIZE];

static int fill_writes(void **state)
{
    for (uint32_t i = 0; i < WRITES; i++) {
        bool is_image = i % 3 == 1;
        writes[i] = (VkWriteDescriptorSet){
            .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
            .dstSet = (VkDescriptorSet)31,
            .dstBinding = i,
            .descriptorCount = is_image ? 1 : 1 + i % 2,
            .descriptorType =
                is_image ? VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
            .pImageInfo = &image,
            .pBufferInfo = buffers,
        };
    }
    return 0;
}

static update_args update_of(uint32_t first, uint32_t count)
{
    return (update_args){(VkDevice)devices, count, writes + first};
}

static struct vt_writer encode_in_room(enum vt_opcode opcode, const void *args)
{
    struct vt_writer command = {room, 0, sizeof(room)};
    vt_encode_request(&(struct vt_encoder){&command}, &vt_commands[opcode], args, false);
    return command;
}

static struct vt_writer encode_update(update_args update)
{
    return encode_in_room(VT_OP_UpdateDescriptorSets, &update);
}

static void assert_is_one_call(const struct vt_writer *command, update_args update)
{
    struct vt_writer whole = {0};
    vt_sample_encode(&whole, &vt_commands[VT_OP_UpdateDescriptorSets], &update, false);
    assert_int_equal(command->size, whole.size);
    assert_memory_equal(command->data, whole.data, whole.size);
    vt_writer_release(&whole);
}

static void assert_stays_apart(struct vt_writer command, update_args update)
{
    const size_t size = command.size;
    const void *before = memcpy(vt_test_alloc(size), command.data, size);
    assert_false(vt_join_update(&command, &update));
    assert_int_equal(command.size, size);
    assert_memory_equal(command.data, before, size);
}

static void updates_join_up_to_the_limit(void **state)
{
    for (uint32_t step = 1; step <= 3; step++) {
        struct vt_writer command = encode_update(update_of(0, 1));
        uint32_t count = 1;
        for (update_args next = update_of(count, step); vt_join_update(&command, &next);
             next = update_of(count, step)) {
            count += step;
            assert_is_one_call(&command, update_of(0, count));
        }
        assert_is_one_call(&command, update_of(0, count));
        assert_in_range(command.size, VT_MAX_JOINED_SIZE - step * 100, VT_MAX_JOINED_SIZE);
    }
    assert_stays_apart(encode_update(update_of(0, WRITES - 1)), update_of(WRITES - 1, 1));
}

static void nothing_is_written_past_the_room(void **state)
{
    const size_t needed = encode_update(update_of(0, 3)).size;
    struct vt_writer command = encode_update(update_of(0, 1));
    const update_args rest = update_of(1, 2);
    for (command.capacity = command.size; command.capacity < needed; command.capacity++) {
        room[command.capacity] = 0xa5;
        assert_stays_apart(command, rest);
        assert_int_equal(room[command.capacity], 0xa5);
    }
    assert_true(vt_join_update(&command, &rest));
}

static void copies_keep_their_place(void **state)
{
    const update_args copying = {(VkDevice)devices, 1, writes, 1, &copy};
    assert_stays_apart(encode_update(copying), update_of(1, 1));
    assert_stays_apart(encode_update(update_of(1, 1)), copying);
}

static void other_devices_and_commands_stay_apart(void **state)
{
    assert_stays_apart(encode_update((update_args){(VkDevice)&devices[1], 1, writes}), update_of(1, 1));
    /* Its bytes look like an update's. */
    struct vt_writer other = encode_update(update_of(0, 1));
    ((struct vt_update_head *)other.data)->header.opcode = VT_OP_FreeDescriptorSets;
    assert_stays_apart(other, update_of(1, 1));
    assert_stays_apart((struct vt_writer){room, 0, sizeof(room)}, update_of(1, 1));
}

static void updates_without_writes_stay_apart(void **state)
{
    assert_stays_apart(encode_update((update_args){(VkDevice)devices}), update_of(0, 1));
    assert_stays_apart(encode_update(update_of(0, 1)), (update_args){(VkDevice)devices});
}

static void a_chained_write_undoes_those_before_it(void **state)
{
    const VkWriteDescriptorSetInlineUniformBlock block = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK};
    VkWriteDescriptorSet pair[] = {writes[1], writes[2]};
    pair[1].pNext = &block;
    assert_stays_apart(encode_update(update_of(0, 1)), (update_args){(VkDevice)devices, 2, pair});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(updates_join_up_to_the_limit),
        cmocka_unit_test(nothing_is_written_past_the_room),
        cmocka_unit_test(copies_keep_their_place),
        cmocka_unit_test(other_devices_and_commands_stay_apart),
        cmocka_unit_test(updates_without_writes_stay_apart),
        cmocka_unit_test(a_chained_write_undoes_those_before_it),
    };
    return cmocka_run_group_tests(tests, fill_writes, NULL);
}
