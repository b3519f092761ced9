/* Fuzzes all that reads a VNC viewer's bytes: the WebSocket, the handshake, the messages and the keyboard.
 * Whatever two viewers say, the guest gets no key twice, and none stays down once they have gone. */
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/vnc/server.h"
#include "tests/fuzz/fuzz.h"

#define VIEWER_COUNT 2u
#define CHECK(condition) ((condition) ? (void)0 : abort())

/* The argument picks a viewer. */
enum step_kind {
    SAY,
    SAY_IN_A_FRAME,
    CALL,         /* after hanging up */
    CALL_BROWSER, /* the same, on the WebSocket */
    STEP_KINDS,
};

/* The first step's kind is a set of these. */
enum set_up {
    WITH_PASSWORD = 1,
    WITH_RAW_KEYS = 2,
    WITH_DEAD_KEYS = 4,
};

static struct vt_vnc_server server;
static struct vt_keymap keymaps[2];
static struct sockaddr_un address = {.sun_family = AF_UNIX};
static socklen_t address_size = sizeof(address);
static int listener = -1;
static int sockets[VIEWER_COUNT];
static bool is_down[KEY_CNT];

__typeof__(vt_log) __wrap_vt_log;
__typeof__(vt_vnc_update) __wrap_vt_vnc_update;
__typeof__(vt_vnc_device_send) __wrap_vt_vnc_device_send;

void __wrap_vt_log(const char *format, ...)
{
}

/* The encoders read no viewer's bytes, but for its pixel format. */
void __wrap_vt_vnc_update(struct vt_vnc_server *unused, struct vt_vnc_viewer *viewer)
{
    CHECK(viewer->settings.pixels.count <= VT_COUNT(viewer->settings.pixels.encodings));
    uint8_t pixel[4];
    vt_vnc_format_write_pixel(&viewer->settings.pixels.format, UINT32_MAX, pixel);
}

void __wrap_vt_vnc_device_send(struct vt_vnc_device *device, const struct vt_input_event *event)
{
    if (event->type == VT_INPUT_PLACE)
        CHECK(event->place.x <= VT_INPUT_PLACE_MAX && event->place.y <= VT_INPUT_PLACE_MAX);
    if (event->type != VT_INPUT_KEY && event->type != VT_INPUT_BUTTON)
        return;
    CHECK(event->key.code < KEY_CNT && is_down[event->key.code] != event->key.down);
    is_down[event->key.code] = event->key.down;
}

/* Binding to no name gives the listener an abstract one of its own. */
static void start_once(void)
{
    struct vt_error error;
    CHECK(vt_vnc_load_libraries(&error));
    CHECK(vt_keymap_init(&keymaps[0], "us", &error) && vt_keymap_init(&keymaps[1], "de", &error));
    listener = socket(AF_UNIX, SOCK_STREAM, 0);
    CHECK(!bind(listener, (struct sockaddr *)&address, sizeof(sa_family_t)) && !listen(listener, 1));
    CHECK(!getsockname(listener, (struct sockaddr *)&address, &address_size));
}

/* No viewer is kept waiting, and each turn reads a buffer's worth at most. */
static void serve_all(void)
{
    for (int turn = 0; turn < 3; turn++) {
        memset(server.throttles, 0, sizeof(server.throttles));
        for (uint32_t i = 0; i < server.connection_count; i++) {
            server.connections[i]->paid_until = 0;
            server.connections[i]->resumes_at = VT_MIN(server.connections[i]->resumes_at, 1);
            vt_vnc_serve(&server, server.connections[i], true);
        }
        vt_vnc_sweep(&server);
    }
}

static void call(int *own, enum vt_vnc_transport transport)
{
    if (*own >= 0)
        close(*own);
    *own = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    CHECK(!connect(*own, (struct sockaddr *)&address, address_size));
    CHECK(vt_vnc_accept(&server, transport, listener));
}

