/* X11 windows, through xcb or Xlib. Frames go out by DRI3, else by MIT-SHM, else by PutImage.
 *
 * The application's connection is used only within its calls. */
#define VK_USE_PLATFORM_XCB_KHR
#define VK_USE_PLATFORM_XLIB_KHR

#include <X11/Xlib-xcb.h>
#include <fcntl.h>
#include <xcb/present.h>
#include <xcb/randr.h>
#include <xcb/shm.h>

#include "guest/wsi/surface/procs.h"
#include "guest/wsi/swapchain/swapchain.h"
#include "guest/wsi/x11/connection.h"
#include "guest/wsi/x11/dri3.h"
#include "guest/wsi/x11/requests.h"

struct x11_target {
    xcb_connection_t *connection;
    xcb_window_t window;
};

struct x11_chain {
    struct x11_target target;
    struct vt_x11_own_connection link;
    struct vt_x11_dri3 *dri3; /* NULL unless frames are dma-bufs */
    uint8_t depth;
    xcb_gcontext_t gc;
    struct vt_x11_events resizes; /* silent without the Present extension */
    struct vt_x11_vblank vblank;  /* without `dri3` */
    xcb_shm_seg_t segments[];     /* by image; 0 if the server does not map that frame */
};

static struct x11_target target_of(const VkIcdSurfaceBase *surface)
{
    if (surface->platform == VK_ICD_WSI_PLATFORM_XLIB) {
        const VkIcdSurfaceXlib *xlib = (const void *)surface;
        return (struct x11_target){XGetXCBConnection(xlib->dpy), xlib->window};
    }
    const VkIcdSurfaceXcb *xcb = (const void *)surface;
    return (struct x11_target){xcb->connection, xcb->window};
}

bool vt_x11_is_deep(const VkIcdSurfaceBase *surface)
{
    bool is_xlib = surface->platform == VK_ICD_WSI_PLATFORM_XLIB;
    bool is_connected =
        is_xlib ? ((const VkIcdSurfaceXlib *)surface)->dpy != NULL : target_of(surface).connection != NULL;
    const xcb_setup_t *setup = is_connected ? xcb_get_setup(target_of(surface).connection) : NULL;
    return setup && setup->roots_len && xcb_setup_roots_iterator(setup).data->root_depth == 30;
}

/* One round trip. False if the window or the server is gone. */
static bool get_geometry(struct x11_target target, xcb_get_geometry_reply_t *geometry)
{
    xcb_get_geometry_reply_t *reply =
        vt_x11_take_reply(target.connection, xcb_get_geometry(target.connection, target.window).sequence);
    if (!reply)
        return false;
    memcpy(geometry, reply, sizeof(*geometry));
    free(reply);
    return true;
}

/* The bytes of a pixel of this depth, or 0 unless it is laid out as vt_pixels can. */
static uint32_t pixel_size(const xcb_setup_t *setup, uint8_t depth)
{
    const xcb_format_t *formats = xcb_setup_pixmap_formats(setup);
    for (int i = 0; i < xcb_setup_pixmap_formats_length(setup); i++) {
        uint32_t bits = formats[i].bits_per_pixel;
        if (formats[i].depth == depth && formats[i].scanline_pad == 32 && (bits == 16 || bits == 32))
            return bits / 8;
    }
    return 0;
}

