/* A scripted QEMU, and its guest's input drivers. */
#include "tests/input/bench.h"

#include <linux/virtio_config.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/ipc/socket.h"

#define USER_ADDRESS UINT64_C(0x7f0000000000) /* of the RAM, in QEMU */
#define RING_SIZE 0x2000u
#define BUFFERS (VT_QUEUE_COUNT * RING_SIZE)
#define TEXT_ROOM (1u << 20)

static struct sockaddr_un address;
static socklen_t address_size;

/* Binding with no name makes the kernel choose an abstract one. */
static int make_listener(void)
{
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    address.sun_family = AF_UNIX;
    address_size = sizeof(address);
    VT_RIG_CHECK(bind(listener, (struct sockaddr *)&address, sizeof(address.sun_family)) == 0);
    VT_RIG_CHECK(getsockname(listener, (struct sockaddr *)&address, &address_size) == 0);
    VT_RIG_CHECK(listen(listener, 8) == 0);
    return listener;
}

int vt_bench_connect(void)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    VT_RIG_CHECK(connect(fd, (struct sockaddr *)&address, address_size) == 0);
    return fd;
}

static void init_driver(struct vt_driver *driver, struct vt_bench *bench)
{
    static char texts[VT_INPUT_DEVICE_COUNT][TEXT_ROOM];
    driver->bench = bench;
    driver->text = texts[driver - bench->drivers];
    driver->socket = vt_bench_connect();
    driver->fds[VT_BENCH_RAM] = vt_rig_memfd(VT_BENCH_RAM_SIZE, true);
    for (int i = VT_BENCH_EVENT_KICK; i < VT_BENCH_FD_COUNT; i++)
        driver->fds[i] = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    driver->ram =
        mmap(NULL, VT_BENCH_RAM_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, driver->fds[VT_BENCH_RAM], 0);
    VT_RIG_CHECK(driver->ram != MAP_FAILED);
    for (size_t i = 0; i < VT_QUEUE_COUNT; i++)
        vring_init(&driver->queues[i].ring, bench->queue_size, driver->ram + i * RING_SIZE, VT_PAGE_SIZE);
}

struct vt_bench *vt_bench_start(uint32_t queue_size, bool mouse_as_finger)
{
    struct vt_bench *bench = calloc(1, sizeof(*bench));
    VT_RIG_CHECK(bench);
    struct vt_config config = vt_rig_config();
    config.mouse_as_finger = mouse_as_finger;
    bench->rig = vt_rig_start(&config, NULL);
    bench->queue_size = queue_size;
    bench->input = vt_input_create(&bench->rig->loop, &config, make_listener());
    VT_RIG_CHECK(bench->input);
    for (size_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++)
        init_driver(&bench->drivers[i], bench);
    vt_rig_pump(bench->rig);
    return bench;
}

void vt_bench_stop(struct vt_bench *bench)
{
    vt_input_destroy(bench->input);
    for (struct vt_driver *driver = bench->drivers; driver < bench->drivers + VT_INPUT_DEVICE_COUNT;
         driver++) {
        close(driver->socket);
        vt_ipc_close_all(driver->fds + VT_BENCH_RAM, VT_BENCH_FD_COUNT - VT_BENCH_RAM);
        munmap(driver->ram, VT_BENCH_RAM_SIZE);
    }
    vt_rig_stop(bench->rig);
    free(bench);
}

void vt_driver_send(struct vt_driver *driver, const void *bytes, size_t size, enum vt_bench_fd fd)
{
    if (driver->bench->record)
        driver->bench->record(driver->bench->record_data, fd, bytes, size);
    vt_ipc_send(driver->socket, bytes, size, &driver->fds[fd], fd != VT_BENCH_NO_FD);
    vt_rig_pump(driver->bench->rig);
}

void vt_driver_tell(struct vt_driver *driver, uint32_t request, const void *payload, uint32_t size,
                    enum vt_bench_fd fd)
{
    const struct vt_vhost_header header = {request, VT_VHOST_VERSION, size};
    uint8_t bytes[sizeof(header) + sizeof(union vt_vhost_payload)];
    memcpy(bytes, &header, sizeof(header));
    if (size)
        memcpy(bytes + sizeof(header), payload, size);
    vt_driver_send(driver, bytes, sizeof(header) + size, fd);
}

bool vt_driver_reply(struct vt_driver *driver, union vt_vhost_payload *payload)
{
    struct vt_vhost_message message = {0};
    bool has_come = vt_vhost_receive(driver->socket, &message) == VT_VHOST_WHOLE;
    *payload = message.payload;
    return has_come;
}

