/* Fuzzes the virtio-gpu commands: a VM, two local clients and the device's children, acting in any order. */
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/device/commands/pause.h"
#include "host/device/frontend/local.h"
#include "host/ipc/socket.h"
#include "tests/device/rig/rig.h"
#include "tests/fuzz/commands.h"

#define LOCAL_CLIENTS 2u

struct world {
    struct vt_rig *rig;
    struct vt_memory memory;
    struct vt_client vm;
    uint32_t sent;
    uint32_t last_fenced; /* the tag of the latest fenced answer */
    struct virtio_gpu_rect consoles[VT_MAX_SCANOUTS];

    struct vt_local_server *server; /* from the first local step on */
    struct sockaddr_un address;
    socklen_t address_size;
    int sockets[LOCAL_CLIENTS];
};

static volatile uint8_t touched;

/* So that AddressSanitizer sees whether the bytes exist. */
static void touch(const void *bytes, size_t size)
{
    touched = *(const uint8_t *)bytes ^ ((const uint8_t *)bytes)[size - 1];
}

static void respond(void *data, const struct vt_request *request)
{
    struct world *world = data;
    if (request->body)
        touch(request->body, request->body_size);
    if ((request->response.flags & VIRTIO_GPU_FLAG_FENCE) && !request->is_cursor) {
        VT_RIG_CHECK(request->tag > world->last_fenced);
        world->last_fenced = request->tag;
    }
}

static void ask(void *data, uint64_t query)
{
}

static bool set_size(void *data, uint32_t scanout, uint32_t width, uint32_t height)
{
    struct world *world = data;
    world->consoles[scanout] = (struct virtio_gpu_rect){0, 0, width, height};
    return true;
}

static void update(void *data, uint32_t scanout, struct virtio_gpu_rect damage, const void *pixels,
                   size_t stride)
{
    const struct virtio_gpu_rect *size = &((struct world *)data)->consoles[scanout];
    VT_RIG_CHECK(vt_range_fits(damage.x, damage.width, size->width));
    VT_RIG_CHECK(vt_range_fits(damage.y, damage.height, size->height));
    for (size_t y = 0; y < damage.height; y++)
        touch((const char *)pixels + y * stride, damage.width * sizeof(uint32_t));
}

static void set_cursor(void *data, uint32_t scanout, const uint32_t *pixels, uint32_t hot_x, uint32_t hot_y)
{
    VT_RIG_CHECK(scanout < VT_MAX_SCANOUTS && hot_x < VT_CURSOR_SIZE && hot_y < VT_CURSOR_SIZE);
    if (pixels)
        touch(pixels, sizeof(*pixels) * VT_CURSOR_SIZE * VT_CURSOR_SIZE);
}

static void move_cursor(void *data, uint32_t scanout, int32_t x, int32_t y)
{
    VT_RIG_CHECK(scanout < VT_MAX_SCANOUTS);
}

static const struct vt_console_ops console_ops = {ask, set_size, update, set_cursor, move_cursor};

static void send_from_vm(struct world *world, const struct vt_fuzz_step *step, bool is_cursor)
{
    struct vt_request *request = vt_request_create(step->size);
    memcpy(request->command, step->bytes, step->size);
    request->is_cursor = is_cursor;
    request->tag = ++world->sent;
    vt_client_resume(&world->vm);
    vt_client_execute(&world->vm, request);
}

static void start_server(struct world *world)
{
    /* Binding with no name has the kernel choose an unused one. */
    int listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    struct sockaddr *address = (struct sockaddr *)&world->address;
    address->sa_family = AF_UNIX;
    world->address_size = sizeof(world->address);
    VT_RIG_CHECK(bind(listener, address, sizeof(sa_family_t)) == 0 && listen(listener, LOCAL_CLIENTS) == 0 &&
                 getsockname(listener, address, &world->address_size) == 0);
    world->server = vt_local_server_create(&world->rig->device, listener);
}

static void send_locally(struct world *world, const struct vt_fuzz_step *step)
{
    if (!world->server)
        start_server(world);
    int *client = &world->sockets[step->argument % LOCAL_CLIENTS];
    if (*client < 0) {
        *client = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
        VT_RIG_CHECK(connect(*client, (struct sockaddr *)&world->address, world->address_size) == 0);
    }
    int fd = -1;
    if (step->argument & WITH_MEMFD)
        fd = vt_rig_memfd(REGION_SIZE, !(step->argument & UNSEALED));
    vt_ipc_send(*client, step->bytes, step->size, &fd, fd >= 0);
    vt_ipc_close_all(&fd, fd >= 0);
}

static void hang_up(struct world *world, unsigned index)
{
    vt_ipc_close_all(&world->sockets[index], world->sockets[index] >= 0);
    world->sockets[index] = -1;
}