static void take_step(const struct vt_fuzz_step *step)
{
    int *own = &sockets[step->argument % VIEWER_COUNT];
    const uint8_t frame_head[] = {0x80 | VT_WEBSOCKET_BINARY, 0x80 | 126, VT_RFB_16(step->size), 0, 0, 0, 0};
    enum step_kind kind = step->kind % STEP_KINDS;
    if (kind == CALL || kind == CALL_BROWSER)
        call(own, kind == CALL ? VT_VNC_TRANSPORT_RFB : VT_VNC_TRANSPORT_WEBSOCKET);
    if (kind == SAY_IN_A_FRAME)
        send(*own, frame_head, sizeof(frame_head), MSG_NOSIGNAL);
    send(*own, step->bytes, step->size, MSG_NOSIGNAL);
    serve_all();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (listener < 0)
        start_once();
    struct vt_fuzz_step step = {0};
    vt_fuzz_next_step(&data, &size, &step);
    server = (struct vt_vnc_server){
        .credentials = {.password = "secret", .password_size = step.kind & WITH_PASSWORD ? 6 : 0},
        .device = {.socket = -1, .size = {33, 17}},
        .seat = {&server.device, keymaps[!!(step.kind & WITH_DEAD_KEYS)], step.kind & WITH_RAW_KEYS},
    };
    memset(sockets, -1, sizeof(sockets));
    while (vt_fuzz_next_step(&data, &size, &step)) {
        take_step(&step);
        CHECK(!server.credentials.password_size || !server.viewer_count);
    }

    for (size_t i = 0; i < VIEWER_COUNT; i++) {
        if (sockets[i] >= 0)
            close(sockets[i]);
    }
    while (server.connection_count)
        serve_all();
    CHECK(!server.viewer_count && !server.device.picture && !memchr(is_down, true, sizeof(is_down)));
    return 0;
}

#define KEY(keysym, down) VT_RFB_KEY, down, 0, 0, VT_RFB_32(keysym)
#define QEMU_KEY(keysym, scancode, down)                                                                     \
    VT_RFB_QEMU, 0, VT_RFB_16(down), VT_RFB_32(keysym), VT_RFB_32(scancode)

void vt_fuzz_seeds(vt_fuzz_emit *emit)
{
    static struct vt_fuzz_seed seed;
    static const char request[] =
        "GET / HTTP/1.1\r\nOrigin: http://localhost:80\r\nSec-WebSocket-Version: 13\r\n"
        "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
        "Sec-WebSocket-Protocol: binary\r\n\r\n";
    static const char greetings[][VT_RFB_VERSION_SIZE + 3] = {VT_RFB_VERSION "\1\1", VT_RFB_VERSION "\2\1"};
    const uint8_t ping[] = {0x80 | VT_WEBSOCKET_PING, 0x80 | 1, 1, 2, 3, 4, 5};
    /* clang-format off */
    const uint8_t messages[] = {
        VT_RFB_SET_PIXEL_FORMAT, 0, 0, 0, 16, 16, true, true, 0, 31, 0, 63, 0, 31, 11, 5, 0, 0, 0, 0,
        VT_RFB_SET_ENCODINGS, 0, VT_RFB_16(3), VT_RFB_32(VT_RFB_TIGHT), VT_RFB_32(VT_RFB_CURSOR), VT_RFB_32(0),
        VT_RFB_REQUEST_UPDATE, false, VT_RFB_16(1), VT_RFB_16(2), VT_RFB_16(300), VT_RFB_16(400),
        VT_RFB_CUT_TEXT, 0, 0, 0, VT_RFB_32(2), 'h', 'i',
        VT_RFB_POINTER, 0x89, VT_RFB_16(5), VT_RFB_16(600),
        KEY(0xffe1, true), KEY('A', true), KEY(0xffe1, false), KEY('a', false), KEY(0xea, true), KEY('@', true),
        QEMU_KEY(0xffe3, 0x1d, true), QEMU_KEY('c', 0x2e, true), QEMU_KEY('c', 0x2e, false),
    };
    /* clang-format on */
    for (unsigned set_up = 0; set_up <= WITH_DEAD_KEYS; set_up++) {
        const char *greeting = greetings[set_up & WITH_PASSWORD];
        vt_fuzz_add_step(&seed, set_up, 0, NULL, 0);
        vt_fuzz_add_step(&seed, CALL, 0, greeting, strlen(greeting));
        vt_fuzz_add_step(&seed, CALL_BROWSER, 1, request, strlen(request));
        vt_fuzz_add_step(&seed, SAY_IN_A_FRAME, 1, greeting, strlen(greeting));
        vt_fuzz_add_step(&seed, SAY, 1, ping, sizeof(ping));
        vt_fuzz_add_step(&seed, SAY, 0, messages, sizeof(messages));
        vt_fuzz_add_step(&seed, SAY_IN_A_FRAME, 1, messages, sizeof(messages));
        vt_fuzz_finish_seed(&seed, emit);
    }
}
