/* The thread that shows one scanout on its host window or monitor. */
#include "host/display/presenter.h"

#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/display/frame.h"
#include "host/display/swapchain.h"

/* A window may change its size again while its swapchain is being made. */
#define MAX_SWAPCHAINS_PER_FRAME 3

struct work {
    bool stop;
    bool redraw;
    bool has_frame;
    struct vt_frame frame;
    int memfd; /* if the frame has pixels */
    VkDisplaySurfaceCreateInfoKHR plane;
};

struct vt_presenter {
    struct vt_presenter_start start;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct work work; /* under the lock */
    _Atomic bool has_ended;

    /* The thread's own. */
    VkDisplaySurfaceCreateInfoKHR plane;
    VkSurfaceKHR surface;
    struct vt_painter painter;
    struct vt_sink_swapchain swapchain;
    struct vt_frame_reader reader;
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

static void drop_surface(struct vt_presenter *presenter)
{
    const struct vt_wsi_driver *driver = presenter->start.driver;
    vt_sink_swapchain_fini(&presenter->swapchain, &presenter->painter);
    if (!presenter->start.window)
        driver->DestroySurfaceKHR(driver->base.instance, presenter->surface, NULL);
    presenter->surface = VK_NULL_HANDLE;
}

static void drop_all(struct vt_presenter *presenter)
{
    drop_surface(presenter);
    vt_painter_fini(&presenter->painter);
    vt_frame_reader_fini(&presenter->reader);
}

static VkResult keep_surface(struct vt_presenter *presenter, const VkDisplaySurfaceCreateInfoKHR *plane)
{
    const struct vt_wsi_driver *driver = presenter->start.driver;
    if (presenter->start.window) {
        presenter->surface = presenter->start.window->surface;
        return VK_SUCCESS;
    }
    if (presenter->surface && plane->displayMode == presenter->plane.displayMode &&
        plane->planeIndex == presenter->plane.planeIndex)
        return VK_SUCCESS;
    drop_surface(presenter);
    presenter->plane = *plane;
    VkSurfaceKHR surface;
    VkResult result = driver->CreateDisplayPlaneSurfaceKHR(driver->base.instance, plane, NULL, &surface);
    if (result == VK_SUCCESS)
        presenter->surface = surface;
    return result;
}

static VkResult read_frame(struct vt_presenter *presenter, const struct work *work)
{
    struct vt_painter *painter = &presenter->painter;
    const struct vt_frame *frame = &work->frame;
    if (frame->width != painter->size.width || frame->height != painter->size.height) {
        vt_frame_reader_fini(&presenter->reader);
        VkResult result = vt_painter_resize(painter, (VkExtent2D){frame->width, frame->height});
        if (result != VK_SUCCESS)
            return result;
    }
    if (frame->width && !vt_frame_read(&presenter->reader, frame, work->memfd, painter->pixels))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    return VK_SUCCESS;
}

static VkResult keep_swapchain(struct vt_presenter *presenter)
{
    struct vt_window *window = presenter->start.window;
    struct vt_sink_swapchain *swapchain = &presenter->swapchain;
    VkExtent2D extent = presenter->plane.imageExtent;
    if (window) {
        struct vt_window_size size = window->connection->system->take_size(window);
        extent = (VkExtent2D){size.width, size.height};
    }
    if (swapchain->handle && swapchain->asked.width == extent.width &&
        swapchain->asked.height == extent.height)
        return VK_SUCCESS;
    vt_sink_swapchain_fini(swapchain, &presenter->painter);
    if (window)
        pthread_mutex_lock(&window->surface_lock);
    VkResult result =
        vt_sink_swapchain_init(swapchain, &presenter->painter, presenter->surface, extent, window);
    if (window)
        pthread_mutex_unlock(&window->surface_lock);
    return result;
}

static VkResult draw(struct vt_presenter *presenter)
{
    VkResult result = VK_ERROR_OUT_OF_DATE_KHR;
    for (int i = 0; result == VK_ERROR_OUT_OF_DATE_KHR && i < MAX_SWAPCHAINS_PER_FRAME; i++) {
        result = keep_swapchain(presenter);
        if (result == VK_SUCCESS)
            result = vt_sink_swapchain_show(&presenter->swapchain, &presenter->painter);
        if (result == VK_ERROR_OUT_OF_DATE_KHR)
            vt_sink_swapchain_fini(&presenter->swapchain, &presenter->painter);
    }
    /* The desktop will tell of the size that it settles on. */
    return result == VK_ERROR_OUT_OF_DATE_KHR && presenter->start.window ? VK_NOT_READY : result;
}

static VkResult perform(struct vt_presenter *presenter, struct work *work)
{
    if (!presenter->start.window && !work->plane.displayMode) {
        drop_all(presenter);
        return VK_NOT_READY;
    }
    VkResult result = keep_surface(presenter, &work->plane);
    if (result == VK_SUCCESS && !presenter->painter.device)
        result = vt_painter_init(&presenter->painter, presenter->start.driver, presenter->surface);
    if (result == VK_SUCCESS && work->has_frame)
        result = read_frame(presenter, work);
    give_back(presenter, work);
    return result == VK_SUCCESS ? draw(presenter) : result;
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

static struct work await_work(struct vt_presenter *presenter, bool is_overdue)
{
    struct work *next = &presenter->work;
    pthread_mutex_lock(&presenter->lock);
    while (!is_overdue && !next->stop && !next->redraw && !next->has_frame)
        pthread_cond_wait(&presenter->wake, &presenter->lock);
    struct work work = *next;
    next->redraw = next->has_frame = false;
    pthread_mutex_unlock(&presenter->lock);
    return work;
}

static void *run(void *data)
{
    struct vt_presenter *presenter = data;
    struct work work = await_work(presenter, false);
    while (!work.stop) {
        VkResult result = perform(presenter, &work);
        give_back(presenter, &work);
        if (result < 0)
            recover(presenter, result);
        else if (result == VK_SUCCESS)
            presenter->last_failure = VK_SUCCESS;
        work = await_work(presenter, result == VK_TIMEOUT);
    }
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
    pthread_mutex_init(&presenter->lock, NULL);
    pthread_cond_init(&presenter->wake, NULL);
    if (!pthread_create(&presenter->thread, NULL, run, presenter))
        return presenter;
    destroy(presenter);
    return NULL;
}

void vt_presenter_show(struct vt_presenter *presenter, const struct vt_frame *frame, int memfd,
                       const VkDisplaySurfaceCreateInfoKHR *plane)
{
    struct work *work = &presenter->work;
    pthread_mutex_lock(&presenter->lock);
    /* Only a device process that breaks the rules sends a frame before the last is back. */
    if (work->has_frame && work->frame.width)
        close(work->memfd);
    *work = (struct work){
        .stop = work->stop, .has_frame = true, .frame = *frame, .memfd = memfd, .plane = *plane};
    pthread_cond_signal(&presenter->wake);
    pthread_mutex_unlock(&presenter->lock);
}

void vt_presenter_redraw(struct vt_presenter *presenter, const VkDisplaySurfaceCreateInfoKHR *plane)
{
    pthread_mutex_lock(&presenter->lock);
    presenter->work.redraw = true;
    presenter->work.plane = *plane;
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
