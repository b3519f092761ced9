/* The linux-drm-syncobj protocol. The CPU signals acquire points, because a virtio-gpu fence that waited for
 * rendering would hold up every client's. */
#include "guest/wsi/wayland/syncobj.h"

#include <unistd.h>
#include <xf86drm.h>

#include "guest/transport/sharing.h"
#include "linux-drm-syncobj-v1.h"

/* Frames beyond these are noticed when a wait ends. */
#define MAX_WAITS 16u

struct sync_timeline {
    uint32_t handle; /* or 0 */
    struct wp_linux_drm_syncobj_timeline_v1 *proxy;
};

/* Releases come in any order, and a point implies all before it. So each frame has a timeline for them. */
struct lent_frame {
    struct sync_timeline release;
    uint64_t point; /* of its last commit, on both timelines */
    bool is_lent;
};

struct vt_wayland_syncobj {
    struct vt_swapchain *chain;
    int node;
    struct wp_linux_drm_syncobj_manager_v1 *manager;
    struct sync_timeline acquire;
    uint64_t committed;
    _Atomic uint64_t signalled;

    /* Guarded by owners_lock. */
    struct vt_wayland_syncobj *next;
    struct wl_surface *surface;                    /* only ever compared, since it may be gone */
    struct wp_linux_drm_syncobj_surface_v1 *proxy; /* NULL unless this is among the owners */

    struct lent_frame frames[];
};

static pthread_mutex_t owners_lock = PTHREAD_MUTEX_INITIALIZER;
static struct vt_wayland_syncobj *owners;

/* With owners_lock. */
static void disown(struct vt_wayland_syncobj *syncobj)
{
    struct vt_wayland_syncobj **link = &owners;
    while (*link != syncobj)
        link = &(*link)->next;
    *link = syncobj->next;
    wp_linux_drm_syncobj_surface_v1_destroy(syncobj->proxy);
    syncobj->proxy = NULL;
}

void vt_wayland_syncobj_evict(struct wl_surface *surface)
{
    pthread_mutex_lock(&owners_lock);
    struct vt_wayland_syncobj *owner = owners;
    while (owner && owner->surface != surface)
        owner = owner->next;
    if (owner) {
        vt_swapchain_report(owner->chain, VK_ERROR_OUT_OF_DATE_KHR);
        disown(owner);
    }
    pthread_mutex_unlock(&owners_lock);
}

static bool init_timeline(struct vt_wayland_syncobj *syncobj, struct sync_timeline *timeline)
{
    int fd;
    if (drmSyncobjCreate(syncobj->node, 0, &timeline->handle) ||
        drmSyncobjHandleToFD(syncobj->node, timeline->handle, &fd))
        return false;
    timeline->proxy = wp_linux_drm_syncobj_manager_v1_import_timeline(syncobj->manager, fd);
    close(fd);
    return timeline->proxy != NULL;
}

static void fini_timeline(struct vt_wayland_syncobj *syncobj, struct sync_timeline *timeline)
{
    if (timeline->proxy)
        wp_linux_drm_syncobj_timeline_v1_destroy(timeline->proxy);
    if (timeline->handle)
        drmSyncobjDestroy(syncobj->node, timeline->handle);
}

static bool own(struct vt_wayland_syncobj *syncobj, struct wl_surface *surface)
{
    syncobj->surface = surface;
    syncobj->proxy = wp_linux_drm_syncobj_manager_v1_get_surface(syncobj->manager, surface);
    if (!syncobj->proxy)
        return false;
    pthread_mutex_lock(&owners_lock);
    syncobj->next = owners;
    owners = syncobj;
    pthread_mutex_unlock(&owners_lock);
    return true;
}

struct vt_wayland_syncobj *vt_wayland_syncobj_create(struct vt_swapchain *chain,
                                                     struct vt_wayland_syncobj_global global,
                                                     struct wl_surface *surface)
{
    int node = vt_transport_node(vt_context_transport(chain->device->base.context));
    uint64_t has_timelines = 0;
    if (drmGetCap(node, DRM_CAP_SYNCOBJ_TIMELINE, &has_timelines) || !has_timelines)
        return NULL;
    struct vt_wayland_syncobj *syncobj =
        vt_zalloc(&chain->alloc, sizeof(*syncobj) + chain->image_count * sizeof(struct lent_frame),
                  VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!syncobj)
        return NULL;
    syncobj->chain = chain;
    syncobj->node = node;
    syncobj->manager =
        wl_registry_bind(global.registry, global.name, &wp_linux_drm_syncobj_manager_v1_interface, 1);

