/* The thread that shows one scanout on its host window or monitor. */
#include "host/display/present/presenter.h"

#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/display/present/frame.h"
#include "host/display/present/frame_import.h"
#include "host/display/present/present_timing.h"

/* A window may change its size again while its swapchain is being made. */
#define MAX_SWAPCHAINS_PER_FRAME 3
/* How long a present is waited for. A hidden window's may never come. */
#define WINDOW_PATIENCE (1000 * VT_MS)
#define MONITOR_PATIENCE (5000 * VT_MS)

struct work {
    bool stop;
    bool redraw;
    bool has_frame;
    struct vt_frame frame;
    int memfd; /* if the frame has pixels */
    struct vt_monitor_view view;
};

struct vt_presenter {
    struct vt_presenter_start start;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct work work; /* under the lock */
    _Atomic bool has_ended;

    /* The thread's own. */
    struct vt_monitor_view view;
    VkSurfaceKHR surface;
    struct vt_blitter blitter;
    struct vt_sink_swapchain swapchain;
    struct vt_present_timing timing;
    struct vt_frame_import import;
    struct vt_frame frame; /* the latest */
    uint32_t power;
    uint32_t outdated_count; /* of presents in a row */
    VkResult last_failure;
};

static void give_back(const struct vt_presenter *presenter, struct work *work)
{
    if (!work->has_frame)
        return;
    if (work->frame.width)
        close(work->memfd);
    work->has_frame = false;
    vt_frame_return(presenter->start.link, presenter->start.scanout);
}

/* Any other sink stays on, and shows the black frame that comes with the state. */
static void set_power(struct vt_presenter *presenter, uint32_t power)
{
    static const VkDisplayPowerStateEXT states[] = {
        [VT_POWER_ON] = VK_DISPLAY_POWER_STATE_ON_EXT,
        [VT_POWER_SUSPEND] = VK_DISPLAY_POWER_STATE_SUSPEND_EXT,
        [VT_POWER_OFF] = VK_DISPLAY_POWER_STATE_OFF_EXT,
    };
    const struct vt_wsi_driver *driver = presenter->start.driver;
    if (power == presenter->power || !presenter->view.display || !driver->can[VT_WSI_FEATURE_DISPLAY_CONTROL])
        return;
    const VkDisplayPowerInfoEXT info = {VK_STRUCTURE_TYPE_DISPLAY_POWER_INFO_EXT, NULL, states[power]};
    driver->DisplayPowerControlEXT(presenter->blitter.device, presenter->view.display, &info);
    presenter->power = power;
}

static void drop_swapchain(struct vt_presenter *presenter)
{
    vt_present_timing_stop(&presenter->timing);
    vt_sink_swapchain_fini(&presenter->swapchain, &presenter->blitter);
}

static void drop_surface(struct vt_presenter *presenter)
{
    const struct vt_wsi_driver *driver = presenter->start.driver;
    set_power(presenter, VT_POWER_ON);
    drop_swapchain(presenter);
    if (!presenter->start.window)
        driver->DestroySurfaceKHR(driver->base.instance, presenter->surface, NULL);
    presenter->surface = VK_NULL_HANDLE;
}

static void drop_all(struct vt_presenter *presenter)
{
    drop_surface(presenter);
    vt_frame_import_fini(&presenter->import, &presenter->blitter);
    vt_blitter_fini(&presenter->blitter);
}

static VkResult keep_surface(struct vt_presenter *presenter, const struct vt_monitor_view *view)
{
    const struct vt_wsi_driver *driver = presenter->start.driver;
    if (presenter->start.window) {
        presenter->surface = presenter->start.window->surface;
        return VK_SUCCESS;
    }
    if (presenter->surface && view->plane.displayMode == presenter->view.plane.displayMode &&
        view->plane.planeIndex == presenter->view.plane.planeIndex)
        return VK_SUCCESS;
    drop_surface(presenter);
    presenter->view = *view;
    VkSurfaceKHR surface;
    VkResult result =
        driver->CreateDisplayPlaneSurfaceKHR(driver->base.instance, &view->plane, NULL, &surface);
    if (result == VK_SUCCESS)
        presenter->surface = surface;
    return result;
}

