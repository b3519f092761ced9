/* The 2D device: formats, partial updates, scanouts, the cursor, and what the guest learns of displays. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "host/device/scanout/edid.h"
#include "host/ipc/display.h"
#include "host/ipc/socket.h"
#include "tests/device/model/model.h"

#define XRGB VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM
#define SIDE VT_CURSOR_SIZE
#define WHOLE VT_RECT(0, 0, SIDE, SIDE)
#define BAD_PARAMETER VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER
/* A picture's backing crosses from one region into the next. */
#define PICTURE_ADDRESS (VT_MACHINE_REGION_SIZE - PAGE - 6)

static void draw(uint32_t x, uint32_t y, uint32_t pixel)
{
    memcpy(vt_machine_ram(machine, PICTURE_ADDRESS + (y * SIDE + x) * sizeof(pixel)), &pixel, sizeof(pixel));
}

static uint32_t pattern(uint32_t x, uint32_t y)
{
    return 0x80000001 | x << 16 | y << 8;
}

static void add_picture(uint32_t id, uint32_t format)
{
    for (uint32_t i = 0; i < SIDE * SIDE; i++)
        draw(i % SIDE, i / SIDE, pattern(i % SIDE, i / SIDE));
    RUN(vt_encode_create_2d(id, format, SIDE, SIDE));
    RUN(vt_encode_plain_backing(id, PICTURE_ADDRESS, SIDE * SIDE * VT_BYTES_PER_PIXEL));
    RUN(vt_encode_transfer_2d(id, WHOLE, 0));
}

static uint32_t shown(uint32_t scanout, uint32_t x, uint32_t y)
{
    const struct vt_machine_console *console = &machine->consoles[scanout];
    return x < console->width && y < console->height ? console->pixels[y * console->width + x] : 0;
}

static void assert_shows_pattern(uint32_t scanout, struct virtio_gpu_rect part)
{
    AWAIT_CONSOLES(shown(scanout, 0, 0) == pattern(part.x, part.y));
    assert_int_equal(machine->consoles[scanout].width, part.width);
    assert_int_equal(machine->consoles[scanout].height, part.height);
    for (uint32_t i = 0; i < part.width * part.height; i++)
        assert_int_equal(machine->consoles[scanout].pixels[i],
                         pattern(part.x + i % part.width, part.y + i / part.width));
}

static void every_format_shows_its_colours(void **state)
{
    const struct {
        uint32_t format;
        const char *bytes; /* from the lowest address up */
    } formats[] = {
        {VIRTIO_GPU_FORMAT_B8G8R8A8_UNORM, "BGRA"}, {VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, "BGRA"},
        {VIRTIO_GPU_FORMAT_A8R8G8B8_UNORM, "ARGB"}, {VIRTIO_GPU_FORMAT_X8R8G8B8_UNORM, "ARGB"},
        {VIRTIO_GPU_FORMAT_R8G8B8A8_UNORM, "RGBA"}, {VIRTIO_GPU_FORMAT_R8G8B8X8_UNORM, "RGBA"},
        {VIRTIO_GPU_FORMAT_A8B8G8R8_UNORM, "ABGR"}, {VIRTIO_GPU_FORMAT_X8B8G8R8_UNORM, "ABGR"},
    };
    for (uint32_t i = 0; i < VT_COUNT(formats); i++) {
        add_picture(i + 1, formats[i].format);
        memcpy(vt_machine_ram(machine, PICTURE_ADDRESS), formats[i].bytes, VT_BYTES_PER_PIXEL);
        RUN(vt_encode_transfer_2d(i + 1, WHOLE, 0));
        RUN(vt_encode_set_scanout(i, i + 1, WHOLE));
        RUN(vt_encode_flush(i + 1, WHOLE));
        AWAIT_CONSOLES(shown(i, 0, 0));
        assert_int_equal(shown(i, 0, 0), 'A' << 24 | 'R' << 16 | 'G' << 8 | 'B');
    }
}

