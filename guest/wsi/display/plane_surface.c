/* Display-plane surfaces, whose frames go to a scanout. On a host window or monitor they go as they are, and
 * the host tells when each appears. */
#include <errno.h>

#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/display/catalog.h"
#include "guest/wsi/surface/host_query.h"
#include "guest/wsi/swapchain/swapchain.h"

struct plane_chain {
    uint32_t scanout;
    struct vt_display_mode mode;
    uint32_t first_serial; /* a frame's serial is this plus the present's, less one */

    /* For the swapchain's thread. */
    uint64_t sent[2]; /* the serials of the last two presents that the host was given, the latest first */

    /* For whoever listens. */
    uint32_t feedbacks_heard;
    _Atomic bool is_measured; /* the last frame's time was the host's driver's */
};

VkResult vt_CreateDisplayPlaneSurfaceKHR(VkInstance instance,
                                         const VkDisplaySurfaceCreateInfoKHR *pCreateInfo,
                                         const VkAllocationCallbacks *pAllocator, VkSurfaceKHR *pSurface)
{
    /* The mode may be another driver's. That shows only when the surface is used. */
    const VkIcdSurfaceDisplay surface = {
        .base = {VK_ICD_WSI_PLATFORM_DISPLAY},
        .displayMode = pCreateInfo->displayMode,
        .planeIndex = pCreateInfo->planeIndex,
    };
    VkResult result = vt_surface_create(instance, &surface, sizeof(surface), pAllocator, pSurface);
    if (result == VK_SUCCESS && surface.planeIndex < VT_MAX_SCANOUTS)
        ((struct vt_instance *)instance)->plane_surfaces[surface.planeIndex] = *pSurface;
    return result;
}

uint32_t vt_plane_list_idle_surfaces(struct vt_wsi *wsi, VkSurfaceKHR except, VkSurfaceKHR *surfaces)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        struct vt_plane *plane = &wsi->displays->planes[i];
        surfaces[count] = wsi->physical->instance->plane_surfaces[i];
        pthread_mutex_lock(&plane->lock);
        count += surfaces[count] && surfaces[count] != except && !plane->owner;
        pthread_mutex_unlock(&plane->lock);
    }
    return count;
}

/* Whether the surface names a mode and a plane of ours. */
static bool locate(struct vt_wsi *wsi, const VkIcdSurfaceBase *base, uint32_t *scanout,
                   struct vt_display_mode *mode)
{
    const VkIcdSurfaceDisplay *surface = (const void *)base;
    return vt_display_mode_find(wsi, surface->displayMode, scanout, mode) && *scanout == surface->planeIndex;
}

static bool find_slot(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface, uint32_t *slot,
                      struct vt_display_mode *mode)
{
    uint32_t scanout;
    if (!locate(wsi, surface, &scanout, mode))
        return false;
    *slot += scanout;
    return true;
}

static VkResult describe(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                         VkSurfaceCapabilitiesKHR *capabilities)
{
    uint32_t scanout;
    struct vt_display_mode mode;
    if (!locate(wsi, surface, &scanout, &mode))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    vt_capabilities_fix_extent(capabilities, vt_mode_extent(mode));
    return VK_SUCCESS;
}

static uint32_t find_stages(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface)
{
    const struct vt_lists *lists;
    return vt_surface_get_lists(wsi, surface, &lists) == VK_SUCCESS ? lists->host_stages : 0;
}

/* ---- Swapchains ---- */

struct vt_plane *vt_plane_of_swapchain(const struct vt_swapchain *chain)
{
    const struct plane_chain *native = chain->native;
    return &vt_swapchain_wsi(chain)->displays->planes[native->scanout];
}

/* A scanout carries a picture's size but not its rate, which a host monitor needs. */
static VkResult announce_mode(struct vt_wsi *wsi, uint32_t scanout, struct vt_display_mode mode)
{
    return vt_ask_display_to(wsi->physical, (struct vt_display_request){VT_ASK_SET_MODE, scanout, mode});
}

