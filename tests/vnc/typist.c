/* typist SOCKET [keys]: types and clicks in the guest of tests/ship/small_guest.py, and fails unless both
 * arrive. With "keys", it only types. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "tests/support/vnc.h"

static void await_color(struct vt_test_vnc *viewer, uint32_t color)
{
    VT_TEST_VNC_AWAIT(viewer, vt_test_image_count(viewer->screen, color) >
                                  (size_t)viewer->screen->width * viewer->screen->height / 2);
}

int main(int argc, char **argv)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "%s", argc > 1 ? argv[1] : "");
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_int_equal(connect(fd, (struct sockaddr *)&address, sizeof(address)), 0);
    struct vt_test_vnc *viewer = vt_test_vnc_greet(fd, VT_TEST_VNC_SIZES);
    await_color(viewer, 0x123456);
    vt_test_vnc_type(viewer, "show 12c456\n");
    await_color(viewer, 0x12c456);
    if (argc > 2)
        return EXIT_SUCCESS;
    vt_test_vnc_point(viewer, 10, 20, 1);
    await_color(viewer, 0xc41256);
    return EXIT_SUCCESS;
}
