/* A confined display process with windows on a desk, and the input that comes out of the device's link. */
#pragma once

#include "tests/display/rig.h"
#include "tests/window/desk.h"

#define SCENE_WIDTH 640
#define SCENE_HEIGHT 480

struct scene {
    struct desk *desk;
    struct rig *rig;
    struct vt_window_size pictures[VT_MAX_SCANOUTS];
    uint32_t color; /* of the last picture */

    /* A word for each event but places and motions, since the last scene_expect:
     *   +30 -30              a key
     *   +b0@0:10,20 -b0      a button, counted from BTN_LEFT, with the scanout and pixel that it was pressed
     * on, +b0@mouse            or on the relative pointer wheel:0,120 +f0@0:10,20 -f0      a finger release
     */
    char heard[16384];
    char place[32]; /* as after those @ */
    struct vt_input_delta motion;
    size_t event_count;
};

/* A setup and a teardown for cmocka, around a group that shares one desk. */
void scene_use_desk(enum desk_kind kind);
int scene_drop_desk(void **state);

/* Ends the last scene, even that of a case that failed. */
struct scene *scene_start(struct vt_config config, const char *const *env);
/* Also checks that no input is left over, and that the log has so many lines. */
void scene_stop(struct scene *scene, size_t lines);

/* Until the colour covers that much. It plays the device meanwhile, from which a window gets each redraw. */
struct desk_area scene_await_area(struct scene *scene, uint32_t color, int width, int height);
/* Gives a scanout a picture in a new colour, and waits until it covers `shown` on the screen. */
struct desk_area scene_show(struct scene *scene, uint32_t scanout, struct vt_window_size picture,
                            struct vt_window_size shown);
/* Clicks in the area's middle, which gives its window the focus. */
void scene_focus(struct scene *scene, struct desk_area area);

/* Waits for as much as `words`, and fails if it is anything else. */
void scene_expect(struct scene *scene, const char *words);
void scene_await_place(struct scene *scene, const char *place);