static VkResult negotiate(struct vt_swapchain *chain, const VkIcdSurfaceBase *surface,
                          const VkSwapchainCreateInfoKHR *info, struct vt_frame_target *target)
{
    struct vt_wsi *wsi = vt_swapchain_wsi(chain);
    uint32_t scanout;
    struct vt_display_mode mode;
    const struct vt_lists *lists;
    if (!locate(wsi, surface, &scanout, &mode))
        return VK_ERROR_INITIALIZATION_FAILED;
    VkResult result = vt_surface_get_lists(wsi, surface, &lists);
    if (result != VK_SUCCESS)
        return result;
    target->extent = (VkExtent2D){mode.width, mode.height};
    target->takes_any_format = lists->carries & VT_CARRIES_FORMAT;
    /* Nothing hides a monitor. */
    if (lists->source == VT_SOURCE_HOST_MONITOR)
        chain->patience = vt_transport_patience(vt_context_transport(vt_wsi_context(wsi)));
    return VK_SUCCESS;
}

static bool frames_suit(const struct vt_swapchain *chain, struct vt_display_mode mode)
{
    const struct vt_shmem *frame = chain->images[0].pixels.frame;
    if (vt_scanout_can_show(vt_context_transport(chain->device->base.context), frame->width, frame->height))
        return true;
    vt_tell("the guest's kernel has no framebuffer for %ux%u pixels of that format; choose a smaller mode, "
            "or 10 bits",
            mode.width, mode.height);
    return false;
}

static VkResult open_chain(struct vt_swapchain *chain, const VkIcdSurfaceBase *surface,
                           const VkSwapchainCreateInfoKHR *info)
{
    struct vt_wsi *wsi = vt_swapchain_wsi(chain);
    uint32_t scanout;
    struct vt_display_mode mode;
    if (!locate(wsi, surface, &scanout, &mode) || !frames_suit(chain, mode))
        return VK_ERROR_INITIALIZATION_FAILED;
    struct plane_chain *native = vt_zalloc(&chain->alloc, sizeof(*native), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!native)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    /* Only the host knows whether its window or monitor keeps that rate. Elsewhere our timer does. */
    uint64_t period = mode.refresh >= VT_MIN_REFRESH ? vt_period_of(mode.refresh) : 0;
    vt_progress_set_refresh(chain->progress, period, chain->target.takes_any_format ? 0 : period);

    struct vt_plane *plane = &wsi->displays->planes[scanout];
    pthread_mutex_lock(&plane->lock);
    /* Drivers bear swapchains on several surfaces of one plane, which shows the latest frame of any. The host
     * tells only the owner about its frames. */
    bool is_first = !plane->owner;
    VkResult result = is_first || plane->owner->surface != surface ? vt_plane_add_user(wsi, scanout, -1)
                                                                   : VK_ERROR_NATIVE_WINDOW_IN_USE_KHR;
    if (result == VK_SUCCESS) {
        if (is_first)
            plane->owner = chain;
        *native = (struct plane_chain){scanout, mode, plane->last_serial + 1};
        native->feedbacks_heard = atomic_load(&vt_scanout_present_page(plane->scanout)->feedback_count);
        vt_plane_note_refresh(plane, vt_now(), vt_progress_period(chain->progress));
    }
    pthread_mutex_unlock(&plane->lock);
    if (result != VK_SUCCESS) {
        vt_free(&chain->alloc, native);
        return result;
    }

    chain->native = native;
    atomic_store(&chain->reports_presents, is_first && chain->target.takes_any_format);
    return announce_mode(wsi, scanout, mode);
}

static void retire(struct vt_swapchain *chain)
{
    struct vt_plane *plane = vt_plane_of_swapchain(chain);
    pthread_mutex_lock(&plane->lock);
    if (plane->owner == chain)
        plane->owner = NULL;
    pthread_mutex_unlock(&plane->lock);
}

