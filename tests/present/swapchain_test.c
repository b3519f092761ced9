/* A swapchain's life: its extensions, resizing, succession, and the loss of its window, server or host. */
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#include <vitrine/full_screen_exclusive.h>
#include <xcb/xcb.h>

#include "tests/present/support/stage.h"
#include "tests/support/wsi/stall.h"

#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define SIZE ((VkExtent2D){50, 40})

/* libxcb never frees the event queues of a connection that has died. */
__attribute__((visibility("default"))) const char *__lsan_default_suppressions(void);
const char *__lsan_default_suppressions(void)
{
    return "leak:xcb_register_for_special_xge";
}

static struct vt_test_desktop *xvfb, *weston;
static struct vt_stage stage;
static const struct vt_gpu *const gpu = &stage.gpu;
static struct vt_scene scene;
static struct vt_presenter *const presenter = &scene.presenter;

static enum vt_window_kind xcb = VT_WINDOW_XCB, xlib = VT_WINDOW_XLIB, wayland = VT_WINDOW_WAYLAND,
                           headless = VT_WINDOW_HEADLESS, plane = VT_WINDOW_PLANE;

static int open_scene(void **state)
{
    enum vt_window_kind kind = *(enum vt_window_kind *)*state;
    vt_scene_init(&scene, gpu, kind, kind == VT_WINDOW_WAYLAND ? weston : xvfb, SIZE, FIFO);
    return 0;
}

static int close_scene(void **state)
{
    /* No error or event of the driver's may reach the application's queue. */
    if (scene.window.kind == VT_WINDOW_XCB)
        assert_null(xcb_poll_for_event(scene.window.connection));
    vt_scene_fini(&scene);
    return 0;
}

static VkResult show(uint32_t seed)
{
    return vt_presenter_show(presenter, (struct vt_pattern){seed}, NULL);
}

static void show_and_check(uint32_t seed)
{
    VT_CHECK(show(seed));
    if (scene.window.kind == VT_WINDOW_HEADLESS || scene.window.kind == VT_WINDOW_PLANE)
        VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
    else
        vt_scene_expect(&scene, (struct vt_pattern){seed});
}

static uint32_t acquire_and_draw(struct vt_presenter *from, uint32_t seed)
{
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(from, VT_GPU_TIMEOUT, &index));
    vt_presenter_draw(from, index, (struct vt_pattern){seed});
    return index;
}

static void presenting_needs_neither_rendering_nor_a_round_trip(void **state)
{
    /* The first use of each image allocates, which does take the host. */
    for (uint32_t seed = 0; seed < presenter->image_count; seed++)
        show_and_check(seed);
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    const VkSwapchainPresentFenceInfoEXT fenced = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_EXT, NULL,
                                                   1, &fence};
    VT_CHECK(vkQueueWaitIdle(gpu->queue));

    vt_signal_host(stage.host, "vitrine-worker", SIGSTOP);
    VkResult presented = vt_presenter_show(presenter, (struct vt_pattern){9}, &fenced);
    VkResult shown = vt_presenter_wait(presenter, 20 * VT_MS);
    VkResult signalled = vkGetFenceStatus(gpu->device, fence);
    vt_signal_host(stage.host, "vitrine-worker", SIGCONT);
    VT_CHECK(presented);
    VT_EXPECT(VK_TIMEOUT, shown);
    VT_EXPECT(VK_NOT_READY, signalled);

    VT_CHECK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, VT_GPU_TIMEOUT));
    vt_scene_expect(&scene, (struct vt_pattern){9});
    vkDestroyFence(gpu->device, fence, NULL);
}

