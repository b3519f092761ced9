/* What forwarding is compared with where the driver does nothing: a memcpy of each command's bytes into a
 * ring. */
#include "protocol/abi/ring.h"
#include "protocol/codec/codec.h"
#include "tests/bench/client/bench.h"

static uint8_t ring[VT_MAIN_REQUEST_SIZE];

static void copy_commands(void *data, uint32_t steps)
{
    const struct vt_writer *command = data;
    size_t at = 0;
    for (uint32_t i = 0; i < steps; i++, at += command->size) {
        if (at + command->size > sizeof(ring))
            at = 0;
        memcpy(ring + at, command->data, command->size);
        __asm__ volatile("" : : "r"(ring) : "memory");
    }
}

static void measure(enum vt_opcode opcode, const void *args)
{
    struct vt_writer command = {.alloc = &vt_system_alloc};
    vt_encode_request(&(struct vt_encoder){&command}, &vt_commands[opcode], args, false);
    bench_report("ns", bench_time(copy_commands, &command, 100000));
    vt_writer_release(&command);
}

static void viewports(uint32_t count)
{
    measure(VT_OP_CmdSetViewport, &(struct vt_args_CmdSetViewport){NULL, 0, 1, &(VkViewport){0}});
}

static void draws(uint32_t count)
{
    measure(VT_OP_CmdDraw, &(struct vt_args_CmdDraw){0});
}

static void descriptors(uint32_t count)
{
    const VkWriteDescriptorSet write = {.descriptorCount = 1,
                                        .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                        .pBufferInfo = &(VkDescriptorBufferInfo){0}};
    measure(VT_OP_UpdateDescriptorSets, &(struct vt_args_UpdateDescriptorSets){NULL, 1, &write});
}

const struct bench_case copy_cases[] = {
    {"copy-viewports", viewports}, {"copy-draws", draws}, {"copy-descriptors", descriptors}, {NULL}};