/* False for a visual that takes no frames, such as one with a palette. */
static bool describe_visual(xcb_connection_t *connection, xcb_visualid_t id, struct vt_packing *packing)
{
    const xcb_setup_t *setup = xcb_get_setup(connection);
    if (!setup || setup->image_byte_order != XCB_IMAGE_ORDER_LSB_FIRST)
        return false;

    for (xcb_screen_iterator_t screen = xcb_setup_roots_iterator(setup); screen.rem;
         xcb_screen_next(&screen)) {
        xcb_depth_iterator_t depth = xcb_screen_allowed_depths_iterator(screen.data);
        for (; depth.rem; xcb_depth_next(&depth)) {
            xcb_visualtype_iterator_t visual = xcb_depth_visuals_iterator(depth.data);
            while (visual.rem && visual.data->visual_id != id)
                xcb_visualtype_next(&visual);
            if (!visual.rem)
                continue;
            *packing = (struct vt_packing){visual.data->red_mask, visual.data->green_mask,
                                           visual.data->blue_mask, pixel_size(setup, depth.data->depth)};
            return visual.data->_class >= XCB_VISUAL_CLASS_TRUE_COLOR && packing->size;
        }
    }
    return false;
}

/* One round trip. */
static VkResult inspect(struct x11_target target, xcb_get_geometry_reply_t *geometry,
                        struct vt_packing *packing)
{
    unsigned sequence = xcb_get_window_attributes(target.connection, target.window).sequence;
    bool alive = get_geometry(target, geometry);
    xcb_get_window_attributes_reply_t *attributes = vt_x11_take_reply(target.connection, sequence);

    VkResult result = VK_ERROR_SURFACE_LOST_KHR;
    if (alive && attributes)
        result = describe_visual(target.connection, attributes->visual, packing)
                     ? VK_SUCCESS
                     : VK_ERROR_FORMAT_NOT_SUPPORTED;
    free(attributes);
    return result;
}

static VkResult negotiate(struct vt_swapchain *chain, const VkIcdSurfaceBase *surface,
                          const VkSwapchainCreateInfoKHR *info, struct vt_frame_target *frames)
{
    const struct x11_target target = target_of(surface);
    xcb_get_geometry_reply_t geometry = {0};
    VkResult result = inspect(target, &geometry, &frames->packing);
    frames->extent = (VkExtent2D){geometry.width, geometry.height};
    frames->deep_formats[0] = vt_packing_deep_format(frames->packing);
    frames->deep_count = frames->deep_formats[0] != VK_FORMAT_UNDEFINED;
    frames->takes_dma_bufs = result == VK_SUCCESS &&
                             vt_packing_fits(frames->packing, VK_FORMAT_B8G8R8A8_UNORM) &&
                             vt_x11_dri3_is_usable(chain, target.connection, target.window);
    return result;
}

static VkResult describe(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                         VkSurfaceCapabilitiesKHR *capabilities)
{
    xcb_get_geometry_reply_t geometry;
    VkResult result = inspect(target_of(surface), &geometry, &(struct vt_packing){0});
    if (result != VK_SUCCESS)
        return result;

    vt_capabilities_fix_extent(capabilities, (VkExtent2D){geometry.width, geometry.height});
    capabilities->supportedCompositeAlpha =
        VK_COMPOSITE_ALPHA_INHERIT_BIT_KHR | (geometry.depth == 32 ? VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR
                                                                   : VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR);
    return VK_SUCCESS;
}

static VkResult compare_size(const struct vt_swapchain *chain, uint32_t width, uint32_t height)
{
    return width == chain->extent.width && height == chain->extent.height ? VK_SUCCESS : VK_SUBOPTIMAL_KHR;
}

/* In nanoseconds; 0 for a mode without timings. */
static uint64_t period_of_mode(const xcb_randr_get_screen_resources_current_reply_t *resources,
                               xcb_randr_mode_t id)
{
    const xcb_randr_mode_info_t *modes = xcb_randr_get_screen_resources_current_modes(resources);
    for (int i = 0; i < xcb_randr_get_screen_resources_current_modes_length(resources); i++) {
        if (modes[i].id == id && modes[i].dot_clock)
            return (uint64_t)modes[i].htotal * modes[i].vtotal * 1000 * VT_MS / modes[i].dot_clock;
    }
    return 0;
}

