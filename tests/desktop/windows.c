/* The clients that the tests run on a desktop, and how each is known on the screen. */
#include "tests/desktop/windows.h"

#include <signal.h>

#include "tests/desktop/client.h"

#define SIDE 160u
#define AREA ((size_t)SIDE * SIDE)

/* The pixels of one kind. */
struct patch {
    size_t count;
    size_t x, y; /* their sums */
};

static struct patch find_patch(const struct vt_test_image *screen, bool (*is_part)(int, int, int))
{
    struct patch patch = {0};
    for (size_t i = 0; i < (size_t)screen->width * screen->height; i++) {
        uint32_t pixel = screen->pixels[i];
        if (is_part(pixel >> 16 & 0xff, pixel >> 8 & 0xff, pixel & 0xff)) {
            patch.count++;
            patch.x += i % screen->width;
            patch.y += i / screen->width;
        }
    }
    return patch;
}

static bool is_teal(int red, int green, int blue)
{
    return green > red + 24 && blue >= green && blue < green + 16;
}

static bool is_pure_blue(int red, int green, int blue)
{
    return blue > 64 && red < 8 && green < 8;
}

static bool is_gear_red(int red, int green, int blue)
{
    return red > 128 && green > 8 && green < red / 4 && blue < 8;
}

static bool is_gear_green(int red, int green, int blue)
{
    return green > 128 && red < 8 && blue > 16 && blue < green / 2;
}

static bool is_gear_blue(int red, int green, int blue)
{
    return blue > 128 && red == green && red > 16 && red < blue / 3;
}

/* Each of these gives 0 unless the picture is there, and else a number that changes as it moves. */

static size_t measure_cube(const struct vt_test_image *screen)
{
    /* Its background is 0.2, in a UNORM or an SRGB swapchain. */
    size_t background = vt_test_image_count(screen, 0x333333) + vt_test_image_count(screen, 0x7c7c7c);
    size_t logo = find_patch(screen, is_teal).count;
    return background > AREA / 2 && background < AREA * 9 / 10 && logo > AREA / 100 ? background : 0;
}

static size_t measure_horse(const struct vt_test_image *screen)
{
    size_t horse = find_patch(screen, is_pure_blue).count;
    return horse > AREA / 50 && horse < AREA / 2 ? horse : 0;
}

static size_t measure_gears(const struct vt_test_image *screen)
{
    struct patch red = find_patch(screen, is_gear_red);
    struct patch green = find_patch(screen, is_gear_green);
    struct patch blue = find_patch(screen, is_gear_blue);
    if (red.count < AREA / 10 || green.count < AREA / 100 || blue.count < AREA / 100)
        return 0;
    bool is_upright = blue.y / blue.count < red.y / red.count && green.x / green.count > red.x / red.count;
    return is_upright ? red.count : 0;
}

static size_t measure_logo(const struct vt_test_image *screen)
{
    size_t ink = vt_test_image_count(screen, 0xff00ff);
    size_t paper = vt_test_image_count(screen, 0xffff00);
    return ink > AREA / 5 && paper > AREA / 2 ? ink : 0;
}

static const struct program {
    const char *name;
    const char *command;
    const char *renderer; /* in its output */
    size_t (*measure)(const struct vt_test_image *screen);
    unsigned pictures; /* how many different ones to wait for */
} programs[] = {
    [VT_VKCUBE_WAYLAND] = {"vkcube", "vkcube --wsi wayland --width 160 --height 160", ": Vitrine",
                           measure_cube, 3},
    [VT_VKCUBE_X11] = {"vkcube-x11", "vkcube --wsi xcb --width 160 --height 160", ": Vitrine", measure_cube,
                       3},
    [VT_GLMARK2_WAYLAND] = {"glmark2",
                            "glmark2-es2-wayland --size 160x160 --swap-mode fifo --visual-config alpha=0 "
                            "--benchmark shading:model=horse:duration=1e6",
                            " virgl (", measure_horse, 3},
    [VT_GLXGEARS] = {"glxgears", "stdbuf -oL glxgears -info -geometry 160x160", "= virgl (", measure_gears,
                     3},
    [VT_XLOGO] = {"xlogo", "xlogo -geometry 160x160 -fg '#ff00ff' -bg '#ffff00'", "", measure_logo, 1},
};

