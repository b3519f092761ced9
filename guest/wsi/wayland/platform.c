/* Wayland surfaces. Frames are dma-bufs or else wl_shm buffers, paced by the compositor.
 *
 * The connection is the application's, so all our objects live on an event queue of their own. A commit also
 * applies whatever the application has set on the surface, so it has to fall within vkQueuePresentKHR. */
#define VK_USE_PLATFORM_WAYLAND_KHR

#include <errno.h>
#include <poll.h>
#include <wayland-client.h>

#include "guest/wsi/surface/procs.h"
#include "guest/wsi/swapchain/swapchain.h"
#include "guest/wsi/wayland/dmabuf.h"
#include "guest/wsi/wayland/syncobj.h"
#include "guest/wsi/wayland/timing.h"

struct wayland_buffer {
    struct vt_swapchain *chain;
    struct vt_swapchain_image *image;
    struct wl_buffer *proxy;
};

struct wayland_chain {
    struct wl_display *display;
    struct wl_event_queue *queue;
    struct wl_surface *surface; /* a wrapper, on our queue */
    struct wl_registry *registry;
    struct wl_shm *shm;
    struct vt_wayland_dmabuf dmabuf;
    struct vt_wayland_timing timing;
    struct vt_wayland_syncobj_global syncobj_global; /* zeros if there is none */
    struct vt_wayland_syncobj *syncobj;              /* with chain->commits_early */
    struct wl_callback *frame;                       /* while one is outstanding */
    bool is_hidden;                                  /* it has been for VT_HIDDEN_PERIOD */
    struct wayland_buffer buffers[];
};

static VkResult connection_status(struct wl_display *display)
{
    return wl_display_get_error(display) ? VK_ERROR_SURFACE_LOST_KHR : VK_SUCCESS;
}

static VkResult describe(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                         VkSurfaceCapabilitiesKHR *capabilities)
{
    capabilities->supportedCompositeAlpha |= VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR;
    return connection_status(((const VkIcdSurfaceWayland *)surface)->display);
}

static uint32_t find_stages(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface)
{
    bool is_told = vt_wayland_timing_is_offered(((const VkIcdSurfaceWayland *)surface)->display);
    return is_told ? 1u << VT_PRESENT_PIXEL_OUT : 0;
}

/* Sends our requests, and handles the queue's events that come within `timeout`. */
static VkResult pump_queue(struct wl_display *display, struct wl_event_queue *queue, uint64_t timeout)
{
    if (wl_display_prepare_read_queue(display, queue) == 0) {
        struct pollfd socket = {.fd = wl_display_get_fd(display), .events = POLLIN};
        if (wl_display_flush(display) < 0 && errno == EAGAIN)
            socket.events |= POLLOUT;
        if (poll(&socket, 1, vt_poll_timeout(timeout)) > 0 && socket.revents & ~POLLOUT)
            wl_display_read_events(display);
        else
            wl_display_cancel_read(display);
    }
    wl_display_dispatch_queue_pending(display, queue);
    return connection_status(display);
}

static VkResult pump(struct wayland_chain *wayland, uint64_t timeout)
{
    return pump_queue(wayland->display, wayland->queue, timeout);
}

static void listen_for_feedback(struct vt_swapchain *chain, uint64_t timeout)
{
    struct wayland_chain *wayland = chain->native;
    if (pump_queue(wayland->display, wayland->timing.queue, timeout) != VK_SUCCESS)
        vt_progress_finish_all(chain->progress);
}

static bool blends(const VkSwapchainCreateInfoKHR *info)
{
    return info->compositeAlpha == VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR;
}

/* Beyond the two that every compositor has, wl_shm's formats have DRM's numbers. */
static void on_shm_format(void *data, struct wl_shm *shm, uint32_t fourcc)
{
    struct vt_swapchain *chain = data;
    struct vt_frame_target *target = &chain->target;
    for (uint32_t i = VT_WAYLAND_XBGR + 1; i < VT_WAYLAND_FORMATS && target->deep_count < VT_DEEP_FORMATS;
         i++) {
        if (fourcc == vt_wayland_formats[i].fourccs[blends(&chain->info)])
            target->deep_formats[target->deep_count++] = vt_wayland_formats[i].format;
    }
}

