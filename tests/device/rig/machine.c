/* A scripted VMM, and its guest's virtqueue driver. */
#include "tests/device/rig/machine.h"

#include <fcntl.h>
#include <linux/virtio_config.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/device/vhost/stream.h"
#include "host/ipc/socket.h"

#define USER_ADDRESS UINT64_C(0x7f0000000000) /* of the RAM, in QEMU */
#define RING_SIZE 0x2000u
#define CROSVM_QUEUE_SIZE 32768u
/* Each head has a buffer: the command, an indirect table, and room for the answer. */
#define BUFFER_SIZE 2048u
#define TABLE_OFFSET 256u
#define ANSWER_OFFSET 512u

static void map_file(uint8_t *at, int fd, size_t size)
{
    VT_RIG_CHECK(mmap(at, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd, 0) == at);
}

struct vt_machine *vt_machine_create(struct vt_rig *rig)
{
    return vt_machine_create_as(rig, VT_VMM_QEMU);
}

static int create_ram(enum vt_machine_vmm vmm, size_t size)
{
    if (vmm != VT_VMM_LIBKRUN)
        return vt_rig_memfd(size, true);
    int fd = vt_rig_memfd(size, false);
    VT_RIG_CHECK(fcntl(fd, F_ADD_SEALS, F_SEAL_SEAL) == 0);
    return fd;
}

struct vt_machine *vt_machine_create_as(struct vt_rig *rig, enum vt_machine_vmm vmm)
{
    struct vt_machine *machine = calloc(1, sizeof(*machine));
    int ends[2];
    VT_RIG_CHECK(machine && socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends) == 0);
    machine->rig = rig;
    machine->vmm = vmm;
    machine->socket = ends[0];
    machine->gpu_socket = -1;
    machine->vhost = vt_vhost_create(&rig->device, -1, ends[1]);
    machine->ram = mmap(NULL, VT_MACHINE_RAM_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    VT_RIG_CHECK(machine->vhost && machine->ram != MAP_FAILED);
    for (size_t i = 0; i < VT_COUNT(machine->ram_fds); i++) {
        machine->ram_fds[i] = create_ram(vmm, (i + 1) * VT_MACHINE_REGION_SIZE);
        map_file(machine->ram + i * VT_MACHINE_REGION_SIZE, machine->ram_fds[i],
                 (i + 1) * VT_MACHINE_REGION_SIZE);
    }
    for (size_t i = 0; i < VT_QUEUE_COUNT; i++) {
        struct vt_machine_queue *queue = &machine->queues[i];
        if (vmm == VT_VMM_CROSVM)
            vring_init(&queue->ring, CROSVM_QUEUE_SIZE, machine->ram + (i + 1) * VT_MACHINE_REGION_SIZE,
                       VT_PAGE_SIZE);
        else
            vring_init(&queue->ring, VT_MACHINE_QUEUE_SIZE, machine->ram + i * RING_SIZE, VT_PAGE_SIZE);
        queue->buffers = VT_QUEUE_COUNT * RING_SIZE + i * VT_MACHINE_QUEUE_SIZE * BUFFER_SIZE;
        queue->kick_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        queue->call_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    }
    machine->consoles[0].size = (struct vt_console){1, 1024, 768};
    return machine;
}

static void close_gpu_socket(struct vt_machine *machine)
{
    if (machine->gpu_socket >= 0)
        close(machine->gpu_socket);
    machine->gpu_socket = -1;
}

void vt_machine_destroy(struct vt_machine *machine)
{
    vt_vhost_destroy(machine->vhost);
    close(machine->socket);
    close_gpu_socket(machine);
    munmap(machine->ram, VT_MACHINE_RAM_SIZE);
    vt_ipc_close_all(machine->ram_fds, VT_COUNT(machine->ram_fds));
    for (size_t i = 0; i < VT_QUEUE_COUNT; i++) {
        close(machine->queues[i].kick_fd);
        close(machine->queues[i].call_fd);
    }
    for (size_t i = 0; i < VT_MAX_SCANOUTS; i++)
        free(machine->consoles[i].pixels);
    free(machine);
}

void *vt_machine_ram(const struct vt_machine *machine, uint64_t address)
{
    return machine->ram +
           (address < VT_MACHINE_HIGH ? address : address - VT_MACHINE_HIGH + 2 * VT_MACHINE_REGION_SIZE);
}