/* Of the screen's fastest monitor, since the window may move to any; 0 if RandR does not tell. */
static uint64_t find_refresh_period(xcb_connection_t *connection, xcb_window_t root)
{
    if (!vt_x11_has_extension(connection, &xcb_randr_id))
        return 0;
    xcb_randr_get_screen_resources_current_reply_t *resources =
        vt_x11_take_reply(connection, xcb_randr_get_screen_resources_current(connection, root).sequence);
    if (!resources)
        return 0;

    uint64_t shortest = 0;
    const xcb_randr_crtc_t *crtcs = xcb_randr_get_screen_resources_current_crtcs(resources);
    for (int i = 0; i < xcb_randr_get_screen_resources_current_crtcs_length(resources); i++) {
        xcb_randr_get_crtc_info_reply_t *crtc = vt_x11_take_reply(
            connection, xcb_randr_get_crtc_info(connection, crtcs[i], resources->config_timestamp).sequence);
        uint64_t period = crtc ? period_of_mode(resources, crtc->mode) : 0;
        if (period && (!shortest || period < shortest))
            shortest = period;
        free(crtc);
    }
    free(resources);
    return shortest;
}

/* Descriptors came with MIT-SHM 1.2. */
static bool can_pass_memory(xcb_connection_t *connection)
{
    if (!vt_x11_passes_descriptors(connection) || !vt_x11_has_extension(connection, &xcb_shm_id))
        return false;

    xcb_shm_query_version_reply_t *version =
        vt_x11_take_reply(connection, xcb_shm_query_version(connection).sequence);
    bool new_enough = version && (version->major_version > 1 || version->minor_version >= 2);
    free(version);
    return new_enough;
}

/* Failure gives 0, which leaves that frame to PutImage. */
static xcb_shm_seg_t attach(xcb_connection_t *connection, struct vt_pixels *pixels)
{
    /* xcb closes the descriptor that it sends. */
    int fd = vt_pixels_share(pixels) ? fcntl(pixels->fd, F_DUPFD_CLOEXEC, 0) : -1;
    if (fd < 0)
        return 0;
    xcb_shm_seg_t id = xcb_generate_id(connection);
    return vt_x11_succeeds(connection, xcb_shm_attach_fd_checked(connection, id, fd, true)) ? id : 0;
}

static VkResult open_chain(struct vt_swapchain *chain, const VkIcdSurfaceBase *surface,
                           const VkSwapchainCreateInfoKHR *info)
{
    struct x11_chain *x11 =
        vt_zalloc(&chain->alloc, sizeof(*x11) + chain->image_count * sizeof(xcb_shm_seg_t),
                  VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!x11)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    chain->native = x11;
    x11->target = target_of(surface);
    xcb_connection_t *connection = x11->target.connection;
    chain->shows_in_call = !vt_x11_own_connection_init(&x11->link, connection);

    /* These cost no round trip to check. */
    vt_x11_events_start(&x11->resizes, connection, x11->target.window,
                        XCB_PRESENT_EVENT_MASK_CONFIGURE_NOTIFY);
    xcb_get_geometry_reply_t geometry;
    if (!get_geometry(x11->target, &geometry))
        return VK_ERROR_SURFACE_LOST_KHR;
    x11->depth = geometry.depth;
    vt_swapchain_report(chain, compare_size(chain, geometry.width, geometry.height));

    const uint32_t no_exposures = 0;
    xcb_gcontext_t gc = xcb_generate_id(connection);
    if (!vt_x11_succeeds(connection, xcb_create_gc_checked(connection, gc, x11->target.window,
                                                           XCB_GC_GRAPHICS_EXPOSURES, &no_exposures)))
        return VK_ERROR_SURFACE_LOST_KHR;
    x11->gc = gc;

    uint64_t period = find_refresh_period(connection, geometry.root);
    if (period && period <= 100 * VT_MS)
        vt_progress_set_refresh(chain->progress, period, 0);

    if (chain->target.takes_dma_bufs)
        x11->dri3 = vt_x11_dri3_create(chain, connection, x11->target.window, x11->depth);
    chain->has_dma_bufs = x11->dri3 != NULL;
    chain->lends_frames = x11->dri3 != NULL;
    if (!x11->dri3 && can_pass_memory(connection)) {
        for (uint32_t i = 0; i < chain->image_count; i++)
            x11->segments[i] = attach(connection, &chain->images[i].pixels);
    }
    return VK_SUCCESS;
}

