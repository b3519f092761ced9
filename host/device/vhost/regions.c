/* The regions of the guest's RAM, as the front end adds and removes them. */
#include "host/device/vhost/regions.h"

#include <fcntl.h>
#include <inttypes.h>

#include "host/common/log.h"

/* QEMU splits or grows a region by removing it and adding its successors, while the guest goes on using it,
 * and nothing tells that from an unplug. The messages follow each other at once, so this is ample. */
#define LEAVING_TIME (3000 * VT_MS)

/* Serving one ring can answer a request of the other, so neither may point into the old regions. */
static bool begin_change(struct vt_vhost_backend *backend)
{
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
        vt_virtqueue_unmap(&backend->rings[i].queue);
    return !backend->memory.count;
}

static void end_change(struct vt_vhost_backend *backend, bool was_empty)
{
    backend->awaits_memory = false;
    if (backend->ops->memory_changed)
        backend->ops->memory_changed(backend->data, was_empty);
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
        vt_vhost_ring_update(&backend->rings[i]);
}

/* Not all that QEMU counts as RAM can be mapped: a read-only NVDIMM, say, which no command names. */
static void map(struct vt_memory *memory, const struct vt_region_place *place, int fd)
{
    /* udmabuf takes no file without this seal, which libkrun does not set. Not every file allows it. */
    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK);
    struct vt_error error;
    if (!vt_memory_add(memory, place, fd, &error))
        vt_log("the guest's RAM at 0x%" PRIx64 " cannot be mapped (%s); " VT_SHARED_MEMORY_REMEDY,
               place->address, error.text);
}

static void unmap_leaving(struct vt_memory *memory)
{
    for (uint32_t i = memory->count; i--;) {
        if (memory->regions[i].is_leaving)
            vt_memory_remove(memory, i);
    }
}

static void finish_removals(void *data)
{
    struct vt_vhost_backend *backend = data;
    bool was_empty = begin_change(backend);
    unmap_leaving(&backend->memory);
    end_change(backend, was_empty);
}

void vt_vhost_regions_replace(struct vt_vhost_backend *backend, const struct vt_region_place *places,
                              const int *fds, uint32_t count)
{
    bool was_empty = begin_change(backend);
    vt_timer_stop(&backend->removal);
    vt_memory_fini(&backend->memory);
    for (uint32_t i = 0; i < count; i++)
        map(&backend->memory, &places[i], fds[i]);
    end_change(backend, was_empty);
}

void vt_vhost_regions_add(struct vt_vhost_backend *backend, const struct vt_region_place *place, int fd)
{
    bool was_empty = begin_change(backend);
    if (backend->memory.count == VT_MAX_REGIONS)
        unmap_leaving(&backend->memory);
    map(&backend->memory, place, fd);
    end_change(backend, was_empty);
}

void vt_vhost_regions_remove(struct vt_vhost_backend *backend, const struct vt_region_place *place)
{
    for (uint32_t i = 0; i < backend->memory.count; i++) {
        struct vt_region *region = &backend->memory.regions[i];
        if (region->place.address != place->address || region->place.size != place->size ||
            region->place.user_address != place->user_address)
            continue;
        region->is_leaving = true;
        vt_timer_start(&backend->removal, backend->loop, LEAVING_TIME, finish_removals, backend);
    }
}
