/* The guest's RAM: many regions, which come and go while the device runs. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "host/device/vhost/stream.h"
#include "host/ipc/socket.h"
#include "tests/device/model/model.h"

#define MACHINE_REGIONS 3u
#define RENDER_TARGET 2u

/* A page that lies beside no other. */
static struct vt_region_place module(uint32_t index)
{
    uint64_t address = 2 * VT_MACHINE_HIGH + 2 * PAGE * (uint64_t)index;
    return (struct vt_region_place){address, PAGE, address};
}

static void tell(uint32_t request, const void *payload, uint32_t size, const int *fds, size_t fd_count)
{
    const struct vt_vhost_header header = {request, VT_VHOST_VERSION, size};
    assert_int_equal(vt_ipc_send(machine->socket, &header, sizeof(header), fds, fd_count), VT_IPC_OK);
    vt_machine_send(machine, payload, size, VT_FDS_NONE);
}

static void plug(struct vt_region_place place, int fd)
{
    tell(VT_VHOST_ADD_MEM_REG, &(struct vt_vhost_single_region){0, place},
         sizeof(struct vt_vhost_single_region), &fd, 1);
}

static void plug_new_file(struct vt_region_place place)
{
    int fd = vt_rig_memfd(PAGE, true);
    plug(place, fd);
    close(fd);
}

static void unplug(struct vt_region_place place)
{
    tell(VT_VHOST_REM_MEM_REG, &(struct vt_vhost_single_region){0, place},
         sizeof(struct vt_vhost_single_region), NULL, 0);
}

/* Has the device write an answer there, and returns whether it could. */
static bool reaches(uint64_t address)
{
    const struct vt_command command = VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0);
    memcpy(vt_machine_ram(machine, PAGE_AT(0)), command.bytes, command.size);
    struct vring *ring = &machine->queues[VT_CONTROL_QUEUE].ring;
    ring->desc[0] = (struct vring_desc){PAGE_AT(0), (uint32_t)command.size, VRING_DESC_F_NEXT, 1};
    ring->desc[1] = (struct vring_desc){address, PAGE, VRING_DESC_F_WRITE};
    const uint16_t index = ring->used->idx;
    vt_machine_publish(machine, VT_CONTROL_QUEUE, 0);
    assert_int_equal(ring->used->idx, index + 1);
    return ring->used->ring[index % ring->num].len;
}

static bool holds_an_answer(int fd, off_t offset)
{
    uint32_t type;
    assert_int_equal(pread(fd, &type, sizeof(type), offset), sizeof(type));
    return type == VIRTIO_GPU_RESP_OK_CAPSET_INFO;
}

static uint32_t fill_all_slots(void)
{
    union vt_vhost_payload reply;
    vt_machine_tell(machine, VT_VHOST_GET_MAX_MEM_SLOTS, NULL, 0, VT_FDS_NONE);
    assert_int_equal(vt_machine_reply(machine, &reply), sizeof(reply.number));
    assert_in_range(reply.number, 200, VT_MAX_REGIONS);
    uint32_t count = (uint32_t)reply.number - MACHINE_REGIONS;
    for (uint32_t i = 0; i < count; i++)
        plug_new_file(module(i));
    return count;
}

static void a_resource_may_have_a_page_in_every_region(void **state)
{
    const uint32_t count = fill_all_slots();
    struct attachment {
        struct virtio_gpu_resource_attach_backing command;
        struct virtio_gpu_mem_entry entries[VT_MAX_REGIONS];
    } *backing = vt_machine_ram(machine, PAGE_AT(0));
    *backing = (struct attachment){{{VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING}, 1, count}};
    for (uint32_t i = 0; i < count; i++)
        backing->entries[i] = (struct virtio_gpu_mem_entry){module(i).address, PAGE};
    RUN(VT_ENCODE(CTX_CREATE, 1, 0, 0));
    RUN(vt_encode_create_3d(1, VT_BIND_SHARED, PAGE / VT_BYTES_PER_PIXEL, count));
    machine->queues[VT_CONTROL_QUEUE].ring.desc[0] = (struct vring_desc){
        PAGE_AT(0), (uint32_t)(sizeof(backing->command) + count * sizeof(*backing->entries))};
    vt_machine_publish(machine, VT_CONTROL_QUEUE, 0);
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, 1, 1, 0));
    RUN(vt_encode_hello(1, 1));

    struct vt_worker_message hello;
    struct vt_page_run runs[VT_MAX_REGIONS];
    assert_true(vt_rig_worker_receive(&rig->children[0], &hello, runs, VT_COUNT(runs)));
    assert_int_equal(hello.run_count, count);
    /* The worker gets no file of the other regions. */
    for (uint32_t i = 0; i < count; i++)
        assert_int_equal(runs[i].file, i);
    assert_string_equal(rig->log, "");
}