struct watch {
    const struct program *program;
    size_t last;
    unsigned pictures;
};

static bool has_moved(const struct vt_test_image *screen, void *data)
{
    struct watch *watch = data;
    size_t now = watch->program->measure(screen);
    if (now && now != watch->last) {
        watch->last = now;
        watch->pictures++;
    }
    return watch->pictures == watch->program->pictures;
}

static bool has_gone(const struct vt_test_image *screen, void *data)
{
    const struct watch *watch = data;
    return !watch->program->measure(screen);
}

void vt_program_expect(struct vt_session *session, enum vt_program program, struct vt_test_process *process)
{
    vt_session_await(session, process, programs[program].name, has_moved,
                     &(struct watch){&programs[program]});
}

static void expect_absence(struct vt_session *session, enum vt_program program)
{
    vt_session_await(session, session->compositor, "closed", has_gone, &(struct watch){&programs[program]});
}

struct vt_test_process *vt_program_start(struct vt_session *session, enum vt_program program)
{
    expect_absence(session, program);
    struct vt_test_process *process = vt_session_spawn(session, "%s", programs[program].command);
    vt_program_expect(session, program, process);
    vt_test_wait_for_text(process, programs[program].renderer);
    return process;
}

void vt_program_stop(struct vt_session *session, enum vt_program program, struct vt_test_process *process)
{
    vt_test_stop(process);
    expect_absence(session, program);
}

static bool is_frame_at(const struct vt_test_image *screen, const struct vt_stepper *stepper,
                        VkExtent2D extent, size_t origin)
{
    for (uint32_t y = 0; y < extent.height; y++) {
        for (uint32_t x = 0; x < extent.width; x++) {
            uint32_t wanted = vt_pattern_pixel((struct vt_pattern){stepper->seed}, x, y);
            if (screen->pixels[origin + (size_t)y * screen->width + x] != wanted)
                return false;
        }
    }
    return true;
}

static bool shows_frame(const struct vt_test_image *screen, void *data)
{
    const struct vt_stepper *stepper = data;
    const VkExtent2D extent = stepper->stalls ? VT_STALLING_EXTENT : VT_CLIENT_EXTENT;
    for (size_t top = 0; top + extent.height <= screen->height; top++) {
        for (size_t left = 0; left + extent.width <= screen->width; left++) {
            if (is_frame_at(screen, stepper, extent, top * screen->width + left))
                return true;
        }
    }
    return false;
}

static bool lacks_frame(const struct vt_test_image *screen, void *data)
{
    return !shows_frame(screen, data);
}

void vt_stepper_expect(struct vt_stepper *stepper)
{
    vt_session_await(stepper->session, stepper->process, stepper->name, shows_frame, stepper);
}

struct vt_stepper vt_stepper_start(struct vt_session *session, const char *system, bool stalls)
{
    const char *verb = stalls ? "stall" : "step";
    struct vt_stepper stepper = {
        .session = session,
        .process = vt_session_spawn(session, "WAYLAND_DEBUG=client %s %s %s",
                                    vt_test_build_path("tests/desktop/client"), verb, system),
        .name = vt_test_format("%s-%s", verb, system),
        .stalls = stalls,
        .seed = stalls ? VT_STALLING_SEED : 0,
    };
    vt_stepper_expect(&stepper);
    return stepper;
}

void vt_stepper_advance(struct vt_stepper *stepper, uint32_t frames)
{
    for (uint32_t i = 0; i < frames; i++) {
        stepper->seed++;
        vt_test_signal(stepper->process, SIGUSR1);
        vt_stepper_expect(stepper);
    }
}

void vt_stepper_kill(struct vt_stepper *stepper)
{
    vt_test_signal(stepper->process, SIGKILL);
    vt_test_assert_status(stepper->process, 128 + SIGKILL);
    vt_session_await(stepper->session, stepper->session->compositor, "closed", lacks_frame, stepper);
}
