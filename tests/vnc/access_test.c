/* Who gets in: addresses, passwords, TLS and WebSockets. */
#include <netinet/in.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/supervisor/cli/options.h"
#include "host/vnc/common/rfb.h"
#include "tests/supervisor/hosts.h"
#include "tests/vnc/stage.h"
#include "tests/vnc/tigervnc.h"

#define PASSWORD "correct horse"
/* The example of RFC 6455. */
#define UPGRADE                                                                                              \
    "GET / HTTP/1.1\r\nUpgrade: websocket\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n"                \
    "Host: desk.example:5700\r\nSec-WebSocket-Version: 13\r\nOrigin: %s\r\n\r\n"
#define PROOF "Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n"

static const char *password_file;
static const char *certificate;
static const char *key;
static struct vt_test_desktop *x11;

static int set_up(void **state)
{
    password_file = vt_test_temp_path("password");
    certificate = vt_test_temp_path("cert.pem");
    key = vt_test_temp_path("key.pem");
    vt_test_write_file(password_file, PASSWORD "\n");
    vt_test_assert_status(
        vt_test_start(VT_ARGS("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj",
                              "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key,
                              "-out", certificate),
                      VT_ARGS("LD_PRELOAD")),
        0);
    x11 = vt_test_xvfb_start(800, 700, NULL);
    return 0;
}

static bool parses(const char *const *flags)
{
    struct vt_options options;
    return vt_options_parse(&options, (char **)vt_host_argv(vt_test_join(VT_ARGS("--local", "s"), flags)));
}

/* This only parses, so nothing listens there. */
static void beyond_loopback_it_takes_tls_and_a_password(void **state)
{
    const char *const flags[] = {"--vnc-listen", "--vnc-websocket"};
    const char *const near[] = {"5900", "127.0.0.1:5900", "127.8.9.10:1", "[::1]:5900", "vnc.sock", "./a:1"};
    const char *const far[] = {"0.0.0.0:5900", "[::]:5900", "192.0.2.1:5900", "[::ffff:192.0.2.1]:5900"};
    for (size_t flag = 0; flag < VT_COUNT(flags); flag++) {
        for (size_t i = 0; i < VT_COUNT(near); i++)
            assert_true(parses(VT_ARGS(flags[flag], near[i])));
        for (size_t i = 0; i < VT_COUNT(far); i++) {
            assert_false(parses(VT_ARGS(flags[flag], far[i])));
            assert_false(parses(VT_ARGS(flags[flag], far[i], "--vnc-password-file", "p")));
            assert_false(parses(VT_ARGS(flags[flag], far[i], "--vnc-cert", "c", "--vnc-key", "k")));
            assert_true(parses(VT_ARGS(flags[flag], far[i], "--vnc-password-file", "p", "--vnc-cert", "c",
                                       "--vnc-key", "k")));
        }
    }
}

static void each_misuse_gets_one_line(void **state)
{
    const char *empty = vt_test_temp_path("empty");
    const char *listen = vt_test_format("--vnc-listen=%s", vt_test_temp_path("vnc"));
    const char *wide = vt_test_temp_path("wide");
    const char *browsers = vt_test_format("--vnc-websocket=%s", vt_test_temp_path("vnc"));
    vt_test_write_file(empty, "\n");
    vt_test_assert_status(vt_test_start(VT_ARGS("iconv", "-t", "UTF-16", "-o", wide, key), NULL), 0);
    const struct {
        const char *const *flags;
        int status;
        const char *text;
    } cases[] = {
        {VT_ARGS(listen, "--vnc-allow-origin", "https://a.example"), VT_EXIT_USAGE, "add --vnc-websocket"},
        {VT_ARGS(browsers, "--vnc-allow-origin", "*"), VT_EXIT_USAGE, "every web site"},
        {VT_ARGS(browsers, "--vnc-allow-origin", "a.example"), VT_EXIT_USAGE, "as in https://"},
        {VT_ARGS(browsers, "--vnc-allow-origin", "null"), VT_EXIT_USAGE, "not one site"},
        {VT_ARGS(browsers, "--vnc-allow-origin", "https://*.example"), VT_EXIT_USAGE, "not one site"},
        {VT_ARGS(browsers, "--vnc-allow-origin", "http://a,http://b"), VT_EXIT_USAGE, "not one site"},
        {VT_ARGS(browsers, "--vnc-allow-origin", "http://a/vnc.html"), VT_EXIT_USAGE, "not one site"},
        {VT_ARGS(browsers, "--vnc-allow-origin", "wss://a:5700"), VT_EXIT_USAGE, "that is the WebSocket"},
        {VT_ARGS(listen, "--vnc-login-timeout", "0"), VT_EXIT_USAGE, "from 1 to"},
        {VT_ARGS("--vnc-login-timeout", "9"), VT_EXIT_USAGE, "add --vnc-listen"},
        {VT_ARGS("--vnc-size", "640x480"), VT_EXIT_USAGE, "add --vnc-listen"},
        {VT_ARGS(listen, "--vnc-cert", "c"), VT_EXIT_USAGE, "go together"},
        {VT_ARGS(listen, "--host-displays"), VT_EXIT_USAGE, "exclude each other"},
        {VT_ARGS(listen, "--max-outputs=1", "--window=8x8"), VT_EXIT_USAGE, "no display is left"},
        {VT_ARGS("--mouse-as-finger"), VT_EXIT_USAGE, "add --input-socket"},
        {VT_ARGS("--input-socket", "i"), VT_EXIT_USAGE, "are for a VM"},
        {VT_ARGS(listen, "--vnc-password-file", vt_test_temp_path("absent")), 1, "check the path"},
        {VT_ARGS(listen, "--vnc-password-file", empty), 1, "holds no password"},
        {VT_ARGS(listen, "--vnc-password-file", certificate), 1, "more than a password"},
        {VT_ARGS(listen, "--vnc-password-file", password_file, "--vnc-cert", key, "--vnc-key", key), 1,
         "in PEM"},
        {VT_ARGS(listen, "--vnc-password-file", password_file, "--vnc-cert", certificate, "--vnc-key", wide),
         1, "is in UTF-16"},
        {VT_ARGS(listen, "--vnc-keyboard", "klingon"), 1, "no keyboard layout 'klingon'"},
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++) {
        const char *const *flags = vt_test_join(VT_ARGS("--local", vt_test_temp_path("s")), cases[i].flags);
        vt_host_assert_refusal(vt_host_launch(flags, NULL), cases[i].status, cases[i].text);
    }
}