static VkResult acquire_with_fence(uint64_t timeout, uint32_t *index)
{
    const VkAcquireNextImageInfoKHR info = {VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR,
                                            .swapchain = presenter->swapchain, .timeout = timeout,
                                            .fence = vt_gpu_create_fence(gpu, 0), .deviceMask = 1};
    VkResult result = vkAcquireNextImage2KHR(gpu->device, &info, index);
    if (result == VK_SUCCESS)
        VT_CHECK(vkWaitForFences(gpu->device, 1, &info.fence, VK_TRUE, VT_GPU_TIMEOUT));
    else
        VT_EXPECT(VK_NOT_READY, vkGetFenceStatus(gpu->device, info.fence));
    vkDestroyFence(gpu->device, info.fence, NULL);
    return result;
}

static void release(const uint32_t *indices, uint32_t count)
{
    const VkReleaseSwapchainImagesInfoEXT info = {VK_STRUCTURE_TYPE_RELEASE_SWAPCHAIN_IMAGES_INFO_EXT, NULL,
                                                  presenter->swapchain, count, indices};
    VT_CHECK(VT_DEVICE_PROC(gpu, vkReleaseSwapchainImagesEXT)(gpu->device, &info));
}

static void released_images_can_be_acquired_again(void **state)
{
    uint32_t held[3], index;
    for (uint32_t i = 0; i < 3; i++)
        VT_CHECK(acquire_with_fence(0, &held[i]));
    assert_int_equal(1u << held[0] | 1u << held[1] | 1u << held[2], 7);
    VT_EXPECT(VK_NOT_READY, acquire_with_fence(0, &index));
    uint64_t start = vt_now();
    VT_EXPECT(VK_TIMEOUT, acquire_with_fence(10 * VT_MS, &index));
    assert_true(vt_now() - start >= 10 * VT_MS);

    release(&held[1], 1);
    VT_CHECK(acquire_with_fence(0, &index));
    assert_int_equal(index, held[1]);
    release(held, 3);
    for (uint32_t seed = 0; seed < 4; seed++)
        show_and_check(seed);
}

static void show_without_id(uint32_t seed)
{
    const uint32_t index = acquire_and_draw(presenter, seed);
    const VkPresentInfoKHR info = {VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                   NULL,
                                   1,
                                   &presenter->slots[index].drawn,
                                   1,
                                   &presenter->swapchain,
                                   &index};
    VT_CHECK(vkQueuePresentKHR(gpu->queue, &info));
}

/* Such presents do not wake the swapchain's thread. The last ones are still queued when it is destroyed. */
static void images_come_back_from_presents_without_ids(void **state)
{
    for (uint32_t seed = 0; seed < 2 * presenter->image_count; seed++)
        show_without_id(seed);
    VT_CHECK(vkQueueWaitIdle(gpu->queue));

    uint32_t index;
    vt_signal_host(stage.host, "vitrine-worker", SIGSTOP);
    for (uint32_t seed = 0; seed < presenter->image_count; seed++)
        show_without_id(seed);
    VkResult polled = vt_presenter_acquire(presenter, 0, &index);
    VkResult awaited = vt_presenter_acquire(presenter, 10 * VT_MS, &index);
    vt_signal_host(stage.host, "vitrine-worker", SIGCONT);
    VT_EXPECT(VK_NOT_READY, polled);
    VT_EXPECT(VK_TIMEOUT, awaited);

    show_and_check(1);
    vt_presenter_fini(presenter);
    vt_presenter_init(presenter, gpu, presenter->info);
    show_without_id(2);
    show_without_id(3);
}

static void polling_for_an_image_makes_progress(void **state)
{
    presenter->info.presentMode = VK_PRESENT_MODE_MAILBOX_KHR;
    vt_scene_recreate(&scene, presenter->info);
    for (uint32_t seed = 0; seed < 20; seed++) {
        uint32_t index;
        VT_TEST_WAIT_UNTIL(vt_presenter_acquire(presenter, 0, &index) == VK_SUCCESS);
        vt_presenter_draw(presenter, index, (struct vt_pattern){seed});
        VT_CHECK(vt_presenter_present(presenter, index, NULL));
    }
    vt_scene_expect(&scene, (struct vt_pattern){19});
}

