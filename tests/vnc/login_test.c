/* Connections that are not let in yet: their time, their places and their guesses. The server's own code runs
 * on socket pairs, with a clock and peers' addresses that the cases choose. */
#include <arpa/inet.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/vnc/server.h"
#include "tests/support/vnc.h"

#define SECOND (1000 * VT_MS)
#define GUESS_INTERVAL (250 * VT_MS)
#define SECURITY_VNC "\2"
#define NO_SECURITY_AND_INIT "\1\1"

static struct vt_vnc_server server;
static uint64_t now;
static char last_logged[VT_REASON_SIZE];
static struct sockaddr_storage next_peer;
static int sockets[4 * VT_VNC_MAX_CALLERS];
static size_t socket_count;

__typeof__(clock_gettime) __wrap_clock_gettime;
__typeof__(vt_log) __wrap_vt_log;
__typeof__(vt_vnc_update) __wrap_vt_vnc_update;
int __wrap_accept4(int listener, struct sockaddr *address, socklen_t *size, int flags);

int __wrap_clock_gettime(clockid_t clock, struct timespec *time)
{
    *time = (struct timespec){(time_t)(now / SECOND), (long)(now % SECOND)};
    return 0;
}

void __wrap_vt_log(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(last_logged, sizeof(last_logged), format, arguments);
    va_end(arguments);
}

void __wrap_vt_vnc_update(struct vt_vnc_server *unused, struct vt_vnc_viewer *viewer)
{
}

/* The "listener" is the connection itself. */
int __wrap_accept4(int listener, struct sockaddr *address, socklen_t *size, int flags)
{
    memcpy(address, &next_peer, *size);
    return listener;
}

static void pass(uint64_t time)
{
    now += time;
    for (uint32_t i = 0; i < server.connection_count; i++)
        vt_vnc_serve(&server, server.connections[i], true);
    vt_vnc_sweep(&server);
}

static int load(void **state)
{
    struct vt_error error;
    return !vt_vnc_load_libraries(&error);
}

static int start(void **state)
{
    now = 1000 * SECOND;
    server = (struct vt_vnc_server){
        .credentials = {.password = "secret", .password_size = 6},
        .device = {.socket = -1, .size = {8, 8}},
        .seat = {&server.device},
    };
    return 0;
}

static int stop(void **state)
{
    while (socket_count)
        close(sockets[--socket_count]);
    while (server.connection_count)
        pass(SECOND);
    return 0;
}

/* `peer` is an IPv4 or IPv6 address, or "" for a Unix socket. */
static int call_on(enum vt_vnc_transport transport, const char *peer)
{
    next_peer = (struct sockaddr_storage){AF_UNIX};
    if (inet_pton(AF_INET, peer, &((struct sockaddr_in *)&next_peer)->sin_addr))
        next_peer.ss_family = AF_INET;
    else if (inet_pton(AF_INET6, peer, &((struct sockaddr_in6 *)&next_peer)->sin6_addr))
        next_peer.ss_family = AF_INET6;
    else
        assert_string_equal(peer, "");
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends), 0);
    assert_true(vt_vnc_accept(&server, transport, ends[0]));
    assert_true(socket_count < VT_COUNT(sockets));
    sockets[socket_count++] = ends[1];
    return ends[1];
}

static int say(int socket, const char *text)
{
    vt_test_give(socket, text, strlen(text));
    pass(0);
    return socket;
}

static int call(const char *peer)
{
    return call_on(VT_VNC_TRANSPORT_RFB, peer);
}

static int reach_the_prompt(const char *peer)
{
    return say(call(peer), VT_RFB_VERSION SECURITY_VNC);
}

/* The server hangs up once it has looked at it. */
static int guess(const char *peer)
{
    return say(reach_the_prompt(peer), "sixteen bytes...");
}

static bool is_open(int socket)
{
    char bytes[256];
    ssize_t size = 1;
    while (size > 0)
        size = recv(socket, bytes, sizeof(bytes), 0);
    return size < 0;
}

static void assert_closes_after(int socket, uint64_t time, const char *reason)
{
    pass(time - 1);
    assert_true(is_open(socket));
    pass(1);
    assert_false(is_open(socket));
    vt_test_assert_contains(last_logged, reason);
}

static void a_silent_caller_has_half_a_minute(void **state)
{
    assert_closes_after(call("192.0.2.1"), 30 * SECOND, "did not greet within 30 s");
    assert_closes_after(call_on(VT_VNC_TRANSPORT_WEBSOCKET, ""), 30 * SECOND, "needs --vnc-listen");
}

static void a_trickle_gains_no_time(void **state)
{
    int caller = call_on(VT_VNC_TRANSPORT_WEBSOCKET, "192.0.2.1");
    for (int i = 0; i < 29; i++) {
        pass(SECOND);
        say(caller, "a");
    }
    assert_closes_after(caller, SECOND, "did not greet");
}