/* The link is of use only if the server lets it draw with the application's resources. */
static void start_link(struct vt_swapchain *chain)
{
    struct x11_chain *x11 = chain->native;
    struct vt_x11_own_connection *link = &x11->link;
    atomic_store(&link->waiting_since, vt_now());
    chain->shows_in_call =
        !vt_x11_own_connection_greet(link) ||
        !vt_x11_succeeds(link->connection, xcb_change_gc_checked(link->connection, x11->gc, 0, NULL)) ||
        (x11->dri3 && !vt_x11_dri3_add_link(x11->dri3, link->connection));
    atomic_store(&link->waiting_since, 0);
}

static void unblock(struct vt_swapchain *chain)
{
    struct x11_chain *x11 = chain->native;
    vt_x11_own_connection_cut_if_shut_out(&x11->link, x11->target.connection);
}

static void close_chain(struct vt_swapchain *chain)
{
    struct x11_chain *x11 = chain->native;
    xcb_connection_t *connection = x11->target.connection;

    if (x11->dri3)
        vt_x11_dri3_destroy(x11->dri3);
    vt_x11_vblank_fini(&x11->vblank, x11->target.window);
    vt_x11_own_connection_fini(&x11->link, connection);
    for (uint32_t i = 0; i < chain->image_count; i++) {
        if (x11->segments[i])
            vt_x11_ignore_errors(connection, xcb_shm_detach_checked(connection, x11->segments[i]));
    }
    if (x11->gc)
        vt_x11_ignore_errors(connection, xcb_free_gc_checked(connection, x11->gc));
    vt_x11_events_stop(&x11->resizes, x11->target.window);
    xcb_flush(connection);
    vt_free(&chain->alloc, x11);
}

static VkResult collect(struct vt_swapchain *chain, uint64_t timeout)
{
    struct x11_chain *x11 = chain->native;
    unblock(chain);
    return vt_x11_dri3_collect(x11->dri3, timeout);
}

static VkResult poll_events(struct vt_swapchain *chain)
{
    struct x11_chain *x11 = chain->native;
    VkResult result = VK_SUCCESS;
    /* Programs count on a present to send their own requests. Xlib hands those over only for another one. */
    xcb_no_operation(x11->target.connection);
    xcb_flush(x11->target.connection);
    /* An application in MAILBOX never waits for the thread, so this is its only chance. */
    unblock(chain);
    if (x11->dri3)
        vt_x11_dri3_reclaim(x11->dri3);
    for (;;) {
        xcb_present_configure_notify_event_t *event = vt_x11_events_take(&x11->resizes);
        if (!event)
            break;
        result = compare_size(chain, event->width, event->height);
        free(event);
    }
    return result;
}

/* Sends whole rows, which need no repacking, in requests as long as the server takes. */
static void put_rows(const struct x11_chain *x11, xcb_connection_t *connection,
                     const struct vt_pixels *pixels, uint32_t row, uint32_t end)
{
    uint32_t words = xcb_get_maximum_request_length(connection);
    const uint32_t header_words = sizeof(xcb_put_image_request_t) / 4 + 1;
    const uint32_t row_words = (uint32_t)(pixels->stride / 4);
    if (words < header_words + row_words)
        return;

    /* The request has no room for more padding than to whole words. */
    const size_t row_size = (size_t)vt_align((uint64_t)pixels->width * pixels->repacking->size, 4);
    for (uint32_t step = row_size < pixels->stride ? 1 : (words - header_words) / row_words; row < end;
         row += step) {
        uint32_t rows = VT_MIN(step, end - row);
        vt_x11_ignore_errors(connection,
                             xcb_put_image_checked(connection, XCB_IMAGE_FORMAT_Z_PIXMAP, x11->target.window,
                                                   x11->gc, pixels->width, rows, 0, row, 0, x11->depth,
                                                   rows * row_size,
                                                   (uint8_t *)pixels->data + row * pixels->stride));
    }
}

