/* Descriptor updates in a row travel as one. Engines make one for each draw, and the host takes as long to
 * start a command as to decode a write and have the driver make it. */
#pragma once

#include "protocol/codec/direct.h"

/* Some twenty writes, beyond which the start no longer counts. */
#define VT_MAX_JOINED_SIZE 1024u
/* That is why a guest need not know the limit. */
_Static_assert(VT_MAX_JOINED_SIZE <= 4096, "hosts of every release take a --max-command-size from 4K");

/* The writes follow this, and after them comes one byte for the copies, if there are none. */
struct vt_update_head {
    struct vt_header header;
    uint64_t device;
    uint32_t write_count;
    uint32_t copy_count;
} __attribute__((packed));

/* `command` holds one whole command, of any kind. If it is an update that can take these writes too, it is
 * made what a single call with them all would have given. Otherwise it stays, and the result is false. */
static inline bool vt_join_update(struct vt_writer *command,
                                  const struct vt_args_UpdateDescriptorSets *update)
{
    struct vt_update_head *head = (struct vt_update_head *)command->data;
    const struct vt_dispatchable *device = (const struct vt_dispatchable *)update->device;
    /* A call's copies run after all its writes. */
    if (command->size <= sizeof(*head) || command->size >= VT_MAX_JOINED_SIZE ||
        head->header.opcode != VT_OP_UpdateDescriptorSets || head->device != device->id ||
        !head->write_count || head->copy_count || update->descriptorCopyCount || !update->pDescriptorWrites)
        return false;

    uint8_t *last = command->data + command->size - 1;
    const uint8_t copies = *last;
    const uint8_t *end = command->data + VT_MIN(command->capacity, (size_t)VT_MAX_JOINED_SIZE);
    uint8_t *at = last;
    for (uint32_t i = 0; at && i < update->descriptorWriteCount; i++)
        at = vt_encode_descriptor_write(at, end, &update->pDescriptorWrites[i]);
    at = vt_put(at, end, &copies, sizeof(copies));
    if (!at) {
        *last = copies;
        return false;
    }
    command->size = (size_t)(at - command->data);
    head->header.length = (uint32_t)(command->size - sizeof(head->header));
    head->write_count += update->descriptorWriteCount;
    return true;
}
