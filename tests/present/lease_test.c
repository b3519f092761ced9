/* Leases of a display from the guest's X server. */
#include <signal.h>
#include <string.h>

#include "tests/present/support/stage.h"
#include "tests/support/vm.h"

static bool shows_the_pattern(struct vt_test_vm *vm)
{
    struct vt_test_image *screen = vt_test_vm_screendump(vm, 0);
    const char *difference;
    return vt_screen_matches(screen, (struct vt_pattern){5}, VT_STAGE_FORMAT,
                             (VkExtent2D){screen->width, screen->height}, &difference);
}

/* Xorg hears of a lease's end through udev. */
static void xorg_lends_its_output_and_takes_it_back(void **state)
{
    struct vt_test_vm *vm = vt_test_vm_start(NULL, NULL, NULL);
    const char *config = vt_test_format("%s/xorg.conf", vm->share);
    vt_test_write_file(config, "Section \"Device\"\n Identifier \"gpu\"\n Driver \"modesetting\"\n"
                               " Option \"AccelMethod\" \"none\"\nEndSection\n");
    vt_test_vm_run(vm, "SYSTEMD_IGNORE_CHROOT=1 /lib/systemd/systemd-udevd --daemon >/dev/null 2>&1");
    struct vt_test_process *server = vt_test_vm_spawn(
        vm, "exec Xorg :77 -displayfd 1 -noreset -nocursor -wr -extension GLX -config %s vt2", config);
    VT_TEST_WAIT_UNTIL(strstr(vt_test_out(server), "77\n"));

    struct vt_test_process *lessee =
        vt_test_vm_spawn(vm, "DISPLAY=:77 exec %s owner", vt_test_build_path("tests/present/lease_guest"));
    vt_test_wait_for_text(lessee, "shown");
    VT_TEST_WAIT_UNTIL(shows_the_pattern(vm));
    vt_test_signal(lessee, SIGUSR1);
    vt_test_assert_status(lessee, 0);
    VT_TEST_WAIT_UNTIL(!shows_the_pattern(vm));
    vt_test_stop(server);
    vt_test_vm_stop(vm);
}

static void a_server_without_the_display_lends_nothing(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(64, 64, VT_ARGS("-extension", "GLX"));
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    vt_test_assert_status(vt_test_start(VT_ARGS(vt_test_build_path("tests/present/lease_guest"), "stranger"),
                                        vt_test_join(host->env, xvfb->env)),
                          0);
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(a_server_without_the_display_lends_nothing),
        cmocka_unit_test(xorg_lends_its_output_and_takes_it_back),
    };
    return cmocka_run_group_tests(cases, NULL, NULL);
}