/* The reply also proves that the server has dealt with all earlier requests. */
static VkResult check_window(struct vt_swapchain *chain, xcb_connection_t *connection)
{
    struct x11_chain *x11 = chain->native;
    xcb_get_geometry_reply_t geometry;
    if (!get_geometry((struct x11_target){connection, x11->target.window}, &geometry))
        return VK_ERROR_SURFACE_LOST_KHR;
    /* A link that is answered is not shut out, however long a refresh takes. */
    if (connection == x11->link.connection)
        atomic_store(&x11->link.waiting_since, vt_now());
    return compare_size(chain, geometry.width, geometry.height);
}

static VkResult put_pixels(struct vt_swapchain *chain, xcb_connection_t *connection,
                           struct vt_swapchain_image *image)
{
    const struct x11_chain *x11 = chain->native;
    xcb_shm_seg_t segment = x11->segments[image - chain->images];
    const struct virtio_gpu_rect at = image->damage;
    if (segment) {
        const uint32_t row_length = VT_MAX(chain->in_place.width, chain->extent.width);
        vt_x11_ignore_errors(connection, xcb_shm_put_image_checked(
                                             connection, x11->target.window, x11->gc, row_length,
                                             chain->extent.height, at.x, at.y, at.width, at.height, at.x,
                                             at.y, x11->depth, XCB_IMAGE_FORMAT_Z_PIXMAP, false, segment, 0));
    } else {
        put_rows(x11, connection, &image->pixels, at.y, at.y + at.height);
        image->pixels.was_copied = true;
    }
    return check_window(chain, connection);
}

static VkResult put_frame(struct vt_swapchain *chain, xcb_connection_t *connection,
                          struct vt_swapchain_image *image)
{
    const struct x11_chain *x11 = chain->native;
    if (!x11->dri3)
        return put_pixels(chain, connection, image);

    xcb_void_cookie_t cookie = vt_x11_dri3_present(x11->dri3, connection, image);
    VkResult result = check_window(chain, connection);
    if (!vt_x11_succeeds(connection, cookie))
        result = VK_ERROR_SURFACE_LOST_KHR;
    /* A flip may wait in the server for the one before, and never ends if the window goes meanwhile. */
    while (result >= 0 && !vt_x11_dri3_await_shown(x11->dri3, connection))
        result = check_window(chain, connection);
    vt_x11_dri3_wake(x11->dri3);
    const struct vt_x11_refresh refresh = vt_x11_dri3_refresh(x11->dri3);
    chain->shown_at = refresh.stands || refresh.time > vt_now() ? 0 : refresh.time;
    return result;
}

/* A pixmap is paced by the server, in `show`. Whatever goes wrong here, that finds out too. */
static VkResult await_refresh(struct vt_swapchain *chain, VkPresentModeKHR mode)
{
    struct x11_chain *x11 = chain->native;
    if (!vt_x11_is_paced(chain, mode))
        return VK_SUCCESS;
    if (x11->dri3)
        return vt_x11_dri3_refresh(x11->dri3).stands ? VK_NOT_READY : VK_SUCCESS;

    bool has_link = !atomic_load(&chain->shows_in_call);
    xcb_connection_t *connection = has_link ? x11->link.connection : x11->target.connection;
    uint64_t deadline = vt_deadline(VT_HIDDEN_PERIOD);
    atomic_store(&x11->link.waiting_since, has_link ? vt_now() : 0);
    bool is_awaited = vt_x11_vblank_request(&x11->vblank, connection, has_link, x11->target.window);
    while (is_awaited && !vt_x11_vblank_await(&x11->vblank))
        is_awaited =
            vt_now() < deadline && !atomic_load(&chain->hurry) && check_window(chain, connection) >= 0;
    atomic_store(&x11->link.waiting_since, 0);
    return is_awaited && !x11->vblank.refresh.stands ? VK_SUCCESS : VK_NOT_READY;
}