static void a_resized_window_needs_a_new_swapchain(void **state)
{
    show_and_check(1);
    uint32_t index = acquire_and_draw(presenter, 2);
    vt_window_resize(&scene.window, (VkExtent2D){91, 33});
    VT_EXPECT(VK_SUBOPTIMAL_KHR, vt_presenter_present(presenter, index, NULL));
    VT_EXPECT(VK_SUBOPTIMAL_KHR, show(3));

    /* The same holds if it was resized between the query and the swapchain's creation. */
    VkSwapchainCreateInfoKHR stale = vt_swapchain_describe(&scene.window, VT_STAGE_FORMAT, FIFO);
    vt_window_resize(&scene.window, (VkExtent2D){20, 70});
    vt_scene_recreate(&scene, stale);
    VT_EXPECT(VK_SUBOPTIMAL_KHR, show(4));

    vt_scene_recreate(&scene, vt_swapchain_describe(&scene.window, VT_STAGE_FORMAT, FIFO));
    show_and_check(5);
}

static void a_wayland_surface_takes_its_swapchains_size(void **state)
{
    show_and_check(1);
    presenter->info.imageExtent = (VkExtent2D){91, 33};
    presenter->info.compositeAlpha = VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR;
    vt_scene_recreate(&scene, presenter->info);
    show_and_check(2);
}

static void a_retired_swapchain_is_out_of_date(void **state)
{
    VT_CHECK(show(1));
    uint32_t index = acquire_and_draw(presenter, 2);
    struct vt_presenter old = *presenter;
    presenter->info.oldSwapchain = old.swapchain;
    vt_presenter_init(presenter, gpu, presenter->info);
    VT_CHECK(vt_presenter_wait(&old, VT_GPU_TIMEOUT));
    show_and_check(3);

    /* The refused present still signals its fence. */
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    const VkSwapchainPresentFenceInfoEXT fenced = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_EXT, NULL,
                                                   1, &fence};
    VT_EXPECT(VK_ERROR_OUT_OF_DATE_KHR, vt_presenter_present(&old, index, &fenced));
    VT_CHECK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, VT_GPU_TIMEOUT));
    VT_EXPECT(VK_ERROR_OUT_OF_DATE_KHR, vt_presenter_wait(&old, VT_GPU_TIMEOUT));
    VT_EXPECT(VK_ERROR_OUT_OF_DATE_KHR, vt_presenter_acquire(&old, VT_GPU_TIMEOUT, &index));
    vkDestroyFence(gpu->device, fence, NULL);
    vt_presenter_fini(&old);
    show_and_check(4);
}

static void expect_surface_lost(void)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t frame = 0; frame < 8 && result >= 0; frame++)
        result = show(frame);
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR, result);
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR, vt_query_capabilities(gpu, scene.window.surface, FIFO, NULL));

    VkSwapchainKHR successor;
    presenter->info.oldSwapchain = presenter->swapchain;
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR,
              vkCreateSwapchainKHR(gpu->device, &presenter->info, NULL, &successor));
}

static void a_destroyed_window_loses_the_surface(void **state)
{
    show_and_check(1);
    vt_window_destroy_native(&scene.window);
    expect_surface_lost();
}

static void a_dead_server_loses_the_surface(void **state)
{
    enum vt_window_kind kind = *(enum vt_window_kind *)*state;
    struct vt_test_desktop *doomed = kind == VT_WINDOW_WAYLAND
                                         ? vt_test_weston_start(100, 100, NULL)
                                         : vt_test_xvfb_start(100, 100, VT_ARGS("-extension", "GLX"));
    vt_scene_init(&scene, gpu, kind, doomed, SIZE, FIFO);
    show_and_check(1);
    vt_test_stop(doomed->process);
    expect_surface_lost();
}

static void a_stalled_server_times_the_acquire_out(void **state)
{
    show_and_check(1);
    vt_test_signal(scene.desktop->process, SIGSTOP);
    uint32_t index, seed = 2;
    VkResult result;
    while ((result = vt_presenter_acquire(presenter, 50 * VT_MS, &index)) == VK_SUCCESS && seed < 50) {
        vt_presenter_draw(presenter, index, (struct vt_pattern){seed++});
        VT_CHECK(vt_presenter_present(presenter, index, NULL));
    }
    vt_test_signal(scene.desktop->process, SIGCONT);
    VT_EXPECT(VK_TIMEOUT, result);
    show_and_check(seed);
}

