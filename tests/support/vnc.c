/* A VNC viewer. */
#include "tests/support/vnc.h"

#include <sys/socket.h>
#include <unistd.h>

#include "host/vnc/common/rfb.h"
#include "tests/support/servers.h"

#define NO_AUTHENTICATION 1
#define KEYSYM_RETURN 0xff0d
#define GIVE(socket, ...) vt_test_give(socket, (uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}))

void vt_test_take(int socket, void *bytes, size_t size)
{
    const struct timeval patience = {.tv_sec = VT_TEST_TIMEOUT};
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    if (size && recv(socket, bytes, size, MSG_WAITALL) != (ssize_t)size)
        VT_TEST_FAIL("the server has hung up, or has sent nothing for too long");
}

void vt_test_give(int socket, const void *bytes, size_t size)
{
    assert_int_equal(send(socket, bytes, size, MSG_NOSIGNAL), size);
}

static uint32_t take_number(int socket, size_t size)
{
    uint8_t bytes[4] = {0};
    vt_test_take(socket, bytes + sizeof(bytes) - size, size);
    return vt_rfb_32(bytes);
}

static void skip_bytes(int socket, size_t size)
{
    while (size--)
        take_number(socket, 1);
}

struct vt_test_vnc *vt_test_vnc_greet(int socket, unsigned abilities)
{
    skip_bytes(socket, VT_RFB_VERSION_SIZE);
    vt_test_give(socket, VT_RFB_VERSION, VT_RFB_VERSION_SIZE);
    skip_bytes(socket, take_number(socket, 1));
    GIVE(socket, NO_AUTHENTICATION);
    assert_int_equal(take_number(socket, 4), 0);
    GIVE(socket, true); /* share the desktop */
    uint32_t width = take_number(socket, 2);
    uint32_t height = take_number(socket, 2);
    skip_bytes(socket, VT_RFB_FORMAT_SIZE);
    skip_bytes(socket, take_number(socket, 4)); /* the desktop's name */

    /* Little-endian XRGB8888. */
    GIVE(socket, VT_RFB_SET_PIXEL_FORMAT, 0, 0, 0, 32, 24, false, true, 0, 255, 0, 255, 0, 255, 16, 8, 0, 0,
         0, 0);
    const int32_t sizes = abilities & VT_TEST_VNC_SIZES ? VT_RFB_DESKTOP_SIZE : VT_RFB_RAW;
    const int32_t cursor = abilities & VT_TEST_VNC_CURSOR ? VT_RFB_CURSOR : VT_RFB_RAW;
    GIVE(socket, VT_RFB_SET_ENCODINGS, 0, VT_RFB_16(3), VT_RFB_32(VT_RFB_RAW), VT_RFB_32(sizes),
         VT_RFB_32(cursor));

    struct vt_test_vnc *viewer = vt_test_alloc(sizeof(*viewer));
    viewer->socket = socket;
    viewer->screen = vt_test_image_create(width, height);
    return viewer;
}

struct vt_test_vnc *vt_test_vnc_connect(struct vt_test_process *server, const char *path, unsigned abilities)
{
    struct vt_test_vnc *viewer = vt_test_vnc_greet(vt_test_connect(server, path), abilities);
    vt_test_vnc_request(viewer, false);
    vt_test_vnc_take(viewer);
    return viewer;
}

void vt_test_vnc_close(struct vt_test_vnc *viewer)
{
    close(viewer->socket);
}

void vt_test_vnc_request(const struct vt_test_vnc *viewer, bool only_changes)
{
    GIVE(viewer->socket, VT_RFB_REQUEST_UPDATE, only_changes, 0, 0, 0, 0, VT_RFB_16(viewer->screen->width),
         VT_RFB_16(viewer->screen->height));
}

static void take_pixels(int socket, struct vt_test_image *image, uint32_t x, uint32_t y, uint32_t width,
                        uint32_t height)
{
    assert_true(x + width <= image->width && y + height <= image->height);
    for (size_t row = y; row < y + height; row++) {
        uint32_t *pixels = image->pixels + row * image->width + x;
        vt_test_take(socket, pixels, width * sizeof(*pixels));
        for (size_t i = 0; i < width; i++)
            pixels[i] &= 0xffffff;
    }
}

static struct vt_test_image *take_cursor(int socket, uint32_t width, uint32_t height)
{
    if (!width)
        return NULL;
    struct vt_test_image *cursor = vt_test_image_create(width, height);
    take_pixels(socket, cursor, 0, 0, width, height);
    for (size_t i = 0, mask = 0; i < (size_t)width * height; i++) {
        if (i % width % 8 == 0)
            mask = take_number(socket, 1);
        if (!(mask << i % width % 8 & 0x80))
            cursor->pixels[i] = 0;
    }
    return cursor;
}

static void take_rectangle(struct vt_test_vnc *viewer)
{
    uint8_t head[VT_RFB_RECT_HEAD_SIZE];
    vt_test_take(viewer->socket, head, sizeof(head));
    uint32_t x = vt_rfb_16(head);
    uint32_t y = vt_rfb_16(head + 2);
    uint32_t width = vt_rfb_16(head + 4);
    uint32_t height = vt_rfb_16(head + 6);
    int32_t encoding = (int32_t)vt_rfb_32(head + 8);
    if (encoding == VT_RFB_DESKTOP_SIZE) {
        vt_test_image_release(viewer->screen);
        viewer->screen = vt_test_image_create(width, height);
    } else if (encoding == VT_RFB_CURSOR) {
        viewer->cursor = take_cursor(viewer->socket, width, height);
        viewer->hot_x = x;
        viewer->hot_y = y;
    } else {
        assert_int_equal(encoding, VT_RFB_RAW);
        take_pixels(viewer->socket, viewer->screen, x, y, width, height);
        viewer->pixels_taken += (uint64_t)width * height;
    }
}

void vt_test_vnc_take(struct vt_test_vnc *viewer)
{
    assert_int_equal(take_number(viewer->socket, 2), VT_RFB_UPDATE);
    for (uint32_t count = take_number(viewer->socket, 2); count; count--)
        take_rectangle(viewer);
}

void vt_test_vnc_update(struct vt_test_vnc *viewer)
{
    vt_test_vnc_request(viewer, true);
    vt_test_vnc_take(viewer);
}

void vt_test_vnc_key(const struct vt_test_vnc *viewer, uint32_t keysym, bool down)
{
    GIVE(viewer->socket, VT_RFB_KEY, down, 0, 0, VT_RFB_32(keysym));
}

void vt_test_vnc_tap(const struct vt_test_vnc *viewer, uint32_t keysym)
{
    vt_test_vnc_key(viewer, keysym, true);
    vt_test_vnc_key(viewer, keysym, false);
}

void vt_test_vnc_type(const struct vt_test_vnc *viewer, const char *text)
{
    for (; *text; text++)
        vt_test_vnc_tap(viewer, *text == '\n' ? KEYSYM_RETURN : (uint32_t)*text);
}

void vt_test_vnc_point(const struct vt_test_vnc *viewer, uint32_t x, uint32_t y, uint8_t buttons)
{
    GIVE(viewer->socket, VT_RFB_POINTER, buttons, VT_RFB_16(x), VT_RFB_16(y));
}