static VkResult show(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    struct x11_chain *x11 = chain->native;
    if (!x11->dri3)
        vt_pixels_update(&image->pixels, image->damage.y, image->damage.height);
    if (atomic_load(&chain->shows_in_call))
        return put_frame(chain, x11->target.connection, image);

    atomic_store(&x11->link.waiting_since, vt_now());
    VkResult result = put_frame(chain, x11->link.connection, image);
    atomic_store(&x11->link.waiting_since, 0);
    if (!xcb_connection_has_error(x11->link.connection))
        return result;
    atomic_store(&chain->shows_in_call, true);
    return VK_NOT_READY;
}

const struct vt_platform vt_x11_platform = {
    .slot = VT_SLOT_X11,
    .describe = describe,
    .negotiate = negotiate,
    .open = open_chain,
    .close = close_chain,
    .poll = poll_events,
    .collect = collect,
    .unblock = unblock,
    .start = start_link,
    .show = show,
    .await_refresh = await_refresh,
};

static VKAPI_ATTR VkResult VKAPI_CALL create_xcb_surface(VkInstance instance,
                                                         const VkXcbSurfaceCreateInfoKHR *info,
                                                         const VkAllocationCallbacks *allocator,
                                                         VkSurfaceKHR *out)
{
    const VkIcdSurfaceXcb surface = {{VK_ICD_WSI_PLATFORM_XCB}, info->connection, info->window};
    return vt_surface_create(instance, &surface, sizeof(surface), allocator, out);
}

static VKAPI_ATTR VkResult VKAPI_CALL create_xlib_surface(VkInstance instance,
                                                          const VkXlibSurfaceCreateInfoKHR *info,
                                                          const VkAllocationCallbacks *allocator,
                                                          VkSurfaceKHR *out)
{
    const VkIcdSurfaceXlib surface = {{VK_ICD_WSI_PLATFORM_XLIB}, info->dpy, info->window};
    return vt_surface_create(instance, &surface, sizeof(surface), allocator, out);
}

static VKAPI_ATTR VkBool32 VKAPI_CALL supports_xcb(VkPhysicalDevice physical, uint32_t family,
                                                   xcb_connection_t *connection, xcb_visualid_t visual)
{
    return family == vt_wsi_of(physical)->present_family &&
           describe_visual(connection, visual, &(struct vt_packing){0});
}

static VKAPI_ATTR VkBool32 VKAPI_CALL supports_xlib(VkPhysicalDevice physical, uint32_t family,
                                                    Display *display, VisualID visual)
{
    return supports_xcb(physical, family, XGetXCBConnection(display), visual);
}

const struct vt_proc vt_x11_procs[] = {
    {"vkCreateXcbSurfaceKHR", VT_PROC_INSTANCE, (PFN_vkVoidFunction)create_xcb_surface},
    {"vkCreateXlibSurfaceKHR", VT_PROC_INSTANCE, (PFN_vkVoidFunction)create_xlib_surface},
    {"vkGetPhysicalDeviceXcbPresentationSupportKHR", VT_PROC_PHYSICAL_DEVICE,
     (PFN_vkVoidFunction)supports_xcb},
    {"vkGetPhysicalDeviceXlibPresentationSupportKHR", VT_PROC_PHYSICAL_DEVICE,
     (PFN_vkVoidFunction)supports_xlib},
    {0},
};
