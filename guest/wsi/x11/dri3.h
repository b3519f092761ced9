/* Frames as DRI3 pixmaps, shown by the Present extension. */
#pragma once

#include <xcb/xcb.h>

#include "guest/wsi/swapchain/swapchain.h"
#include "guest/wsi/x11/vblank.h"

struct vt_x11_dri3;

/* No frame can replace one that is shown within its call, so there only a queued one waits for a refresh. */
static inline bool vt_x11_is_paced(const struct vt_swapchain *chain, VkPresentModeKHR mode)
{
    return vt_mode_queues(mode) ||
           (mode != VK_PRESENT_MODE_IMMEDIATE_KHR && !atomic_load(&chain->shows_in_call));
}

/* Whether the server has both extensions, and works on our device. */
bool vt_x11_dri3_is_usable(const struct vt_swapchain *chain, xcb_connection_t *connection,
                           xcb_window_t window);

/* For the application's threads, on its connection. */

/* Exports the frames. NULL if the server refuses one, which leaves the swapchain as it was. */
struct vt_x11_dri3 *vt_x11_dri3_create(struct vt_swapchain *chain, xcb_connection_t *connection,
                                       xcb_window_t window, uint8_t depth);
/* The link must be closed afterwards. */
void vt_x11_dri3_destroy(struct vt_x11_dri3 *dri3);
/* Reclaims the frames that the server has given back. False if there are none. */
bool vt_x11_dri3_reclaim(struct vt_x11_dri3 *dri3);
/* The same, but it waits a while for one. */
VkResult vt_x11_dri3_collect(struct vt_x11_dri3 *dri3, uint64_t timeout);

/* For whichever thread shows frames. */

/* Listens on the swapchain's own connection too. */
bool vt_x11_dri3_add_link(struct vt_x11_dri3 *dri3, xcb_connection_t *link);
/* Sends the request, on either connection. The caller checks the cookie. */
xcb_void_cookie_t vt_x11_dri3_present(struct vt_x11_dri3 *dri3, xcb_connection_t *connection,
                                      const struct vt_swapchain_image *image);
/* Waits a while for the server to show that frame. False if it has not yet. */
bool vt_x11_dri3_await_shown(struct vt_x11_dri3 *dri3, xcb_connection_t *connection);
/* When it did. */
struct vt_x11_refresh vt_x11_dri3_refresh(const struct vt_x11_dri3 *dri3);
/* To be called after any wait on the link, which may have read events that another thread awaits.
 */
void vt_x11_dri3_wake(struct vt_x11_dri3 *dri3);
