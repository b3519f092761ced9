/* VK_EXT_display_control: a display's power, its vertical blanks, and hot-plugging. */
#include "guest/common/thread.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/display/catalog.h"
#include "guest/wsi/swapchain/swapchain.h"

/* The host raises a number for a change of displays, and wakes nobody. */
#define HOT_PLUG_NAP (20 * VT_MS)
/* A monitor's counter that has not moved for this long is not going to, as on a stalled host. */
#define COUNTER_PATIENCE (1000 * VT_MS)

struct display_event {
    struct vt_external_event base;
    struct vt_device *device;
    struct vt_plane *plane; /* NULL for a hot-plug */
    uint64_t count;         /* of vertical blanks or of changes, when it was registered */
    uint64_t deadline;
};

/* ---- Power, with the plane's lock held ---- */

void vt_plane_drop_blank(struct vt_wsi *wsi, struct vt_plane *plane)
{
    if (!plane->blank.data)
        return;
    vt_scanout_forget(plane->scanout, &plane->blank);
    vt_transport_destroy_shmem(vt_context_transport(vt_wsi_context(wsi)), &plane->blank);
    plane->blank = (struct vt_shmem){0};
    vt_plane_remove_user(wsi, plane);
}

static bool keep_blank(struct vt_wsi *wsi, uint32_t scanout, struct vt_scanout_mode mode)
{
    struct vt_plane *plane = &wsi->displays->planes[scanout];
    struct vt_shmem blank;
    if (plane->blank.data)
        return true;
    if (vt_plane_add_user(wsi, scanout, -1) != VK_SUCCESS)
        return false;
    if (vt_transport_create_frame(vt_context_transport(vt_wsi_context(wsi)), mode.width, mode.height,
                                  &blank)) {
        vt_plane_remove_user(wsi, plane);
        return false;
    }
    plane->blank = blank;
    return true;
}

/* Only whoever has the screen can show a frame, so the state travels with one. A sink that has no power to
 * control shows that it is black. */
static bool show_blank(struct vt_wsi *wsi, struct vt_plane *plane, uint32_t refresh, enum vt_power power)
{
    struct vt_plane_frame frame = {&plane->blank, {plane->blank.width, plane->blank.height, refresh}};
    if (vt_scanout_takes_params(vt_context_transport(vt_wsi_context(wsi))))
        frame.params = (struct vt_frame_params){
            .format = VK_FORMAT_B8G8R8A8_UNORM, .present_mode = VK_PRESENT_MODE_FIFO_KHR, .power = power};
    return vt_plane_show(plane, &frame, NULL) == 0;
}

static bool set_power(struct vt_wsi *wsi, uint32_t scanout, struct vt_scanout_mode mode, enum vt_power power)
{
    struct vt_plane *plane = &wsi->displays->planes[scanout];
    if (plane->last.shmem)
        mode = plane->last.mode;
    if (power != VT_POWER_ON && keep_blank(wsi, scanout, mode) && show_blank(wsi, plane, mode.refresh, power))
        return true;
    if (plane->blank.data && plane->last.shmem)
        vt_plane_show(plane, &plane->last, NULL);
    else if (plane->blank.data)
        show_blank(wsi, plane, mode.refresh, VT_POWER_ON);
    vt_plane_drop_blank(wsi, plane);
    return power == VT_POWER_ON;
}

VkResult vt_DisplayPowerControlEXT(VkDevice device, VkDisplayKHR display,
                                   const VkDisplayPowerInfoEXT *pDisplayPowerInfo)
{
    struct vt_wsi *wsi = ((struct vt_device *)device)->physical->wsi;
    struct vt_display_info info;
    struct vt_display_mode preferred;
    if (!vt_display_describe(wsi, display, &info, &preferred))
        return VK_ERROR_INITIALIZATION_FAILED;

    struct vt_plane *plane = &wsi->displays->planes[info.scanout];
    enum vt_power power = VT_POWER_ON;
    if (pDisplayPowerInfo->powerState == VK_DISPLAY_POWER_STATE_SUSPEND_EXT)
        power = VT_POWER_SUSPEND;
    else if (pDisplayPowerInfo->powerState == VK_DISPLAY_POWER_STATE_OFF_EXT)
        power = VT_POWER_OFF;
    pthread_mutex_lock(&plane->lock);
    bool is_set =
        set_power(wsi, info.scanout,
                  (struct vt_scanout_mode){preferred.width, preferred.height, preferred.refresh}, power);
    pthread_mutex_unlock(&plane->lock);
    /* The registry has no result for this, and Mesa gives the same. */
    return is_set ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED;
}

/* ---- Vertical blanks, with the plane's lock held ---- */

static uint64_t count_vblanks(struct vt_plane *plane)
{
    struct vt_vblank_clock *clock = &plane->clock;
    uint32_t reported = plane->scanout ? atomic_load(&vt_scanout_present_page(plane->scanout)->vblanks) : 0;
    uint64_t now = vt_now();
    if (reported && clock->reported) {
        clock->count += VT_MAX((int32_t)(reported - clock->reported), 0);
        clock->time = now;
    } else if (now > clock->time) {
        uint64_t periods = (now - clock->time) / clock->period;
        clock->count += periods;
        clock->time += periods * clock->period;
    }
    clock->reported = reported;
    return clock->count;
}

