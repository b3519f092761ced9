/* What the handlers of commands have at hand. */
#include "host/worker/core/call.h"

#include "host/worker/core/logical_device.h"

#include <stdarg.h>
#include <stdio.h>

void vt_call_fail(struct vt_call *call, const char *format, ...)
{
    char text[VT_REASON_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    vt_worker_fail(call->worker, "%s: %s", call->command->name, text);
}

void vt_call_driver(struct vt_call *call, void *args)
{
    vt_handlers[call->command->opcode].invoke(call->proc, args);
}

bool vt_call_pad(struct vt_call *call, void *array, uint32_t *count, uint32_t wanted, size_t size)
{
    const void **elements = array;
    uint32_t known = *elements ? *count : 0;
    *count = VT_MAX(known, wanted);
    if (known >= wanted)
        return true;
    void *all = vt_arena_zalloc(&call->arena, wanted, size);
    if (all)
        vt_copy(all, *elements, known * size);
    else
        vt_call_fail(call, "it needs more memory than --max-command-size allows");
    *elements = all;
    return all != NULL;
}

PFN_vkVoidFunction vt_call_find(struct vt_call *call, const char *name)
{
    PFN_vkVoidFunction function =
        VT_DRIVER_PROC(&call->worker->driver, vkGetDeviceProcAddr)(call->device->handle, name);
    if (!function)
        vt_call_fail(call, "the extension of %s is not enabled", name);
    return function;
}