static VkResult keep_swapchain(struct vt_presenter *presenter)
{
    struct vt_window *window = presenter->start.window;
    const struct vt_frame_params *params = &presenter->frame.params;
    struct vt_sink_settings settings = {presenter->view.plane.imageExtent,
                                        {params->format, params->color_space},
                                        params->present_mode,
                                        !window && params->flags & VT_FRAME_COUNTS_VBLANKS};
    /* Nothing awaits a frame without parameters, and in MAILBOX a hidden window never blocks. */
    if (!params->format)
        settings.mode = window ? VK_PRESENT_MODE_MAILBOX_KHR : VK_PRESENT_MODE_FIFO_KHR;
    if (window) {
        struct vt_window_size size = window->connection->system->take_size(window);
        settings.extent = (VkExtent2D){size.width, size.height};
    }
    if (vt_sink_swapchain_serves(&presenter->swapchain, &settings))
        return VK_SUCCESS;
    vt_present_timing_stop(&presenter->timing);
    if (window)
        pthread_mutex_lock(&window->surface_lock);
    VkResult result =
        vt_sink_swapchain_adapt(&presenter->swapchain, &presenter->blitter, presenter->surface, &settings);
    if (window)
        pthread_mutex_unlock(&window->surface_lock);
    return result;
}

/* On swapchains that keep going out of date. A desktop will tell of the size that it settles on. */
static VkResult give_up(struct vt_presenter *presenter)
{
    presenter->outdated_count = 0;
    return presenter->start.window ? VK_NOT_READY : VK_ERROR_OUT_OF_DATE_KHR;
}

static VkResult paint(struct vt_presenter *presenter, const struct vt_blit_source *source)
{
    VkResult result = VK_ERROR_OUT_OF_DATE_KHR;
    for (int i = 0; result == VK_ERROR_OUT_OF_DATE_KHR && i < MAX_SWAPCHAINS_PER_FRAME; i++) {
        result = keep_swapchain(presenter);
        if (result == VK_SUCCESS)
            result = vt_sink_swapchain_blit(&presenter->swapchain, &presenter->blitter, source);
        if (result == VK_ERROR_OUT_OF_DATE_KHR)
            drop_swapchain(presenter);
    }
    return result == VK_ERROR_OUT_OF_DATE_KHR ? give_up(presenter) : result;
}

static VkResult present(struct vt_presenter *presenter)
{
    const struct vt_frame_params *params = &presenter->frame.params;
    VkResult result = vt_sink_swapchain_present(&presenter->swapchain, &presenter->blitter,
                                                params->flags & VT_FRAME_HAS_HDR ? &params->hdr : NULL);
    if (result == VK_ERROR_OUT_OF_DATE_KHR) {
        drop_swapchain(presenter);
        return ++presenter->outdated_count < MAX_SWAPCHAINS_PER_FRAME ? VK_TIMEOUT : give_up(presenter);
    }
    presenter->outdated_count = 0;
    if (result != VK_SUCCESS)
        return result;
    uint32_t refresh = presenter->view.refresh;
    vt_present_timing_begin(&presenter->timing, params->serial, refresh ? vt_period_of(refresh) : 0,
                            presenter->start.window ? WINDOW_PATIENCE : MONITOR_PATIENCE);
    set_power(presenter, params->power);
    return VK_SUCCESS;
}

/* VK_TIMEOUT: the frame is to be tried again. VK_NOT_READY: there is nowhere to show it. */
static VkResult perform(struct vt_presenter *presenter, struct work *work)
{
    if (work->has_frame)
        presenter->frame = work->frame;
    if (!presenter->start.window && !work->view.display) {
        drop_all(presenter);
        return VK_NOT_READY;
    }
    if (!work->has_frame && presenter->frame.width)
        return VK_TIMEOUT;

    struct vt_blit_source source = {0};
    VkResult result = keep_surface(presenter, &work->view);
    if (result == VK_SUCCESS && !presenter->blitter.device)
        result = vt_blitter_init(&presenter->blitter, presenter->start.driver, presenter->surface);
    if (result != VK_SUCCESS)
        return result;
    set_power(presenter, VT_POWER_ON);
    if (presenter->frame.width)
        result =
            vt_frame_import_take(&presenter->import, &presenter->blitter, &work->frame, work->memfd, &source);
    else
        vt_frame_import_fini(&presenter->import, &presenter->blitter);
    if (result == VK_SUCCESS)
        result = paint(presenter, &source);
    give_back(presenter, work);
    return result == VK_SUCCESS ? present(presenter) : result;
}

