/* A guest in which a compositor runs on KMS. */
#include "tests/desktop/session.h"

#include <string.h>
#include <unistd.h>

/* A screendump stops the guest's devices, so they must not follow each other too closely. */
#define SCREENDUMP_PAUSE_US 200000

#define SEATD "seatd -l error & until [ -e /run/seatd.sock ]; do sleep 0.1; done"
#define UDEV                                                                                                 \
    "export SYSTEMD_IGNORE_CHROOT=1; /usr/lib/systemd/systemd-udevd --daemon && "                            \
    "udevadm trigger --settle --action=add --subsystem-match=drm"
#define WESTON_ARGUMENTS "--config=$HERE/weston.ini --socket=wayland-1"

static const struct compositor {
    const char *name;
    const char *services; /* what a full system would have running */
    const char *wrapper;
    const char *words; /* of its command in the manual */
    const char *arguments;
    const char *renderer; /* in its log */
} compositors[] = {
    {"sway", SEATD, "WLR_LIBINPUT_NO_DEVICES=1", "WLR_RENDERER=vulkan", "--verbose --config $HERE/sway.conf",
     "Found matching Vulkan physical device: Vitrine"},
    {"weston", SEATD, "", "    weston ", WESTON_ARGUMENTS, "GL renderer: virgl"},
    {"weston-zink", SEATD, "", "=zink", WESTON_ARGUMENTS, "GL renderer: zink Vulkan 1.4(Vitrine"},
    {"mutter", UDEV, "GSETTINGS_BACKEND=memory GTK_A11Y=none dbus-run-session python3 $HERE/logind.py",
     "    mutter ", "--wayland-display wayland-1", "Created gbm renderer for '/dev/dri/card0'"},
};

static const struct compositor *find_compositor(const char *name)
{
    for (size_t i = 0; i < VT_COUNT(compositors); i++) {
        if (strcmp(compositors[i].name, name) == 0)
            return &compositors[i];
    }
    VT_TEST_FAIL("there is no compositor named %s", name);
}

const char *vt_manual_command(const char *words)
{
    char *page = (char *)vt_test_read_file(vt_test_source_path("docs/manual/desktops.md"), NULL);
    for (char *line = strsep(&page, "\n"); line; line = strsep(&page, "\n")) {
        if (strncmp(line, "    ", 4) == 0 && strstr(line, words))
            return line + 4;
    }
    VT_TEST_FAIL("docs/manual/desktops.md has no command with '%s'", words);
}

static _Noreturn void fail_with_logs(struct vt_session *session, struct vt_test_process *client,
                                     const char *what)
{
    vt_test_show(session->vm->process);
    vt_test_show(session->compositor);
    if (client)
        vt_test_show(client);
    VT_TEST_FAIL("%s: %s", session->name, what);
}

struct vt_session *vt_session_start(const char *name)
{
    const struct compositor *compositor = find_compositor(name);
    struct vt_session *session = vt_test_alloc(sizeof(*session));
    session->name = name;
    session->vm = vt_test_vm_start(NULL,
                                   VT_ARGS("--qemu-arg=-global", "--qemu-arg=vhost-user-gpu.xres=640",
                                           "--qemu-arg=-global", "--qemu-arg=vhost-user-gpu.yres=480"),
                                   NULL);
    print_message("%s on Linux %s", name, vt_test_vm_run(session->vm, "uname -r"));
    vt_test_vm_run(session->vm, "%s", compositor->services);
    session->compositor =
        vt_test_vm_spawn(session->vm, "HERE=%s; exec env %s %s %s", vt_test_source_path("tests/desktop"),
                         compositor->wrapper, vt_manual_command(compositor->words), compositor->arguments);

    /* It answers only once it has started. */
    struct vt_test_process *greeting =
        vt_session_spawn(session, "sh -c 'until wayland-info; do sleep 0.5; done 2>/dev/null'");
    (void)VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT,
                               vt_test_has_ended(greeting) || vt_test_has_ended(session->compositor));
    if (!vt_test_has_ended(greeting))
        fail_with_logs(session, NULL, "it did not start");
    if (!strstr(vt_test_err(session->compositor), compositor->renderer))
        fail_with_logs(session, NULL, vt_test_format("its log lacks \"%s\"", compositor->renderer));
    /* mutter does not name its renderer, but offers this only on one that is not the guest's CPU. */
    vt_test_assert_contains(vt_test_out(greeting), "zwp_linux_dmabuf_v1");
    return session;
}

void vt_session_stop(struct vt_session *session)
{
    if (vt_test_has_ended(session->compositor))
        fail_with_logs(session, NULL, "it has ended");
    if (strstr(vt_test_err(session->vm->process), "vitrine-"))
        fail_with_logs(session, NULL, "the host has reported a fault");
    vt_test_vm_stop(session->vm);
}

struct vt_test_process *vt_session_spawn(struct vt_session *session, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *command = vt_test_vformat(format, arguments);
    va_end(arguments);
    return vt_test_vm_spawn(session->vm,
                            "exec env WAYLAND_DISPLAY=wayland-1 DISPLAY=:0 "
                            "XAUTHORITY=\"$(echo $XDG_RUNTIME_DIR/.mutter-Xwaylandauth.*)\" %s",
                            command);
}

void vt_session_await(struct vt_session *session, struct vt_test_process *client, const char *name,
                      bool (*holds)(const struct vt_test_image *screen, void *data), void *data)
{
    const char *path = vt_test_build_path(vt_test_format("tests/desktop/%s-%s.png", session->name, name));
    struct vt_test_poll poll = vt_test_poll_begin(VT_TEST_TIMEOUT);
    for (;;) {
        struct vt_test_image *screen = vt_test_vm_screendump(session->vm, 0);
        bool has_come = holds(screen, data);
        vt_test_image_write_png(screen, path);
        vt_test_image_release(screen);

        if (vt_test_has_ended(client) || vt_test_has_ended(session->compositor))
            fail_with_logs(session, client, vt_test_format("a program ended before %s", path));
        if (has_come)
            return;
        if (!vt_test_poll_sleep(&poll))
            fail_with_logs(session, client, vt_test_format("the screen stays as in %s", path));
        usleep(SCREENDUMP_PAUSE_US);
    }
}
