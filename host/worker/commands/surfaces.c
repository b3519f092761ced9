/* A guest's questions about surfaces and displays, which the display process answers. */
#include <unistd.h>

#include "host/worker/commands/display_link.h"
#include "host/worker/core/call.h"

/* Describing an X11 surface takes the driver many X requests, which so overlap the program's start. */
void vt_run_PrepareProbe(struct vt_call *call, struct vt_args_PrepareProbe *args)
{
    struct vt_worker *worker = call->worker;
    if (args->kind >= VT_SURFACE_KINDS || worker->early[args->kind].is_put)
        return;
    struct vt_early_question *early = &worker->early[args->kind];
    const struct vt_display_request request = {VT_ASK_PROBE_SURFACE, .kind = args->kind};
    early->is_put = true;
    early->generation = atomic_load(&worker->page->display_generation);
    atomic_store(&early->socket, vt_display_post(worker->start.display_rendezvous, &request));
}

/* An early answer serves once, and only if no display has changed since. */
static bool take_early_answer(struct vt_call *call, const struct vt_display_request *request)
{
    struct vt_worker *worker = call->worker;
    if (request->question != VT_ASK_PROBE_SURFACE || request->kind >= VT_SURFACE_KINDS)
        return false;
    struct vt_early_question *early = &worker->early[request->kind];
    int socket = atomic_exchange(&early->socket, -1);
    if (socket < 0)
        return false;
    bool is_taken = early->generation == atomic_load(&worker->page->display_generation) &&
                    vt_display_collect(socket, &call->tail, &call->tail_size);
    close(socket);
    return is_taken;
}

void vt_run_AskDisplay(struct vt_call *call, struct vt_args_AskDisplay *args)
{
    if (!vt_display_request_is_valid(args->pRequest, args->size)) {
        vt_call_fail(call, "the request is malformed");
        return;
    }
    struct vt_display_request request;
    memcpy(&request, args->pRequest, sizeof(request));
    if (!take_early_answer(call, &request) &&
        !vt_display_ask(call->worker->start.display_rendezvous, &request, sizeof(request), &call->tail,
                        &call->tail_size))
        args->result = VK_ERROR_SURFACE_LOST_KHR;
}
