/* Xorg on its dummy screen, with the devices of its inputtest driver. */
#include "tests/window/xorg.h"

#include <X11/extensions/XI2.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xorg/xf86-input-inputtest-protocol.h>

/* The driver's axes run from 0 to 65535. */
#define AXIS_LENGTH 65536.0

struct xorg_devices {
    uint32_t width;
    uint32_t height;
    int touch_screen;
    int tablet;
};

static const char *describe_device(const char *type, const char *socket)
{
    return vt_test_format("Section \"InputDevice\"\nIdentifier \"%s\"\nDriver \"inputtest\"\n"
                          "Option \"DeviceType\" \"%s\"\nOption \"SocketPath\" \"%s\"\n"
                          "Option \"TouchCount\" \"12\"\nEndSection\n",
                          type, type, socket);
}

/* It takes none of the machine's own devices. */
static const char *describe_server(uint32_t width, uint32_t height)
{
    return vt_test_format(
        "Section \"ServerFlags\"\nOption \"AutoAddDevices\" \"off\"\nOption \"AutoEnableDevices\" \"on\"\n"
        "Option \"AutoAddGPU\" \"off\"\nOption \"AllowEmptyInput\" \"on\"\nEndSection\n"
        "Section \"Device\"\nIdentifier \"card\"\nDriver \"dummy\"\nVideoRam 16384\nEndSection\n"
        "Section \"Screen\"\nIdentifier \"screen\"\nDevice \"card\"\nDefaultDepth 24\n"
        "SubSection \"Display\"\nDepth 24\nModes \"%ux%u\"\nVirtual %u %u\nEndSubSection\nEndSection\n"
        "Section \"ServerLayout\"\nIdentifier \"layout\"\nScreen \"screen\"\n"
        "InputDevice \"PointerAbsolute\" \"CorePointer\"\nInputDevice \"Keyboard\" \"CoreKeyboard\"\n"
        "InputDevice \"Touch\"\nEndSection\n",
        width, height, width, height);
}

static void send_event(int device, const void *event, size_t size)
{
    assert_int_equal(write(device, event, size), size);
}

static int connect_device(struct vt_test_process *server, const char *socket)
{
    int device = vt_test_connect(server, socket);
    const xf86ITEventClientVersion hello = {{sizeof(hello), XF86IT_EVENT_CLIENT_VERSION},
                                            XF86IT_PROTOCOL_VERSION_MAJOR,
                                            XF86IT_PROTOCOL_VERSION_MINOR};
    send_event(device, &hello, sizeof(hello));
    xf86ITResponseServerVersion answer;
    assert_int_equal(read(device, &answer, sizeof(answer)), sizeof(answer));
    return device;
}

struct vt_test_desktop *xorg_start(uint32_t width, uint32_t height, struct xorg_devices **devices)
{
    const char *config = vt_test_temp_path("xorg.conf");
    const char *touch_screen = vt_test_temp_path("touch");
    const char *tablet = vt_test_temp_path("tablet");
    vt_test_write_file(config, vt_test_format("%s%s%s%s", describe_server(width, height),
                                              describe_device("Touch", touch_screen),
                                              describe_device("PointerAbsolute", tablet),
                                              describe_device("Keyboard", vt_test_temp_path("keyboard"))));
    struct vt_test_desktop *xorg = vt_test_alloc(sizeof(*xorg));
    xorg->process =
        vt_test_start(VT_ARGS("/usr/lib/xorg/Xorg", "-displayfd", "1", "-nolisten", "tcp", "-noreset",
                              "-nocursor", "-br", "-extension", "GLX", "-config", config, "-configdir",
                              vt_test_temp_dir(), "-logfile", vt_test_temp_path("xorg.log")),
                      VT_ARGS("LD_PRELOAD"));
    VT_TEST_WAIT_UNTIL(strchr(vt_test_out(xorg->process), '\n') || vt_test_has_ended(xorg->process));
    *devices = vt_test_alloc(sizeof(**devices));
    **devices = (struct xorg_devices){width, height, connect_device(xorg->process, touch_screen),
                                      connect_device(xorg->process, tablet)};
    xorg->name = vt_test_format(":%ld", strtol(vt_test_out(xorg->process), NULL, 10));
    xorg->env = vt_test_join(VT_ARGS(vt_test_format("DISPLAY=%s", xorg->name)), VT_ARGS("WAYLAND_DISPLAY"));
    return xorg;
}

void xorg_close_devices(const struct xorg_devices *devices)
{
    close(devices->touch_screen);
    close(devices->tablet);
}

static xf86ITValuatorData middle_of_pixel(const struct xorg_devices *devices, int x, int y)
{
    return (xf86ITValuatorData){
        .mask = {3},
        .valuators = {(x + 0.5) * AXIS_LENGTH / devices->width, (y + 0.5) * AXIS_LENGTH / devices->height},
    };
}

static void perform(int device, const void *event, size_t size)
{
    const xf86ITEventWaitForSync sync = {{sizeof(sync), XF86IT_EVENT_WAIT_FOR_SYNC}};
    send_event(device, event, size);
    send_event(device, &sync, sizeof(sync));
    xf86ITResponseSyncFinished answer;
    assert_int_equal(read(device, &answer, sizeof(answer)), sizeof(answer));
}

void xorg_touch(const struct xorg_devices *devices, enum xorg_touch action, uint32_t id, int x, int y)
{
    static const uint32_t types[] = {
        [XORG_LAND] = XI_TouchBegin, [XORG_SLIDE] = XI_TouchUpdate, [XORG_LIFT] = XI_TouchEnd};
    const xf86ITEventTouch event = {
        {sizeof(event), XF86IT_EVENT_TOUCH}, id, types[action], middle_of_pixel(devices, x, y)};
    perform(devices->touch_screen, &event, sizeof(event));
}

void xorg_move_pen(const struct xorg_devices *devices, int x, int y)
{
    const xf86ITEventMotion event = {
        {sizeof(event), XF86IT_EVENT_MOTION}, true, middle_of_pixel(devices, x, y)};
    perform(devices->tablet, &event, sizeof(event));
}