static void a_table_may_have_32_regions(void **state)
{
    const struct vring *ring = &machine->queues[VT_CONTROL_QUEUE].ring;
    const struct vt_vhost_ring_addresses addresses = {VT_CONTROL_QUEUE, 0, (uintptr_t)ring->desc,
                                                      (uintptr_t)ring->used, (uintptr_t)ring->avail};
    struct vt_vhost_memory_table table = {32, 0, {{0, VT_MACHINE_REGION_SIZE, (uintptr_t)machine->ram}}};
    int fds[32] = {machine->ram_fds[0]};
    for (uint32_t i = 1; i < table.count; i++) {
        table.regions[i] = module(i);
        fds[i] = vt_rig_memfd(PAGE, true);
    }
    tell(VT_VHOST_SET_MEM_TABLE, &table, sizeof(table), fds, table.count);
    tell(VT_VHOST_SET_VRING_ADDR, &addresses, sizeof(addresses), NULL, 0);
    for (uint32_t i = 1; i < table.count; i++) {
        assert_true(reaches(module(i).address) && holds_an_answer(fds[i], 0));
        close(fds[i]);
    }
}

static void a_region_serves_on_while_qemu_replaces_it(void **state)
{
    int fd = vt_rig_memfd(2 * PAGE, true);
    struct vt_region_place place = module(0);
    plug(place, fd);
    unplug(place);
    assert_true(reaches(place.address) && holds_an_answer(fd, 0));
    place.size = 2 * PAGE;
    plug(place, fd);
    vt_rig_expire_timers(rig);
    assert_true(reaches(place.address + PAGE) && holds_an_answer(fd, PAGE));
    close(fd);
}

static void another_module_may_take_a_slot_at_once(void **state)
{
    for (int is_full = 0; is_full <= 1; is_full++) {
        model_set_up(NULL);
        if (is_full)
            fill_all_slots();
        else
            plug_new_file(module(0));
        int fd = vt_rig_memfd(PAGE, true);
        unplug(module(0));
        plug(module(0), fd);
        assert_true(reaches(module(0).address) && holds_an_answer(fd, 0));
        close(fd);
        assert_string_equal(rig->log, "");
    }
}

static void an_unplugged_region_is_let_go_by_the_virgl_process_too(void **state)
{
    const struct vt_rig_child *virgl = start_with_virgl(true);
    size_t fds_before = vt_test_count_fds(getpid());
    plug_new_file(module(0));
    offer(vt_encode_create_3d(1, RENDER_TARGET, 8, 8));
    struct vt_virgl_request order;
    struct virtio_gpu_ctrl_hdr header;
    while (vt_rig_virgl_receive(virgl, &order, &header))
        vt_rig_virgl_answer(virgl, order.serial, false);
    unplug(module(0));
    vt_rig_expire_timers(rig);
    assert_false(reaches(module(0).address));

    assert_true(vt_rig_virgl_receive(virgl, &order, &header));
    assert_int_equal(order.type, VT_VIRGL_MEMORY);
    assert_int_equal(order.size, MACHINE_REGIONS * sizeof(struct vt_region_place));
    vt_rig_virgl_answer(virgl, order.serial, false);
    vt_rig_pump(rig);
    assert_int_equal(vt_test_count_fds(getpid()), fds_before);
}

static void a_region_that_cannot_be_mapped_costs_only_itself(void **state)
{
    int fd = vt_rig_memfd(PAGE, true);
    int read_only = open(vt_test_format("/proc/self/fd/%d", fd), O_RDONLY | O_CLOEXEC);
    plug(module(0), read_only);
    assert_logged("cannot be mapped");
    plug(module(1), fd);
    assert_false(reaches(module(0).address));
    assert_true(reaches(module(1).address));
    close(read_only);
    close(fd);
}

static void ram_is_sealed_for_udmabuf_if_it_allows_that(void **state)
{
    int fd = vt_rig_memfd(PAGE, false);
    plug(module(0), fd);
    assert_true(fcntl(fd, F_GET_SEALS) & F_SEAL_SHRINK);
    close(fd);
}

static void the_guest_learns_why_a_worker_cannot_map_its_ram(void **state)
{
    const struct vt_context_page *page = say_hello(1);
    struct vt_rig_child *worker = take_worker();
    const struct vt_worker_message farewell = {.type = VT_WORKER_GIVES_UP, .text = "no such device"};
    vt_ipc_send(worker->socket, &farewell, sizeof(farewell), NULL, 0);
    vt_rig_end_child(rig, worker, 0);
    assert_lost(page, "no such device");
    assert_logged("no such device");
}

int run_memory_cases(void)
{
    const struct CMUnitTest tests[] = {
        MODEL_CASE(a_resource_may_have_a_page_in_every_region),
        MODEL_CASE(a_table_may_have_32_regions),
        MODEL_CASE(a_region_serves_on_while_qemu_replaces_it),
        MODEL_CASE(another_module_may_take_a_slot_at_once),
        MODEL_CASE(an_unplugged_region_is_let_go_by_the_virgl_process_too),
        MODEL_CASE(a_region_that_cannot_be_mapped_costs_only_itself),
        MODEL_CASE(ram_is_sealed_for_udmabuf_if_it_allows_that),
        MODEL_CASE(the_guest_learns_why_a_worker_cannot_map_its_ram),
    };
    return cmocka_run_group_tests_name("memory", tests, NULL, NULL);
}
