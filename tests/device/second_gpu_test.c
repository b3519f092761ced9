/* Vitrine as a render-only GPU beside a VGA adapter and a plain virtio-gpu, on a host without EGL. */
#include <string.h>

#include "tests/device/desktop.h"
#include "tests/support/vnc.h"

#define DRIVER "/sys/bus/virtio/drivers/virtio_gpu"
#define MODULES 10u

static struct vt_test_vm *vm;
static const char *vnc_path;

static void a_host_without_egl_says_so(void **state)
{
    vt_test_assert_contains(vt_test_err(vm->process), "the guest gets no OpenGL, only Vulkan and 2D");
}

static struct vt_test_image *capture(void)
{
    struct vt_test_vnc *viewer = vt_test_vnc_connect(vm->process, vnc_path, 0);
    vt_test_vnc_close(viewer);
    return viewer->screen;
}

static void a_vulkan_window_is_seen_through_vnc(void **state)
{
    struct vt_test_process *xorg = vt_guest_start_xorg(vm, " Option \"AccelMethod\" \"none\"", "-nocursor");
    struct vt_test_process *program = vt_guest_start(vm, "window :0");
    VT_TEST_WAIT_UNTIL(vt_test_has_ended(program) || vt_shows_guest_window(capture()));
    vt_guest_finish(program);
    vt_test_stop(xorg);
}

static void a_killed_programs_pages_are_safe_to_reuse(void **state)
{
    size_t idle = vt_count_holdings(vm).processes;
    struct vt_test_process *program = vt_guest_start(vm, "kill");
    vt_test_wait_for_text(program, "reused");
    /* The GPU writes until its worker has gone. */
    VT_TEST_WAIT_UNTIL(vt_count_holdings(vm).processes <= idle);
    vt_guest_finish(program);
}

static const char *find_node(const char *user)
{
    struct vt_test_process *program = vt_guest_start(vm, vt_test_format("node %s", user));
    vt_test_assert_status(program, 0);
    return vt_test_out(program);
}

static void the_node_is_found_among_others_and_after_a_reload(void **state)
{
    /* Vitrine's device comes first on the bus. */
    const char *devices = vt_test_vm_run(vm, "cd " DRIVER " && ls -d virtio* | sort -V | tr '\\n' ' '");
    const char *plain = strchr(devices, ' ');
    const char *ours = vt_test_format("%.*s", (int)(plain - devices), devices);
    vt_test_assert_contains(find_node("nobody"), "no permission to open /dev/dri/renderD128");

    vt_test_vm_run(vm, "rmmod virtio_gpu || for device in %s; do echo $device >" DRIVER "/unbind; done",
                   devices);
    vt_test_assert_contains(find_node("root"), "no virtio-gpu node");

    vt_test_vm_run(
        vm, "echo 0 >/sys/bus/virtio/drivers_autoprobe && modprobe virtio_gpu && echo %s >" DRIVER "/bind",
        plain);
    vt_test_assert_contains(find_node("root"), "renderD128 is virtio-gpu but not a Vitrine device");

    vt_test_vm_run(vm, "echo %s >" DRIVER "/bind", ours);
    assert_string_equal(find_node("root"), "/dev/dri/renderD129\n");
    struct vt_test_process *renderer = vt_guest_start(vm, "render");
    vt_guest_await_frames(renderer);
    vt_guest_finish(renderer);
}

static void a_program_goes_on_while_qemu_measures_the_dirty_rate(void **state)
{
    struct vt_test_process *renderer = vt_guest_start(vm, "render");
    vt_guest_await_frames(renderer);
    vt_test_vm_measure_dirty_rate(vm);
    vt_guest_await_frames(renderer);
    vt_guest_finish(renderer);
}

/* Returns the file that holds it. */
static const char *plug_module(unsigned slot, unsigned mebibytes)
{
    const char *file = vt_test_temp_path("module");
    vt_test_vm_qmp(vm, "object-add",
                   vt_test_format("{\"qom-type\": \"memory-backend-file\", \"id\": \"file%u\", \"size\": %u, "
                                  "\"mem-path\": \"%s\", \"share\": true}",
                                  slot, mebibytes << 20, file));
    vt_test_vm_qmp(vm, "device_add",
                   vt_test_format("{\"driver\": \"pc-dimm\", \"id\": \"module%u\", \"memdev\": \"file%u\", "
                                  "\"addr\": %llu}",
                                  slot, slot, (4096ull + slot * 128ull) << 20));
    return file;
}

static bool is_mapped_by(const char *name, const char *file)
{
    pid_t children[64];
    size_t count = vt_test_descendants(vm->host_pid, children, VT_COUNT(children));
    assert_true(count <= VT_COUNT(children));
    for (size_t i = 0; i < count; i++) {
        const char *search = vt_test_format("grep -qs %s /proc/%d/comm && grep -qs %s /proc/%d/maps", name,
                                            children[i], file, children[i]);
        if (vt_test_run(VT_ARGS("sh", "-c", search), NULL)->status == 0)
            return true;
    }
    return false;
}

/* Linux takes only the last module, since the others are smaller than its blocks. That is its only RAM above
 * 4 GiB, which it uses first. */
static void ram_may_be_plugged_and_unplugged_in_many_modules(void **state)
{
    struct vt_test_process *earlier = vt_guest_start(vm, "render");
    vt_guest_await_frames(earlier);
    const char *first = plug_module(0, 2);
    for (unsigned slot = 1; slot < MODULES - 1; slot++)
        plug_module(slot, 2);
    const char *last = plug_module(MODULES - 1, 128);
    const char *block = vt_test_format("/sys/devices/system/memory/memory%u/state", 32 + MODULES - 1);
    vt_test_vm_run(vm, "until grep -qs online %s || echo online >%s; do sleep 0.1; done", block, block);
    assert_true(is_mapped_by("vitrine-device", first));
    vt_test_vm_qmp(vm, "device_del", "{\"id\": \"module0\"}");

    struct vt_test_process *later = vt_guest_start(vm, "render");
    vt_guest_await_frames(later);
    assert_true(is_mapped_by("vitrine-worker", last));
    vt_guest_finish(later);
    VT_TEST_WAIT_UNTIL(!is_mapped_by("vitrine", first));
    vt_guest_await_frames(earlier);
    vt_guest_finish(earlier);
}

static int start_vm(void **state)
{
    vnc_path = vt_test_temp_path("vnc");
    vm =
        vt_test_vm_start(NULL,
                         VT_ARGS("--vnc", vnc_path, "--memory", "512M", "--qemu-arg", "-device", "--qemu-arg",
                                 "virtio-gpu-pci", "--qemu-arg", "-m", "--qemu-arg", "slots=16,maxmem=4G"),
                         VT_ARGS(vt_test_format("__EGL_VENDOR_LIBRARY_DIRS=%s", vt_test_temp_dir())));
    return 0;
}

static int stop_vm(void **state)
{
    vt_test_vm_stop(vm);
    return 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_host_without_egl_says_so),
        cmocka_unit_test(a_killed_programs_pages_are_safe_to_reuse),
        cmocka_unit_test(a_vulkan_window_is_seen_through_vnc),
        cmocka_unit_test(the_node_is_found_among_others_and_after_a_reload),
        cmocka_unit_test(a_program_goes_on_while_qemu_measures_the_dirty_rate),
        cmocka_unit_test(ram_may_be_plugged_and_unplugged_in_many_modules),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, start_vm, stop_vm);
}