static uint16_t port_of(const struct vt_test_host *host)
{
    const char *text = "listening on port ";
    vt_test_wait_for_text(host->process, text);
    return (uint16_t)strtoul(strstr(vt_test_err(host->process), text) + strlen(text), NULL, 10);
}

static int dial(uint16_t port)
{
    const struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_int_equal(connect(fd, (const struct sockaddr *)&address, sizeof(address)), 0);
    return fd;
}

static void a_port_alone_is_on_loopback(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--vnc-listen", "0"), NULL);
    uint16_t port = port_of(host);
    vt_test_assert_contains(vt_process_file(host->process->pid, "net/tcp"),
                            vt_test_format("0100007F:%04X 00000000:0000 0A", port));
    struct vt_test_vnc *viewer = vt_test_vnc_greet(dial(port), 0);
    assert_int_equal(viewer->screen->width, 1280);
    assert_int_equal(viewer->screen->height, 800);
    vt_test_vnc_close(viewer);

    const char *const *again =
        VT_ARGS("--local", vt_test_temp_path("s"), "--vnc-listen", vt_test_format("%u", port));
    vt_host_assert_refusal(vt_host_launch(again, NULL), 1, "choose a free port");
    vt_test_host_stop(host);
}

static void assert_sees(const struct stage *stage, struct vt_test_process *viewer)
{
    VT_TEST_WAIT_UNTIL(stage_is_on(stage, vt_test_x11_capture(x11->name)) || vt_test_has_ended(viewer));
    if (viewer->ended)
        VT_TEST_FAIL("the viewer has ended:\n%s", vt_test_err(viewer));
    vt_test_stop(viewer);
}

static void assert_refused(struct vt_test_process *viewer, const char *reason)
{
    vt_test_wait_for_text(viewer, reason);
    vt_test_stop(viewer);
}

static void assert_no_way_round(uint16_t port, uint8_t offered)
{
    for (uint8_t type = 0; type < 32; type++) {
        if (type == offered)
            continue;
        int socket = dial(port);
        uint8_t answer[VT_RFB_VERSION_SIZE + 6];
        vt_test_give(socket, VT_RFB_VERSION, VT_RFB_VERSION_SIZE);
        vt_test_give(socket, &type, 1);
        vt_test_take(socket, answer, sizeof(answer));
        const uint8_t one_type_and_a_failure[] = {1, offered, VT_RFB_32(1)};
        assert_memory_equal(answer + VT_RFB_VERSION_SIZE, one_type_and_a_failure, 6);
        await_hang_up(socket);
    }
}

static void a_password_is_checked(void **state)
{
    struct stage *stage = stage_start("0", VT_ARGS("--vnc-password-file", password_file));
    const char *address = vt_test_format("127.0.0.1::%u", port_of(stage->host));
    assert_refused(tigervnc_start(x11, address, NULL, "wrong"), "password is wrong");
    assert_no_way_round(port_of(stage->host), 2);
    assert_sees(stage, tigervnc_start(x11, address, NULL, PASSWORD));
    stage_stop(stage);
}