static void close_chain(struct vt_swapchain *chain)
{
    struct vt_wsi *wsi = vt_swapchain_wsi(chain);
    struct plane_chain *native = chain->native;
    struct vt_plane *plane = vt_plane_of_swapchain(chain);
    retire(chain);

    pthread_mutex_lock(&plane->lock);
    for (uint32_t i = 0; i < chain->image_count; i++) {
        if (plane->last.shmem == chain->images[i].pixels.frame)
            plane->last.shmem = NULL;
        vt_scanout_forget(plane->scanout, chain->images[i].pixels.frame);
    }
    vt_plane_remove_user(wsi, plane);
    /* Only now, or a monitor would show the last frame again in another mode. */
    if (!plane->owner)
        (void)announce_mode(wsi, native->scanout, (struct vt_display_mode){0});
    pthread_mutex_unlock(&plane->lock);
    vt_free(&chain->alloc, native);
}

static uint32_t params_serial(const struct plane_chain *native, uint64_t serial)
{
    return native->first_serial + (uint32_t)serial - 1;
}

static void take_feedback(struct vt_swapchain *chain, struct vt_frame_feedback feedback)
{
    struct plane_chain *native = chain->native;
    struct vt_plane *plane = vt_plane_of_swapchain(chain);
    uint32_t serial = feedback.serial - native->first_serial + 1;
    uint64_t time = feedback.time ? vt_scanout_own_time(plane->scanout, feedback.time) : 0;
    uint64_t interval = feedback.intervals ? feedback.period / feedback.intervals : 0;
    if (feedback.time && feedback.period && feedback.period <= vt_period_of(VT_MIN_REFRESH))
        vt_progress_set_refresh(chain->progress, feedback.period,
                                feedback.intervals == VT_VARIABLE_REFRESH ? UINT64_MAX : interval);
    if (feedback.stages)
        vt_timing_set_domains(&chain->timing,
                              feedback.stages >> VT_PRESENT_STAGES << 1 | 1u << VT_DOMAIN_STAGE);
    if (feedback.stages & 1u << VT_PRESENT_PIXEL_OUT)
        vt_timing_note(&chain->timing, serial, VT_PRESENT_PIXEL_OUT, time);
    if (feedback.stages & 1u << VT_PRESENT_PIXEL_VISIBLE)
        vt_timing_note(&chain->timing, serial, VT_PRESENT_PIXEL_VISIBLE,
                       time + feedback.visible_after * UINT64_C(1000));
    atomic_store(&native->is_measured, feedback.time != 0);
    /* A busy plane is showing a frame, whose feedback will do as well. */
    if (time && pthread_mutex_trylock(&plane->lock) == 0) {
        vt_plane_note_refresh(plane, time, vt_progress_period(chain->progress));
        pthread_mutex_unlock(&plane->lock);
    }
    vt_progress_finish(chain->progress, serial, time ? time : vt_now());
}

static void listen_to_host(struct vt_swapchain *chain, uint64_t timeout)
{
    struct plane_chain *native = chain->native;
    const struct vt_scanout *scanout = vt_plane_of_swapchain(chain)->scanout;
    const struct vt_present_page *present_page = vt_scanout_present_page(scanout);
    uint32_t news = atomic_load(&present_page->news);
    if (atomic_load(&present_page->feedback_count) == native->feedbacks_heard)
        vt_scanout_await_news(scanout, news, timeout);
    uint32_t count = atomic_load(&present_page->feedback_count);
    /* Older ones may be being overwritten. */
    if (count - native->feedbacks_heard > VT_PRESENT_PAGE_FEEDBACKS / 2)
        native->feedbacks_heard = count - VT_PRESENT_PAGE_FEEDBACKS / 2;
    while (native->feedbacks_heard != count)
        take_feedback(chain, present_page->feedbacks[++native->feedbacks_heard % VT_PRESENT_PAGE_FEEDBACKS]);
}

/* Until the host has taken the last frame, the next would replace it there. */
static void await_taking(struct vt_swapchain *chain)
{
    const struct plane_chain *native = chain->native;
    const struct vt_scanout *scanout = vt_plane_of_swapchain(chain)->scanout;
    const struct vt_present_page *present_page = vt_scanout_present_page(scanout);
    uint64_t deadline = vt_deadline(chain->patience);
    for (;;) {
        uint32_t news = atomic_load(&present_page->news);
        uint64_t slice = vt_swapchain_slice(deadline);
        if (!slice || atomic_load(&present_page->taken) == params_serial(native, native->sent[0]) ||
            vt_progress_await(chain->progress, native->sent[0], 0) || atomic_load(&chain->hurry) ||
            vt_context_check(chain->device->base.context) != VK_SUCCESS)
            return;
        vt_scanout_await_news(scanout, news, slice);
    }
}

