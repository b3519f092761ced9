/* What the device's VM tests share. */
#include "tests/device/desktop.h"

#include <signal.h>
#include <string.h>

struct vt_test_process *vt_guest_start(struct vt_test_vm *vm, const char *arguments)
{
    return vt_test_vm_spawn(vm, "exec %s %s", vt_test_build_path("tests/device/vulkan_guest"), arguments);
}

void vt_guest_finish(struct vt_test_process *program)
{
    vt_test_signal(program, SIGTERM);
    vt_test_assert_status(program, 0);
}

void vt_guest_await_frames(struct vt_test_process *renderer)
{
    size_t before = strlen(vt_test_out(renderer));
    VT_TEST_WAIT_UNTIL(strlen(vt_test_out(renderer)) > before + 1 || vt_test_has_ended(renderer));
    if (vt_test_has_ended(renderer)) {
        vt_test_show(renderer);
        VT_TEST_FAIL("the Vulkan program has ended");
    }
}

struct vt_test_process *vt_guest_start_xorg(struct vt_test_vm *vm, const char *device_lines,
                                            const char *flags)
{
    const char *config = vt_test_format("%s/xorg.conf", vm->share);
    vt_test_write_file(
        config,
        vt_test_format("Section \"ServerFlags\"\n Option \"AutoAddGPU\" \"off\"\nEndSection\n"
                       "Section \"Device\"\n Identifier \"gpu\"\n Driver \"modesetting\"\n%s\nEndSection\n",
                       device_lines));
    struct vt_test_process *server = vt_test_vm_spawn(
        vm, "exec Xorg :0 -displayfd 1 -noreset -extension GLX -verbose 3 -config %s %s vt2", config, flags);
    VT_TEST_WAIT_UNTIL(strcmp(vt_test_out(server), "0\n") == 0 || vt_test_has_ended(server));
    return server;
}

struct vt_test_process *vt_guest_start_weston(struct vt_test_vm *vm, const char *socket)
{
    const char *config = vt_test_format("%s/weston.ini", vm->share);
    vt_test_write_file(config,
                       "[core]\nrequire-input=false\n[input-method]\npath=\n"
                       "[shell]\nbackground-color=0xff204060\npanel-position=none\nstartup-animation=none\n");
    struct vt_test_process *weston = vt_test_vm_spawn(vm,
                                                      "SEATD_VTBOUND=0 exec weston --backend=drm-backend.so "
                                                      "$(weston --help | grep -q -e --tty && echo --tty=3) "
                                                      "--socket=%s --config=%s",
                                                      socket, config);
    vt_test_wait_for_text(weston, "launching");
    return weston;
}

static bool is_window_at(const struct vt_test_image *screen, uint32_t left, uint32_t top)
{
    const VkExtent2D extent = VT_GUEST_WINDOW_EXTENT;
    for (uint32_t i = 0; i < extent.width * extent.height; i++) {
        uint32_t x = i % extent.width;
        uint32_t y = i / extent.width;
        if (vt_test_image_pixel(screen, left + x, top + y) != vt_pattern_pixel(VT_GUEST_WINDOW_PATTERN, x, y))
            return false;
    }
    return true;
}

bool vt_shows_guest_window(struct vt_test_image *screen)
{
    const VkExtent2D extent = VT_GUEST_WINDOW_EXTENT;
    bool found = false;
    for (uint32_t top = 0; !found && top + extent.height <= screen->height; top++) {
        for (uint32_t left = 0; !found && left + extent.width <= screen->width; left++)
            found = is_window_at(screen, left, top);
    }
    vt_test_image_release(screen);
    return found;
}

/* A desktop has a background, where the console and a full-screen window have black. */
bool vt_shows_window_on_desktop(struct vt_test_vm *vm, unsigned scanout)
{
    struct vt_test_image *screen = vt_test_vm_screendump(vm, scanout);
    bool has_background = vt_test_image_count(screen, 0) < (size_t)screen->width * screen->height / 100;
    return vt_shows_guest_window(screen) && has_background;
}

struct vt_holdings vt_count_holdings(const struct vt_test_vm *vm)
{
    pid_t device = vt_test_find_descendant(vm->host_pid, "vitrine-device");
    return (struct vt_holdings){vt_test_descendants(vm->host_pid, NULL, 0),
                                vt_test_count_fds(vm->host_pid) + vt_test_count_fds(device),
                                vt_test_count_mappings(device)};
}