void vt_machine_send(struct vt_machine *machine, const void *bytes, size_t size, enum vt_machine_fds fds)
{
    int list[] = {machine->ram_fds[0], machine->ram_fds[1], machine->ram_fds[1]};
    size_t count = fds == VT_FDS_RAM ? VT_COUNT(list) : fds != VT_FDS_NONE;
    if (fds == VT_FDS_CONTROL_KICK || fds == VT_FDS_CURSOR_KICK) {
        list[0] = machine->queues[fds - VT_FDS_CONTROL_KICK].kick_fd;
    } else if (fds == VT_FDS_CONTROL_CALL || fds == VT_FDS_CURSOR_CALL) {
        list[0] = machine->queues[fds - VT_FDS_CONTROL_CALL].call_fd;
    } else if (fds == VT_FDS_GPU_SOCKET) {
        close_gpu_socket(machine);
        VT_RIG_CHECK(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, list) == 0);
        machine->gpu_socket = list[1];
    }
    if (machine->record)
        machine->record(machine->record_data, fds, bytes, size);
    vt_ipc_send(machine->socket, bytes, size, list, count);
    if (fds == VT_FDS_GPU_SOCKET)
        close(list[0]);
    vt_rig_pump(machine->rig);
}

void vt_machine_tell(struct vt_machine *machine, uint32_t request, const void *payload, uint32_t size,
                     enum vt_machine_fds fds)
{
    const struct vt_vhost_header header = {request, VT_VHOST_VERSION, size};
    uint8_t bytes[sizeof(header) + sizeof(union vt_vhost_payload)];
    memcpy(bytes, &header, sizeof(header));
    if (size)
        memcpy(bytes + sizeof(header), payload, size);
    vt_machine_send(machine, bytes, sizeof(header) + size, fds);
}

int vt_machine_reply(struct vt_machine *machine, union vt_vhost_payload *payload)
{
    struct vt_vhost_message message = {0};
    if (vt_vhost_receive(machine->socket, &message) != VT_VHOST_WHOLE)
        return -1;
    VT_RIG_CHECK(message.header.flags & VT_VHOST_REPLY);
    *payload = message.payload;
    return (int)message.header.size;
}

static void tell_number(struct vt_machine *machine, uint32_t request, uint64_t number,
                        enum vt_machine_fds fds)
{
    vt_machine_tell(machine, request, &number, sizeof(number), fds);
}

static void tell_state(struct vt_machine *machine, uint32_t request, uint32_t index, uint32_t value)
{
    tell_number(machine, request, (uint64_t)value << 32 | index, VT_FDS_NONE);
}

static uint64_t user_address(const struct vt_machine *machine, const void *pointer)
{
    return USER_ADDRESS + (uint64_t)((const uint8_t *)pointer - machine->ram);
}

static void tell_features(struct vt_machine *machine)
{
    tell_number(machine, VT_VHOST_SET_FEATURES,
                VT_BIT(VIRTIO_F_VERSION_1) | VT_BIT(VT_VHOST_F_PROTOCOL_FEATURES) |
                    VT_BIT(VIRTIO_RING_F_EVENT_IDX),
                VT_FDS_NONE);
}

static void tell_memory(struct vt_machine *machine)
{
    const uint64_t size = VT_MACHINE_REGION_SIZE;
    const struct vt_vhost_memory_table table = {3,
                                                0,
                                                {{0, size, USER_ADDRESS, 0},
                                                 {size, size, USER_ADDRESS + size, 0},
                                                 {VT_MACHINE_HIGH, size, USER_ADDRESS + 2 * size, size}}};
    vt_machine_tell(machine, VT_VHOST_SET_MEM_TABLE, &table,
                    offsetof(struct vt_vhost_memory_table, regions) + table.count * sizeof(*table.regions),
                    VT_FDS_RAM);
}

static void tell_ring(struct vt_machine *machine, uint32_t index)
{
    const struct vring *ring = &machine->queues[index].ring;
    const struct vt_vhost_ring_addresses addresses = {index, 0, user_address(machine, ring->desc),
                                                      user_address(machine, ring->used),
                                                      user_address(machine, ring->avail)};
    tell_state(machine, VT_VHOST_SET_VRING_NUM, index, ring->num);
    if (machine->vmm == VT_VMM_CROSVM) {
        vt_machine_tell(machine, VT_VHOST_SET_VRING_ADDR, &addresses, sizeof(addresses), VT_FDS_NONE);
        tell_state(machine, VT_VHOST_SET_VRING_BASE, index, machine->queues[index].base);
        tell_number(machine, VT_VHOST_SET_VRING_CALL, index, VT_FDS_CONTROL_CALL + index);
        tell_number(machine, VT_VHOST_SET_VRING_KICK, index, VT_FDS_CONTROL_KICK + index);
    } else {
        tell_state(machine, VT_VHOST_SET_VRING_BASE, index, machine->queues[index].base);
        vt_machine_tell(machine, VT_VHOST_SET_VRING_ADDR, &addresses, sizeof(addresses), VT_FDS_NONE);
        tell_number(machine, VT_VHOST_SET_VRING_KICK, index, VT_FDS_CONTROL_KICK + index);
        tell_number(machine, VT_VHOST_SET_VRING_CALL, index, VT_FDS_CONTROL_CALL + index);
    }
}