void vt_plane_note_refresh(struct vt_plane *plane, uint64_t time, uint64_t period)
{
    struct vt_vblank_clock *clock = &plane->clock;
    if (!clock->period)
        *clock = (struct vt_vblank_clock){.time = time, .period = period};
    count_vblanks(plane);
    clock->period = period;
    /* The last refresh that was counted moves to the nearest of the display's. */
    int64_t lag = (int64_t)(time - clock->time) % (int64_t)period;
    if (lag > (int64_t)period / 2)
        lag -= (int64_t)period;
    else if (lag < -(int64_t)period / 2)
        lag += (int64_t)period;
    clock->time += (uint64_t)lag;
}

VkResult vt_GetSwapchainCounterEXT(VkDevice device, VkSwapchainKHR swapchain,
                                   VkSurfaceCounterFlagBitsEXT counter, uint64_t *pCounterValue)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    if (vt_context_is_lost(chain->device->base.context))
        return VK_ERROR_DEVICE_LOST;
    if (!chain->platform->owns_screen || vt_swapchain_report(chain, VK_SUCCESS) < 0)
        return VK_ERROR_OUT_OF_DATE_KHR;
    struct vt_plane *plane = vt_plane_of_swapchain(chain);
    pthread_mutex_lock(&plane->lock);
    *pCounterValue = count_vblanks(plane);
    pthread_mutex_unlock(&plane->lock);
    return VK_SUCCESS;
}

/* ---- Events ---- */

static bool await_hot_plug(struct vt_external_event *base, uint64_t timeout)
{
    const struct display_event *event = (const void *)base;
    struct vt_context *context = event->device->base.context;
    if (timeout && vt_context_display_generation(context) == event->count)
        vt_sleep_until(vt_deadline(VT_MIN(timeout, HOT_PLUG_NAP)));
    return vt_context_display_generation(context) != event->count;
}

/* Returns 0 if it has come, and otherwise when to look again. */
static uint64_t look_for_vblank(const struct display_event *event)
{
    struct vt_plane *plane = event->plane;
    pthread_mutex_lock(&plane->lock);
    bool has_come = count_vblanks(plane) > event->count || vt_now() >= event->deadline;
    uint64_t next = plane->clock.reported ? vt_deadline(VT_MS / 2) : plane->clock.time + plane->clock.period;
    pthread_mutex_unlock(&plane->lock);
    return has_come ? 0 : next;
}

static bool await_vblank(struct vt_external_event *base, uint64_t timeout)
{
    const struct display_event *event = (const void *)base;
    uint64_t next = look_for_vblank(event);
    if (!next || !timeout)
        return !next;
    vt_sleep_until(VT_MIN(next, vt_deadline(timeout)));
    return !look_for_vblank(event);
}

static void destroy_event(struct vt_external_event *base)
{
    vt_free(&((struct display_event *)base)->device->alloc, base);
}

static VkResult create_fence(struct display_event model, const VkAllocationCallbacks *allocator,
                             VkFence *fence)
{
    VkDevice device = (VkDevice)model.device;
    const VkFenceCreateInfo info = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    if (VT_ENTRY(CreateFence)(device, &info, allocator, fence) != VK_SUCCESS)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    struct display_event *event =
        vt_zalloc(&model.device->alloc, sizeof(*event), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (event)
        *event = model;
    if (event && vt_fence_await_event(model.device, *fence, &event->base))
        return VK_SUCCESS;
    VT_ENTRY(DestroyFence)(device, *fence, allocator);
    *fence = VK_NULL_HANDLE;
    return VK_ERROR_OUT_OF_HOST_MEMORY;
}

VkResult vt_RegisterDeviceEventEXT(VkDevice device, const VkDeviceEventInfoEXT *pDeviceEventInfo,
                                   const VkAllocationCallbacks *pAllocator, VkFence *pFence)
{
    struct vt_device *self = (struct vt_device *)device;
    const struct display_event event = {
        {await_hot_plug, destroy_event}, self, .count = vt_context_display_generation(self->base.context)};
    return create_fence(event, pAllocator, pFence);
}

VkResult vt_RegisterDisplayEventEXT(VkDevice device, VkDisplayKHR display,
                                    const VkDisplayEventInfoEXT *pDisplayEventInfo,
                                    const VkAllocationCallbacks *pAllocator, VkFence *pFence)
{
    struct vt_device *self = (struct vt_device *)device;
    struct vt_wsi *wsi = self->physical->wsi;
    struct vt_display_info info;
    struct vt_display_mode preferred;
    if (!vt_display_describe(wsi, display, &info, &preferred))
        return VK_ERROR_INITIALIZATION_FAILED;

    struct vt_plane *plane = &wsi->displays->planes[info.scanout];
    pthread_mutex_lock(&plane->lock);
    plane->counts_vblanks = true;
    if (!plane->clock.period)
        vt_plane_note_refresh(plane, vt_now(), vt_period_of(VT_MAX(preferred.refresh, VT_MIN_REFRESH)));
    const struct display_event event = {{await_vblank, destroy_event},
                                        self,
                                        plane,
                                        count_vblanks(plane),
                                        vt_deadline(COUNTER_PATIENCE + plane->clock.period)};
    pthread_mutex_unlock(&plane->lock);
    return create_fence(event, pAllocator, pFence);
}
