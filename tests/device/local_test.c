/* The guest's transport against a real vitrine-host on its local socket, and against what else may be there.
 */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/fsuid.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "guest/transport/backend.h"
#include "host/common/sanitizer.h"
#include "host/ipc/socket.h"
#include "tests/device/rig/encoder.h"
#include "tests/support/servers.h"

#define MIB (1u << 20)
#define NOBODY 65534

static struct vt_test_host *host;

struct client {
    struct vt_transport transport;
    struct vt_shmem first;
    struct vt_context_page *page;
    uint32_t ticket;
};

static void start_host(const char *const *flags, const char *const *env)
{
    host = vt_test_host_start(NULL, flags, env);
    vt_test_set_env(host->env);
}

static int stop_host(void **state)
{
    vt_test_host_stop(host);
    return 0;
}

static struct client *connect_client(void)
{
    struct client *client = vt_test_alloc(sizeof(*client));
    struct vt_fault fault;
    /* A loaded machine can make a healthy host miss the transport's deadline. */
    VT_TEST_WAIT_UNTIL(vt_transport_init(&client->transport, &fault));
    return client;
}

/* Returns once the context is ready or lost. */
static struct client *say_hello(void)
{
    struct client *client = connect_client();
    assert_int_equal(vt_transport_create_shmem(&client->transport, MIB, &client->first), 0);
    client->page = client->first.data;
    assert_true(vt_transport_hello(&client->transport, &client->first));
    VT_TEST_WAIT_UNTIL(client->page->state != VT_CONTEXT_STARTING);
    return client;
}

/* Returns the host's errno. */
static uint32_t add_resource(struct client *client, size_t size, struct vt_shmem *shmem)
{
    assert_int_equal(vt_transport_create_shmem(&client->transport, size, shmem), 0);
    assert_true(vt_transport_register(&client->transport, shmem, ++client->ticket));
    VT_TEST_WAIT_UNTIL(client->page->register_ticket == client->ticket);
    return client->page->register_error;
}

static void assert_lost(const struct client *client, const char *cause)
{
    VT_TEST_WAIT_UNTIL(client->page->state == VT_CONTEXT_LOST);
    vt_test_assert_contains(client->page->reason, cause);
    vt_test_wait_for_text(host->process, cause);
}

static void assert_fault(const char *path, enum vt_fault_kind kind, const char *text)
{
    struct vt_transport transport;
    struct vt_fault fault;
    size_t fds = vt_test_count_fds(getpid());
    vt_test_set_env(VT_ARGS(vt_test_format("VITRINE_SOCKET=%s", path)));
    assert_false(vt_transport_init(&transport, &fault));
    vt_test_assert_contains(fault.text, text);
    assert_int_equal(fault.kind, kind);
    assert_true(vt_test_count_fds(getpid()) <= fds + 1); /* an impostor may still hold its end */
}

static int listen_at(const char *path, int type)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    strncpy(address.sun_path, path, sizeof(address.sun_path) - 1);
    int listener = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);
    assert_true(bind(listener, (struct sockaddr *)&address, sizeof(address)) == 0 &&
                listen(listener, 1) == 0);
    return listener;
}

struct impostor {
    int listener;
    struct {
        struct virtio_gpu_ctrl_hdr header;
        struct vt_capset capset;
    } answer;
};

static void *answer_once(void *data)
{
    const struct impostor *impostor = data;
    struct virtio_gpu_get_capset query;
    int socket = accept(impostor->listener, NULL, NULL);
    if (vt_ipc_receive(socket, &query, sizeof(query), NULL, NULL) == VT_IPC_OK)
        vt_ipc_send(socket, &impostor->answer, sizeof(impostor->answer), NULL, 0);
    close(socket);
    return NULL;
}

static void assert_capset_fault(struct vt_capset capset, enum vt_fault_kind kind, const char *text)
{
    const char *path = vt_test_temp_path("impostor");
    struct impostor impostor = {listen_at(path, SOCK_SEQPACKET), {{VIRTIO_GPU_RESP_OK_CAPSET}, capset}};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, answer_once, &impostor), 0);
    assert_fault(path, kind, text);
    pthread_join(thread, NULL);
    close(impostor.listener);
}

