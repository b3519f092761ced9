/* Charges resources to the limits and to their owners, so that a limit costs only the program that reaches
 * it.
 *
 * A resource's owner is the first context that it is attached to; its creation names none. A Vulkan program
 * is told of a refusal. An OpenGL program cannot be: Linux only logs the device's errors, and Mesa's virgl
 * has no reset status. Worse, virglrenderer stops for good a context that names a texture that it lacks. So a
 * refusal ends the owner's context and frees its textures, and any other context gets a placeholder for them.
 */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "host/common/log.h"
#include "host/device/core/context.h"
#include "host/ipc/quota.h"

static uint64_t *total_of(struct vt_device *device, enum vt_charge_kind kind)
{
    uint64_t *const totals[] = {[VT_CHARGE_SHARED] = &device->usage.shared_memory,
                                [VT_CHARGE_PIXELS] = &device->usage.pixel_memory,
                                [VT_CHARGE_VIRGL] = &device->usage.virgl_memory};
    return totals[kind];
}

static uint64_t limit_of(const struct vt_device *device, enum vt_charge_kind kind)
{
    const uint64_t limits[] = {[VT_CHARGE_SHARED] = device->config->limits.shared_memory,
                               [VT_CHARGE_PIXELS] = device->pixel_limit,
                               [VT_CHARGE_VIRGL] = device->config->limits.device_memory};
    return limits[kind];
}

static const char *remedy_for(const struct vt_device *device, enum vt_charge_kind kind)
{
    if (kind == VT_CHARGE_VIRGL)
        return "vitrine-host's --max-device-memory";
    if (limit_of(device, kind) < device->config->limits.shared_memory)
        return "the guest's RAM";
    return "vitrine-host's --max-shared-memory";
}

void vt_charge_set(struct vt_resource *resource, enum vt_charge_kind kind, uint64_t size)
{
    uint64_t *total = total_of(resource->client->device, kind);
    *total = *total - resource->charges[kind] + size;
    if (resource->owner)
        resource->owner->held[kind] = resource->owner->held[kind] - resource->charges[kind] + size;
    resource->charges[kind] = size;
}

static bool fits_total(const struct vt_resource *resource, enum vt_charge_kind kind, uint64_t size)
{
    struct vt_device *device = resource->client->device;
    return vt_range_fits(*total_of(device, kind), size, limit_of(device, kind));
}

bool vt_charge_check(const struct vt_resource *resource, enum vt_charge_kind kind, uint64_t size,
                     struct vt_error *error)
{
    struct vt_device *device = resource->client->device;
    const uint64_t largest = device->config->limits.resource_size;
    if (size > largest)
        return vt_fail(error, E2BIG,
                       "a resource of %" PRIu64 " bytes would pass the host's limit of %" PRIu64
                       "; raise vitrine-host's --max-resource-size",
                       size, largest);
    const uint64_t limit = limit_of(device, kind);
    const uint64_t held = resource->owner ? resource->owner->held[kind] + size : 0;
    if (fits_total(resource, kind, size) &&
        vt_limit_allows(limit, limit - *total_of(device, kind) - size, held))
        return true;
    return vt_fail(error, ENOMEM,
                   "%" PRIu64 " bytes more would pass the program's share of the host's limit of %" PRIu64
                   "; raise %s",
                   size, limit, remedy_for(device, kind));
}

static bool is_used_by_others(const struct vt_resource *resource)
{
    uint32_t cursor = 0;
    for (;;) {
        const struct vt_context *context = vt_table_next(&resource->client->contexts, &cursor);
        if (!context)
            return !LIST_EMPTY(&resource->mappings);
        if (context != resource->owner && vt_table_find(&context->attached, resource->id))
            return true;
    }
}

void vt_charge_end_owner(struct vt_context *context, const char *cause)
{
    if (!context->ended)
        vt_log("ended the context of %s: %s", vt_context_program(context), cause);
    vt_context_end(context, cause);
    /* Its views would keep the textures alive. */
    if (context->kind == VT_CONTEXT_VIRGL) {
        vt_context_tell_virgl(context, NULL, VIRTIO_GPU_CMD_CTX_DESTROY, 0);
        context->kind = VT_CONTEXT_UNDECLARED;
    }
    struct vt_resource *resource;
    LIST_FOREACH (resource, &context->owned, owner_link) {
        if (resource->kind == VT_RESOURCE_VIRGL && !resource->bridge.is_refused &&
            !is_used_by_others(resource))
            vt_bridge_refuse(resource);
    }
}