/* In FIFO one frame waits on the host behind the one that is being presented, so that copying it costs no
 * refresh. In a mailbox none does, since a newer one may come. */
static VkResult await_refresh(struct vt_swapchain *chain, VkPresentModeKHR mode)
{
    struct plane_chain *native = chain->native;
    if (!atomic_load(&chain->reports_presents))
        return VK_NOT_READY;
    await_taking(chain);
    uint64_t awaited = native->sent[vt_mode_queues(mode)];
    while (mode != VK_PRESENT_MODE_IMMEDIATE_KHR && !atomic_load(&chain->hurry) &&
           vt_context_check(chain->device->base.context) == VK_SUCCESS &&
           !vt_progress_await(chain->progress, awaited, vt_deadline(vt_swapchain_slice(UINT64_MAX))))
        continue;
    return atomic_load(&native->is_measured) ? VK_SUCCESS : VK_NOT_READY;
}

static struct vt_frame_params params_of(const struct vt_swapchain *chain,
                                        const struct vt_swapchain_image *image)
{
    VkColorSpaceKHR color_space = chain->info.imageColorSpace;
    struct vt_frame_params params = {
        .serial = atomic_load(&chain->reports_presents) ? params_serial(chain->native, image->serial) : 0,
        .format = chain->frame_format,
        .color_space = vt_color_space_is_known(color_space) ? color_space : VK_COLOR_SPACE_SRGB_NONLINEAR_KHR,
        .present_mode = image->mode,
    };
    if (chain->counts_vblanks || vt_plane_of_swapchain(chain)->counts_vblanks)
        params.flags |= VT_FRAME_COUNTS_VBLANKS;
    if (image->has_hdr) {
        params.flags |= VT_FRAME_HAS_HDR;
        params.hdr = image->hdr;
    }
    return params;
}

static VkResult show(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    struct plane_chain *native = chain->native;
    vt_pixels_update(&image->pixels, 0, chain->extent.height);

    struct vt_plane *plane = vt_plane_of_swapchain(chain);
    pthread_mutex_lock(&plane->lock);
    plane->last = (struct vt_plane_frame){image->pixels.frame,
                                          {native->mode.width, native->mode.height, native->mode.refresh}};
    if (chain->target.takes_any_format) {
        plane->last.params = params_of(chain, image);
        if (plane->last.params.serial)
            plane->last_serial = plane->last.params.serial;
    }
    bool is_on = !plane->blank.data;
    int error = is_on ? vt_plane_show(plane, &plane->last, &image->damage) : 0;
    pthread_mutex_unlock(&plane->lock);

    native->sent[1] = native->sent[0];
    native->sent[0] = image->serial;
    if (!is_on) {
        atomic_store(&native->is_measured, false);
        vt_progress_finish(chain->progress, image->serial, 0);
    }
    if (error == EACCES && atomic_load(&chain->exclusive))
        return VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT;
    /* A new swapchain may get the screen back, or find the host answering again. */
    if (error == EACCES || error == ETIMEDOUT)
        return VK_ERROR_OUT_OF_DATE_KHR;
    return error ? VK_ERROR_SURFACE_LOST_KHR : VK_SUCCESS;
}

const struct vt_platform vt_plane_platform = {
    .slot = VT_SLOT_FIRST_SCANOUT,
    .places_images = true, /* drivers bear an image of another size than its plane's mode */
    .owns_screen = true,
    .find_slot = find_slot,
    .describe = describe,
    .find_stages = find_stages,
    .negotiate = negotiate,
    .open = open_chain,
    .close = close_chain,
    .retire = retire,
    .listen = listen_to_host,
    .show = show,
    .await_refresh = await_refresh,
};
