/* The state of a worker, and how it reports to its guest. */
#include "host/worker/core/worker.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "host/common/log.h"
#include "host/worker/core/logical_device.h"
#include "protocol/abi/ring.h"
#include "protocol/util/futex.h"

struct vt_worker *vt_worker_new(const struct vt_worker_start *start)
{
    struct vt_worker *worker = calloc(1, sizeof(*worker));
    if (!worker)
        return NULL;
    worker->start = *start;
    worker->wake_fd = -1;
    worker->ending_fd = eventfd(0, EFD_CLOEXEC);
    if (worker->ending_fd < 0) {
        free(worker);
        return NULL;
    }
    for (size_t i = 0; i < VT_COUNT(worker->early); i++)
        worker->early[i].socket = -1;
    worker->probe = start->findings->gpus;
    bool needs_files = false;
    for (uint32_t i = 0; i <= start->findings->further_count; i++)
        needs_files |= start->findings->gpus[i].import == VT_IMPORT_UDMABUF;
    vt_mappings_init(&worker->mappings, needs_files);
    vt_objects_init(&worker->objects, start->config->limits.objects);
    return worker;
}

void vt_worker_free(struct vt_worker *worker)
{
    while (worker->devices)
        vt_logical_device_destroy(worker->devices);
    vt_objects_fini(&worker->objects);
    vt_mappings_fini(&worker->mappings);
    vt_driver_fini(&worker->driver);
    free(worker->extensions);
    for (size_t i = 0; i < VT_COUNT(worker->early); i++) {
        if (worker->early[i].socket >= 0)
            close(worker->early[i].socket);
    }
    close(worker->ending_fd);
    free(worker);
}

bool vt_worker_load_driver(struct vt_worker *worker, const VkApplicationInfo *application,
                           struct vt_error *error)
{
    const struct vt_driver_request request = {worker->start.config, &worker->probe->gpu, application};
    return vt_driver_init(&worker->driver, &request, error);
}

void vt_worker_ring(struct vt_worker *worker, struct vt_doorbell *doorbell)
{
    if (!vt_doorbell_ring(doorbell))
        return;
    if (worker->wake_fd >= 0)
        eventfd_write(worker->wake_fd, 1);
    else
        vt_futex_wake(&doorbell->count);
}

/* The text is put together in private memory, since the guest could change it in the page. */
static void report(char *page_text, const char *what, const char *format, va_list args)
{
    char text[VT_REASON_SIZE] = "";
    vsnprintf(text, sizeof(text), format, args);
    vt_log("%s: %s", what, text);
    memcpy(page_text, text, sizeof(text));
}

void vt_worker_fail(struct vt_worker *worker, const char *format, ...)
{
    if (atomic_exchange(&worker->is_ending, true))
        return;
    va_list args;
    va_start(args, format);
    report(worker->page->reason, "context ended", format, args);
    va_end(args);
    atomic_store(&worker->page->state, VT_CONTEXT_LOST);
    vt_worker_ring(worker, &worker->page->news);
    eventfd_write(worker->ending_fd, 1);
}

void vt_worker_decline(struct vt_worker *worker, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    report(worker->page->refusal, "refused", format, args);
    va_end(args);
}

/* The loader hands out functions for what a driver lacks too, and those crash. */
void vt_worker_load_procs(const struct vt_worker *worker, PFN_vkVoidFunction *procs, enum vt_level level,
                          const VkExtensionProperties *extensions, uint32_t extension_count, VkDevice device)
{
    const struct vt_driver *driver = &worker->driver;
    PFN_vkGetDeviceProcAddr get_device_proc = VT_DRIVER_PROC(driver, vkGetDeviceProcAddr);
    for (uint32_t opcode = 0; opcode < VT_OPCODE_LIMIT; opcode++) {
        if (!vt_commands[opcode].name || vt_commands[opcode].level != level)
            continue;
        for (const struct vt_provider *it = vt_commands[opcode].providers; it->name && !procs[opcode]; it++) {
            if (it->extension ? vt_has_extension(extensions, extension_count, it->extension)
                              : it->version <= worker->api_version)
                procs[opcode] =
                    device ? get_device_proc(device, it->name) : driver->get_proc(driver->instance, it->name);
        }
    }
}
