/* The sockets that vitrine-host listens on or inherits, and those that it cannot use. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include "tests/supervisor/hosts.h"

#define LONGEST_PATH 107

static const char *const socket_flags[] = {"--socket-path", "--local"};

static struct sockaddr_un address_of(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
    return address;
}

/* It is left open for children. */
static int listen_on(const char *path)
{
    const struct sockaddr_un address = address_of(path);
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_int_equal(bind(fd, (const struct sockaddr *)&address, sizeof(address)), 0);
    assert_int_equal(listen(fd, 1), 0);
    return fd;
}

/* One try, which must succeed. */
static int connect_to(const char *path)
{
    const struct sockaddr_un address = address_of(path);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_int_equal(connect(fd, (const struct sockaddr *)&address, sizeof(address)), 0);
    return fd;
}

/* Asks for the backend's features, as QEMU first does, and then hangs up, upon which the host must end. */
static void be_qemu(struct vt_test_process *host, int fd)
{
    enum {
        GET_FEATURES = 1,
        VERSION_1 = 1,
        IS_REPLY = 4
    };
    const uint32_t request[3] = {GET_FEATURES, VERSION_1, 0};
    uint32_t reply[5];
    const struct timeval patience = {.tv_sec = VT_TEST_TIMEOUT};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    assert_int_equal(send(fd, request, sizeof(request), MSG_NOSIGNAL), sizeof(request));
    assert_int_equal(recv(fd, reply, sizeof(reply), MSG_WAITALL), sizeof(reply));
    assert_int_equal(reply[0], GET_FEATURES);
    assert_int_equal(reply[1], VERSION_1 | IS_REPLY);

    const struct vt_tree children = vt_host_children(host, "");
    assert_true(children.count > 0);
    close(fd);
    vt_test_assert_status(host, 0);
    assert_true(vt_tree_is_gone(&children));
}

static struct vt_test_process *serve_qemu_on(const char *path)
{
    struct vt_test_process *host = vt_host_launch(VT_ARGS("--socket-path", path), NULL);
    VT_TEST_WAIT_UNTIL(vt_path_exists(path) || vt_test_has_ended(host));
    return host;
}

static void assert_both_refuse(const char *path, const char *text)
{
    for (size_t i = 0; i < VT_COUNT(socket_flags); i++) {
        struct vt_test_process *host = vt_host_launch(VT_ARGS(socket_flags[i], path), NULL);
        vt_host_assert_refusal(host, EXIT_FAILURE, text);
        vt_test_assert_contains(vt_test_err(host), path);
    }
}

static void the_longest_path_works_and_a_longer_one_is_refused(void **state)
{
    const char *folder = vt_test_temp_dir();
    const char *deep = vt_test_format("%s/%0*d", folder, LONGEST_PATH - (int)strlen(folder) - 3, 0);
    const char *path = vt_test_format("%s/s", deep);
    assert_int_equal(strlen(path), LONGEST_PATH);
    assert_int_equal(mkdir(deep, 0700), 0);
    struct vt_test_process *host = serve_qemu_on(path);
    be_qemu(host, connect_to(path));
    assert_string_equal(vt_test_err(host), "");
    assert_int_equal(vt_count_entries(deep), 0);

    assert_both_refuse(vt_test_format("%ss", path), "too long");
}

static void a_missing_folder_is_refused(void **state)
{
    assert_both_refuse(vt_test_format("%s/socket", vt_test_temp_path("missing")), "folder does not exist");
}

static void another_file_is_left_alone(void **state)
{
    const char *path = vt_test_temp_path("precious");
    vt_test_write_file(path, "content");
    assert_both_refuse(path, "is not a socket");
    assert_string_equal(vt_test_read_file(path, NULL), "content");
}

static void a_folder_without_permission_is_refused(void **state)
{
    const char *folder = vt_test_temp_dir();
    assert_int_equal(chmod(folder, 0500), 0);
    /* Root could write there all the same. */
    const char *const *humble =
        geteuid() ? NULL : VT_ARGS("setpriv", "--bounding-set=-all", "--inh-caps=-all");
    const char *const *argv = vt_host_argv(VT_ARGS("--local", vt_test_format("%s/socket", folder)));
    vt_host_assert_refusal(vt_test_start(vt_test_join(humble, argv), NULL), EXIT_FAILURE,
                           "Permission denied");
}

static void a_live_socket_is_refused_and_its_server_undisturbed(void **state)
{
    const char *path = vt_test_temp_path("live");
    struct vt_test_process *first = serve_qemu_on(path);
    assert_both_refuse(path, "another process is serving it");
    be_qemu(first, connect_to(path));
}

static void a_stale_socket_is_replaced(void **state)
{
    const char *path = vt_test_temp_path("stale");
    close(listen_on(path));
    struct vt_test_process *host = vt_host_launch(VT_ARGS("--socket-path", path), NULL);
    vt_test_wait_for_text(host, "replaced the stale socket");
    be_qemu(host, connect_to(path));
    assert_int_equal(vt_test_count_text(vt_test_err(host), "\n"), 1);
    assert_false(vt_path_exists(path));
}

static void a_successors_socket_is_not_removed(void **state)
{
    const char *path = vt_test_temp_path("taken");
    const char *other = vt_test_temp_path("other");
    struct vt_test_process *host = serve_qemu_on(path);
    close(listen_on(other));
    assert_int_equal(rename(other, path), 0);
    assert_int_equal(vt_test_stop(host), 0);
    assert_true(vt_path_exists(path));
}

/* Closes `fd`. */
static struct vt_test_process *launch_with_fd(int fd)
{
    struct vt_test_process *host = vt_host_launch(VT_ARGS(vt_test_format("--fd=%d", fd), "--virgl"), NULL);
    close(fd);
    return host;
}

static void fd_may_be_connected(void **state)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    fcntl(ends[0], F_SETFD, FD_CLOEXEC);
    be_qemu(launch_with_fd(ends[1]), ends[0]);
}

/* As systemd keeps its socket, and lends it to one service after another. */
static void fd_may_be_listening(void **state)
{
    const char *path = vt_test_temp_path("activated");
    int listener = listen_on(path);
    for (int turn = 0; turn < 2; turn++) {
        struct vt_test_process *host = launch_with_fd(dup(listener));
        be_qemu(host, connect_to(path));
    }
    close(listener);
}

static void any_other_fd_is_refused(void **state)
{
    vt_host_assert_refusal(vt_host_launch(VT_ARGS("--fd", "999"), NULL), EXIT_FAILURE,
                           "--fd 999 is not open");
    vt_host_assert_refusal(launch_with_fd(open("/dev/null", O_RDWR)), EXIT_FAILURE,
                           "not a Unix stream socket");
    vt_host_assert_refusal(launch_with_fd(socket(AF_UNIX, SOCK_STREAM, 0)), EXIT_FAILURE,
                           "neither connected nor listening");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_longest_path_works_and_a_longer_one_is_refused),
        cmocka_unit_test(a_missing_folder_is_refused),
        cmocka_unit_test(another_file_is_left_alone),
        cmocka_unit_test(a_folder_without_permission_is_refused),
        cmocka_unit_test(a_live_socket_is_refused_and_its_server_undisturbed),
        cmocka_unit_test(a_stale_socket_is_replaced),
        cmocka_unit_test(a_successors_socket_is_not_removed),
        cmocka_unit_test(fd_may_be_connected),
        cmocka_unit_test(fd_may_be_listening),
        cmocka_unit_test(any_other_fd_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
