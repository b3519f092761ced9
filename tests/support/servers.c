/* Starts vitrine-host, Xvfb and Weston on private sockets, and reads the screens back. */
#include "tests/support/servers.h"

#include <dlfcn.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
#include <xcb/xcb.h>

/* Other people's servers run without our sanitizer. */
#define UNSANITIZED "LD_PRELOAD"

static const char *find_file(const char *pattern)
{
    glob_t found;
    if (glob(pattern, GLOB_BRACE, NULL, &found) != 0)
        VT_TEST_FAIL("there is no %s; tests/run installs what the tests need", pattern);
    const char *path = vt_test_format("%s", found.gl_pathv[0]);
    globfree(&found);
    return path;
}

/* Debian 12 has a manifest for each architecture, and Debian 13 one for all. */
const char *vt_test_lavapipe(void)
{
    return find_file("/usr/share/vulkan/icd.d/lvp_icd{.*64,}.json");
}

const char *vt_test_swiftshader(void)
{
    return find_file("/usr/lib/chromium/vk_swiftshader_icd.json");
}

static const char *path_under_test(const char *variable, const char *relative)
{
    const char *path = getenv(variable);
    return path ? path : vt_test_build_path(relative);
}

const char *vt_test_host_program(void)
{
    return path_under_test("VITRINE_TEST_HOST", "host/vitrine-host");
}

const char *vt_test_icd_manifest(void)
{
    return path_under_test("VITRINE_TEST_ICD", "guest/vitrine_icd.json");
}

const char *const *vt_test_driver_env(const char *manifest)
{
    return vt_test_join(
        VT_ARGS(vt_test_format("VK_DRIVER_FILES=%s", manifest),
                vt_test_format("VK_ICD_FILENAMES=%s", manifest)),
        VT_ARGS("VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE"));
}

/* On AMD's processors Mesa keeps a table in a global, which is a leak once the loader has unloaded it. */
#define LAVAPIPE_LIBRARY "libvulkan_lvp.so"

void vt_test_keep_lavapipe(void)
{
    assert_non_null(dlopen(LAVAPIPE_LIBRARY, RTLD_LAZY | RTLD_NODELETE));
}

const char *const *vt_test_keep_lavapipe_env(void)
{
    return vt_test_join(VT_ARGS("LD_PRELOAD=" LAVAPIPE_LIBRARY, "ASAN_OPTIONS=verify_asan_link_order=0"),
                        NULL);
}

const char *const *vt_test_host_env(const char *manifest)
{
    return vt_test_join(vt_test_driver_env(manifest ? manifest : vt_test_lavapipe()),
                        VT_ARGS("DISPLAY", "WAYLAND_DISPLAY", "VITRINE_SOCKET"));
}

bool vt_test_in_vm(void)
{
    return access("/run/vitrine-guest", F_OK) == 0;
}

static int try_connect(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, (const struct sockaddr *)&address, sizeof(address)) != 0) {
        close(fd);
        return -1;
    }
    return fd;
}

static _Noreturn void fail_to_listen(struct vt_test_process *server, const char *path)
{
    vt_test_stop(server);
    vt_test_show(server);
    VT_TEST_FAIL("%s did not listen on %s", server->name, path);
}

int vt_test_connect(struct vt_test_process *server, const char *path)
{
    int fd = -1;
    (void)VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, (fd = try_connect(path)) >= 0 || vt_test_has_ended(server));
    if (fd < 0)
        fail_to_listen(server, path);
    return fd;
}

struct vt_test_host *vt_test_host_start(const char *manifest, const char *const *flags,
                                        const char *const *env)
{
    struct vt_test_host *host = vt_test_alloc(sizeof(*host));
    host->socket = vt_test_temp_path("vitrine");
    host->env = vt_test_join(vt_test_driver_env(vt_test_icd_manifest()),
                             VT_ARGS(vt_test_format("VITRINE_SOCKET=%s", host->socket)));
    host->process =
        vt_test_start(vt_test_join(VT_ARGS(vt_test_host_program(), "--local", host->socket), flags),
                      vt_test_join(vt_test_join(vt_test_host_env(manifest), vt_test_race_env()), env));
    /* The path appears only once it is served. To connect would be to count as a client. */
    VT_TEST_WAIT_UNTIL(access(host->socket, F_OK) == 0 || vt_test_has_ended(host->process));
    if (host->process->ended)
        fail_to_listen(host->process, host->socket);
    return host;
}

void vt_test_host_stop(struct vt_test_host *host)
{
    vt_test_stop(host->process);
    const char *log = vt_test_drop_driver_races(vt_test_err(host->process));
    if (strstr(log, "Sanitizer") || strstr(log, "runtime error:"))
        VT_TEST_FAIL("a sanitizer found a fault in vitrine-host:\n%s", log);
}

