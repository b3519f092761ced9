/* Boots a guest for the cases that present dma-bufs. An argument is the count of numbered frames. */
#include <string.h>

#include "tests/present/support/every_mode.h"
#include "tests/present/support/programs.h"
#include "tests/present/support/stats.h"
#include "tests/support/vm.h"

static struct vt_test_vm *vm;
static const char *numbered_frames;

static void real_servers_take_dma_bufs(void **state)
{
    vt_test_vm_run_cases(vm, "%s %s", vt_test_build_path("tests/present/dma_buf_guest"), numbered_frames);
}

static void refused_dma_bufs_give_way_to_shared_memory(void **state)
{
    vt_test_vm_run_cases(vm, "%s", vt_test_build_path("tests/present/refusal_guest"));
}

static struct vt_test_image *capture(const void *unused)
{
    return vt_test_vm_screendump(vm, 0);
}

static void xorg_with_glamor_takes_dma_bufs(void **state)
{
    struct vt_test_process *server =
        vt_test_vm_spawn(vm, "exec Xorg :77 -displayfd 1 -noreset -nocursor -extension GLX vt2");
    VT_TEST_WAIT_UNTIL(strstr(vt_test_out(server), "77\n"));
    const struct vt_frame_counts counts =
        vt_frame_counts_parse(vt_test_vm_run(vm, "DISPLAY=:77 VITRINE_DEBUG=stats vkcube --c 10 2>&1"));
    assert_int_equal(counts.shown, 10);
    assert_int_equal(counts.copied, 0);

    struct vt_test_process *vkcube = vt_test_vm_spawn(vm, "DISPLAY=:77 exec vkcube");
    vt_expect_spinning_cube(vkcube, capture, NULL);
    vt_test_stop(vkcube);
    vt_test_stop(server);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(real_servers_take_dma_bufs),
        cmocka_unit_test(refused_dma_bufs_give_way_to_shared_memory),
        cmocka_unit_test(xorg_with_glamor_takes_dma_bufs),
    };

    numbered_frames = argc > 1 ? argv[1] : "50";

    /* Both byte orders, each with its twin, and one format that always takes a blit. */
    struct vt_test_script *driver = vt_script_every_mode();
    struct vt_script_surface *probe = &driver->script.probe;
    probe->formats[0] = (VkSurfaceFormatKHR){VK_FORMAT_B8G8R8A8_UNORM};
    probe->formats[1] = (VkSurfaceFormatKHR){VK_FORMAT_R8G8B8A8_UNORM};
    probe->formats[2] = (VkSurfaceFormatKHR){VK_FORMAT_A2B10G10R10_UNORM_PACK32};
    probe->format_count = 3;
    vt_test_script_apply(driver);
    vm = vt_test_vm_start(driver->manifest, driver->flags, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_test_vm_stop(vm);
    return failures;
}
