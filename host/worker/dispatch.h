/* Runs one command: decodes it, turns ids into the driver's handles, calls its handler, and replies. */
#pragma once

#include "host/worker/core/call.h"
#include "host/worker/core/logical_device.h"

/* An arena with room for any command within the limits. */
void vt_call_arena_init(struct vt_arena *arena, const struct vt_limits *limits);

void vt_call_init(struct vt_call *call, struct vt_worker *worker, bool is_side);
void vt_call_fini(struct vt_call *call);

/* vt_call_run without its short way. */
bool vt_call_run_any(struct vt_call *call, const struct vt_header *header, const uint8_t *payload);

/* Whether this is a command of every draw, and goes into the same buffer as the one before. */
static VT_ALWAYS_INLINE bool vt_call_records_on(const struct vt_call *call, const struct vt_header *header,
                                                const uint8_t *payload)
{
    const uint64_t id = call->decoder.recording.id;
    return id && header->opcode < VT_OPCODE_LIMIT && vt_handlers[header->opcode].record &&
           header->length >= sizeof(id) && vt_load(payload, sizeof(id)) == id &&
           call->device->procs[header->opcode];
}

/* `payload` is private memory, and no queue may be unwatched. Appends the reply to call->reply, if the header
 * wants one. Returns false when the context has ended. */
static VT_ALWAYS_INLINE bool vt_call_run(struct vt_call *call, const struct vt_header *header,
                                         const uint8_t *payload)
{
    if (!vt_call_records_on(call, header, payload))
        return vt_call_run_any(call, header, payload);
    call->command = &vt_commands[header->opcode];
    call->proc = call->device->procs[header->opcode];
    call->decoder.in = (struct vt_reader){payload, header->length};
    if (VT_UNLIKELY(!vt_handlers[header->opcode].record(call)))
        vt_call_fail(call, "%s", call->decoder.error.text);
    vt_arena_reset(&call->arena);
    return !atomic_load_explicit(&call->worker->is_ending, memory_order_relaxed);
}

/* Ends a run of commands, before another thread may destroy what they named or notice what they freed. */
void vt_call_pause(struct vt_call *call);