struct virtio_input_config vt_driver_query(struct vt_driver *driver, uint8_t select, uint8_t subsel,
                                           uint32_t size)
{
    const uint8_t selection[] = {select, subsel};
    const uint32_t message_size = offsetof(struct vt_vhost_config, bytes) + size;
    union vt_vhost_payload payload = {0};
    for (size_t i = 0; i <= sizeof(selection); i++) {
        payload.config = (struct vt_vhost_config){.size = size};
        vt_driver_tell(driver, VT_VHOST_GET_CONFIG, &payload, message_size, VT_BENCH_NO_FD);
        VT_RIG_CHECK(vt_driver_reply(driver, &payload) || driver->bench->is_tampered_with);
        if (i == sizeof(selection))
            break;
        payload.config.bytes[i] = selection[i];
        vt_driver_tell(driver, VT_VHOST_SET_CONFIG, &payload, message_size, VT_BENCH_NO_FD);
    }
    struct virtio_input_config config;
    memcpy(&config, payload.config.bytes, sizeof(config));
    return config;
}

static void tell_pair(struct vt_driver *driver, uint32_t request, uint32_t index, uint32_t value,
                      enum vt_bench_fd fd)
{
    const struct vt_vhost_ring_state state = {index, value};
    vt_driver_tell(driver, request, &state, sizeof(state), fd);
}

static uint64_t user_address(const struct vt_driver *driver, const void *pointer)
{
    return USER_ADDRESS + (uint64_t)((const uint8_t *)pointer - driver->ram);
}

void vt_driver_resume(struct vt_driver *driver)
{
    const uint64_t features =
        VT_BIT(VIRTIO_F_VERSION_1) | VT_BIT(VT_VHOST_F_PROTOCOL_FEATURES) | VT_BIT(VIRTIO_RING_F_EVENT_IDX);
    const struct vt_vhost_memory_table table = {1, 0, {{0, VT_BENCH_RAM_SIZE, USER_ADDRESS, 0}}};
    vt_driver_tell(driver, VT_VHOST_SET_FEATURES, &features, sizeof(features), VT_BENCH_NO_FD);
    vt_driver_tell(driver, VT_VHOST_SET_MEM_TABLE, &table, offsetof(struct vt_vhost_memory_table, regions[1]),
                   VT_BENCH_RAM);
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        const struct vring *ring = &driver->queues[i].ring;
        const struct vt_vhost_ring_addresses addresses = {i, 0, user_address(driver, ring->desc),
                                                          user_address(driver, ring->used),
                                                          user_address(driver, ring->avail)};
        tell_pair(driver, VT_VHOST_SET_VRING_NUM, i, ring->num, VT_BENCH_NO_FD);
        tell_pair(driver, VT_VHOST_SET_VRING_BASE, i, driver->queues[i].base, VT_BENCH_NO_FD);
        vt_driver_tell(driver, VT_VHOST_SET_VRING_ADDR, &addresses, sizeof(addresses), VT_BENCH_NO_FD);
        tell_pair(driver, VT_VHOST_SET_VRING_KICK, i, 0, VT_BENCH_EVENT_KICK + i);
        tell_pair(driver, VT_VHOST_SET_VRING_CALL, i, 0, VT_BENCH_EVENT_CALL + i);
        tell_pair(driver, VT_VHOST_SET_VRING_ENABLE, i, 1, VT_BENCH_NO_FD);
    }
    driver->is_running = true;
}

void vt_driver_pause(struct vt_driver *driver)
{
    driver->is_running = false;
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        union vt_vhost_payload reply;
        tell_pair(driver, VT_VHOST_SET_VRING_ENABLE, i, 0, VT_BENCH_NO_FD);
        tell_pair(driver, VT_VHOST_GET_VRING_BASE, i, 0, VT_BENCH_NO_FD);
        if (vt_driver_reply(driver, &reply))
            driver->queues[i].base = (uint16_t)reply.state.value;
    }
}

void vt_driver_offer(struct vt_driver *driver, uint32_t queue, uint16_t head)
{
    struct vring *ring = &driver->queues[queue].ring;
    uint16_t before = ring->avail->idx++;
    ring->avail->ring[before % ring->num] = head;
    uint16_t wanted;
    memcpy(&wanted, &ring->used->ring[ring->num], sizeof(wanted));
    if (vring_need_event(wanted, ring->avail->idx, before))
        eventfd_write(driver->fds[VT_BENCH_EVENT_KICK + queue], 1);
    vt_rig_pump(driver->bench->rig);
}

