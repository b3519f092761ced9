/* What swapchains take of a program's descriptors and threads and of the X server's clients, and what happens
 * when those run out. */
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/present/support/stage.h"

#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define SIZE ((VkExtent2D){50, 40})
#define MAX_FILES 128
/* The first 16 swapchains have an X connection of their own, which takes two. */
#define X11_DESCRIPTORS (16 * 2)

static struct vt_test_desktop *xvfb, *weston;
static struct vt_stage stage;
static const struct vt_gpu *const gpu = &stage.gpu;
static enum vt_window_kind xcb = VT_WINDOW_XCB, wayland = VT_WINDOW_WAYLAND, headless = VT_WINDOW_HEADLESS;

static const struct vt_test_desktop *desktop_of(enum vt_window_kind kind)
{
    return kind == VT_WINDOW_WAYLAND ? weston : xvfb;
}

/* More frames than there are images. */
static void show_and_check(struct vt_scene *scene)
{
    for (uint32_t seed = 0; seed <= 4; seed++)
        VT_CHECK(vt_presenter_show(&scene->presenter, (struct vt_pattern){seed}, NULL));
    if (scene->window.kind == VT_WINDOW_HEADLESS)
        VT_CHECK(vt_presenter_wait(&scene->presenter, VT_GPU_TIMEOUT));
    else
        vt_scene_expect(scene, (struct vt_pattern){4});
}

static void more_swapchains_take_no_more_descriptors(void **state)
{
    static struct vt_scene scenes[24];
    enum vt_window_kind kind = *(enum vt_window_kind *)*state;
    /* The second round shows that the first has given its connections back. */
    for (int round = 0; round < 2; round++) {
        assert_int_equal(vt_scenes_init(scenes, VT_COUNT(scenes), gpu, kind, desktop_of(kind), SIZE),
                         kind == VT_WINDOW_XCB ? X11_DESCRIPTORS : 0);
        show_and_check(&scenes[VT_COUNT(scenes) - 1]);
        for (size_t i = 0; i < VT_COUNT(scenes); i++)
            vt_scene_fini(&scenes[i]);
    }
}

/* Creates and destroys a swapchain while only `spare` descriptors are free. `*log` is what that printed. */
static VkResult create_with(uint32_t spare, const VkSwapchainCreateInfoKHR *info, const char **log)
{
    const char *path = vt_test_temp_path("log");
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    int saved = dup(STDERR_FILENO);
    struct rlimit usual;
    assert_true(file >= 0 && saved >= 0 && !getrlimit(RLIMIT_NOFILE, &usual));
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){MAX_FILES, usual.rlim_max}), 0);
    int fillers[MAX_FILES];
    uint32_t count = 0;
    for (int fd = dup(file); fd >= 0; fd = dup(file))
        fillers[count++] = fd;
    for (uint32_t i = 0; i < spare && count; i++)
        close(fillers[--count]);

    dup2(file, STDERR_FILENO);
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    VkResult result = vkCreateSwapchainKHR(gpu->device, info, NULL, &swapchain);
    vkDestroySwapchainKHR(gpu->device, swapchain, NULL);
    dup2(saved, STDERR_FILENO);

    setrlimit(RLIMIT_NOFILE, &usual);
    while (count)
        close(fillers[--count]);
    close(saved);
    close(file);
    *log = vt_test_read_file(path, NULL);
    return result;
}

static void a_lack_of_descriptors_is_told_and_harms_nothing(void **state)
{
    enum vt_window_kind kind = *(enum vt_window_kind *)*state;
    struct vt_scene scene = {desktop_of(kind)};
    vt_window_init(&scene.window, gpu, kind, scene.desktop->name, SIZE);
    const VkSwapchainCreateInfoKHR info = vt_swapchain_describe(&scene.window, VT_STAGE_FORMAT, FIFO);
    const uint32_t enough = info.minImageCount + 2;
    for (uint32_t spare = 0; spare <= enough; spare++) {
        const char *log;
        bool has_failed = create_with(spare, &info, &log) != VK_SUCCESS;
        if (spare == 0 || spare == enough)
            assert_int_equal(has_failed, spare == 0);
        assert_int_equal(vt_test_count_text(log, "\n"), has_failed);
        assert_int_equal(vt_test_count_text(log, "ulimit -n"), has_failed);
        vt_window_sync(&scene.window);
    }
    vt_presenter_init(&scene.presenter, gpu, info);
    show_and_check(&scene);
    vt_scene_fini(&scene);
}

static void without_a_thread_the_call_presents(void **state)
{
    enum vt_window_kind kind = *(enum vt_window_kind *)*state;
    pthread_attr_t usual, impossible;
    assert_int_equal(pthread_getattr_default_np(&usual), 0);
    pthread_attr_init(&impossible);
    pthread_attr_setstacksize(&impossible, SIZE_MAX / 8 * 7);
    assert_int_equal(pthread_setattr_default_np(&impossible), 0);
    struct vt_scene scene;
    vt_scene_init(&scene, gpu, kind, desktop_of(kind), SIZE, FIFO);
    assert_int_equal(pthread_setattr_default_np(&usual), 0);
    pthread_attr_destroy(&impossible);
    pthread_attr_destroy(&usual);
    show_and_check(&scene);
    vt_scene_fini(&scene);
}

#define ON(kind, function)                                                                                   \
    {                                                                                                        \
#function " on " #kind, function, NULL, NULL, &(kind)                                                \
    }

int main(void)
{
    const struct CMUnitTest cases[] = {
        ON(xcb, more_swapchains_take_no_more_descriptors),
        ON(wayland, more_swapchains_take_no_more_descriptors),
        ON(headless, more_swapchains_take_no_more_descriptors),
        ON(xcb, a_lack_of_descriptors_is_told_and_harms_nothing),
        ON(wayland, a_lack_of_descriptors_is_told_and_harms_nothing),
        ON(xcb, without_a_thread_the_call_presents),
        ON(headless, without_a_thread_the_call_presents),
    };
    xvfb = vt_test_xvfb_start(160, 120, VT_ARGS("-extension", "GLX"));
    weston = vt_test_weston_start(160, 120, NULL);
    vt_stage_init(&stage, NULL, NULL, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