static void a_dead_host_loses_the_device(void **state)
{
    struct vt_stage doomed;
    vt_stage_init(&doomed, NULL, NULL, NULL);
    vt_scene_init(&scene, &doomed.gpu, VT_WINDOW_XCB, xvfb, SIZE, FIFO);
    show_and_check(1);
    uint32_t index = acquire_and_draw(presenter, 2);
    vt_test_host_stop(doomed.host);

    VkResult result = vt_presenter_present(presenter, index, NULL);
    VT_EXPECT(VK_ERROR_DEVICE_LOST, result == VK_SUCCESS ? vt_presenter_wait(presenter, UINT64_MAX) : result);
    VT_EXPECT(VK_ERROR_DEVICE_LOST, vt_presenter_acquire(presenter, UINT64_MAX, &index));
    vt_scene_fini(&scene);
    vt_stage_fini(&doomed);
    vt_test_set_env(stage.host->env);
}

static void a_forked_child_leaves_the_swapchain_alone(void **state)
{
    show_and_check(1);
    pid_t child = fork();
    if (!child) {
        alarm(VT_TEST_TIMEOUT);
        vt_presenter_fini(presenter);
        _exit(0);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    show_and_check(2);
}

static void one_present_serves_several_swapchains(void **state)
{
    struct vt_scene other, gone;
    vt_scene_init(&other, gpu, VT_WINDOW_WAYLAND, weston, SIZE, FIFO);
    vt_scene_init(&gone, gpu, VT_WINDOW_HEADLESS, NULL, SIZE, FIFO);
    struct vt_presenter retired = gone.presenter;
    struct vt_presenter *all[] = {presenter, &retired, &other.presenter};

    VkSwapchainKHR swapchains[3];
    VkSemaphore drawn[3];
    VkResult results[3];
    uint32_t indices[3];
    uint64_t ids[3];
    for (uint32_t i = 0; i < 3; i++) {
        swapchains[i] = all[i]->swapchain;
        indices[i] = acquire_and_draw(all[i], i);
        drawn[i] = all[i]->slots[indices[i]].drawn;
        ids[i] = ++all[i]->present_id;
    }
    gone.presenter.info.oldSwapchain = retired.swapchain;
    vt_presenter_init(&gone.presenter, gpu, gone.presenter.info);

    const VkPresentIdKHR with_ids = {VK_STRUCTURE_TYPE_PRESENT_ID_KHR, NULL, 3, ids};
    const VkPresentInfoKHR info = {
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &with_ids, 3, drawn, 3, swapchains, indices, results};
    VT_EXPECT(VK_ERROR_OUT_OF_DATE_KHR, vkQueuePresentKHR(gpu->queue, &info));
    assert_true(results[0] == VK_SUCCESS && results[1] == VK_ERROR_OUT_OF_DATE_KHR &&
                results[2] == VK_SUCCESS);
    vt_scene_expect(&scene, (struct vt_pattern){0});
    vt_scene_expect(&other, (struct vt_pattern){2});

    vt_presenter_fini(&retired);
    vt_scene_fini(&gone);
    vt_scene_fini(&other);
}

/* An image made with VkImageSwapchainCreateInfoKHR, over the memory of the swapchain's image `index`. */
static VkImage create_alias(uint32_t index)
{
    const VkImageSwapchainCreateInfoKHR like = {VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR, NULL,
                                                presenter->swapchain};
    VkImageCreateInfo info = vt_image_describe(SIZE, VT_STAGE_FORMAT, 0);
    info.pNext = &like;
    info.usage = presenter->info.imageUsage;
    VkImage image;
    VT_CHECK(vkCreateImage(gpu->device, &info, NULL, &image));

    const VkBindImageMemorySwapchainInfoKHR over = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR,
                                                    NULL, presenter->swapchain, index};
    VT_CHECK(vkBindImageMemory2(
        gpu->device, 1, &(VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &over, image}));
    return image;
}

