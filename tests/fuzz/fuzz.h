/* What a fuzz target defines, and the helpers for inputs that are a list of steps. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define VT_FUZZ_MAX_INPUT 16384u

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

typedef void vt_fuzz_emit(const uint8_t *data, size_t size);
/* Calls `emit` with each of some well-formed inputs, which the project's own encoders make. */
void vt_fuzz_seeds(vt_fuzz_emit *emit);

/* A step is a byte for its kind, a byte for an argument, a 16-bit length, and that many bytes. */
struct vt_fuzz_step {
    uint8_t kind;
    uint8_t argument;
    uint16_t size;
    const uint8_t *bytes;
};

#define VT_FUZZ_STEP_HEAD 4u

/* Takes the next step off an input. A length past the input's end is cut short. */
static inline bool vt_fuzz_next_step(const uint8_t **data, size_t *size, struct vt_fuzz_step *step)
{
    if (*size < VT_FUZZ_STEP_HEAD)
        return false;
    memcpy(step, *data, VT_FUZZ_STEP_HEAD);
    *size -= VT_FUZZ_STEP_HEAD;
    if (step->size > *size)
        step->size = (uint16_t)*size;
    step->bytes = *data + VT_FUZZ_STEP_HEAD;
    *data = step->bytes + step->size;
    *size -= step->size;
    return true;
}

/* The step's first four bytes, with zeros for any that it lacks. */
static inline uint32_t vt_fuzz_word(const struct vt_fuzz_step *step)
{
    uint32_t word = 0;
    memcpy(&word, step->bytes, step->size < sizeof(word) ? step->size : sizeof(word));
    return word;
}

struct vt_fuzz_seed {
    size_t size;
    uint8_t bytes[VT_FUZZ_MAX_INPUT];
};

static inline void vt_fuzz_add_step(struct vt_fuzz_seed *seed, unsigned kind, unsigned argument,
                                    const void *bytes, size_t size)
{
    const struct vt_fuzz_step step = {(uint8_t)kind, (uint8_t)argument, (uint16_t)size};
    memcpy(seed->bytes + seed->size, &step, VT_FUZZ_STEP_HEAD);
    if (size)
        memcpy(seed->bytes + seed->size + VT_FUZZ_STEP_HEAD, bytes, size);
    seed->size += VT_FUZZ_STEP_HEAD + size;
}

/* Emits the seed, and empties it for the next. */
static inline void vt_fuzz_finish_seed(struct vt_fuzz_seed *seed, vt_fuzz_emit *emit)
{
    emit(seed->bytes, seed->size);
    seed->size = 0;
}