/* The context that holds the most of those that hold more than `least`, or NULL. With `may_end`, only one
 * whose end frees textures counts, and a compositor never ends for the sake of its clients. */
static struct vt_context *find_larger(const struct vt_resource *resource, uint64_t least, bool may_end)
{
    const bool is_for_importer = resource->owner && resource->owner->has_imported;
    struct vt_context *largest = NULL;
    uint32_t cursor = 0;
    for (;;) {
        struct vt_context *context = vt_table_next(&resource->client->contexts, &cursor);
        if (!context)
            return largest;
        if (may_end && (context->kind != VT_CONTEXT_VIRGL || (context->has_imported && !is_for_importer)))
            continue;
        if (context->held[VT_CHARGE_VIRGL] > least) {
            largest = context;
            least = context->held[VT_CHARGE_VIRGL];
        }
    }
}

/* As nobody can be told of a refusal, whoever holds the most pays for it, and not whoever asks last. */
static bool find_room_for_texture(const struct vt_resource *resource, uint64_t size, struct vt_error *error)
{
    while (!vt_charge_check(resource, VT_CHARGE_VIRGL, size, error)) {
        const uint64_t held = (resource->owner ? resource->owner->held[VT_CHARGE_VIRGL] : 0) + size;
        if (error->code == E2BIG || !find_larger(resource, held, false))
            return false;
        if (fits_total(resource, VT_CHARGE_VIRGL, size))
            return true;
        struct vt_context *victim = find_larger(resource, held, true);
        if (!victim)
            return false;
        vt_charge_end_owner(victim, "it holds the most OpenGL memory, which another program needs; raise "
                                    "vitrine-host's --max-device-memory");
    }
    return true;
}

bool vt_charge_texture(struct vt_resource *resource, uint64_t size)
{
    struct vt_error error;
    vt_charge_set(resource, VT_CHARGE_VIRGL, 0);
    if (find_room_for_texture(resource, size, &error)) {
        vt_charge_set(resource, VT_CHARGE_VIRGL, size);
        return true;
    }
    vt_bridge_refuse(resource);
    if (resource->owner)
        vt_charge_end_owner(resource->owner, error.text);
    else
        vt_log("refused the image of a program that has gone: %s", error.text);
    return false;
}

/* Its creation was checked against the total alone. */
static bool charge_again(struct vt_resource *resource, enum vt_charge_kind kind, struct vt_error *error)
{
    vt_charge_set(resource, kind, 0);
    if (!vt_charge_check(resource, kind, resource->size, error))
        return false;
    vt_charge_set(resource, kind, resource->size);
    return true;
}

static void adopt_shared(struct vt_resource *resource)
{
    struct vt_error error;
    if (!resource->refusal && !charge_again(resource, VT_CHARGE_SHARED, &error)) {
        resource->refusal = strdup(error.text);
        if (!resource->refusal)
            vt_charge_end_owner(resource->owner, error.text);
    }
    if (resource->refusal)
        vt_log("refused memory to %s: %s", vt_context_program(resource->owner), resource->refusal);
}

static void adopt_2d(struct vt_resource *resource)
{
    struct vt_error error;
    if (charge_again(resource, VT_CHARGE_PIXELS, &error))
        return;
    vt_log("refused a picture to %s: %s", vt_context_program(resource->owner), error.text);
    vt_bridge_refuse(resource);
}

static void adopt_texture(struct vt_resource *resource)
{
    if (resource->owner->ended)
        vt_bridge_refuse(resource);
    else if (vt_charge_texture(resource, resource->size))
        vt_resource_create_deferred(resource);
}

void vt_charge_attach(struct vt_context *context, struct vt_resource *resource)
{
    context->has_imported |= resource->has_had_owner && resource->owner != context;
    if (resource->has_had_owner)
        return;
    resource->has_had_owner = true;
    resource->owner = context;
    LIST_INSERT_HEAD(&context->owned, resource, owner_link);
    for (int kind = 0; kind < VT_CHARGE_KINDS; kind++)
        context->held[kind] += resource->charges[kind];
    if (resource->kind == VT_RESOURCE_SHARED)
        adopt_shared(resource);
    else if (resource->kind == VT_RESOURCE_2D)
        adopt_2d(resource);
    else if (!resource->bridge.is_refused)
        adopt_texture(resource);
}

void vt_charge_disown(struct vt_resource *resource)
{
    if (!resource->owner)
        return;
    for (int kind = 0; kind < VT_CHARGE_KINDS; kind++)
        resource->owner->held[kind] -= resource->charges[kind];
    LIST_REMOVE(resource, owner_link);
    resource->owner = NULL;
}
