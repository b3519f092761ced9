/* Counts the frames that reach the X server, by the damage that they do to its screen. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xcb/damage.h>

#include "tests/bench/client/bench.h"

/* It sleeps between its looks, so that a frame costs it no wake-up. */
#define NAP_MS 20

/* Counts from its pause until it is resumed. A frame that is too large for one request comes as bands. */
static void arrivals(uint32_t count)
{
    xcb_connection_t *connection = xcb_connect(NULL, NULL);
    assert_false(xcb_connection_has_error(connection));
    free(xcb_damage_query_version_reply(connection, xcb_damage_query_version(connection, 1, 1), NULL));
    const uint8_t notify =
        xcb_get_extension_data(connection, &xcb_damage_id)->first_event + XCB_DAMAGE_NOTIFY;
    xcb_window_t root = xcb_setup_roots_iterator(xcb_get_setup(connection)).data->root;
    assert_null(
        xcb_request_check(connection, xcb_damage_create_checked(connection, xcb_generate_id(connection), root,
                                                                XCB_DAMAGE_REPORT_LEVEL_RAW_RECTANGLES)));
    puts("pause");
    fflush(stdout);

    uint32_t frames = 0;
    xcb_rectangle_t last = {0};
    for (bool is_over = false; !is_over;) {
        is_over = poll(&(struct pollfd){STDIN_FILENO, POLLIN}, 1, NAP_MS) > 0;
        for (xcb_generic_event_t *event; (event = xcb_poll_for_event(connection)); free(event)) {
            if (event->response_type != notify)
                continue;
            const xcb_rectangle_t area = ((xcb_damage_notify_event_t *)event)->area;
            frames += area.x != last.x || area.width != last.width || area.y != last.y + last.height;
            last = area;
        }
    }
    bench_report("frames", frames);
    xcb_disconnect(connection);
}

const struct bench_case arrival_cases[] = {{"arrivals", arrivals}, {NULL}};
