/* Who owns a context: children of fork(), and many devices of one instance. */
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/render/client/support/client.h"

#define DEVICES 300u /* more queues than the context page has serials */

/* A failed assertion in the child ends only the child. */
static void run_in_child(void (*run)(void *), void *data)
{
    fflush(NULL);
    pid_t child = fork();
    assert_true(child >= 0);
    if (!child) {
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        alarm(VT_TEST_TIMEOUT);
        run(data);
        _exit(0);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

struct belongings {
    struct vt_gpu gpu;
    struct vt_canvas canvas;
    struct vt_buffer marker;
};

static void clean_up(void *data)
{
    struct belongings *all = data;
    vt_buffer_fini(&all->marker, &all->gpu);
    vt_canvas_fini(&all->canvas);
    vt_gpu_fini(&all->gpu);
}

static void find_the_device_lost(void *data)
{
    struct belongings *all = data;
    VT_EXPECT(VK_ERROR_DEVICE_LOST, vt_canvas_render(&all->canvas, 0));
    /* The pool would clear these pages, which are the parent's. */
    vt_buffer_fini(&all->marker, &all->gpu);
    VkDeviceMemory memory;
    assert_true(vt_gpu_try_allocate(&all->gpu, 4, vt_gpu_memory_type(&all->gpu, UINT32_MAX, VT_MAPPED), NULL,
                                    &memory) < 0);
}

static void a_child_cannot_harm_its_parent(const struct vt_gpu *gpu)
{
    struct belongings all;
    vt_gpu_init(&all.gpu, NULL);
    vt_canvas_init(&all.canvas, &all.gpu);
    vt_buffer_init_from(&all.marker, &all.gpu, &(const uint32_t){7}, 4, 0);
    VT_CHECK(vt_canvas_render(&all.canvas, CANVAS_COLOR));
    run_in_child(clean_up, &all);
    run_in_child(find_the_device_lost, &all);
    VT_CHECK(vt_canvas_render(&all.canvas, CANVAS_COLOR + 1));
    assert_marker(&all.marker, 7);
    clean_up(&all);
}

static void destroy_instance(void *gpu)
{
    vt_gpu_fini(gpu);
}

static void use_instance(void *gpu)
{
    vt_gpu_init_device(gpu, NULL);
    check_device_renders(gpu);
    vt_gpu_fini(gpu);
}

static void a_child_creates_a_device_on_its_parents_instance(const struct vt_gpu *gpu)
{
    struct vt_gpu inherited;
    vt_gpu_init_instance(&inherited, NULL);
    run_in_child(destroy_instance, &inherited);
    run_in_child(use_instance, &inherited);
    use_instance(&inherited);
}

static void three_hundred_devices_work(const struct vt_gpu *gpu)
{
    struct vt_gpu *devices = vt_test_alloc(DEVICES * sizeof(*devices));
    for (uint32_t i = 0; i < DEVICES; i++) {
        devices[i] = *gpu;
        vt_gpu_init_device(&devices[i], NULL);
    }
    for (uint32_t i = 0; i < DEVICES; i++) {
        struct vt_buffer buffer;
        vt_buffer_init(&buffer, &devices[i], 4, 0, VT_MAPPED);
        check_word_passes_through(&devices[i], buffer.handle, 0);
        vt_buffer_fini(&buffer, &devices[i]);
    }
    for (uint32_t i = 0; i < DEVICES; i++)
        vt_gpu_fini_device(&devices[i]);
}

const struct render_case forks_cases[] = {
    RENDER_CASE(a_child_cannot_harm_its_parent, NULL),
    RENDER_CASE(a_child_creates_a_device_on_its_parents_instance, NULL),
    {NULL},
};

const struct render_case many_devices_cases[] = {
    RENDER_CASE(three_hundred_devices_work, NULL),
    {NULL},
};