static void each_fault_names_its_cause(void **state)
{
    assert_fault(vt_test_temp_path("absent"), VT_FAULT_NO_HOST, "start vitrine-host --local");
    assert_fault(vt_test_format("/%0200d", 0), VT_FAULT_NO_HOST, "use a shorter one");
    assert_capset_fault((struct vt_capset){1}, VT_FAULT_NOT_VITRINE, "not a Vitrine socket");
    assert_capset_fault((struct vt_capset){VT_DEVICE_MAGIC, VT_WIRE_VERSION_MAX + 1, VT_WIRE_VERSION_MAX + 2},
                        VT_FAULT_VERSION, "upgrade Vitrine on the guest");

    const char *silent = vt_test_temp_path("silent");
    listen_at(silent, SOCK_SEQPACKET);
    assert_fault(silent, VT_FAULT_NO_HOST, "does not answer");

    /* Such as the socket that is meant for QEMU. */
    const char *stream = vt_test_temp_path("stream");
    listen_at(stream, SOCK_STREAM);
    assert_fault(stream, VT_FAULT_NOT_VITRINE, "not a Vitrine socket");

    struct vt_transport transport;
    struct vt_fault fault;
    assert_int_equal(chmod(stream, 0), 0);
    uid_t before = (uid_t)setfsuid(NOBODY);
    bool opened = vt_transport_init(&transport, &fault);
    setfsuid(before);
    assert_true(!opened && fault.kind == VT_FAULT_NO_PERMISSION);
}

static void a_stalled_host_makes_calls_fail_rather_than_hang(void **state)
{
    start_host(NULL, NULL);
    struct client *client = connect_client();
    pid_t device = vt_test_find_descendant(host->process->pid, "vitrine-device");
    assert_true(device > 0 && kill(device, SIGSTOP) == 0);
    struct vt_shmem shmem;
    int error = 0;
    for (unsigned i = 0; !error && i < 100000; i++) {
        error = vt_transport_create_shmem(&client->transport, 1, &shmem);
        if (!error)
            vt_transport_destroy_shmem(&client->transport, &shmem);
    }
    kill(device, SIGCONT);
    assert_int_equal(error, ENOTCONN);
    assert_int_equal(say_hello()->page->state, VT_CONTEXT_READY);
}

/* A host that took what it refuses could not stay under this. */
static void cap_host_memory(void)
{
    const struct rlimit cap = {256 * MIB, 256 * MIB};
    pid_t device = vt_test_find_descendant(host->process->pid, "vitrine-device");
    /* AddressSanitizer's shadow memory would count too. */
    if (!vt_sanitizer_is_present())
        assert_int_equal(prlimit(device, RLIMIT_DATA, &cap, NULL), 0);
}

static void the_flags_limit_contexts_and_memory_across_clients(void **state)
{
    start_host(VT_ARGS("--max-contexts", "2", "--max-shared-memory", "16M", "--max-resource-size", "8M"),
               NULL);
    cap_host_memory();
    struct client *first = say_hello();
    struct client *second = say_hello();
    assert_int_equal(second->page->state, VT_CONTEXT_READY);
    struct client *third = say_hello();
    assert_lost(third, "--max-contexts");
    vt_transport_fini(&third->transport);

    struct vt_shmem shmem;
    assert_int_equal(add_resource(first, 8 * MIB + 1, &shmem), ENOMEM);
    vt_test_assert_contains(first->page->refusal, "--max-resource-size");
    assert_int_equal(add_resource(first, 3000 * MIB, &shmem), ENOMEM);
    assert_int_equal(add_resource(first, 8 * MIB, &shmem), 0);
    assert_int_equal(add_resource(second, 4 * MIB, &shmem), 0);
    /* That would fit, but leave less than a quarter of what it holds. */
    assert_int_equal(add_resource(second, MIB, &shmem), ENOMEM);
    vt_test_wait_for_text(host->process, vt_test_format("refused memory to process %d", getpid()));
    vt_test_assert_contains(second->page->refusal, "--max-shared-memory");

    vt_transport_fini(&first->transport);
    VT_TEST_WAIT_UNTIL(add_resource(second, 7 * MIB, &shmem) == 0);
    assert_int_equal(say_hello()->page->state, VT_CONTEXT_READY);
}

static void send_raw(struct client *client, struct vt_command command, int fd)
{
    assert_int_equal(vt_ipc_send(client->transport.fd, command.bytes, command.size, &fd, fd >= 0), VT_IPC_OK);
}