/* Viewers ask their users before the security type, or after it. */
static void a_person_has_five_minutes_or_what_the_flag_gives(void **state)
{
    assert_closes_after(say(call("192.0.2.1"), VT_RFB_VERSION), 300 * SECOND, "did not log in within 300 s");
    assert_closes_after(reach_the_prompt("192.0.2.1"), 300 * SECOND, "raise --vnc-login-timeout");
    server.admission.login_seconds = 86400;
    assert_closes_after(reach_the_prompt("192.0.2.1"), 86400 * SECOND, "within 86400 s");
    assert_closes_after(call("192.0.2.1"), 30 * SECOND, "did not greet");
}

static void a_viewer_that_is_in_has_no_limit(void **state)
{
    server.credentials.password_size = 0;
    int viewer = say(call(""), VT_RFB_VERSION NO_SECURITY_AND_INIT);
    pass(1000000 * SECOND);
    assert_true(is_open(viewer));
}

static void a_wrong_guess_holds_up_its_subnet_alone(void **state)
{
    static const struct {
        const char *first;
        const char *second;
        bool waits;
    } cases[] = {
        {"2001:db8:0:1::1", "2001:db8:0:1:ffff:ffff:ffff:ffff", true},
        {"2001:db8:0:2::1", "2001:db8:0:3::1", false},
        {"192.0.2.1", "192.0.2.1", true},
        {"192.0.2.1", "::ffff:192.0.2.1", true},
        {"192.0.2.1", "192.0.2.2", false},
        {"::ffff:192.0.2.1", "::ffff:198.51.100.1", false},
        {"::ffff:192.0.2.1", "::1", false},
        {"::ffff:192.0.2.1", "", false},
        {"127.0.0.1", "127.9.9.9", true},
        {"127.0.0.1", "::1", true},
        {"", "", true},
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++) {
        pass(GUESS_INTERVAL);
        assert_false(is_open(guess(cases[i].first)));
        int second = guess(cases[i].second);
        if (is_open(second) != cases[i].waits)
            VT_TEST_FAIL("wrong for '%s' after '%s'", cases[i].second, cases[i].first);
        if (cases[i].waits)
            assert_closes_after(second, GUESS_INTERVAL, "the password is wrong");
    }
}

static void a_site_gains_little_by_its_many_subnets(void **state)
{
    int guessers[12];
    for (size_t i = 0; i < VT_COUNT(guessers); i++)
        guessers[i] = guess(vt_test_format("2001:db8:1:%zx00::1", i));
    assert_false(is_open(guess("2001:db8:2::1")));
    for (size_t answered = 4; answered <= VT_COUNT(guessers); answered += 4) {
        for (size_t i = 0; i < VT_COUNT(guessers); i++)
            assert_int_equal(is_open(guessers[i]), i >= answered);
        pass(GUESS_INTERVAL);
    }
}

static void many_sites_do_not_make_it_forget(void **state)
{
    for (unsigned i = 0; i < VT_VNC_MAX_THROTTLES; i++)
        assert_false(is_open(guess(vt_test_format("2001:db8:%x::1", i))));
    assert_closes_after(guess("192.0.2.1"), GUESS_INTERVAL, "the password is wrong");
}

/* As behind a proxy, where all have one address. */
static void guesses_from_one_address_take_turns(void **state)
{
    guess("127.0.0.1");
    int earlier = guess("127.0.0.1");
    int later = guess("127.0.0.1");
    assert_closes_after(earlier, GUESS_INTERVAL, "the password is wrong");
    assert_closes_after(later, GUESS_INTERVAL, "the password is wrong");
}

static void idle_connections_do_not_displace_a_person_at_their_address(void **state)
{
    int person = reach_the_prompt("127.0.0.1");
    int first = call("127.0.0.1");
    for (unsigned i = 0; i < 2 * VT_VNC_MAX_CALLERS; i++)
        call("127.0.0.1");
    assert_true(is_open(person));
    assert_false(is_open(first));
}

static void a_crowded_prefix_displaces_only_its_own(void **state)
{
    int stranger = reach_the_prompt("192.0.2.1");
    for (unsigned i = 0; i < VT_VNC_MAX_CALLERS + 8; i++)
        reach_the_prompt(vt_test_format("2001:db8:1:%x::1", i));
    int neighbour = reach_the_prompt("2001:db8:1:ffff::1");
    for (unsigned i = 0; i < 2 * VT_VNC_MAX_CALLERS; i++)
        reach_the_prompt(vt_test_format("2001:db8:1::%x", i));
    assert_true(is_open(stranger));
    assert_int_equal(server.connection_count, VT_VNC_MAX_CALLERS);
    assert_true(is_open(neighbour));
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, start, stop)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(a_silent_caller_has_half_a_minute),
        CASE(a_trickle_gains_no_time),
        CASE(a_person_has_five_minutes_or_what_the_flag_gives),
        CASE(a_viewer_that_is_in_has_no_limit),
        CASE(a_wrong_guess_holds_up_its_subnet_alone),
        CASE(a_site_gains_little_by_its_many_subnets),
        CASE(many_sites_do_not_make_it_forget),
        CASE(guesses_from_one_address_take_turns),
        CASE(idle_connections_do_not_displace_a_person_at_their_address),
        CASE(a_crowded_prefix_displaces_only_its_own),
    };
    return cmocka_run_group_tests(tests, load, NULL);
}
