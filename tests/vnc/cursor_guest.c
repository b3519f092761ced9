/* cursor_guest HOT X Y runs in a guest: puts a cursor's top left there, with its hot spot HOT pixels further
 * right and down, and keeps it until it is killed. The cursor is a magenta square of 16 pixels a side. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#define SIDE 64

static int check(int result)
{
    if (result < 0) {
        perror("cursor_guest");
        exit(EXIT_FAILURE);
    }
    return result;
}

int main(int argc, char **argv)
{
    int numbers[3] = {0};
    for (int i = 1; i < argc && i <= 3; i++)
        numbers[i - 1] = (int)strtol(argv[i], NULL, 10);
    int card = check(open("/dev/dri/card0", O_RDWR | O_CLOEXEC));
    struct drm_mode_create_dumb buffer = {SIDE, SIDE, 32};
    check(drmIoctl(card, DRM_IOCTL_MODE_CREATE_DUMB, &buffer));
    struct drm_mode_map_dumb place = {buffer.handle};
    check(drmIoctl(card, DRM_IOCTL_MODE_MAP_DUMB, &place));
    uint32_t *pixels = mmap(NULL, buffer.size, PROT_WRITE, MAP_SHARED, card, (off_t)place.offset);
    const drmModeRes *resources = drmModeGetResources(card);
    if (pixels == MAP_FAILED || !resources)
        return EXIT_FAILURE;
    for (int i = 0; i < SIDE * SIDE; i++)
        pixels[i] = i % SIDE < 16 && i / SIDE < 16 ? 0xffff00ff : 0;
    check(drmModeMoveCursor(card, resources->crtcs[0], numbers[1], numbers[2]));
    check(drmModeSetCursor2(card, resources->crtcs[0], buffer.handle, SIDE, SIDE, numbers[0], numbers[0]));
    pause();
    return EXIT_SUCCESS;
}
