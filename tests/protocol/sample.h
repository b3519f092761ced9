/* Seeded, well-formed arguments for any command or structure, made from the generated tables. */
#pragma once

#include "protocol/codec/codec.h"

struct vt_sampler {
    uint64_t seed;
    bool is_complete; /* every pointer and handle is there, and no chain: what all registries agree on */
    bool is_tame;     /* all numbers are small, as a command that is meant to run needs them */
    /* The id of an existing object, or of a new one. NULL for arbitrary ids. */
    uint64_t (*choose_id)(const struct vt_field *field);
    struct vt_arena arena;
};

void vt_sampler_init(struct vt_sampler *sampler, uint64_t seed);
uint64_t vt_sampler_next(struct vt_sampler *sampler);

/* A value as the guest would hold it, outputs included. It lives until the arena is reset. */
void *vt_sample(struct vt_sampler *sampler, const struct vt_layout *layout);

/* Appends a request to `out`, which uses malloc if it is zeroed. */
void vt_sample_encode(struct vt_writer *out, const struct vt_command *command, const void *args,
                      bool wants_reply);

/* A decoder whose handles are the ids themselves. */
struct vt_decoder vt_sample_decoder(struct vt_arena *arena, const void *payload, size_t size);
