/* A ring's streams, with both ends in one thread. */
#include <stdlib.h>

#include "protocol/abi/ring.h"
#include "tests/protocol/sample.h"
#include "tests/support/process.h"

#define SIZE VT_SIDE_REQUEST_SIZE

static _Alignas(VT_PAGE_SIZE) uint8_t memory[VT_RING_SIZE(SIZE)];
static uint8_t bytes[2 * SIZE];
static struct vt_stream writer, reader;

static void start_at(uint32_t position)
{
    struct vt_ring ring;
    memset(memory, 0, sizeof(memory));
    vt_ring_init(&ring, memory, SIZE);
    ring.requests.position = ring.requests.limit = position;
    ring.requests.shared->written = ring.requests.shared->read = position;
    writer = reader = ring.requests;
}

static uint8_t byte_at(uint64_t index)
{
    return (uint8_t)(index ^ index >> 8 ^ index >> 16);
}

static void bytes_arrive_in_order_across_both_kinds_of_wrap(void **state)
{
    struct vt_sampler sampler = {.seed = 1};
    uint64_t sent = 0, received = 0;
    start_at(UINT32_MAX - 10 * SIZE);
    while (received < 40 * SIZE) {
        size_t size = vt_sampler_next(&sampler) % sizeof(bytes);
        for (size_t i = 0; i < size; i++)
            bytes[i] = byte_at(sent + i);
        size_t room = SIZE - (size_t)(sent - received);
        assert_int_equal(vt_stream_has_room(&writer), room != 0);
        assert_int_equal(vt_stream_write(&writer, bytes, size), VT_MIN(size, room));
        sent += VT_MIN(size, room);
        vt_stream_publish(&writer);

        size = vt_sampler_next(&sampler) % SIZE;
        ssize_t count = vt_stream_read(&reader, bytes, size);
        assert_int_equal(count, VT_MIN(size, sent - received));
        for (ssize_t i = 0; i < count; i++)
            assert_int_equal(bytes[i], byte_at(received++));
    }
}

static void nothing_is_seen_until_it_is_published(void **state)
{
    start_at(0);
    assert_int_equal(vt_stream_write(&writer, "abc", 3), 3);
    assert_false(vt_stream_has_data(&reader));
    assert_int_equal(vt_stream_read(&reader, bytes, 3), 0);
    vt_stream_publish(&writer);
    assert_true(vt_stream_has_data(&reader));
}

static void an_impossible_position_is_refused(void **state)
{
    start_at(100);
    reader.shared->written = 100 + SIZE;
    assert_int_equal(vt_stream_read(&reader, bytes, 1), 1);
    reader.shared->written = 102 + SIZE;
    assert_int_equal(vt_stream_read(&reader, bytes, 1), -1);
    reader.shared->written = 100;
    assert_int_equal(vt_stream_read(&reader, bytes, 1), -1);
    assert_int_equal(vt_stream_write(&writer, bytes, 1), -1); /* the reader is ahead of it */
}

static void a_doorbell_wakes_once_for_each_listening(void **state)
{
    struct vt_doorbell doorbell = {0};
    assert_false(vt_doorbell_ring(&doorbell));
    uint32_t count = vt_doorbell_arm(&doorbell);
    assert_true(vt_doorbell_ring(&doorbell));
    assert_int_not_equal(doorbell.count, count);
    assert_false(vt_doorbell_ring(&doorbell));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_arrive_in_order_across_both_kinds_of_wrap),
        cmocka_unit_test(nothing_is_seen_until_it_is_published),
        cmocka_unit_test(an_impossible_position_is_refused),
        cmocka_unit_test(a_doorbell_wakes_once_for_each_listening),
    };
    return cmocka_run_group_tests_name("ring", tests, NULL, NULL);
}