static const struct wl_shm_listener shm_listener = {on_shm_format};

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    struct wayland_chain *wayland = data;
    if (!wayland->shm && strcmp(interface, wl_shm_interface.name) == 0) {
        wayland->shm = wl_registry_bind(registry, name, &wl_shm_interface, 1);
        if (wayland->shm)
            wl_shm_add_listener(wayland->shm, &shm_listener, wayland->timing.chain);
    }
    if (strcmp(interface, "wp_linux_drm_syncobj_manager_v1") == 0)
        wayland->syncobj_global = (struct vt_wayland_syncobj_global){registry, name};
    vt_wayland_dmabuf_bind(&wayland->dmabuf, registry, name, interface, version);
    vt_wayland_timing_bind(&wayland->timing, registry, name, interface);
}

static void on_global_remove(void *data, struct wl_registry *registry, uint32_t name)
{
}

static void on_release(void *data, struct wl_buffer *proxy)
{
    struct wayland_buffer *buffer = data;
    /* With a release point, this event means nothing. */
    if (!buffer->chain->commits_early)
        vt_swapchain_reclaim(buffer->chain, buffer->image, VT_IMAGE_SHOWN);
}

static void on_frame(void *data, struct wl_callback *callback, uint32_t time)
{
    struct wayland_chain *wayland = data;
    wl_callback_destroy(callback);
    wayland->frame = NULL;
    wayland->is_hidden = false;
}

static const struct wl_registry_listener registry_listener = {on_global, on_global_remove};
static const struct wl_buffer_listener buffer_listener = {on_release};
static const struct wl_callback_listener frame_listener = {on_frame};

static void *wrap(struct wayland_chain *wayland, void *proxy)
{
    void *wrapper = wl_proxy_create_wrapper(proxy);
    if (wrapper)
        wl_proxy_set_queue(wrapper, wayland->queue);
    return wrapper;
}

static VkResult bind_globals(struct wayland_chain *wayland)
{
    struct wl_display *display = wrap(wayland, wayland->display);
    if (!display)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    wayland->registry = wl_display_get_registry(display);
    wl_proxy_wrapper_destroy(display);
    if (!wayland->registry)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    wl_registry_add_listener(wayland->registry, &registry_listener, wayland);
    bool answered = wl_display_roundtrip_queue(wayland->display, wayland->queue) >= 0;
    return answered && wayland->shm ? VK_SUCCESS : VK_ERROR_SURFACE_LOST_KHR;
}

static VkResult negotiate(struct vt_swapchain *chain, const VkIcdSurfaceBase *base,
                          const VkSwapchainCreateInfoKHR *info, struct vt_frame_target *target)
{
    const VkIcdSurfaceWayland *surface = (const void *)base;
    struct wayland_chain *wayland =
        vt_zalloc(&chain->alloc, sizeof(*wayland) + chain->image_count * sizeof(struct wayland_buffer),
                  VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!wayland)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    chain->native = wayland;
    chain->shows_in_call = true;
    chain->lends_frames = true;
    vt_wayland_syncobj_evict(surface->surface);

    wayland->display = surface->display;
    wayland->queue = wl_display_create_queue(surface->display);
    wayland->surface = wayland->queue ? wrap(wayland, surface->surface) : NULL;
    if (!wayland->surface)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    wayland->dmabuf = (struct vt_wayland_dmabuf){chain, wayland->display, wayland->queue, blends(info)};
    wayland->timing.chain = chain;
    wayland->timing.display = wayland->display;
    VkResult result = bind_globals(wayland);
    if (result == VK_SUCCESS)
        vt_wayland_dmabuf_negotiate(&wayland->dmabuf, target);
    /* For wl_shm's formats. */
    if (result == VK_SUCCESS && vt_format_find(info->imageFormat)->depth > 8)
        wl_display_roundtrip_queue(wayland->display, wayland->queue);
    return result;
}

