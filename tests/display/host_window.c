/* Does to vitrine-host's windows on an X server what a user and a window manager would. */
#include "tests/display/host_window.h"

#include <stdlib.h>
#include <string.h>
#include <xcb/xcb.h>

static xcb_connection_t *connect_to(const struct vt_test_desktop *xvfb)
{
    xcb_connection_t *xcb = xcb_connect(xvfb->name, NULL);
    assert_int_equal(xcb_connection_has_error(xcb), 0);
    return xcb;
}

static bool has_title(xcb_connection_t *xcb, xcb_window_t window, const char *title)
{
    xcb_get_property_reply_t *name = xcb_get_property_reply(
        xcb, xcb_get_property(xcb, false, window, XCB_ATOM_WM_NAME, XCB_ATOM_STRING, 0, 64), NULL);
    bool matches = name && (size_t)xcb_get_property_value_length(name) == strlen(title) &&
                   !memcmp(xcb_get_property_value(name), title, strlen(title));
    free(name);
    return matches;
}

static xcb_window_t find(xcb_connection_t *xcb, uint32_t scanout)
{
    const char *title = vt_test_format("Vitrine window %u", scanout);
    xcb_window_t root = xcb_setup_roots_iterator(xcb_get_setup(xcb)).data->root;
    xcb_query_tree_reply_t *tree = xcb_query_tree_reply(xcb, xcb_query_tree(xcb, root), NULL);
    assert_non_null(tree);
    xcb_window_t found = XCB_NONE;
    for (int i = 0; i < xcb_query_tree_children_length(tree); i++) {
        if (has_title(xcb, xcb_query_tree_children(tree)[i], title))
            found = xcb_query_tree_children(tree)[i];
    }
    free(tree);
    return found;
}

static xcb_window_t await_window(xcb_connection_t *xcb, uint32_t scanout)
{
    VT_TEST_WAIT_UNTIL(find(xcb, scanout));
    return find(xcb, scanout);
}

static void finish(xcb_connection_t *xcb, xcb_void_cookie_t request)
{
    assert_null(xcb_request_check(xcb, request));
    xcb_disconnect(xcb);
}

bool host_window_exists(const struct vt_test_desktop *xvfb, uint32_t scanout)
{
    xcb_connection_t *xcb = connect_to(xvfb);
    bool exists = find(xcb, scanout);
    xcb_disconnect(xcb);
    return exists;
}

void host_window_place(const struct vt_test_desktop *xvfb, uint32_t scanout, uint32_t x, uint32_t width,
                       uint32_t height)
{
    xcb_connection_t *xcb = connect_to(xvfb);
    const uint32_t values[] = {x, width, height};
    finish(xcb, xcb_configure_window_checked(
                    xcb, await_window(xcb, scanout),
                    XCB_CONFIG_WINDOW_X | XCB_CONFIG_WINDOW_WIDTH | XCB_CONFIG_WINDOW_HEIGHT, values));
}

static xcb_atom_t known_atom(xcb_connection_t *xcb, const char *name)
{
    xcb_intern_atom_cookie_t request = xcb_intern_atom(xcb, true, (uint16_t)strlen(name), name);
    xcb_intern_atom_reply_t *reply = xcb_intern_atom_reply(xcb, request, NULL);
    assert_non_null(reply);
    xcb_atom_t atom = reply->atom;
    free(reply);
    return atom;
}

void host_window_close(const struct vt_test_desktop *xvfb, uint32_t scanout)
{
    xcb_connection_t *xcb = connect_to(xvfb);
    xcb_client_message_event_t message = {XCB_CLIENT_MESSAGE, 32, .window = await_window(xcb, scanout)};
    message.type = known_atom(xcb, "WM_PROTOCOLS");
    message.data.data32[0] = known_atom(xcb, "WM_DELETE_WINDOW");
    finish(xcb, xcb_send_event_checked(xcb, false, message.window, XCB_EVENT_MASK_NO_EVENT,
                                       (const char *)&message));
}

void host_window_destroy(const struct vt_test_desktop *xvfb, uint32_t scanout)
{
    xcb_connection_t *xcb = connect_to(xvfb);
    finish(xcb, xcb_destroy_window_checked(xcb, await_window(xcb, scanout)));
}
