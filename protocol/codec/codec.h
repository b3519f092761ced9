/* Commands and replies as bytes. docs/internals/protocol.md gives the format. */
#pragma once

#include <stdio.h>

#include "protocol/codec/arena.h"
#include "protocol/codec/commands.h"
#include "protocol/util/bytes.h"
#include "protocol/util/error.h"

struct vt_header {
    uint32_t opcode; /* with VT_WANTS_REPLY */
    uint32_t length; /* of the bytes that follow */
};

#define VT_WANTS_REPLY 0x80000000u
#define VT_CHAIN_END 0u /* the sType of VkApplicationInfo, which extends nothing */

/* Room for any struct vt_args_*. */
union vt_args {
    uint64_t words[24];
    void *dispatchable;
};

/* ---- The guest's side ---- */

/* How a dispatchable handle of the guest holds its id. */
struct vt_dispatchable {
    void *loader;
    void *context;
    uint64_t id;
};

/* The host has no swapchains. */
static inline uint32_t vt_layout_for_host(uint32_t layout)
{
    return layout == VK_IMAGE_LAYOUT_PRESENT_SRC_KHR ? VK_IMAGE_LAYOUT_GENERAL : layout;
}

struct vt_encoder {
    struct vt_writer *out;
    /* The vt_ignorable bits inside a value whose layout is a scope. NULL if nothing is ignored. */
    uint32_t (*find_ignored)(void *context, const struct vt_layout *layout, const void *value);
    void *context;
    uint32_t ignored;
};

/* Appends a command with its header. New objects have their ids already. The writer tells of failure. */
void vt_encode_request(struct vt_encoder *encoder, const struct vt_command *command, const void *args,
                       bool wants_reply);

/* Writes the outputs and the result; sType and pNext stay. Returns a byte for each new object that tells
 * whether the host made it, or NULL. What a short reply lacks becomes zero, and the reader tells of it. */
const uint8_t *vt_decode_reply(struct vt_reader *in, const struct vt_command *command, void *args);

/* Prints a call whose outputs have been filled in, with no line break. */
void vt_print_call(FILE *stream, const struct vt_encoder *encoder, const struct vt_command *command,
                   const void *args);

/* ---- The host's side ---- */

struct vt_decoder {
    struct vt_reader in; /* the bytes after the header */
    struct vt_arena *arena;
    uint64_t max_chain_depth;
    /* Gives the driver's handle for an id that is not 0. Its error completes "id X is ...". */
    bool (*resolve)(struct vt_decoder *decoder, const struct vt_field *field, uint64_t id, uint64_t *handle,
                    struct vt_error *error);

    /* A command buffer that needs no resolving, unless the id is 0. */
    struct {
        uint64_t id;
        uint64_t handle;
    } recording;

    /* The ids that the request gives to its new objects, whose handles start as null. */
    const uint64_t *new_ids;
    struct vt_error error;
};

/* Fills `args` with pointers into the arena, outputs cleared. On failure `error` says what was wrong, and
 * the command must not run. */
bool vt_decode_request(struct vt_decoder *decoder, const struct vt_command *command, union vt_args *args);
/* The same, without the unrolled code that some commands have. */
bool vt_decode_by_tables(struct vt_decoder *decoder, const struct vt_command *command, union vt_args *args);

/* Appends the outputs and the result, member by member, so that no padding travels. */
void vt_encode_reply(struct vt_writer *out, const struct vt_command *command, const void *args);