static void tls_carries_the_whole_password_and_the_picture(void **state)
{
    struct stage *stage = stage_start(
        "0", VT_ARGS("--vnc-password-file", password_file, "--vnc-cert", certificate, "--vnc-key", key));
    const char *address = vt_test_format("127.0.0.1::%u", port_of(stage->host));
    const char *const *flags = VT_ARGS("-X509CA", certificate, "-PreferredEncoding=raw");
    assert_refused(tigervnc_start(x11, address, flags, "correct hors"), "password is wrong");
    assert_refused(tigervnc_start(x11, address, VT_ARGS("-SecurityTypes=VncAuth,None"), PASSWORD),
                   "No matching");
    assert_no_way_round(port_of(stage->host), 19);
    assert_sees(stage, tigervnc_start(x11, address, flags, PASSWORD));

    /* VeNCrypt with X509Plain, and then no TLS. */
    int socket = dial(port_of(stage->host));
    const uint8_t choices[] = {19, 0, 2, VT_RFB_32(262)};
    uint8_t offers[VT_RFB_VERSION_SIZE + 11];
    vt_test_give(socket, VT_RFB_VERSION, VT_RFB_VERSION_SIZE);
    vt_test_give(socket, choices, sizeof(choices));
    vt_test_take(socket, offers, sizeof(offers));
    vt_test_give(socket, PASSWORD, strlen(PASSWORD));
    await_hang_up(socket);
    vt_test_wait_for_text(stage->host->process, "TLS handshake failed");
    stage_stop(stage);
}

/* With a byte-order mark, CRLF and a blank last line. */
static void save_as_on_windows(const char *path, const char *text)
{
    char *saved = vt_test_alloc(2 * strlen(text) + 8);
    char *end = stpcpy(saved, "\xef\xbb\xbf");
    for (; *text; text++)
        end = *text == '\n' ? stpcpy(end, "\r\n") : mempcpy(end, text, 1);
    stpcpy(end, "\r\n");
    vt_test_write_file(path, saved);
}

static void files_may_be_relative_and_come_from_windows(void **state)
{
    const char *folder = vt_test_temp_dir();
    assert_int_equal(chdir(folder), 0);
    save_as_on_windows("pw.txt", PASSWORD "\n");
    save_as_on_windows("cert.pem", vt_test_read_file(certificate, NULL));
    save_as_on_windows("key.pem", vt_test_read_file(key, NULL));
    const char *roundabout = vt_test_format("..%s/key.pem", strrchr(folder, '/'));
    struct stage *stage = stage_start(
        "0", VT_ARGS("--vnc-password-file", "pw.txt", "--vnc-cert", "./cert.pem", "--vnc-key", roundabout));
    assert_int_equal(chdir("/"), 0);

    /* The next process reads them again. */
    pid_t first = vt_host_await_only(stage->host->process, "vitrine-vnc", 0);
    assert_int_equal(kill(first, SIGKILL), 0);
    vt_test_wait_for_text(stage->host->process, "starting another");
    const char *address = vt_test_format("127.0.0.1::%u", port_of(stage->host));
    assert_sees(stage, tigervnc_start(x11, address, VT_ARGS("-X509CA", certificate, "-PreferredEncoding=raw"),
                                      PASSWORD));
    stage_stop(stage);
}

static void a_caller_that_never_logs_in_is_dropped(void **state)
{
    struct vt_test_host *host = vt_test_host_start(
        NULL, VT_ARGS("--vnc-listen", "0", "--vnc-login-timeout", "1", "--vnc-password-file", password_file),
        NULL);
    int silent = dial(port_of(host));
    await_hang_up(silent);
    vt_test_wait_for_text(host->process, "from 127.0.0.1: it did not greet within 1 s");
    vt_test_host_stop(host);
}

/* Up to the empty line. */
static const char *ask(int socket, const char *request)
{
    char *answer = vt_test_alloc(1024);
    vt_test_give(socket, request, strlen(request));
    for (size_t i = 0; i < 1023 && !strstr(answer, "\r\n\r\n"); i++)
        vt_test_take(socket, answer + i, 1);
    return answer;
}

static void expect_bytes(int socket, const char *bytes, size_t size)
{
    char *taken = vt_test_alloc(size);
    vt_test_take(socket, taken, size);
    assert_memory_equal(taken, bytes, size);
}