static void a_partial_update_sends_only_its_part(void **state)
{
    const struct virtio_gpu_rect view = {10, 20, 33, 31};
    add_picture(1, XRGB);
    RUN(vt_encode_set_scanout(0, 1, view));
    RUN(vt_encode_flush(1, VT_RECT(11, 21, 1, 1)));
    assert_shows_pattern(0, view);

    /* Only what is both transferred and flushed changes. */
    for (uint32_t x = 14; x <= 17; x++)
        draw(x, 25, 0xffffff);
    RUN(vt_encode_transfer_2d(1, VT_RECT(15, 25, 3, 1), (25 * SIDE + 15) * VT_BYTES_PER_PIXEL));
    RUN(vt_encode_flush(1, VT_RECT(0, 24, 17, 2)));
    AWAIT_CONSOLES(shown(0, 5, 5) == 0xffffff);
    assert_memory_equal(&machine->consoles[0].last_update, &VT_RECT(0, 4, 7, 2), sizeof(view));
    assert_int_equal(shown(0, 4, 5), pattern(14, 25));
    assert_int_equal(shown(0, 6, 5), 0xffffff);
    assert_int_equal(shown(0, 7, 5), pattern(17, 25));
}

static void sixteen_scanouts_show_parts_of_one_resource(void **state)
{
    add_picture(1, XRGB);
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        RUN(vt_encode_set_scanout(i, 1, VT_RECT(i, 2 * i, 20 + i, 9)));
    EXPECT(VIRTIO_GPU_RESP_ERR_INVALID_SCANOUT_ID, vt_encode_set_scanout(VT_MAX_SCANOUTS, 1, WHOLE));
    RUN(vt_encode_flush(1, WHOLE));
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        assert_shows_pattern(i, VT_RECT(i, 2 * i, 20 + i, 9));

    /* Linux sends the mode's size with resource 0. */
    RUN(vt_encode_set_scanout(3, 0, VT_RECT(0, 0, 1024, 768)));
    AWAIT_CONSOLES(!machine->consoles[3].pixels);
    RUN(VT_ENCODE(RESOURCE_UNREF, 0, 1, 0));
    AWAIT_CONSOLES(!machine->consoles[0].pixels && !machine->consoles[15].pixels);
}

static void a_frame_shows_from_its_scattered_pages(void **state)
{
    const struct virtio_gpu_mem_entry entries[] = {{VT_MACHINE_HIGH, PAGE}, {PAGE_AT(0), PAGE}};
    const uint32_t width = 41;
    const uint32_t in_page = PAGE / VT_BYTES_PER_PIXEL;
    for (uint32_t i = 0; i < width * 40; i++)
        ((uint32_t *)vt_machine_ram(machine, entries[i / in_page].addr))[i % in_page] =
            pattern(i % width, i / width);
    RUN(vt_encode_create_3d(1, VT_BIND_SHARED, width, 40));
    RUN(vt_encode_backing(1, entries, VT_COUNT(entries)));
    RUN(vt_encode_set_scanout(0, 1, VT_RECT(0, 0, width, 39)));
    RUN(vt_encode_flush(1, VT_RECT(0, 0, width, 39)));
    /* The answer means that the frame has been read. */
    memset(vt_machine_ram(machine, entries[0].addr), 0, PAGE);
    assert_shows_pattern(0, VT_RECT(0, 0, width, 39));
}

static void rectangles_and_offsets_are_checked(void **state)
{
    const struct virtio_gpu_rect outside[] = {
        {0, 0, SIDE + 1, 1}, {0, SIDE, 1, 1}, {UINT32_MAX, 0, 2, 1}, {0, 1, 1, UINT32_MAX}};
    add_picture(1, XRGB);
    for (size_t i = 0; i < VT_COUNT(outside); i++) {
        EXPECT(BAD_PARAMETER, vt_encode_transfer_2d(1, outside[i], 0));
        EXPECT(BAD_PARAMETER, vt_encode_set_scanout(0, 1, outside[i]));
        EXPECT(BAD_PARAMETER, vt_encode_flush(1, outside[i]));
    }
    EXPECT(BAD_PARAMETER, vt_encode_transfer_2d(1, WHOLE, 1));
    EXPECT(BAD_PARAMETER, vt_encode_transfer_2d(1, WHOLE, UINT64_MAX - 8));
    RUN(VT_ENCODE(RESOURCE_DETACH_BACKING, 0, 1, 0));
    EXPECT(BAD_PARAMETER, vt_encode_transfer_2d(1, WHOLE, 0));
}