    bool ok = syncobj->manager && init_timeline(syncobj, &syncobj->acquire);
    for (uint32_t i = 0; i < chain->image_count && ok; i++)
        ok = init_timeline(syncobj, &syncobj->frames[i].release);
    if (ok && own(syncobj, surface))
        return syncobj;
    vt_wayland_syncobj_destroy(syncobj);
    return NULL;
}

void vt_wayland_syncobj_destroy(struct vt_wayland_syncobj *syncobj)
{
    pthread_mutex_lock(&owners_lock);
    if (syncobj->proxy)
        disown(syncobj);
    pthread_mutex_unlock(&owners_lock);

    for (uint32_t i = 0; i < syncobj->chain->image_count; i++)
        fini_timeline(syncobj, &syncobj->frames[i].release);
    fini_timeline(syncobj, &syncobj->acquire);
    if (syncobj->manager)
        wp_linux_drm_syncobj_manager_v1_destroy(syncobj->manager);
    vt_free(&syncobj->chain->alloc, syncobj);
}

bool vt_wayland_syncobj_set_points(struct vt_wayland_syncobj *syncobj, const struct vt_swapchain_image *image)
{
    struct lent_frame *frame = &syncobj->frames[image - syncobj->chain->images];
    pthread_mutex_lock(&owners_lock);
    bool is_owner = syncobj->proxy != NULL;
    if (is_owner) {
        frame->point = ++syncobj->committed;
        frame->is_lent = true;
        uint32_t high = frame->point >> 32, low = (uint32_t)frame->point;
        wp_linux_drm_syncobj_surface_v1_set_acquire_point(syncobj->proxy, syncobj->acquire.proxy, high, low);
        wp_linux_drm_syncobj_surface_v1_set_release_point(syncobj->proxy, frame->release.proxy, high, low);
    }
    pthread_mutex_unlock(&owners_lock);
    return is_owner;
}

void vt_wayland_syncobj_signal(struct vt_wayland_syncobj *syncobj, const struct vt_swapchain_image *image)
{
    uint64_t point = syncobj->frames[image - syncobj->chain->images].point;
    /* The image may never have been committed this time. */
    if (point <= atomic_load(&syncobj->signalled))
        return;
    atomic_store(&syncobj->signalled, point);
    drmSyncobjTimelineSignal(syncobj->node, &syncobj->acquire.handle, &point, 1);
}

static bool reclaim(struct vt_wayland_syncobj *syncobj)
{
    struct vt_swapchain *chain = syncobj->chain;
    bool has_reclaimed = false;
    for (uint32_t i = 0; i < chain->image_count; i++) {
        struct lent_frame *frame = &syncobj->frames[i];
        uint64_t released = 0;
        /* A frame that the compositor has passed over is not free before it is rendered, either. */
        if (frame->is_lent && frame->point <= atomic_load(&syncobj->signalled))
            drmSyncobjQuery(syncobj->node, &frame->release.handle, &released, 1);
        if (!frame->is_lent || released < frame->point)
            continue;
        frame->is_lent = false;
        vt_swapchain_reclaim(chain, &chain->images[i], VT_IMAGE_SHOWN);
        has_reclaimed = true;
    }
    return has_reclaimed;
}

void vt_wayland_syncobj_collect(struct vt_wayland_syncobj *syncobj, uint64_t timeout)
{
    if (reclaim(syncobj) || !timeout)
        return;

    /* The next rendering ends the wait too, since its frame then begins to count. */
    uint64_t signalled = atomic_load(&syncobj->signalled);
    uint32_t handles[MAX_WAITS] = {syncobj->acquire.handle};
    uint64_t points[MAX_WAITS] = {signalled + 1};
    uint32_t count = 1;
    for (uint32_t i = 0; i < syncobj->chain->image_count && count < MAX_WAITS; i++) {
        const struct lent_frame *frame = &syncobj->frames[i];
        if (frame->is_lent && frame->point <= signalled) {
            handles[count] = frame->release.handle;
            points[count++] = frame->point;
        }
    }
    drmSyncobjTimelineWait(syncobj->node, handles, points, count, (int64_t)vt_deadline(timeout),
                           DRM_SYNCOBJ_WAIT_FLAGS_WAIT_FOR_SUBMIT, NULL);
    reclaim(syncobj);
}