static struct wl_buffer *create_shm_buffer(struct vt_swapchain *chain, struct vt_pixels *pixels,
                                           bool has_alpha)
{
    struct wayland_chain *wayland = chain->native;
    if (!vt_pixels_share(pixels) || !vt_wayland_can_send(pixels->fd)) {
        vt_tell("cannot share a frame with the compositor (%m); check ulimit -n and the free memory");
        return NULL;
    }
    struct wl_shm_pool *pool = wl_shm_create_pool(wayland->shm, pixels->fd, pixels->size);
    if (!pool)
        return NULL;
    uint32_t index = vt_wayland_format_of(chain);
    uint32_t format = has_alpha ? WL_SHM_FORMAT_ARGB8888 : WL_SHM_FORMAT_XRGB8888;
    if (index > VT_WAYLAND_XBGR)
        format = vt_wayland_formats[index].fourccs[has_alpha];
    struct wl_buffer *buffer =
        wl_shm_pool_create_buffer(pool, 0, chain->extent.width, chain->extent.height, pixels->stride, format);
    wl_shm_pool_destroy(pool);
    /* That closes the copy. */
    wl_display_flush(wayland->display);
    return buffer;
}

static void destroy_buffers(struct vt_swapchain *chain)
{
    struct wayland_chain *wayland = chain->native;
    for (uint32_t i = 0; i < chain->image_count; i++) {
        if (wayland->buffers[i].proxy)
            wl_buffer_destroy(wayland->buffers[i].proxy);
        wayland->buffers[i].proxy = NULL;
    }
}

/* Failure leaves none. */
static bool create_buffers(struct vt_swapchain *chain, bool has_alpha)
{
    struct wayland_chain *wayland = chain->native;
    for (uint32_t i = 0; i < chain->image_count; i++) {
        struct wayland_buffer *buffer = &wayland->buffers[i];
        buffer->chain = chain;
        buffer->image = &chain->images[i];
        if (chain->has_dma_bufs)
            buffer->proxy = vt_wayland_dmabuf_create_buffer(&wayland->dmabuf, buffer->image);
        else
            buffer->proxy = create_shm_buffer(chain, &buffer->image->pixels, has_alpha);
        if (!buffer->proxy) {
            destroy_buffers(chain);
            return false;
        }
        wl_buffer_add_listener(buffer->proxy, &buffer_listener, buffer);
    }
    return true;
}

static VkResult open_chain(struct vt_swapchain *chain, const VkIcdSurfaceBase *base,
                           const VkSwapchainCreateInfoKHR *info)
{
    struct wayland_chain *wayland = chain->native;
    chain->has_dma_bufs = chain->target.takes_dma_bufs;
    if (chain->has_dma_bufs && create_buffers(chain, blends(info))) {
        if (wayland->syncobj_global.registry)
            wayland->syncobj = vt_wayland_syncobj_create(chain, wayland->syncobj_global,
                                                         ((const VkIcdSurfaceWayland *)base)->surface);
        chain->commits_early = wayland->syncobj != NULL;
        chain->shows_in_call = !chain->commits_early;
        return VK_SUCCESS;
    }
    chain->has_dma_bufs = false;
    if (!create_buffers(chain, blends(info)))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    return connection_status(wayland->display);
}

static void close_chain(struct vt_swapchain *chain)
{
    struct wayland_chain *wayland = chain->native;
    if (wayland->syncobj)
        vt_wayland_syncobj_destroy(wayland->syncobj);
    destroy_buffers(chain);
    vt_wayland_dmabuf_fini(&wayland->dmabuf);
    vt_wayland_timing_fini(&wayland->timing);
    if (wayland->frame)
        wl_callback_destroy(wayland->frame);
    if (wayland->shm)
        wl_shm_destroy(wayland->shm);
    if (wayland->registry)
        wl_registry_destroy(wayland->registry);
    if (wayland->surface)
        wl_proxy_wrapper_destroy(wayland->surface);
    if (wayland->queue)
        wl_event_queue_destroy(wayland->queue);
    wl_display_flush(wayland->display);
    vt_free(&chain->alloc, wayland);
}

/* The compositor is the mailbox: it shows the latest commit, and releases those that it has passed over.
 *
 * A barrier alone paces only a hidden window. Weston 16 holds a commit that waits at one against a later
 * acknowledgement of another size, and ends the program. */