/* The next frame starts afresh, so a sink outlives a reset of the GPU or a switch of virtual terminals. */
static void recover(struct vt_presenter *presenter, VkResult failure)
{
    bool is_window = presenter->start.window;
    bool was_closed = is_window && failure == VK_ERROR_SURFACE_LOST_KHR;
    if (failure != presenter->last_failure && !was_closed)
        vt_log("cannot show scanout %u on its %s (VkResult %d); %s", presenter->start.scanout,
               is_window ? "window" : "monitor", failure,
               is_window ? "check that vkcube runs on this desktop"
                         : "check that it is plugged in and that no desktop holds it");
    presenter->last_failure = failure;
    drop_all(presenter);
}

/* With the lock. */
static bool has_work(const struct vt_presenter *presenter)
{
    const struct work *next = &presenter->work;
    return next->stop ||
           ((next->redraw || next->has_frame) && !vt_present_timing_holds_back(&presenter->timing));
}

static struct work await_work(struct vt_presenter *presenter)
{
    VkDisplayKHR display = presenter->power == VT_POWER_ON ? presenter->view.display : VK_NULL_HANDLE;
    struct work *next = &presenter->work;
    pthread_mutex_lock(&presenter->lock);
    for (bool follows = true; follows && !has_work(presenter);) {
        pthread_mutex_unlock(&presenter->lock);
        follows = vt_present_timing_step(&presenter->timing, display);
        pthread_mutex_lock(&presenter->lock);
    }
    while (!has_work(presenter))
        pthread_cond_wait(&presenter->wake, &presenter->lock);
    struct work work = *next;
    next->redraw = next->has_frame = false;
    pthread_mutex_unlock(&presenter->lock);
    return work;
}

static void work_on(struct vt_presenter *presenter, struct work *work)
{
    const struct vt_presenter_start *start = &presenter->start;
    uint32_t serial = work->has_frame ? work->frame.params.serial : 0;
    VkResult result = perform(presenter, work);
    give_back(presenter, work);
    if (result == VK_SUCCESS) {
        presenter->last_failure = VK_SUCCESS;
        return;
    }
    vt_frame_report(start->link, start->scanout, (struct vt_frame_feedback){serial});
    if (result == VK_TIMEOUT)
        vt_frame_request(start->link, start->scanout);
    else if (result < 0)
        recover(presenter, result);
}

static void *run(void *data)
{
    struct vt_presenter *presenter = data;
    struct work work = await_work(presenter);
    for (; !work.stop; work = await_work(presenter))
        work_on(presenter, &work);
    give_back(presenter, &work);
    drop_all(presenter);
    presenter->has_ended = true;
    eventfd_write(presenter->start.stopped, 1);
    return NULL;
}

static void destroy(struct vt_presenter *presenter)
{
    pthread_cond_destroy(&presenter->wake);
    pthread_mutex_destroy(&presenter->lock);
    free(presenter);
}

struct vt_presenter *vt_presenter_create(const struct vt_presenter_start *start)
{
    struct vt_presenter *presenter = calloc(1, sizeof(*presenter));
    if (!presenter)
        return NULL;
    presenter->start = *start;
    presenter->timing =
        (struct vt_present_timing){&presenter->blitter, &presenter->swapchain, start->link, start->scanout};
    pthread_mutex_init(&presenter->lock, NULL);
    pthread_cond_init(&presenter->wake, NULL);
    if (!pthread_create(&presenter->thread, NULL, run, presenter))
        return presenter;
    destroy(presenter);
    return NULL;
}

void vt_presenter_show(struct vt_presenter *presenter, const struct vt_frame *frame, int memfd,
                       const struct vt_monitor_view *view)
{
    struct work *work = &presenter->work;
    pthread_mutex_lock(&presenter->lock);
    /* Only a device process that breaks the rules sends a frame before the last is back. */
    if (work->has_frame && work->frame.width)
        close(work->memfd);
    *work =
        (struct work){.stop = work->stop, .has_frame = true, .frame = *frame, .memfd = memfd, .view = *view};
    pthread_cond_signal(&presenter->wake);
    pthread_mutex_unlock(&presenter->lock);
}

void vt_presenter_redraw(struct vt_presenter *presenter, const struct vt_monitor_view *view)
{
    pthread_mutex_lock(&presenter->lock);
    presenter->work.redraw = true;
    presenter->work.view = *view;
    pthread_cond_signal(&presenter->wake);
    pthread_mutex_unlock(&presenter->lock);
}

bool vt_presenter_stop(struct vt_presenter *presenter)
{
    pthread_mutex_lock(&presenter->lock);
    presenter->work.stop = true;
    pthread_cond_signal(&presenter->wake);
    pthread_mutex_unlock(&presenter->lock);
    if (!presenter->has_ended)
        return false;
    pthread_join(presenter->thread, NULL);
    destroy(presenter);
    return true;
}