static void work_as_child(struct vt_rig_child *child, const struct vt_fuzz_step *step)
{
    struct vt_worker_message message;
    struct vt_virgl_request order;
    struct virtio_gpu_ctrl_hdr header;
    if (child->kind == VT_CHILD_VIRGL) {
        while (vt_rig_virgl_receive(child, &order, &header))
            vt_rig_virgl_answer(child, order.serial, vt_fuzz_word(step));
        return;
    }
    while (vt_rig_worker_receive(child, &message, NULL, 0))
        VT_RIG_CHECK(memchr(message.text, '\0', sizeof(message.text)));
    if (step->size)
        vt_rig_worker_release(child, vt_fuzz_word(step));
    if (child->wake_fd >= 0)
        eventfd_write(child->wake_fd, 1);
}

static void act_as_child(struct world *world, const struct vt_fuzz_step *step, enum step_kind kind)
{
    if (!world->rig->child_count)
        return;
    struct vt_rig_child *child = &world->rig->children[step->argument % world->rig->child_count];
    if (kind == CHILD_WORKS)
        work_as_child(child, step);
    else if (kind == CHILD_GREETS)
        vt_rig_virgl_greet(child);
    else if (kind == CHILD_BABBLES)
        vt_ipc_send(child->socket, step->bytes, step->size, NULL, 0);
    else
        vt_rig_end_child(world->rig, child, (int)(vt_fuzz_word(step) % 32));
}

static void take_step(struct world *world, const struct vt_fuzz_step *step)
{
    struct vt_device *device = &world->rig->device;
    struct vt_console consoles[VT_MAX_SCANOUTS] = {{0}};
    enum step_kind kind = step->kind % STEP_KINDS;
    switch (kind) {
    case VM_COMMAND:
    case VM_CURSOR:
        send_from_vm(world, step, kind == VM_CURSOR);
        return;
    case VM_WRITES:
        vt_memory_write(&world->memory, step->argument * (uint64_t)VT_PAGE_SIZE, step->bytes, step->size);
        return;
    case VM_CHANGES_MEMORY:
        world->memory.count = step->argument % (REGIONS + 1);
        vt_device_memory_changed(device, &world->memory);
        break;
    case VM_RESETS:
        vt_client_reset(&world->vm);
        break;
    case VM_PAUSES:
        vt_client_pause(&world->vm);
        break;
    case CONSOLES_ANSWER:
        memcpy(consoles, step->bytes, VT_MIN(step->size, sizeof(consoles)));
        vt_screens_take_consoles(&device->screens, device->screens.asked, consoles);
        break;
    case LOCAL_COMMAND:
        send_locally(world, step);
        break;
    case LOCAL_HANGS_UP:
        hang_up(world, step->argument % LOCAL_CLIENTS);
        break;
    case TIME_PASSES:
        vt_rig_expire_timers(world->rig);
        break;
    default:
        act_as_child(world, step, kind);
    }
    vt_rig_pump(world->rig);
}

/* Once every child has ended and QEMU has answered, no request may be left but the lazy ones. */
static void check_nothing_hangs(struct world *world)
{
    struct vt_rig *rig = world->rig;
    vt_client_resume(&world->vm);
    for (uint32_t i = 0; i < rig->child_count; i++)
        vt_rig_end_child(rig, &rig->children[i], 0);
    vt_screens_take_consoles(&rig->device.screens, rig->device.screens.asked, NULL);
    vt_client_release_waits(&world->vm);
    VT_RIG_CHECK(world->vm.unanswered == 0 && world->vm.lazy_count == 0);
    VT_RIG_CHECK(rig->device.usage.mappings == 0);
    VT_RIG_CHECK(!vt_device_is_busy(&rig->device));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* Scanout 0 is a host window, and the others are QEMU's consoles. */
    struct vt_config config = vt_rig_config();
    config.virgl = true;
    config.max_outputs = 3;
    config.window_count = 1;
    config.windows[0] = (struct vt_window_size){64, 64};
    struct world world = {.rig = vt_rig_start(&config, NULL), .sockets = {-1, -1}};
    struct vt_device *device = &world.rig->device;
    device->screens.consoles = &console_ops;
    device->screens.consoles_data = &world;
    /* Heap blocks, so that AddressSanitizer sees a step outside one. Their descriptor is only passed on. */
    int ram_fd = vt_rig_memfd(0, true);
    struct vt_region regions[REGIONS];
    world.memory.regions = regions;
    for (uint64_t i = 0; i < REGIONS; i++)
        world.memory.regions[world.memory.count++] =
            (struct vt_region){{i * REGION_SIZE, REGION_SIZE}, ram_fd, calloc(1, REGION_SIZE)};
    vt_client_init(&world.vm, device, &world.memory, respond, &world);
    vt_device_memory_changed(device, &world.memory);

    for (struct vt_fuzz_step step; vt_fuzz_next_step(&data, &size, &step);)
        take_step(&world, &step);
    /* A byte left over has the device torn down as it stands, with its children alive. */
    if (!size)
        check_nothing_hangs(&world);

    if (world.server)
        vt_local_server_destroy(world.server);
    vt_client_fini(&world.vm);
    for (unsigned i = 0; i < LOCAL_CLIENTS; i++)
        hang_up(&world, i);
    close(ram_fd);
    vt_rig_stop(world.rig);
    for (unsigned i = 0; i < REGIONS; i++)
        free(world.memory.regions[i].data);
    return 0;
}
