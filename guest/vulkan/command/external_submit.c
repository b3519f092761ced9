/* What a batch owes to those outside the device. */
#include "guest/vulkan/command/external_submit.h"

#include <unistd.h>

#include "guest/transport/sharing.h"
#include "guest/vulkan/core/command_buffer.h"
#include "guest/vulkan/external/payload.h"

/* Past this, the batch may well be waiting for something that its caller has yet to do. */
#define RELEASE_PATIENCE (10000 * VT_MS)

static void visit_transfers(const struct vt_batch_parts *batch, bool releases,
                            void (*visit)(void *data, uint32_t resource), void *data)
{
    for (uint32_t i = 0; i < batch->commands.count; i++) {
        const struct vt_command_buffer *buffer =
            *(struct vt_command_buffer *const *)vt_handles_at(batch->commands, i);
        const struct vt_transfer *transfers = (const struct vt_transfer *)buffer->transfers.data;
        for (size_t t = 0; t < buffer->transfers.size / sizeof(*transfers); t++) {
            if (transfers[t].is_release == releases)
                visit(data, transfers[t].resource);
        }
    }
}

struct acquiring {
    struct vt_transport *transport;
    struct vt_payload done; /* fences signal in order, so the last stands for all */
};

static void acquire(void *data, uint32_t resource)
{
    struct acquiring *self = data;
    if (self->done.file >= 0)
        close(self->done.file);
    self->done.file = vt_transport_acquire(self->transport, resource);
}

void vt_external_submit_begin(struct vt_device *device, const struct vt_batch_parts *batch)
{
    vt_device_catch_up(device, VK_SUCCESS);
    for (uint32_t i = 0; i < batch->waits.count; i++)
        vt_semaphore_await_external(device, *(const VkSemaphore *)vt_handles_at(batch->waits, i));

    struct acquiring acquiring = {device->base.context->transport, {VT_PAYLOAD_FILE, -1}};
    visit_transfers(batch, false, acquire, &acquiring);
    if (acquiring.done.file >= 0) {
        vt_payload_wait(device, &acquiring.done, UINT64_MAX);
        close(acquiring.done.file);
    }
}

struct releasing {
    struct vt_point point;
    uint64_t patience;
};

static void release(void *data, uint32_t resource)
{
    struct releasing *self = data;
    if (vt_point_wait(self->point, self->patience) == VK_SUCCESS)
        vt_transport_release(self->point.queue->base.context->transport, resource);
    else
        vt_signal_thread_release(&self->point, resource);
    self->patience = 0;
}

void vt_external_submit_end(const struct vt_batch_parts *batch, struct vt_point point)
{
    bool is_gated = !vt_point_has_passed((struct vt_point){point.queue, point.queue->gated});
    visit_transfers(batch, true, release, &(struct releasing){point, is_gated ? 0 : RELEASE_PATIENCE});
    for (uint32_t i = 0; i < batch->signals.count; i++)
        vt_semaphore_signal_external(point.queue->device,
                                     *(const VkSemaphore *)vt_handles_at(batch->signals, i), point);
}