static void send_cursor(uint32_t type, uint32_t id, int32_t x, int32_t y)
{
    int head = vt_machine_offer(machine, VT_CURSOR_QUEUE, vt_encode_cursor(type, 0, id, x, y));
    assert_non_null(vt_machine_answer(machine, VT_CURSOR_QUEUE, head));
}

static void the_cursor_keeps_its_alpha_and_moves_and_hides(void **state)
{
    const struct vt_machine_console *console = &machine->consoles[0];
    add_picture(1, XRGB);
    send_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, 1, 100, 200);
    AWAIT_CONSOLES(console->has_cursor);
    assert_memory_equal(console->cursor_words, ((const int32_t[]){0, 100, 200, 3, 4}),
                        sizeof(console->cursor_words));
    for (uint32_t i = 0; i < SIDE * SIDE; i++)
        assert_int_equal(console->cursor[i], pattern(i % SIDE, i / SIDE));

    send_cursor(VIRTIO_GPU_CMD_MOVE_CURSOR, 0, -3, 9);
    AWAIT_CONSOLES(console->cursor_words[1] == -3 && console->cursor_words[2] == 9);
    assert_true(console->has_cursor);
    send_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, 0, 0, 0);
    AWAIT_CONSOLES(!console->has_cursor);

    RUN(vt_encode_create_2d(2, XRGB, SIDE, 1));
    send_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, 2, 0, 0);
    assert_logged("no cursor");
}

static void a_picture_lost_in_a_pause_is_sent_again(void **state)
{
    add_picture(1, XRGB);
    RUN(vt_encode_set_scanout(0, 1, WHOLE));
    offer(vt_encode_flush(1, WHOLE));
    vt_machine_pause(machine);
    assert_null(machine->consoles[0].pixels);
    vt_machine_start(machine);
    assert_shows_pattern(0, WHOLE);

    vt_machine_reset(machine, true);
    vt_machine_start(machine);
    AWAIT_CONSOLES(!machine->consoles[0].pixels);
}

static void a_monitor_that_is_found_late_gets_the_picture(void **state)
{
    const struct vt_context_page *page = say_hello(2);
    add_picture(1, XRGB);
    RUN(vt_encode_set_scanout(0, 1, VT_RECT(0, 0, 40, 30)));
    RUN(vt_encode_flush(1, WHOLE));

    /* The display process's part. */
    struct vt_link_hello hello;
    int display;
    int picture;
    size_t count = 1;
    assert_int_equal(vt_ipc_receive(rig->rendezvous[1], &hello, sizeof(hello), &display, &count), VT_IPC_OK);
    const struct vt_event events[] = {
        {VT_EVENT_MONITOR, .output = {VT_SINK_MONITOR, true, .mode_count = 1, .modes = {{640, 480, 60000}}}},
        {VT_EVENT_MONITORS, .count = 1},
    };
    for (size_t i = 0; i < VT_COUNT(events); i++)
        vt_ipc_send(display, &events[i], sizeof(events[i]), NULL, 0);
    vt_rig_pump(rig);
    assert_int_equal(page->display_generation, 1);

    struct vt_display_command order;
    assert_int_equal(fcntl(display, F_SETFL, O_NONBLOCK), 0);
    do {
        count = 1;
        assert_int_equal(vt_ipc_receive(display, &order, sizeof(order), &picture, &count), VT_IPC_OK);
    } while (order.type != VT_DISPLAY_COMMAND_FRAME);
    assert_true(count == 1 && order.frame.width == 40 && order.frame.damage.height == 30);
    close(picture);
    close(display);
}

