/* The displays and modes that an instance has seen. Each display is a scanout, with one plane of the same
 * index. Nothing leaves the catalog before the instance ends, so handles and names stay valid. */
#pragma once

#include <vitrine/origin.h>

#include "guest/wsi/display/plane.h"

struct vt_known_mode {
    struct vt_display_mode mode;
    bool listed;
};

struct vt_display {
    struct vt_display *next;
    uint32_t number; /* its part of a handle */
    struct vt_display_info info;

    /* A mode's handle holds its index in `known`, which only grows. `listed` has the host's present list. */
    struct vt_known_mode *known;
    uint32_t known_count;
    uint32_t *listed;
    uint32_t listed_count;
    uint32_t capacity; /* of both arrays */
};

struct vt_display_catalog {
    pthread_mutex_t lock; /* guards all but `planes` */
    struct vt_display *all;
    struct vt_display *connected[VT_MAX_SCANOUTS];
    uint32_t plane_count; /* never falls, so that plane indices stay valid */
    bool fetched;
    uint32_t generation;
    struct vt_plane planes[VT_MAX_SCANOUTS];
};

struct vt_wsi;

/* False without memory. */
bool vt_displays_init(struct vt_wsi *wsi);
void vt_displays_fini(struct vt_wsi *wsi);

/* Takes the catalog's lock. A count call, or the very first, also takes a new snapshot if the displays have
 * changed. Failure keeps the old one, and the lock is held either way. A lost host is no failure. */
VkResult vt_displays_lock(struct vt_wsi *wsi, bool count_call);
void vt_displays_unlock(struct vt_wsi *wsi);

VkDisplayKHR vt_display_handle(const struct vt_display *display);
VkDisplayModeKHR vt_display_mode_handle(const struct vt_display *display, uint32_t index);
/* With the lock held. NULL for a handle that is not ours. */
struct vt_display *vt_display_find(struct vt_wsi *wsi, VkDisplayKHR handle);
/* With the lock held. Finds the mode, or adds it unlisted. False without memory. */
bool vt_display_keep_mode(struct vt_wsi *wsi, struct vt_display *display, struct vt_display_mode mode,
                          VkDisplayModeKHR *handle);
/* Takes the lock itself. False for a handle that is not ours, which is never dereferenced. */
bool vt_display_mode_find(struct vt_wsi *wsi, VkDisplayModeKHR handle, uint32_t *scanout,
                          struct vt_display_mode *mode);
