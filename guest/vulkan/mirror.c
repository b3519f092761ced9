/* Imported host pointers. */
#include "guest/vulkan/mirror.h"

#include "guest/vulkan/device.h"

#define STRETCH 256u

struct vt_mirror *vt_mirror_create(struct vt_device *device, void *original, void *copy, size_t size)
{
    struct vt_mirror *mirror =
        vt_realloc(&device->alloc, NULL, sizeof(*mirror) + size, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!mirror)
        return NULL;
    memcpy(mirror->agreed, original, size);
    memcpy(copy, mirror->agreed, size);
    mirror->original = original;
    mirror->copy = copy;
    mirror->size = size;
    pthread_mutex_lock(&device->lock);
    mirror->next = device->mirrors;
    device->mirrors = mirror;
    pthread_mutex_unlock(&device->lock);
    atomic_store(&device->has_outsiders, true);
    return mirror;
}

void vt_mirror_destroy(struct vt_device *device, struct vt_mirror *mirror)
{
    if (!mirror)
        return;
    pthread_mutex_lock(&device->lock);
    struct vt_mirror **link = &device->mirrors;
    while (*link != mirror)
        link = &(*link)->next;
    *link = mirror->next;
    pthread_mutex_unlock(&device->lock);
    vt_free(&device->alloc, mirror);
}

static void pass_changes(const volatile char *from, char *agreed, char *to, size_t size)
{
    for (size_t start = 0; start < size; start += STRETCH) {
        size_t end = VT_MIN(start + STRETCH, size);
        if (!memcmp((const char *)from + start, agreed + start, end - start))
            continue;
        for (size_t i = start; i < end; i++) {
            char byte = from[i];
            if (byte != agreed[i])
                to[i] = agreed[i] = byte;
        }
    }
}

void vt_mirrors_reconcile(struct vt_device *device)
{
    pthread_mutex_lock(&device->lock);
    for (struct vt_mirror *mirror = device->mirrors; mirror; mirror = mirror->next) {
        pass_changes(mirror->copy, mirror->agreed, mirror->original, mirror->size);
        pass_changes(mirror->original, mirror->agreed, mirror->copy, mirror->size);
    }
    pthread_mutex_unlock(&device->lock);
}