static uint64_t buffer_of(const struct vt_driver *driver, uint32_t queue, uint32_t head)
{
    return BUFFERS + (queue * driver->bench->queue_size + head) * sizeof(struct virtio_input_event);
}

void vt_driver_load(struct vt_driver *driver)
{
    memset(driver->ram, 0, VT_BENCH_RAM_SIZE);
    memset(driver->is_down, 0, sizeof(driver->is_down));
    memset(driver->is_touching, 0, sizeof(driver->is_touching));
    driver->is_within_report = false;
    driver->text_size = 0;
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        struct vt_driver_queue *queue = &driver->queues[i];
        *queue = (struct vt_driver_queue){.ring = queue->ring};
        for (uint32_t head = 0; head < queue->ring.num; head++)
            queue->ring.desc[head] =
                (struct vring_desc){buffer_of(driver, i, head), sizeof(struct virtio_input_event),
                                    i == VT_EVENT_QUEUE ? VRING_DESC_F_WRITE : 0};
    }
    vt_driver_resume(driver);
    for (uint32_t head = 0; head < driver->bench->queue_size; head++)
        vt_driver_offer(driver, VT_EVENT_QUEUE, (uint16_t)head);
}

static void follow_axis(struct vt_driver *driver, struct virtio_input_event event)
{
    if (event.code == ABS_MT_SLOT) {
        VT_RIG_CHECK(event.value < VT_INPUT_MAX_FINGERS);
        driver->slot = event.value;
    } else if (event.code == ABS_MT_TRACKING_ID) {
        bool lands = (int32_t)event.value >= 0;
        VT_RIG_CHECK(driver->is_touching[driver->slot] != lands);
        driver->is_touching[driver->slot] = lands;
    } else {
        VT_RIG_CHECK(event.value <= VT_INPUT_PLACE_MAX);
        VT_RIG_CHECK(event.code <= ABS_Y || driver->is_touching[driver->slot]);
    }
}

static void follow_event(struct vt_driver *driver, struct virtio_input_event event)
{
    driver->is_within_report = event.type != EV_SYN;
    if (event.type == EV_SYN) {
        bool has_finger = memchr(driver->is_touching, true, sizeof(driver->is_touching));
        VT_RIG_CHECK(driver->is_down[BTN_TOUCH] == has_finger);
        driver->reports++;
    }
    if (event.type == EV_KEY) {
        VT_RIG_CHECK(event.code < KEY_CNT && event.value == !driver->is_down[event.code]);
        driver->is_down[event.code] = event.value;
    }
    if (event.type == EV_ABS)
        follow_axis(driver, event);

    const char *text = vt_event_text(event.type, event.code, (int32_t)event.value);
    size_t size = strlen(text);
    if (driver->text_size + size < TEXT_ROOM) {
        memcpy(driver->text + driver->text_size, text, size);
        driver->text_size += size;
    }
}

bool vt_driver_interrupt(struct vt_driver *driver)
{
    struct vt_driver_queue *queue = &driver->queues[VT_EVENT_QUEUE];
    eventfd_t count;
    if (!driver->is_running || eventfd_read(driver->fds[VT_BENCH_EVENT_CALL], &count) != 0)
        return false;
    for (uint32_t i = 0; i < queue->ring.num && queue->next_used != queue->ring.used->idx; i++) {
        const struct vring_used_elem used = queue->ring.used->ring[queue->next_used++ % queue->ring.num];
        struct virtio_input_event event;
        memcpy(&event, driver->ram + buffer_of(driver, VT_EVENT_QUEUE, used.id % queue->ring.num),
               sizeof(event));
        if (!driver->bench->is_tampered_with) {
            VT_RIG_CHECK(used.len == sizeof(event));
            follow_event(driver, event);
        }
        vring_used_event(&queue->ring) = queue->next_used;
        vt_driver_offer(driver, VT_EVENT_QUEUE, (uint16_t)used.id);
    }
    /* Linux would have gone on to those that came meanwhile. */
    if (queue->next_used != queue->ring.used->idx)
        eventfd_write(driver->fds[VT_BENCH_EVENT_CALL], 1);
    return true;
}

const char *vt_driver_read(struct vt_driver *driver)
{
    do
        vt_rig_expire_timers(driver->bench->rig);
    while (vt_driver_interrupt(driver) || !LIST_EMPTY(&driver->bench->rig->loop.timers));
    driver->text[driver->text_size] = '\0';
    driver->text_size = 0;
    return driver->text;
}

bool vt_driver_holds_anything(const struct vt_driver *driver)
{
    return driver->is_within_report || memchr(driver->is_down, true, sizeof(driver->is_down));
}