static VkResult await_refresh(struct vt_swapchain *chain, VkPresentModeKHR mode)
{
    struct wayland_chain *wayland = chain->native;
    if (!vt_mode_queues(mode) || (wayland->is_hidden && vt_wayland_timing_paces(&wayland->timing)))
        return VK_SUCCESS;
    uint64_t deadline = vt_deadline(VT_HIDDEN_PERIOD);
    VkResult result = VK_SUCCESS;
    for (uint64_t now = vt_now(); wayland->frame && result == VK_SUCCESS && now < deadline; now = vt_now())
        result = pump(wayland, deadline - now);
    wayland->is_hidden = wayland->frame;
    return result;
}

static VkResult attach_and_commit(struct vt_swapchain *chain, const struct vt_swapchain_image *image)
{
    struct wayland_chain *wayland = chain->native;
    struct wayland_buffer *buffer = &wayland->buffers[image - chain->images];

    wl_surface_attach(wayland->surface, buffer->proxy, 0, 0);

    const struct virtio_gpu_rect *damage = &image->damage;
    if (wl_surface_get_version(wayland->surface) >= WL_SURFACE_DAMAGE_BUFFER_SINCE_VERSION)
        wl_surface_damage_buffer(wayland->surface, damage->x, damage->y, damage->width, damage->height);
    else
        wl_surface_damage(wayland->surface, 0, 0, INT32_MAX, INT32_MAX);

    vt_wayland_timing_prepare(&wayland->timing, wayland->surface, image);
    if (!wayland->frame) {
        wayland->frame = wl_surface_frame(wayland->surface);
        if (wayland->frame)
            wl_callback_add_listener(wayland->frame, &frame_listener, wayland);
    }
    wl_surface_commit(wayland->surface);
    wl_display_flush(wayland->display);
    return pump(wayland, 0);
}

static VkResult commit_early(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    struct wayland_chain *wayland = chain->native;
    VkResult result = await_refresh(chain, image->mode);
    if (result != VK_SUCCESS)
        return result;
    if (!vt_wayland_syncobj_set_points(wayland->syncobj, image))
        return VK_ERROR_OUT_OF_DATE_KHR;
    return attach_and_commit(chain, image);
}

static VkResult show(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    struct wayland_chain *wayland = chain->native;
    if (chain->commits_early) {
        vt_wayland_syncobj_signal(wayland->syncobj, image);
        return VK_SUCCESS;
    }
    /* A compositor may read any part of a buffer, damaged or not. */
    if (!chain->has_dma_bufs)
        vt_pixels_update(&image->pixels, 0, chain->extent.height);
    return attach_and_commit(chain, image);
}

static VkResult collect(struct vt_swapchain *chain, uint64_t timeout)
{
    struct wayland_chain *wayland = chain->native;
    if (!chain->commits_early)
        return pump(wayland, timeout);
    /* A commit may still be waiting for room in the socket. */
    VkResult result = pump(wayland, 0);
    vt_wayland_syncobj_collect(wayland->syncobj, timeout);
    return result;
}

const struct vt_platform vt_wayland_platform = {
    .slot = VT_SLOT_WAYLAND,
    .describe = describe,
    .find_stages = find_stages,
    .negotiate = negotiate,
    .open = open_chain,
    .close = close_chain,
    .commit = commit_early,
    .show = show,
    .await_refresh = await_refresh,
    .collect = collect,
    .listen = listen_for_feedback,
};

static VKAPI_ATTR VkResult VKAPI_CALL create_surface(VkInstance instance,
                                                     const VkWaylandSurfaceCreateInfoKHR *info,
                                                     const VkAllocationCallbacks *allocator,
                                                     VkSurfaceKHR *out)
{
    const VkIcdSurfaceWayland surface = {{VK_ICD_WSI_PLATFORM_WAYLAND}, info->display, info->surface};
    return vt_surface_create(instance, &surface, sizeof(surface), allocator, out);
}

static VKAPI_ATTR VkBool32 VKAPI_CALL supports(VkPhysicalDevice physical, uint32_t family,
                                               struct wl_display *display)
{
    return family == vt_wsi_of(physical)->present_family;
}

const struct vt_proc vt_wayland_procs[] = {
    {"vkCreateWaylandSurfaceKHR", VT_PROC_INSTANCE, (PFN_vkVoidFunction)create_surface},
    {"vkGetPhysicalDeviceWaylandPresentationSupportKHR", VT_PROC_PHYSICAL_DEVICE,
     (PFN_vkVoidFunction)supports},
    {0},
};