void vt_machine_start(struct vt_machine *machine)
{
    if (machine->vmm == VT_VMM_QEMU)
        vt_machine_tell(machine, VT_VHOST_GPU_SET_SOCKET, NULL, 0, VT_FDS_GPU_SOCKET);
    if (machine->vmm == VT_VMM_LIBKRUN) {
        vt_machine_tell(machine, VT_VHOST_SET_OWNER, NULL, 0, VT_FDS_NONE);
        tell_memory(machine);
        tell_features(machine);
    } else {
        tell_features(machine);
        tell_memory(machine);
    }
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        tell_ring(machine, i);
        if (machine->vmm != VT_VMM_QEMU)
            tell_state(machine, VT_VHOST_SET_VRING_ENABLE, i, 1);
    }
    for (uint32_t i = 0; machine->vmm == VT_VMM_QEMU && i < VT_QUEUE_COUNT; i++)
        tell_state(machine, VT_VHOST_SET_VRING_ENABLE, i, 1);
}

void vt_machine_pause(struct vt_machine *machine)
{
    close_gpu_socket(machine);
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        union vt_vhost_payload reply;
        tell_state(machine, VT_VHOST_SET_VRING_ENABLE, i, 0);
        if (machine->vmm == VT_VMM_LIBKRUN)
            continue;
        tell_state(machine, VT_VHOST_GET_VRING_BASE, i, 0);
        if (vt_machine_reply(machine, &reply) >= 0)
            machine->queues[i].base = (uint16_t)reply.state.value;
    }
}

void vt_machine_reset(struct vt_machine *machine, bool announced)
{
    vt_machine_pause(machine);
    if (announced)
        vt_machine_tell(machine, VT_VHOST_RESET_DEVICE, NULL, 0, VT_FDS_NONE);
    machine->last_fence = 0;
    for (size_t i = 0; i < VT_QUEUE_COUNT; i++) {
        struct vt_machine_queue *queue = &machine->queues[i];
        memset(queue->ring.desc, 0, vring_size(queue->ring.num, VT_PAGE_SIZE));
        *queue = (struct vt_machine_queue){queue->ring, queue->buffers, queue->kick_fd, queue->call_fd};
    }
}

static void describe_consoles(const struct vt_machine *machine)
{
    struct virtio_gpu_resp_display_info info = {.hdr.type = VIRTIO_GPU_RESP_OK_DISPLAY_INFO};
    for (size_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        const struct vt_console *size = &machine->consoles[i].size;
        info.pmodes[i] = (struct virtio_gpu_display_one){{0, 0, size->width, size->height}, size->enabled};
    }
    vt_vhost_send(machine->gpu_socket, VT_GPU_GET_DISPLAY_INFO, VT_VHOST_REPLY, &info, sizeof(info), NULL, 0);
}

static void update_console(struct vt_machine_console *console, const uint32_t *words, size_t size)
{
    const struct virtio_gpu_rect rect = {words[1], words[2], words[3], words[4]};
    VT_RIG_CHECK(console->pixels && size == (5 + (size_t)rect.width * rect.height) * sizeof(*words));
    VT_RIG_CHECK(vt_range_fits(rect.x, rect.width, console->width) &&
                 vt_range_fits(rect.y, rect.height, console->height));
    for (size_t y = 0; y < rect.height; y++)
        memcpy(console->pixels + (rect.y + y) * console->width + rect.x, words + 5 + y * rect.width,
               rect.width * sizeof(*words));
    console->last_update = rect;
}

static void change_console(struct vt_machine *machine, const struct vt_vhost_header *header,
                           const uint32_t *words)
{
    VT_RIG_CHECK(header->size >= 3 * sizeof(*words) && words[0] < VT_MAX_SCANOUTS);
    struct vt_machine_console *console = &machine->consoles[words[0]];
    if (header->request == VT_GPU_SCANOUT) {
        free(console->pixels);
        console->width = words[1];
        console->height = words[2];
        console->pixels = words[1] ? calloc((size_t)words[1] * words[2], sizeof(*words)) : NULL;
    } else if (header->request == VT_GPU_UPDATE) {
        update_console(console, words, header->size);
    } else {
        memcpy(console->cursor_words, words, VT_MIN(header->size, sizeof(console->cursor_words)));
        console->has_cursor = header->request != VT_GPU_CURSOR_POS_HIDE;
    }
    if (header->request == VT_GPU_CURSOR_UPDATE) {
        VT_RIG_CHECK(header->size == sizeof(console->cursor_words) + sizeof(console->cursor));
        memcpy(console->cursor, words + VT_COUNT(console->cursor_words), sizeof(console->cursor));
    }
}

