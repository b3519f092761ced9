/* A VNC client that takes one picture: RFB 3.8 with the raw encoding, as RFC 6143 gives it. */
#include "tests/device/vnc.h"

#include <sys/socket.h>
#include <unistd.h>

#include "tests/support/servers.h"

enum {
    NO_AUTHENTICATION = 1,
    SET_PIXEL_FORMAT = 0,
    REQUEST_UPDATE = 3,
    UPDATE = 0,
    RAW = 0
};

static void take(int socket, void *bytes, size_t size)
{
    assert_int_equal(recv(socket, bytes, size, MSG_WAITALL), size);
}

static uint32_t take_number(int socket, size_t size)
{
    uint8_t bytes[4] = {0};
    take(socket, bytes + sizeof(bytes) - size, size);
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static void skip_bytes(int socket, size_t size)
{
    while (size--)
        take_number(socket, 1);
}

static void give(int socket, const void *bytes, size_t size)
{
    assert_int_equal(send(socket, bytes, size, MSG_NOSIGNAL), size);
}

static struct vt_test_image *shake_hands(int socket)
{
    const char version[12] = "RFB 003.008\n";
    skip_bytes(socket, sizeof(version));
    give(socket, version, sizeof(version));
    skip_bytes(socket, take_number(socket, 1));
    give(socket, &(uint8_t){NO_AUTHENTICATION}, 1);
    assert_int_equal(take_number(socket, 4), 0);
    give(socket, &(uint8_t){true}, 1); /* share the desktop */
    uint32_t width = take_number(socket, 2);
    uint32_t height = take_number(socket, 2);
    skip_bytes(socket, 16);                     /* the server's pixel format */
    skip_bytes(socket, take_number(socket, 4)); /* the desktop's name */
    return vt_test_image_create(width, height);
}

static void take_rectangle(int socket, struct vt_test_image *image)
{
    uint32_t x = take_number(socket, 2);
    uint32_t y = take_number(socket, 2);
    uint32_t width = take_number(socket, 2);
    uint32_t height = take_number(socket, 2);
    assert_int_equal(take_number(socket, 4), RAW);
    assert_true(x + width <= image->width && y + height <= image->height);
    for (size_t row = y; row < y + height; row++)
        take(socket, image->pixels + row * image->width + x, width * sizeof(*image->pixels));
}

struct vt_test_image *vt_vnc_capture(struct vt_test_process *server, const char *path)
{
    int socket = vt_test_connect(server, path);
    const struct timeval patience = {.tv_sec = VT_TEST_TIMEOUT};
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    struct vt_test_image *image = shake_hands(socket);

    /* Little-endian XRGB8888, and then all of the screen. */
    const uint8_t format[20] = {
        SET_PIXEL_FORMAT, 0, 0, 0, 32, 24, false, true, 0, 255, 0, 255, 0, 255, 16, 8, 0};
    const uint8_t request[10] = {
        REQUEST_UPDATE,     false,        0, 0, 0, 0, image->width >> 8, image->width,
        image->height >> 8, image->height};
    give(socket, format, sizeof(format));
    give(socket, request, sizeof(request));
    assert_int_equal(take_number(socket, 2), UPDATE);
    for (uint32_t count = take_number(socket, 2); count; count--)
        take_rectangle(socket, image);
    close(socket);
    for (size_t i = 0; i < (size_t)image->width * image->height; i++)
        image->pixels[i] &= 0xffffff;
    return image;
}
