/* A confined display process with windows on a desk, and the input that comes out of the device's link. */
#include "tests/window/scene.h"

#include <stdio.h>
#include <string.h>

#include "host/device/input/input.h"

static struct desk *shared_desk;
static struct scene *current;

/* As libinput scales it. */
static const char *describe_place(struct vt_input_place place)
{
    assert_in_range(place.scanout, 0, VT_MAX_SCANOUTS - 1);
    struct vt_window_size size = current->pictures[place.scanout];
    return vt_test_format("%u:%u,%u", place.scanout, place.x * size.width / (VT_INPUT_PLACE_MAX + 1),
                          place.y * size.height / (VT_INPUT_PLACE_MAX + 1));
}

static const char *describe(const struct vt_input_event *event)
{
    switch (event->type) {
    case VT_INPUT_KEY:
        return vt_test_format("%c%u", event->key.down ? '+' : '-', event->key.code);
    case VT_INPUT_BUTTON:
        if (event->key.down)
            return vt_test_format("+b%u@%s", event->key.code - BTN_LEFT, current->place);
        return vt_test_format("-b%u", event->key.code - BTN_LEFT);
    case VT_INPUT_WHEEL:
        return vt_test_format("wheel:%d,%d", event->delta.x, event->delta.y);
    case VT_INPUT_TOUCH:
        if (event->touch.down)
            return vt_test_format("+f%u@%s", event->touch.finger, describe_place(event->touch.place));
        return vt_test_format("-f%u", event->touch.finger);
    default:
        assert_int_equal(event->type, VT_INPUT_RELEASE);
        return "release";
    }
}

/* The linker puts this in the place of the guest's devices. */
__typeof__(vt_input_take) __wrap_vt_input_take;
void __wrap_vt_input_take(struct vt_input *input, enum vt_input_source source,
                          const struct vt_input_event *event)
{
    current->event_count++;
    if (event->type == VT_INPUT_PLACE) {
        snprintf(current->place, sizeof(current->place), "%s", describe_place(event->place));
    } else if (event->type == VT_INPUT_MOTION) {
        strcpy(current->place, "mouse");
        current->motion.x += event->delta.x;
        current->motion.y += event->delta.y;
    } else {
        size_t length = strlen(current->heard);
        snprintf(current->heard + length, sizeof(current->heard) - length, "%s%s", length ? " " : "",
                 describe(event));
    }
}

void scene_use_desk(enum desk_kind kind)
{
    shared_desk = desk_start(kind, SCENE_WIDTH, SCENE_HEIGHT);
}

int scene_drop_desk(void **state)
{
    if (shared_desk)
        desk_stop(shared_desk);
    shared_desk = NULL;
    return 0;
}

struct scene *scene_start(struct vt_config config, const char *const *env)
{
    if (current && current->rig->pid)
        rig_kill(current->rig);
    desk_point(shared_desk, SCENE_WIDTH - 1, SCENE_HEIGHT - 1);
    config.sandbox = true;
    current = vt_test_alloc(sizeof(*current));
    current->desk = shared_desk;
    current->rig = rig_start(config, NULL, vt_test_join(shared_desk->env, env));
    return current;
}

void scene_stop(struct scene *scene, size_t lines)
{
    rig_pump(scene->rig);
    assert_string_equal(scene->heard, "");
    rig_stop(scene->rig, lines);
}

struct desk_area scene_await_area(struct scene *scene, uint32_t color, int width, int height)
{
    struct desk_area area;
    if (!VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, (rig_pump(scene->rig), area = desk_find(scene->desk, color),
                                                area.width == width && area.height == height)))
        VT_TEST_FAIL("%06x covers %dx%d, not %dx%d:\n%s", color, area.width, area.height, width, height,
                     vt_test_read_file(scene->rig->log, NULL));
    return area;
}

struct desk_area scene_show(struct scene *scene, uint32_t scanout, struct vt_window_size picture,
                            struct vt_window_size shown)
{
    static uint32_t color = 0xc04000;
    scene->color = ++color;
    uint32_t *row = vt_test_alloc(picture.width * sizeof(*row));
    for (uint32_t x = 0; x < picture.width; x++)
        row[x] = color;
    scene->pictures[scanout] = picture;
    vt_display_link_set_scanout(scene->rig->link, scanout, picture.width, picture.height);
    vt_display_link_update(scene->rig->link, scanout,
                           (struct virtio_gpu_rect){0, 0, picture.width, picture.height}, row, 0);
    return scene_await_area(scene, color, (int)shown.width, (int)shown.height);
}

void scene_focus(struct scene *scene, struct desk_area area)
{
    desk_find_pointer(scene->desk);
    desk_point(scene->desk, area.x + area.width / 2, area.y + area.height / 2);
    desk_click(scene->desk, 1);
    VT_TEST_WAIT_UNTIL(rig_pump(scene->rig) && strstr(scene->heard, "-b0"));
    scene->heard[0] = '\0';
}

static bool is_start_of(const char *start, const char *text)
{
    return strlen(start) < strlen(text) && !strncmp(start, text, strlen(start));
}

void scene_expect(struct scene *scene, const char *words)
{
    (void)VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, rig_pump(scene->rig) && !is_start_of(scene->heard, words));
    assert_string_equal(scene->heard, words);
    scene->heard[0] = '\0';
}

void scene_await_place(struct scene *scene, const char *place)
{
    (void)VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, rig_pump(scene->rig) && !strcmp(scene->place, place));
    assert_string_equal(scene->place, place);
}