static void drawing_to_an_alias_shows(void **state)
{
    for (uint32_t i = 0; i < presenter->image_count; i++)
        presenter->images[i] = create_alias(i);
    for (uint32_t seed = 0; seed < 3; seed++)
        show_and_check(seed);
    for (uint32_t i = 0; i < presenter->image_count; i++)
        vkDestroyImage(gpu->device, presenter->images[i], NULL);
}

/* Clears a UNORM swapchain's image through a view of `format`, and returns the colour on screen. */
static uint32_t clear_through_view(struct vt_presenter *owner, VkFormat format, VkClearColorValue color,
                                   const void *multisampling)
{
    uint32_t index = acquire_and_draw(owner, 0);
    const VkImageViewCreateInfo view = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                        .image = owner->images[index], .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                        .format = format,
                                        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VkRenderingAttachmentInfo attachment = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                            .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                            .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR, .clearValue.color = color};
    attachment.resolveMode = multisampling ? VK_RESOLVE_MODE_AVERAGE_BIT : VK_RESOLVE_MODE_NONE;
    VT_CHECK(vkCreateImageView(owner->gpu->device, &view, NULL, &attachment.imageView));

    VkCommandBuffer commands = vt_gpu_begin(owner->gpu);
    vt_cmd_transition(commands, view.image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
                      attachment.imageLayout);
    vkCmdBeginRendering(commands,
                        &(VkRenderingInfo){VK_STRUCTURE_TYPE_RENDERING_INFO, multisampling,
                                           .renderArea.extent = SIZE, .layerCount = 1,
                                           .colorAttachmentCount = 1, .pColorAttachments = &attachment});
    vkCmdEndRendering(commands);
    vt_cmd_transition(commands, view.image, VK_IMAGE_ASPECT_COLOR_BIT, attachment.imageLayout,
                      VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    vt_gpu_run(owner->gpu, commands);
    vkDestroyImageView(owner->gpu->device, attachment.imageView, NULL);

    VT_CHECK(vt_presenter_present(owner, index, NULL));
    VT_CHECK(vt_presenter_wait(owner, VT_GPU_TIMEOUT));
    return vt_test_image_pixel(vt_test_x11_capture(xvfb->name), 20, 20);
}

#ifdef VK_EXT_multisampled_render_to_swapchain
/* The host's validation layer fails this if the images lack their flag. */
static void a_swapchain_takes_multisampled_rendering(void **state)
{
    VkPhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT to_images = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_FEATURES_EXT,
        (void *)vt_presenter_gpu_options.features, VK_TRUE};
    const VkPhysicalDeviceMultisampledRenderToSwapchainFeaturesEXT to_swapchains = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTISAMPLED_RENDER_TO_SWAPCHAIN_FEATURES_EXT, &to_images, VK_TRUE};
    struct vt_gpu own = *gpu;
    vt_gpu_init_device(
        &own, &(struct vt_gpu_options){
                  .device_extensions = vt_test_join(vt_presenter_gpu_options.device_extensions,
                                                    VT_NAMES("VK_EXT_multisampled_render_to_single_sampled",
                                                             "VK_EXT_multisampled_render_to_swapchain")),
                  .features = &to_swapchains});
    struct vt_window window;
    vt_window_init(&window, &own, VT_WINDOW_XCB, xvfb->name, SIZE);
    VkSwapchainFlagsSurfaceCapabilitiesEXT flags = {
        VK_STRUCTURE_TYPE_SWAPCHAIN_FLAGS_SURFACE_CAPABILITIES_EXT};
    VT_CHECK(vt_query_capabilities(&own, window.surface, VK_PRESENT_MODE_FIFO_KHR, &flags));
    VkSwapchainCreateInfoKHR info =
        vt_swapchain_describe(&window, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR);
    info.flags = VK_SWAPCHAIN_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT;
    assert_true(flags.swapchainSupportedFlags & info.flags);

    struct vt_presenter owner;
    vt_presenter_init(&owner, &own, info);
    const VkMultisampledRenderToSingleSampledInfoEXT samples = {
        VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT, NULL, VK_TRUE,
        VK_SAMPLE_COUNT_4_BIT};
    assert_int_equal(
        clear_through_view(&owner, info.imageFormat, (VkClearColorValue){{1, 0, 1, 1}}, &samples), 0xff00ff);
    vt_presenter_fini(&owner);
    vt_window_fini(&window, &own);
    vt_gpu_fini_device(&own);
}
#endif