static const char *decode_edid(const uint8_t *edid, size_t size)
{
    const char *path = vt_test_temp_path("edid");
    FILE *file = fopen(path, "wb");
    assert_true(file && fwrite(edid, 1, size, file) == size && fclose(file) == 0);
    struct vt_test_process *decoder =
        vt_test_run(VT_ARGS("edid-decode", "--skip-hex-dump", "--preferred-timings", path), NULL);
    vt_test_assert_status(decoder, 0);
    /* That is how it marks a wrong checksum. */
    assert_null(strstr(vt_test_out(decoder), "should be"));
    return vt_test_out(decoder);
}

static void a_change_of_size_reaches_the_edid_and_the_display_list(void **state)
{
    const struct virtio_gpu_resp_display_info *info = call(VT_ENCODE(GET_DISPLAY_INFO, 0, 0, 0));
    assert_memory_equal(&info->pmodes[0].r, &VT_RECT(0, 0, 1024, 768), sizeof(info->pmodes[0].r));
    assert_true(info->pmodes[0].enabled && !info->pmodes[15].enabled);

    /* Linux asks for the EDIDs first. */
    machine->consoles[15].size = (struct vt_console){1, 1234, 567};
    const struct virtio_gpu_resp_edid *edid = call(VT_ENCODE(GET_EDID, 0, 15, 0));
    const char *text = decode_edid(edid->edid, edid->size);
    vt_test_assert_contains(text, "DTD 1:  1234x567    60.00");
    vt_test_assert_contains(text, "Serial Number: 16");
    vt_test_assert_contains(text, "'Vitrine'");
    info = call(VT_ENCODE(GET_DISPLAY_INFO, 0, 0, 0));
    assert_true(info->pmodes[15].enabled && info->pmodes[15].r.width == 1234);
    EXPECT(VIRTIO_GPU_RESP_ERR_INVALID_SCANOUT_ID, VT_ENCODE(GET_EDID, 0, VT_MAX_SCANOUTS, 0));
}

static void an_edid_holds_the_most_and_the_largest_modes(void **state)
{
    struct vt_output output = {
        .width_mm = 5000, .height_mm = 300, .mode_count = VT_OUTPUT_MAX_MODES, .name = "A\nvery-long-name"};
    for (uint32_t i = 0; i < output.mode_count; i++)
        output.modes[i] = (struct vt_display_mode){7680 - 200 * i, 4320 - 100 * i, 120000};
    uint8_t edid[VT_EDID_MAX_SIZE] = {0};
    const char *text = decode_edid(edid, vt_edid_write(edid, &output, 0));
    for (uint32_t i = 0; i < output.mode_count; i++)
        vt_test_assert_contains(text,
                                vt_test_format(" %ux%u ", output.modes[i].width, output.modes[i].height));
    vt_test_assert_contains(strstr(text, "Preferred Video Timing"), "7680x4320  120.0");
    vt_test_assert_contains(text, "'A?very-long-n'");
}

int run_screen_cases(void)
{
    const struct CMUnitTest tests[] = {
        MODEL_CASE(every_format_shows_its_colours),
        MODEL_CASE(a_partial_update_sends_only_its_part),
        MODEL_CASE(sixteen_scanouts_show_parts_of_one_resource),
        MODEL_CASE(a_frame_shows_from_its_scattered_pages),
        MODEL_CASE(rectangles_and_offsets_are_checked),
        MODEL_CASE(the_cursor_keeps_its_alpha_and_moves_and_hides),
        MODEL_CASE(a_picture_lost_in_a_pause_is_sent_again),
        MODEL_CASE(a_monitor_that_is_found_late_gets_the_picture),
        MODEL_CASE(a_change_of_size_reaches_the_edid_and_the_display_list),
        cmocka_unit_test(an_edid_holds_the_most_and_the_largest_modes),
    };
    return cmocka_run_group_tests_name("screens", tests, NULL, NULL);
}
