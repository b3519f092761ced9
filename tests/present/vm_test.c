/* Presentation from inside a QEMU guest, as QEMU's console shows it. */
#include <string.h>

#include "tests/display/scripted.h"
#include "tests/present/support/console.h"
#include "tests/present/support/programs.h"
#include "tests/present/support/stage.h"
#include "tests/support/vm.h"

#define GLYPH_PIXELS ((size_t)8 * 16)

static struct vt_test_vm *vm;
static struct vt_test_image *console;

static struct vt_test_image *capture(const void *unused)
{
    return vt_test_vm_screendump(vm, 0);
}

/* Only the cursor may differ, since it blinks. */
static bool shows_console(void)
{
    struct vt_test_image *screen = capture(NULL);
    size_t different = SIZE_MAX;
    if (screen->width == console->width && screen->height == console->height) {
        different = 0;
        for (size_t i = 0; i < (size_t)screen->width * screen->height; i++)
            different += screen->pixels[i] != console->pixels[i];
    }
    vt_test_image_release(screen);
    return different <= GLYPH_PIXELS;
}

static bool remember_console(void)
{
    if (console)
        vt_test_image_release(console);
    console = capture(NULL);
    return (size_t)console->width * console->height - vt_test_image_count(console, 0) > 4 * GLYPH_PIXELS &&
           shows_console();
}

static void display_planes_show_and_then_the_console_returns(void **state)
{
    struct vt_test_process *guest =
        vt_test_vm_spawn(vm, "%s %s", vt_test_build_path("tests/present/console_guest"), vm->share);
    uint32_t checks = vt_console_serve(vm, guest);
    vt_test_adopt_cases(guest, VT_TEST_TIMEOUT);
    assert_true(checks >= 8);
    VT_TEST_WAIT_UNTIL(shows_console());
}

static void windows_show_in_the_guest(void **state)
{
    vt_test_vm_run_cases(vm, "%s", vt_test_build_path("tests/present/pixels_test"));
}

static void mpv_draws_on_the_monitor_and_then_the_console_returns(void **state)
{
    /* The report lists the modes in order, each as in "800x600@60". */
    const char *report = vt_test_vm_run(vm, "%s", vt_test_build_path("guest/vitrine-info"));
    vt_test_assert_contains(report, " 800x600@");
    size_t mode = vt_test_count_text(report, "@") - vt_test_count_text(strstr(report, " 800x600@"), "@");

    const VkExtent2D extent = {322, 202};
    struct vt_test_process *mpv =
        vt_test_vm_spawn(vm, "exec %s --gpu-context=displayvk --vulkan-display-mode=%zu",
                         vt_mpv_command(vm->share, extent), mode);
    vt_expect_mpv_picture(mpv, extent, capture, NULL);
    const struct vt_test_image *screen = capture(NULL);
    assert_true(screen->width == 800 && screen->height == 600);
    vt_test_stop(mpv);
    VT_TEST_WAIT_UNTIL(shows_console());
}

static void vkcube_draws_on_the_guests_x_server(void **state)
{
    const char *config = vt_test_format("%s/xorg.conf", vm->share);
    vt_test_write_file(config, "Section \"Device\"\n Identifier \"gpu\"\n Driver \"modesetting\"\n"
                               " Option \"AccelMethod\" \"none\"\nEndSection\n");
    struct vt_test_process *server = vt_test_vm_spawn(
        vm, "exec Xorg :77 -displayfd 1 -noreset -nocursor -extension GLX -config %s vt2", config);
    VT_TEST_WAIT_UNTIL(strstr(vt_test_out(server), "77\n"));

    struct vt_test_process *vkcube = vt_test_vm_spawn(vm, "DISPLAY=:77 exec vkcube");
    vt_expect_spinning_cube(vkcube, capture, NULL);
    vt_test_stop(vkcube);
    vt_test_stop(server);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(display_planes_show_and_then_the_console_returns),
        cmocka_unit_test(mpv_draws_on_the_monitor_and_then_the_console_returns),
        cmocka_unit_test(windows_show_in_the_guest),
        cmocka_unit_test(vkcube_draws_on_the_guests_x_server),
    };

    /* Both byte orders, each with its twin, so that the guest's copy is seen with and without a swap. */
    struct vt_test_script *driver = vt_test_script_create();
    driver->script.probe.formats[0].format = VK_FORMAT_B8G8R8A8_UNORM;
    driver->script.probe.formats[1].format = VK_FORMAT_R8G8B8A8_UNORM;
    vt_test_script_apply(driver);
    vm = vt_test_vm_start(driver->manifest, driver->flags, NULL);
    VT_TEST_WAIT_UNTIL(remember_console());
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_test_vm_stop(vm);
    return failures;
}