struct vt_test_desktop *vt_test_xvfb_start(uint32_t width, uint32_t height, const char *const *flags)
{
    const char *const *argv = VT_ARGS("Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-nocursor",
                                      "-br", "-screen", "0", vt_test_format("%ux%ux24", width, height));
    struct vt_test_desktop *xvfb = vt_test_alloc(sizeof(*xvfb));
    xvfb->process = vt_test_start(vt_test_join(argv, flags), VT_ARGS(UNSANITIZED));
    VT_TEST_WAIT_UNTIL(strchr(vt_test_out(xvfb->process), '\n') || vt_test_has_ended(xvfb->process));
    if (xvfb->process->ended)
        fail_to_listen(xvfb->process, "any display");
    xvfb->name = vt_test_format(":%ld", strtol(vt_test_out(xvfb->process), NULL, 10));
    xvfb->env = vt_test_join(VT_ARGS(vt_test_format("DISPLAY=%s", xvfb->name)), VT_ARGS("WAYLAND_DISPLAY"));
    return xvfb;
}

static bool has_background(const struct vt_test_desktop *weston)
{
    struct vt_test_process *debug = vt_test_start(VT_ARGS("weston-debug", "scene-graph"),
                                                  vt_test_join(weston->env, VT_ARGS(UNSANITIZED)));
    vt_test_assert_status(debug, 0);
    return strstr(vt_test_out(debug), "background for output");
}

static struct vt_test_desktop *start_weston(const char *renderer, uint32_t width, uint32_t height,
                                            const char *const *flags)
{
    const char *config = vt_test_temp_path("weston.ini");
    vt_test_write_file(config, "[shell]\npanel-position=none\nbackground-color=0xff000000\nlocking=false\n"
                               "animation=none\nstartup-animation=none\nclose-animation=none\n"
                               "[input-method]\npath=\n");
    const char *folder = vt_test_temp_dir();
    const char *runtime = vt_test_format("XDG_RUNTIME_DIR=%s", folder);

    /* --debug lets any client take screenshots. */
    const char *const *argv =
        VT_ARGS("weston", "--backend=headless-backend.so", renderer, "--debug", "--idle-time=0",
                "--socket=wayland", vt_test_format("--config=%s", config),
                vt_test_format("--width=%u", width), vt_test_format("--height=%u", height));
    struct vt_test_desktop *weston = vt_test_alloc(sizeof(*weston));
    weston->process = vt_test_start(vt_test_join(argv, flags), VT_ARGS(runtime, UNSANITIZED));
    weston->name = vt_test_format("%s/wayland", folder);
    weston->env = vt_test_join(VT_ARGS(vt_test_format("WAYLAND_DISPLAY=%s", weston->name), runtime),
                               VT_ARGS("DISPLAY"));
    close(vt_test_connect(weston->process, weston->name));
    /* Until the default shell's own client has drawn, the screen holds garbage and windows stay hidden. */
    if (!flags)
        VT_TEST_WAIT_UNTIL(has_background(weston));
    return weston;
}

struct vt_test_desktop *vt_test_weston_start(uint32_t width, uint32_t height, const char *const *flags)
{
    return start_weston("--use-pixman", width, height, flags);
}

struct vt_test_desktop *vt_test_weston_start_gl(uint32_t width, uint32_t height, const char *const *flags)
{
    return start_weston("--use-gl", width, height, flags);
}

const char *const *vt_test_both_desktops(const struct vt_test_desktop *xvfb,
                                         const struct vt_test_desktop *weston)
{
    return vt_test_join(weston->env, VT_ARGS(vt_test_format("DISPLAY=%s", xvfb->name)));
}

struct vt_test_image *vt_test_x11_capture(const char *display)
{
    xcb_connection_t *connection = xcb_connect(display, NULL);
    if (xcb_connection_has_error(connection))
        VT_TEST_FAIL("cannot connect to the X server %s", display);
    const xcb_screen_t *screen = xcb_setup_roots_iterator(xcb_get_setup(connection)).data;
    struct vt_test_image *image = vt_test_image_create(screen->width_in_pixels, screen->height_in_pixels);
    size_t count = (size_t)image->width * image->height;

    xcb_get_image_cookie_t request =
        xcb_get_image(connection, XCB_IMAGE_FORMAT_Z_PIXMAP, screen->root, 0, 0, screen->width_in_pixels,
                      screen->height_in_pixels, 0xffffff);
    xcb_get_image_reply_t *reply = xcb_get_image_reply(connection, request, NULL);
    assert_non_null(reply);
    assert_int_equal(xcb_get_image_data_length(reply), count * sizeof(uint32_t));
    memcpy(image->pixels, xcb_get_image_data(reply), count * sizeof(uint32_t));
    free(reply);
    xcb_disconnect(connection);
    return image;
}

struct vt_test_image *vt_test_weston_capture(const struct vt_test_desktop *weston)
{
    const char *folder = vt_test_temp_dir();
    const char *shim =
        vt_test_format("LD_PRELOAD=%s", vt_test_build_path("tests/support/libopaque_shots.so"));
    const char *const *env = VT_ARGS(vt_test_format("XDG_PICTURES_DIR=%s", folder), shim);
    vt_test_assert_status(vt_test_start(VT_ARGS("weston-screenshooter"), vt_test_join(weston->env, env)), 0);
    return vt_test_image_read_png(find_file(vt_test_format("%s/*.png", folder)));
}