static void a_mutable_swapchain_encodes_srgb_only_through_an_srgb_view(void **state)
{
    const VkFormat formats[] = {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB};
    const VkImageFormatListCreateInfo views = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, NULL, 2,
                                               formats};
    presenter->info.flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR;
    presenter->info.pNext = &views;
    vt_scene_recreate(&scene, presenter->info);

    /* Linear 0.2 is 51 in 255, and 123.6 once it is encoded. */
    const VkClearColorValue color = {{1, 0, 0.2f, 1}};
    assert_int_equal(clear_through_view(presenter, formats[0], color, NULL), 0xff0000 + 51);
    assert_in_range(clear_through_view(presenter, formats[1], color, NULL), 0xff0000 + 123, 0xff0000 + 124);
}

static void only_a_plane_can_be_exclusive(void **state)
{
    const VkSurfaceFullScreenExclusiveInfoEXT controlled = {
        VK_STRUCTURE_TYPE_SURFACE_FULL_SCREEN_EXCLUSIVE_INFO_EXT, NULL,
        VK_FULL_SCREEN_EXCLUSIVE_APPLICATION_CONTROLLED_EXT};
    presenter->info.pNext = &controlled;
    vt_scene_recreate(&scene, presenter->info);

    VT_EXPECT(scene.window.kind == VT_WINDOW_PLANE ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED,
              VT_DEVICE_PROC(gpu, vkAcquireFullScreenExclusiveModeEXT)(gpu->device, presenter->swapchain));
    show_and_check(1);
    VT_CHECK(VT_DEVICE_PROC(gpu, vkReleaseFullScreenExclusiveModeEXT)(gpu->device, presenter->swapchain));
    show_and_check(2);
}

static void a_plane_has_one_swapchain_at_a_time(void **state)
{
    VkSwapchainKHR second;
    VT_EXPECT(VK_ERROR_NATIVE_WINDOW_IN_USE_KHR,
              vkCreateSwapchainKHR(gpu->device, &presenter->info, NULL, &second));

    struct vt_gpu rival;
    struct vt_window window;
    vt_gpu_init(&rival, &vt_presenter_gpu_options);
    vt_window_init(&window, &rival, VT_WINDOW_PLANE, NULL, SIZE);
    const VkSwapchainCreateInfoKHR info = vt_swapchain_describe(&window, VT_STAGE_FORMAT, FIFO);
    VT_EXPECT(VK_ERROR_NATIVE_WINDOW_IN_USE_KHR, vkCreateSwapchainKHR(rival.device, &info, NULL, &second));
    vt_window_fini(&window, &rival);
    vt_gpu_fini(&rival);
    show_and_check(1);
}

static void swapchains_leave_no_descriptor_or_mapping_behind(void **state)
{
    size_t descriptors = 0, mappings = 0;
    for (uint32_t round = 0; round < 25; round++) {
        vt_scene_recreate(&scene, presenter->info);
        VT_CHECK(show(round));
        VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
        if (round == 4) {
            descriptors = vt_test_count_fds(getpid());
            mappings = vt_test_count_mappings(getpid());
        }
    }
    assert_int_equal(vt_test_count_fds(getpid()), descriptors);
    /* Allocators map a little as they please; a leak would be a mapping a round. */
    assert_true(vt_test_count_mappings(getpid()) < mappings + 20);
}