static void a_websocket_carries_rfb(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--vnc-websocket", "0"), NULL);
    int socket = dial(port_of(host));
    vt_test_assert_contains(ask(socket, vt_test_format(UPGRADE, "http://localhost:6080")), PROOF);
    expect_bytes(socket, "\x82\x0c" VT_RFB_VERSION, 2 + VT_RFB_VERSION_SIZE);
    /* The version in two masked fragments, with a ping between them. */
    vt_test_give(socket, "\x02\x84\1\1\1\1SGC!", 10);
    vt_test_give(socket, "\x89\x81\1\1\1\1y", 7);
    expect_bytes(socket, "\x8a\x01x", 3);
    vt_test_give(socket,
                 "\x80\x88\1\1\1\1"
                 "112/119\x0b",
                 14);
    expect_bytes(socket, "\x82\x02\1\1", 4);
    vt_test_give(socket, "\x82\x01unmasked", 10);
    await_hang_up(socket);

    const char *const foreign[] = {"https://example.org", "http://localhost.example.org", "null"};
    for (size_t i = 0; i < VT_COUNT(foreign); i++) {
        socket = dial(port_of(host));
        vt_test_assert_contains(ask(socket, vt_test_format(UPGRADE, foreign[i])), "403 Forbidden");
        await_hang_up(socket);
    }
    socket = dial(port_of(host));
    vt_test_assert_contains(ask(socket, "GET / HTTP/1.1\r\n\r\n"), "400 Bad Request");
    await_hang_up(socket);
    vt_test_host_stop(host);
}

static void assert_answers(const struct vt_test_host *host, const char *const *origins, const char *answer)
{
    for (; *origins; origins++) {
        int socket = dial(port_of(host));
        if (!strstr(ask(socket, vt_test_format(UPGRADE, *origins)), answer))
            VT_TEST_FAIL("%s did not get %s", *origins, answer);
        close(socket);
    }
}

static void a_password_does_not_let_every_page_in(void **state)
{
    const char *const *flags = VT_ARGS("--vnc-websocket", "0", "--vnc-password-file", password_file);
    const char *const *sites = VT_ARGS("--vnc-allow-origin", "https://Proxy.example:443/",
                                       "--vnc-allow-origin", "http://[2001:db8::1]:6080");
    struct vt_test_host *host = vt_test_host_start(NULL, vt_test_join(flags, sites), NULL);
    assert_answers(host,
                   VT_ARGS("http://localhost:8000", "http://127.0.0.1", "https://[::1]:1",
                           "https://proxy.example", "http://[2001:db8::1]:6080"),
                   PROOF);
    /* The last has the name that the request asks for, as a site has that has pointed its name here. */
    assert_answers(host,
                   VT_ARGS("https://other.example", "null", "", "http://proxy.example",
                           "https://proxy.example:8443", "https://proxy.example.org", "http://[2001:db8::1]",
                           "http://desk.example:5700"),
                   "403 Forbidden");
    vt_test_wait_for_text(host->process, "pages from https://other.example are not let in");
    vt_test_host_stop(host);

    host = vt_test_host_start(NULL, vt_test_join(flags, VT_ARGS("--vnc-allow-origin", "*")), NULL);
    assert_answers(host, VT_ARGS("https://other.example", "null"), PROOF);
    vt_test_host_stop(host);
}

static void assert_answers_under_tls(const struct vt_test_host *host, const char *origin, const char *answer)
{
    const char *script = "printf %s \"$1\" | openssl s_client -quiet -connect \"127.0.0.1:$2\"";
    struct vt_test_process *browser =
        vt_test_start(VT_ARGS("sh", "-c", script, "sh", vt_test_format(UPGRADE, origin),
                              vt_test_format("%u", port_of(host))),
                      VT_ARGS("LD_PRELOAD"));
    vt_test_wait_for_text(browser, answer);
    vt_test_stop(browser);
}

static void under_tls_the_hosts_own_pages_are_let_in(void **state)
{
    struct vt_test_host *host =
        vt_test_host_start(NULL,
                           VT_ARGS("--vnc-websocket", "0", "--vnc-password-file", password_file, "--vnc-cert",
                                   certificate, "--vnc-key", key),
                           NULL);
    assert_answers_under_tls(host, "https://desk.example:6080", PROOF);
    assert_answers_under_tls(host, "https://desk.example.org", "403 Forbidden");
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(beyond_loopback_it_takes_tls_and_a_password),
        cmocka_unit_test(each_misuse_gets_one_line),
        cmocka_unit_test(a_port_alone_is_on_loopback),
        cmocka_unit_test(a_password_is_checked),
        cmocka_unit_test(tls_carries_the_whole_password_and_the_picture),
        cmocka_unit_test(files_may_be_relative_and_come_from_windows),
        cmocka_unit_test(a_caller_that_never_logs_in_is_dropped),
        cmocka_unit_test(a_websocket_carries_rfb),
        cmocka_unit_test(a_password_does_not_let_every_page_in),
        cmocka_unit_test(under_tls_the_hosts_own_pages_are_let_in),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