static void a_bad_client_loses_only_its_own_context(void **state)
{
    start_host(NULL, NULL);
    struct client *bystander = say_hello();
    struct vt_shmem theirs;
    assert_int_equal(add_resource(bystander, 1, &theirs), 0);

    struct client *client = say_hello();
    vt_transport_register(&client->transport, &theirs, 1);
    VT_TEST_WAIT_UNTIL(client->page->register_ticket == 1);
    assert_int_equal(client->page->register_error, ENOENT);
    send_raw(client, vt_encode_device(0, VT_DEVICE_RELEASE, theirs.id, 0, 0, 0), -1);
    assert_lost(client, "is unknown");

    client = say_hello();
    int shrinkable = memfd_create("shrinkable", MFD_CLOEXEC);
    assert_int_equal(ftruncate(shrinkable, VT_PAGE_SIZE), 0);
    send_raw(client, vt_encode_create_3d(9, VT_BIND_SHARED, 1, 1), -1);
    send_raw(client, vt_encode_plain_backing(9, 0, VT_PAGE_SIZE), shrinkable);
    assert_lost(client, "sealed against shrinking");

    client = say_hello();
    struct vt_shmem frame;
    assert_int_equal(vt_transport_create_frame(&client->transport, 1, 1, &frame), 0);
    assert_true(ftruncate(frame.fd, 0) != 0);
    send_raw(client, vt_encode_create_3d(9, VT_BIND_SHARED, VT_PAGE_SIZE, 1), -1);
    send_raw(client, vt_encode_plain_backing(9, 0, 4 * VT_PAGE_SIZE), frame.fd);
    assert_lost(client, "outside the writable memory");

    client = say_hello();
    send_raw(client, vt_encode_set_scanout(0, client->first.id, VT_RECT(0, 0, 1, 1)), -1);
    assert_lost(client, "not this client's");

    client = say_hello();
    assert_int_equal(add_resource(client, 1, &frame), 0);
    vt_transport_destroy_shmem(&client->transport, &frame);
    assert_lost(client, "which was in use");

    assert_int_equal(add_resource(bystander, 1, &theirs), 0);
    assert_int_equal(vt_test_count_text(vt_test_err(host->process), "\n"), 5);
}

static bool shows(const struct vt_test_desktop *desktop, uint32_t color, size_t count)
{
    struct vt_test_image *screen = vt_test_x11_capture(desktop->name);
    bool does = vt_test_image_count(screen, color) == count;
    vt_test_image_release(screen);
    return does;
}

static struct vt_shmem make_frame(struct client *client, uint32_t color)
{
    struct vt_shmem frame;
    assert_int_equal(vt_transport_create_frame(&client->transport, 70, 50, &frame), 0);
    for (size_t i = 0; i < (size_t)frame.width * frame.height; i++)
        ((uint32_t *)frame.data)[i] = color;
    return frame;
}

static void a_scanout_has_one_owner_and_shows_only_damage(void **state)
{
    enum {
        RED = 0xff0000,
        BLUE = 0x0000ff
    };
    const struct vt_scanout_mode mode = {64, 48, 60000};
    struct vt_test_desktop *desktop = vt_test_xvfb_start(200, 200, VT_ARGS("-extension", "GLX"));
    start_host(VT_ARGS("--window", "64x48"), desktop->env);
    struct client *owner = connect_client();
    struct client *rival = connect_client();
    struct vt_scanout *scanout = vt_test_alloc(vt_scanout_size());
    struct vt_scanout *wanted = vt_test_alloc(vt_scanout_size());
    assert_int_equal(vt_scanout_acquire(scanout, &owner->transport, 1, -1), ENODEV);
    assert_int_equal(vt_scanout_acquire(scanout, &owner->transport, 0, -1), 0);
    assert_int_equal(vt_scanout_acquire(wanted, &rival->transport, 0, -1), EBUSY);

    const struct virtio_gpu_rect damage = {60, 40, 100, 5};
    struct vt_shmem frame = make_frame(owner, RED);
    assert_int_equal(vt_scanout_show(scanout, &frame, &mode, &damage), 0);
    /* The host has read the frame by now, and the picture outlives it. */
    memset(frame.data, 0, frame.size);
    vt_scanout_forget(scanout, &frame);
    vt_transport_destroy_shmem(&owner->transport, &frame);
    VT_TEST_WAIT_UNTIL(shows(desktop, RED, 64 * 48));
    frame = make_frame(owner, BLUE);
    assert_int_equal(vt_scanout_show(scanout, &frame, &mode, &damage), 0);
    VT_TEST_WAIT_UNTIL(shows(desktop, BLUE, 4 * 5));
    assert_true(shows(desktop, RED, 64 * 48 - 4 * 5));

    vt_transport_fini(&owner->transport);
    VT_TEST_WAIT_UNTIL(vt_scanout_acquire(wanted, &rival->transport, 0, -1) == 0);
    frame = make_frame(rival, BLUE);
    vt_test_host_stop(host);
    assert_int_equal(vt_scanout_show(wanted, &frame, &mode, NULL), ENOTCONN);
    vt_scanout_release(wanted);
    vt_test_stop(desktop->process);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_fault_names_its_cause),
        cmocka_unit_test_teardown(a_stalled_host_makes_calls_fail_rather_than_hang, stop_host),
        cmocka_unit_test_teardown(the_flags_limit_contexts_and_memory_across_clients, stop_host),
        cmocka_unit_test_teardown(a_bad_client_loses_only_its_own_context, stop_host),
        cmocka_unit_test_teardown(a_scanout_has_one_owner_and_shows_only_damage, stop_host),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
