/* Side rings, and the commands that concern the rings and their resources. */
#include "host/worker/server.h"

#include <inttypes.h>
#include <stdlib.h>

#include "host/worker/dispatch.h"
#include "host/worker/queue/progress.h"
#include "host/worker/ring.h"

static void *serve_side(void *data)
{
    struct vt_served_ring *side = data;
    struct vt_call call;
    _Atomic uint64_t progress;
    vt_call_init(&call, side->worker, true);
    while (!side->worker->is_ending && vt_served_ring_run(side, &call, &side->intake, 0, &progress)) {
        if (!vt_served_ring_read(side))
            vt_served_ring_await(side, &call, side->ring.requests);
    }
    vt_call_fini(&call);
    vt_served_ring_fini(side);
    free(side);
    return NULL;
}

static bool start_side(struct vt_worker *worker, const struct vt_mapping *mapping)
{
    struct vt_served_ring *side = calloc(1, sizeof(*side));
    pthread_t thread;
    if (side && vt_served_ring_init(side, worker, mapping, 0, VT_SIDE_REQUEST_SIZE)) {
        if (!pthread_create(&thread, NULL, serve_side, side)) {
            pthread_detach(thread);
            return true;
        }
        vt_served_ring_fini(side);
    }
    free(side);
    return false;
}

/* A side ring, and so its resource, lasts as long as the context. */
void vt_run_CreateRing(struct vt_call *call, struct vt_args_CreateRing *args)
{
    struct vt_worker *worker = call->worker;
    if (worker->side_ring_count == VT_MAX_SIDE_RINGS) {
        vt_call_fail(call, "a context has %u side rings at most", VT_MAX_SIDE_RINGS);
        return;
    }
    struct vt_mapping *mapping =
        vt_mappings_get(&worker->mappings, args->resource, 0, VT_RING_SIZE(VT_SIDE_REQUEST_SIZE));
    if (!mapping) {
        vt_call_fail(call, "resource %" PRIu32 " is not registered, or is too small for a ring",
                     args->resource);
        return;
    }
    if (start_side(worker, mapping)) {
        worker->side_ring_count++;
        return;
    }
    vt_mappings_put(&worker->mappings, mapping);
    args->result = VK_ERROR_OUT_OF_HOST_MEMORY;
}

void vt_run_SwitchThread(struct vt_call *call, struct vt_args_SwitchThread *args)
{
    vt_call_fail(call, "it has no reply");
}

void vt_run_Sync(struct vt_call *call, struct vt_args_Sync *args)
{
    args->result = VK_SUCCESS;
}

void vt_server_report_release(struct vt_worker *worker, uint32_t resource)
{
    const struct vt_worker_message message = {.type = VT_WORKER_RELEASED, .resource = resource};
    vt_ipc_send(worker->start.device_fd, &message, sizeof(message), NULL, 0);
}

/* The guest's kernel gives released pages to other processes. A program that freed its memory too early must
 * not have the GPU write into theirs. */
static bool may_be_written(struct vt_worker *worker, uint32_t id)
{
    struct vt_mapping *mapping = vt_mappings_get(&worker->mappings, id, 0, 0);
    if (!mapping)
        return false;
    vt_mappings_put(&worker->mappings, mapping);
    return !vt_progress_has_finished(worker, mapping->last_submission);
}

void vt_run_ReleaseResource(struct vt_call *call, struct vt_args_ReleaseResource *args)
{
    if (may_be_written(call->worker, args->resource)) {
        args->result = VK_NOT_READY;
        return;
    }
    struct vt_error error;
    if (vt_mappings_remove(&call->worker->mappings, args->resource, &error))
        vt_server_report_release(call->worker, args->resource);
    else
        vt_call_fail(call, "%s", error.text);
}