/* As in vkcube --display_timing, whose compiler never fills a structure that has gone out of scope. */
static void garbage_ends_a_presents_chain(void **state)
{
    VkBaseInStructure garbage = {(VkStructureType)0xdeadbeef, (const void *)8};
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    const VkSwapchainPresentFenceInfoEXT fenced = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_EXT,
                                                   &garbage, 1, &fence};
    const VkBaseInStructure unknown = {(VkStructureType)1000999999, (const void *)&fenced};
    VT_CHECK(vt_presenter_show(presenter, (struct vt_pattern){1}, &unknown));
    VT_CHECK(vkWaitForFences(gpu->device, 1, &fence, true, VT_GPU_TIMEOUT));
    vt_scene_expect(&scene, (struct vt_pattern){1});
    vkDestroyFence(gpu->device, fence, NULL);
}

#define ON(kind, function)                                                                                   \
    {                                                                                                        \
#function " on " #kind, function, open_scene, close_scene, &(kind)                                   \
    }
#define ON_OWN_SERVER(kind, function)                                                                        \
    {                                                                                                        \
#function " on " #kind, function, NULL, close_scene, &(kind)                                         \
    }

int main(void)
{
    const struct CMUnitTest cases[] = {
        ON(xcb, presenting_needs_neither_rendering_nor_a_round_trip),
        ON(xcb, released_images_can_be_acquired_again),
        ON(wayland, released_images_can_be_acquired_again),
        ON(headless, released_images_can_be_acquired_again),
        ON(headless, images_come_back_from_presents_without_ids),
        ON(wayland, polling_for_an_image_makes_progress),
        ON(xcb, a_resized_window_needs_a_new_swapchain),
        ON(xlib, a_resized_window_needs_a_new_swapchain),
        ON(wayland, a_wayland_surface_takes_its_swapchains_size),
        ON(xcb, a_retired_swapchain_is_out_of_date),
        ON(wayland, a_retired_swapchain_is_out_of_date),
        ON(plane, a_retired_swapchain_is_out_of_date),
        ON(xcb, a_destroyed_window_loses_the_surface),
        ON(xlib, a_destroyed_window_loses_the_surface),
        ON_OWN_SERVER(xcb, a_dead_server_loses_the_surface),
        ON_OWN_SERVER(wayland, a_dead_server_loses_the_surface),
        ON(xcb, a_stalled_server_times_the_acquire_out),
        ON(wayland, a_stalled_server_times_the_acquire_out),
        cmocka_unit_test(a_dead_host_loses_the_device),
        ON(xcb, a_forked_child_leaves_the_swapchain_alone),
        ON(wayland, a_forked_child_leaves_the_swapchain_alone),
        ON(xcb, one_present_serves_several_swapchains),
        ON(xcb, garbage_ends_a_presents_chain),
        ON(xcb, drawing_to_an_alias_shows),
        ON(xcb, a_mutable_swapchain_encodes_srgb_only_through_an_srgb_view),
#ifdef VK_EXT_multisampled_render_to_swapchain
        cmocka_unit_test(a_swapchain_takes_multisampled_rendering),
#endif
        ON(xcb, only_a_plane_can_be_exclusive),
        ON(plane, only_a_plane_can_be_exclusive),
        ON(plane, a_plane_has_one_swapchain_at_a_time),
        ON(xcb, swapchains_leave_no_descriptor_or_mapping_behind),
        ON(wayland, swapchains_leave_no_descriptor_or_mapping_behind),
    };

    /* xcb raises it on the application's own thread when the server has gone. */
    signal(SIGPIPE, SIG_IGN);
    xvfb = vt_test_xvfb_start(160, 120, VT_ARGS("-extension", "GLX"));
    weston = vt_test_weston_start(160, 120, NULL);
    vt_stage_init(&stage, NULL, VT_STAGE_VALIDATION, xvfb->env);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
