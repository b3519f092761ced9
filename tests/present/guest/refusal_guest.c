/* In the guest: whatever a compositor offers or refuses, it gets the right picture in a form that it takes.
 */
#include <drm_fourcc.h>
#include <string.h>
#include <wayland-client.h>

#include "tests/present/support/scripted_compositor.h"
#include "tests/present/support/stats.h"

#define SIZE ((VkExtent2D){33, 21})
#define FRAMES 5u
#define RENDER_NODE "/dev/dri/renderD128"

struct negotiation {
    const char *name;
    struct vt_scripted_compositor_rules rules;
    unsigned attempts;
    uint32_t format; /* of the dma-bufs, or 0 for shared memory */
    uint64_t modifier;
};

static struct negotiation negotiations[] = {
    {"the render node gets linear frames as they are",
     {4, RENDER_NODE, .offers_linear = true, .offers_implicit = true, .offers_xbgr = true},
     3,
     DRM_FORMAT_XBGR8888,
     DRM_FORMAT_MOD_LINEAR},
    {"the primary node without XBGR gets them swapped by the GPU",
     {4, "/dev/dri/card0", .offers_linear = true},
     3,
     DRM_FORMAT_XRGB8888,
     DRM_FORMAT_MOD_LINEAR},
    {"version 3 without modifiers gets the implicit one",
     {3, .offers_implicit = true},
     3,
     DRM_FORMAT_XRGB8888,
     DRM_FORMAT_MOD_INVALID},
    {"a refused linear modifier gives way to the implicit one",
     {3, .offers_linear = true, .offers_implicit = true, .fails_linear = true},
     6,
     DRM_FORMAT_XRGB8888,
     DRM_FORMAT_MOD_INVALID},
    {"another device is never asked", {4, "/dev/null", .offers_linear = true}},
    {"version 2 is never asked", {2, .offers_linear = true}},
    {"a compositor with no format is never asked", {4, RENDER_NODE}},
    {"a refusal of the first buffer gives shared memory",
     {3, .offers_linear = true, .fails_linear = true},
     1},
    {"a refusal of the last XBGR buffer gives shared memory",
     {4, RENDER_NODE, .offers_linear = true, .offers_xbgr = true, .fails_after = 2},
     3},
};

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    struct vt_window *window = data;
    if (strcmp(interface, wl_compositor_interface.name) == 0)
        window->compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 1);
}

/* A bare surface, since that compositor has no shell. */
static void open_window(struct vt_window *window, const struct vt_gpu *gpu, int socket)
{
    static const struct wl_registry_listener listener = {.global = on_global};
    *window = (struct vt_window){VT_WINDOW_WAYLAND, SIZE, .wayland = wl_display_connect_to_fd(socket)};
    struct wl_registry *registry = wl_display_get_registry(window->wayland);
    wl_registry_add_listener(registry, &listener, window);
    vt_window_sync(window);
    wl_registry_destroy(registry);
    window->wl_surface = wl_compositor_create_surface(window->compositor);
    VT_CHECK(vt_window_create_surface(window, gpu->instance, NULL, &window->surface));
}

static void close_window(struct vt_window *window, const struct vt_gpu *gpu)
{
    vkDestroySurfaceKHR(gpu->instance, window->surface, NULL);
    wl_surface_destroy(window->wl_surface);
    wl_compositor_destroy(window->compositor);
    wl_display_disconnect(window->wayland);
}

static void negotiate(void **state)
{
    const struct negotiation *expected = *state;
    const VkFormat format = VK_FORMAT_R8G8B8A8_SRGB;
    int socket;
    struct vt_scripted_compositor *compositor =
        vt_scripted_compositor_start(expected->rules, SIZE.width, SIZE.height, &socket);
    const struct vt_scripted_compositor_record *record = vt_scripted_compositor_record(compositor);
    struct vt_stage stage;
    struct vt_window window;
    struct vt_presenter presenter;
    vt_stage_init_counting(&stage);
    open_window(&window, &stage.gpu, socket);
    vt_presenter_init(&presenter, &stage.gpu,
                      vt_swapchain_describe(&window, format, VK_PRESENT_MODE_FIFO_KHR));

    for (uint32_t seed = 0; seed < FRAMES; seed++) {
        VT_CHECK(vt_presenter_show(&presenter, (struct vt_pattern){seed}, NULL));
        vt_window_sync(&window);
        assert_null(vt_pattern_compare((struct vt_pattern){seed}, format, SIZE, record->picture));
    }
    assert_int_equal(record->attempts, expected->attempts);
    assert_int_equal(record->is_dma_buf, expected->format != 0);
    assert_int_equal(record->buffers, record->is_dma_buf ? presenter.image_count : 0);
    if (record->is_dma_buf) {
        assert_int_equal(record->format, expected->format);
        assert_int_equal(record->modifier, expected->modifier);
    }

    vt_presenter_fini(&presenter);
    close_window(&window, &stage.gpu);
    vt_scripted_compositor_stop(compositor);
    const struct vt_frame_counts counts = vt_stage_fini_counting(&stage);
    assert_int_equal(counts.shown, FRAMES);
    assert_int_equal(counts.copied, record->is_dma_buf ? 0 : FRAMES);
}

int main(void)
{
    struct CMUnitTest cases[VT_COUNT(negotiations)];
    for (size_t i = 0; i < VT_COUNT(cases); i++)
        cases[i] = (struct CMUnitTest){negotiations[i].name, negotiate, .initial_state = &negotiations[i]};
    return cmocka_run_group_tests(cases, NULL, NULL);
}