/* A fuzzer can pass the socket off as a ring's eventfd, and then it carries only counts of 1. */
static bool receive_header(int socket, struct vt_vhost_header *header)
{
    const ssize_t start = sizeof(eventfd_t);
    return recv(socket, header, start, MSG_WAITALL) == start && header->request != 1 &&
           recv(socket, &header->size, sizeof(header->size), MSG_WAITALL) == sizeof(header->size);
}

void vt_machine_serve_consoles(struct vt_machine *machine)
{
    struct pollfd item = {machine->gpu_socket, POLLIN, 0};
    struct vt_vhost_header header;
    while (poll(&item, 1, 0) > 0 && receive_header(item.fd, &header)) {
        uint32_t *words = header.size ? malloc(header.size) : NULL;
        if (header.request == VT_GPU_GET_DISPLAY_INFO)
            describe_consoles(machine);
        else if (words && recv(item.fd, words, header.size, MSG_WAITALL) == header.size)
            change_console(machine, &header, words);
        free(words);
    }
    vt_rig_pump(machine->rig);
}

static uint64_t buffer_of(const struct vt_machine_queue *queue, int head)
{
    return queue->buffers + (uint64_t)head * BUFFER_SIZE;
}

static void collect_answers(struct vt_machine *machine, struct vt_machine_queue *queue)
{
    for (uint16_t end = queue->ring.used->idx; queue->next_used != end; queue->next_used++) {
        uint32_t head = queue->ring.used->ring[queue->next_used % queue->ring.num].id % VT_MACHINE_QUEUE_SIZE;
        const struct virtio_gpu_ctrl_hdr *answer =
            vt_machine_ram(machine, buffer_of(queue, (int)head) + ANSWER_OFFSET);
        queue->in_flight[head] = false;
        if (answer->flags & VIRTIO_GPU_FLAG_FENCE)
            machine->last_fence = answer->fence_id;
    }
    vring_used_event(&queue->ring) = queue->next_used;
}

void vt_machine_publish(struct vt_machine *machine, uint32_t queue, uint16_t head)
{
    struct vring *ring = &machine->queues[queue].ring;
    uint16_t before = ring->avail->idx++;
    ring->avail->ring[before % ring->num] = head;
    uint16_t wanted;
    memcpy(&wanted, &ring->used->ring[ring->num], sizeof(wanted));
    if (vring_need_event(wanted, ring->avail->idx, before))
        eventfd_write(machine->queues[queue].kick_fd, 1);
    vt_rig_pump(machine->rig);
}

int vt_machine_offer(struct vt_machine *machine, uint32_t queue, struct vt_command command)
{
    struct vt_machine_queue *driver = &machine->queues[queue];
    collect_answers(machine, driver);
    int head = -1;
    for (unsigned tries = 0; head < 0 && tries < VT_MACHINE_QUEUE_SIZE; tries++) {
        uint16_t candidate = driver->next_head++ % VT_MACHINE_QUEUE_SIZE;
        head = driver->in_flight[candidate] ? -1 : candidate;
    }
    if (head < 0)
        return -1;
    uint64_t buffer = buffer_of(driver, head);
    memset(vt_machine_ram(machine, buffer), 0, BUFFER_SIZE);
    memcpy(vt_machine_ram(machine, buffer), command.bytes, command.size);
    /* As Linux does it: the cursor queue has no room for an answer. */
    const struct vring_desc table[] = {
        {buffer, (uint32_t)command.size / 2, VRING_DESC_F_NEXT, 1},
        {buffer + command.size / 2, (uint32_t)(command.size + 1) / 2, VRING_DESC_F_NEXT, 2},
        {buffer + ANSWER_OFFSET, BUFFER_SIZE - ANSWER_OFFSET, VRING_DESC_F_WRITE},
    };
    memcpy(vt_machine_ram(machine, buffer + TABLE_OFFSET), table, sizeof(table));
    driver->ring.desc[head] =
        queue == VT_CURSOR_QUEUE
            ? (struct vring_desc){buffer, (uint32_t)command.size}
            : (struct vring_desc){buffer + TABLE_OFFSET, sizeof(table), VRING_DESC_F_INDIRECT};
    driver->in_flight[head] = true;
    vt_machine_publish(machine, queue, (uint16_t)head);
    return head;
}

const struct virtio_gpu_ctrl_hdr *vt_machine_answer(struct vt_machine *machine, uint32_t queue, int head)
{
    struct vt_machine_queue *driver = &machine->queues[queue];
    collect_answers(machine, driver);
    return driver->in_flight[head] ? NULL : vt_machine_ram(machine, buffer_of(driver, head) + ANSWER_OFFSET);
}
