/* Pixels on their way between pages, textures and scanouts, with the real virglrenderer. */
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <vulkan/vulkan_core.h>

#include "host/device/core/resource.h"
#include "host/device/core/virgl_link.h"
#include "tests/device/model/model.h"

#define SIDE VT_CURSOR_SIZE
#define WHOLE VT_RECT(0, 0, SIDE, SIDE)
#define PAGES 10u
#define GAP 0x5a

/* From virgl's protocol. */
#define STREAM_HEAD(command, object, length) ((command) | (object) << 8 | (length) << 16)
#define CREATE_SURFACE STREAM_HEAD(1, 8, 5)
#define SET_FRAMEBUFFER STREAM_HEAD(5, 0, 3)
#define CLEAR STREAM_HEAD(7, 0, 8)
#define BLIT STREAM_HEAD(16, 0, 21)
#define FIRST_COLOUR 4u
#define RGBA_MASK 15u
#define FLOAT_ONE 0x3f800000u
#define FLOAT_HALF 0x3f000000u
#define RENDER_TARGET_AND_SAMPLER 10u
#define BIND_CUSTOM (1u << 17)
#define QUERY_SIZE 16u
#define QUERY_DONE 1u
#define QUERY_WAITING 2u
#define XRGB VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM
#define ARGB VIRTIO_GPU_FORMAT_B8G8R8A8_UNORM
#define ARGB_SRGB 100u

enum {
    VULKAN = 1,
    OPENGL,
    CLIENT,
    IMAGE = 10,
    BUFFER = 30,
    FIRST_OWN = 100,
    FIRST_OF_CLIENT = 200,
};

/* Where an image's pixels are in the pages of the resource of its id. */
struct image {
    uint32_t id;
    uint32_t offset;
    uint32_t stride;
};

static const struct image padded = {IMAGE, 72, SIDE * 4 + 20};
static const struct image buffer = {BUFFER, 0, SIDE * 4};

static pid_t virgl_pid;
static uint64_t last_fence;

static int stop_virgl(void **state)
{
    if (virgl_pid > 0 && kill(virgl_pid, SIGKILL) == 0)
        waitpid(virgl_pid, NULL, 0);
    virgl_pid = 0;
    return model_tear_down(state);
}

static bool virgl_has_exited(void)
{
    if (virgl_pid && waitpid(virgl_pid, NULL, WNOHANG) == virgl_pid)
        virgl_pid = 0;
    return !virgl_pid;
}

static void start_virgl_program(const char *program)
{
    int socket = start_with_virgl(false)->socket;
    char *arguments[] = {(char *)vt_test_build_path(program), NULL};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, socket, STDIN_FILENO);
    assert_int_equal(fcntl(socket, F_SETFL, 0), 0);
    assert_int_equal(posix_spawn(&virgl_pid, arguments[0], &actions, NULL, arguments, environ), 0);
    posix_spawn_file_actions_destroy(&actions);
    AWAIT_CONSOLES(vt_virgl_link_is_available(rig->device.virgl) || virgl_has_exited());
    if (!virgl_pid)
        skip();
    say_hello(VULKAN);
    RUN(VT_ENCODE(CTX_CREATE, OPENGL, 0, 0));
}

static void start_virgl(void)
{
    start_virgl_program("tests/device/real_virgl");
}

static uint32_t *pixel(struct image image, uint32_t index)
{
    return vt_machine_ram(machine,
                          PAGE_AT(image.id) + image.offset + index / SIDE * image.stride + index % SIDE * 4);
}

static uint32_t pattern(uint32_t frame, uint32_t index)
{
    return 0xff000000 | frame << 16 | index;
}

static void acquire(uint32_t id)
{
    RUN(vt_fenced(vt_encode_device(VULKAN, VT_DEVICE_ACQUIRE, id, 0, 0, 0), ++last_fence));
}

static void release(uint32_t id)
{
    RUN(vt_encode_device(VULKAN, VT_DEVICE_RELEASE, id, 0, 0, 0));
}

static void draw(struct image image, uint32_t frame)
{
    for (uint32_t i = 0; i < SIDE * SIDE; i++)
        *pixel(image, i) = pattern(frame, i);
}

static void assert_holds(struct image image, uint32_t frame)
{
    for (uint32_t i = 0; i < SIDE * SIDE; i++)
        assert_int_equal(*pixel(image, i), pattern(frame, i));
}

static void assert_shows(uint32_t id, uint32_t frame)
{
    const struct vt_machine_console *console = &machine->consoles[0];
    RUN(vt_encode_set_scanout(0, id, WHOLE));
    RUN(vt_encode_flush(id, WHOLE));
    vt_machine_offer(machine, VT_CURSOR_QUEUE, vt_encode_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, 0, id, 0, 0));
    AWAIT_CONSOLES(console->pixels && console->pixels[0] == pattern(frame, 0) &&
                   console->cursor[0] == pattern(frame, 0));
    for (uint32_t i = 0; i < SIDE * SIDE; i++) {
        assert_int_equal(console->pixels[i], pattern(frame, i));
        assert_int_equal(console->cursor[i], pattern(frame, i));
    }
}

static void add_image(VkFormat format, struct image image)
{
    memset(add_shared(VULKAN, image.id, PAGES), GAP, PAGES * PAGE);
    RUN(vt_encode_describe(VULKAN, image.id, image.offset,
                           (struct vt_image_shape){format, SIDE, SIDE, image.stride}));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, image.id, 0));
}

/* OpenGL's own, as GBM makes it. */
static void add_buffer(uint32_t flags)
{
    struct vt_command create = vt_encode_create_3d(BUFFER, RENDER_TARGET_AND_SAMPLER, SIDE, SIDE);
    ((struct virtio_gpu_resource_create_3d *)create.bytes)->flags = flags;
    RUN(create);
    RUN(vt_encode_plain_backing(BUFFER, PAGE_AT(BUFFER), SIDE * SIDE * 4));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, BUFFER, 0));
}

static void import_buffer(void)
{
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, VULKAN, BUFFER, 0));
    RUN(vt_encode_device(VULKAN, VT_DEVICE_REGISTER, BUFFER, 0, 1, 0));
}

/* It does not wait, so whatever follows must be ordered after it. */
static void submit(const uint32_t *stream, uint32_t size)
{
    offer(vt_fenced(vt_encode_submit(OPENGL, stream, size), ++last_fence));
}

static void blit(uint32_t to, uint32_t from)
{
    const uint32_t stream[] = {BLIT, RGBA_MASK, 0,    0, to,   0, XRGB, 0, 0,    0,    SIDE,
                               SIDE, 1,         from, 0, XRGB, 0, 0,    0, SIDE, SIDE, 1};
    submit(stream, sizeof(stream));
}

static void clear_red(uint32_t id, uint32_t view_format, uint32_t red)
{
    uint32_t surface = (uint32_t)last_fence + 1;
    const uint32_t stream[] = {CREATE_SURFACE,
                               surface,
                               id,
                               view_format,
                               0,
                               0,
                               SET_FRAMEBUFFER,
                               1,
                               0,
                               surface,
                               CLEAR,
                               FIRST_COLOUR,
                               red,
                               0,
                               0,
                               FLOAT_ONE,
                               0,
                               0,
                               0};
    submit(stream, sizeof(stream));
}

static void an_opengl_compositor_shows_vulkans_frames(void **state)
{
    start_virgl();
    add_image(VK_FORMAT_B8G8R8A8_SRGB, padded);
    add_buffer(0);
    for (uint32_t frame = 1; frame <= 3; frame++) {
        draw(padded, frame);
        release(IMAGE);
        blit(BUFFER, IMAGE);
        assert_shows(BUFFER, frame);
    }
    /* The next frame is drawn with no ACQUIRE, and nothing that OpenGL or KMS does may overwrite it. */
    draw(padded, 4);
    blit(BUFFER, IMAGE);
    RUN(vt_encode_set_scanout(0, IMAGE, WHOLE));
    RUN(vt_encode_flush(IMAGE, WHOLE));
    RUN(VT_ENCODE(CTX_DETACH_RESOURCE, OPENGL, IMAGE, 0));
    assert_holds(padded, 4);
    release(IMAGE);
    assert_shows(IMAGE, 4);
}

static void vulkan_and_kms_see_what_opengl_drew(void **state)
{
    start_virgl();
    add_image(VK_FORMAT_B8G8R8A8_UNORM, padded);
    add_buffer(0);
    draw(buffer, 1);
    RUN(vt_encode_transfer_3d(OPENGL, BUFFER, WHOLE));
    draw(buffer, 2);
    import_buffer();
    acquire(BUFFER);
    assert_holds(buffer, 1);

    blit(IMAGE, BUFFER);
    assert_shows(IMAGE, 1);
    assert_int_equal(*pixel(padded, 0), GAP * 0x01010101);
    acquire(IMAGE);
    assert_holds(padded, 1);
    assert_int_equal(pixel(padded, 0)[-1], GAP * 0x01010101);
    assert_int_equal(pixel(padded, 0)[SIDE], GAP * 0x01010101);
}

static void a_vulkan_compositor_draws_into_opengls_buffers(void **state)
{
    start_virgl();
    for (uint32_t flags = 0; flags <= VIRTIO_GPU_RESOURCE_FLAG_Y_0_TOP; flags++) {
        add_buffer(flags);
        import_buffer();
        draw(buffer, 1);
        release(BUFFER);
        assert_shows(BUFFER, 1);

        /* After any submission the picture comes from the texture, the same way up. */
        draw(buffer, 2);
        release(BUFFER);
        RUN(vt_encode_submit(OPENGL, &(uint32_t){0}, 4));
        draw(buffer, 3);
        assert_shows(BUFFER, 2);
        acquire(BUFFER);
        assert_holds(buffer, 2);
        vt_rig_worker_release(&rig->children[1], BUFFER);
        RUN(VT_ENCODE(RESOURCE_UNREF, 0, BUFFER, 0));
    }
}

static void mesa_maps_an_image_as_packed_rows(void **state)
{
    const struct image packed = {IMAGE, 0, SIDE * 4};
    struct vt_command read = vt_encode_transfer_3d(OPENGL, IMAGE, WHOLE);
    read.header.type = VIRTIO_GPU_CMD_TRANSFER_FROM_HOST_3D;
    start_virgl();
    add_image(VK_FORMAT_B8G8R8A8_UNORM, padded);
    draw(padded, 1);
    release(IMAGE);
    RUN(read);
    assert_holds(packed, 1);
    draw(packed, 2);
    RUN(vt_encode_transfer_3d(OPENGL, IMAGE, WHOLE));
    assert_shows(IMAGE, 2);
    acquire(IMAGE);
    assert_holds(padded, 2);
}

static void each_format_has_its_bytes_and_its_colours(void **state)
{
    const struct {
        VkFormat format;
        uint32_t view;
        uint32_t size;
        uint32_t level;
        uint64_t red;
    } formats[] = {
        {VK_FORMAT_B8G8R8A8_UNORM, ARGB, 4, FLOAT_ONE, 0xffff0000},
        {VK_FORMAT_B8G8R8A8_UNORM, XRGB, 4, FLOAT_ONE, 0xffff0000},
        {VK_FORMAT_B8G8R8A8_SRGB, ARGB_SRGB, 4, FLOAT_HALF, 0xffbc0000},
        {VK_FORMAT_R8G8B8A8_UNORM, VIRTIO_GPU_FORMAT_R8G8B8X8_UNORM, 4, FLOAT_ONE, 0xff0000ff},
        {VK_FORMAT_R8G8B8A8_SRGB, 104, 4, FLOAT_HALF, 0xff0000bc},
        {VK_FORMAT_R8_UNORM, 64, 1, FLOAT_ONE, 0xff},
        {VK_FORMAT_R8G8_UNORM, 65, 2, FLOAT_ONE, 0xff},
        {VK_FORMAT_R16_UNORM, 48, 2, FLOAT_ONE, 0xffff},
        {VK_FORMAT_R16G16_UNORM, 49, 4, FLOAT_ONE, 0xffff},
        {VK_FORMAT_R5G6B5_UNORM_PACK16, 7, 2, FLOAT_ONE, 0xf800},
        {VK_FORMAT_A1R5G5B5_UNORM_PACK16, 5, 2, FLOAT_ONE, 0xfc00},
        {VK_FORMAT_A2B10G10R10_UNORM_PACK32, 8, 4, FLOAT_ONE, 0xc00003ff},
        {VK_FORMAT_A2R10G10B10_UNORM_PACK32, 131, 4, FLOAT_ONE, 0xfff00000},
        {VK_FORMAT_R16G16B16A16_UNORM, 51, 8, FLOAT_ONE, 0xffff00000000ffff},
        {VK_FORMAT_R16G16B16A16_SFLOAT, 94, 8, FLOAT_ONE, 0x3c00000000003c00},
    };
    start_virgl();
    for (size_t i = 0; i < VT_COUNT(formats); i++) {
        /* Rows of an odd width, at places that split a pixel. */
        const struct vt_image_shape shape = {formats[i].format, 7, 5, 7 * formats[i].size + 3};
        uint8_t *bytes = add_shared(VULKAN, IMAGE, 1);
        uint8_t expected[PAGE];
        for (size_t at = 0; at < PAGE; at++)
            expected[at] = bytes[at] = (uint8_t)(at % 59 + 4);
        RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, IMAGE, 0));
        RUN(vt_encode_describe(VULKAN, IMAGE, 1, shape));
        RUN(vt_encode_submit(OPENGL, &(uint32_t){0}, 4));
        bytes[1] = 0;
        acquire(IMAGE);
        if (memcmp(bytes, expected, PAGE) != 0)
            VT_TEST_FAIL("format %d does not keep its bytes", formats[i].format);

        clear_red(IMAGE, formats[i].view, formats[i].level);
        acquire(IMAGE);
        uint64_t last = 0;
        memcpy(&last, bytes + 1 + 4 * shape.stride + 6 * formats[i].size, formats[i].size);
        assert_int_equal(last, formats[i].red);
        RUN(VT_ENCODE(RESOURCE_UNREF, 0, IMAGE, 0));
    }
    assert_string_equal(rig->log, "");
}

static void a_scanout_turns_rgba_round(void **state)
{
    start_virgl();
    const struct vt_machine_console *console = &machine->consoles[0];
    add_image(VK_FORMAT_R8G8B8A8_UNORM, padded);
    RUN(vt_encode_set_scanout(0, IMAGE, VT_RECT(1, 1, 8, 8)));
    *pixel(padded, SIDE + 1) = 0xff030201;
    RUN(vt_encode_flush(IMAGE, WHOLE));
    AWAIT_CONSOLES(console->pixels && console->pixels[0] == 0xff010203);
    clear_red(IMAGE, VIRTIO_GPU_FORMAT_R8G8B8A8_UNORM, FLOAT_ONE);
    RUN(vt_encode_flush(IMAGE, WHOLE));
    AWAIT_CONSOLES(console->pixels[0] == 0xffff0000);
}

/* Linux flips to a buffer, or makes it the cursor, without waiting for the drawing that it has just sent. */
static void a_picture_is_read_only_once_the_gpu_has_drawn_it(void **state)
{
    start_virgl_program("tests/device/late_virgl");
    const struct vt_machine_console *console = &machine->consoles[0];
    add_buffer(0);
    draw(buffer, 1);
    RUN(vt_encode_transfer_3d(OPENGL, BUFFER, WHOLE));
    assert_shows(BUFFER, 1);

    /* So that it finds all the orders waiting. */
    int status;
    assert_true(kill(virgl_pid, SIGSTOP) == 0 && waitpid(virgl_pid, &status, WUNTRACED) == virgl_pid);
    clear_red(BUFFER, XRGB, FLOAT_ONE);
    int flush = offer(vt_encode_flush(BUFFER, WHOLE));
    int cursor = vt_machine_offer(machine, VT_CURSOR_QUEUE,
                                  vt_encode_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, 0, BUFFER, 1, 1));
    assert_int_equal(kill(virgl_pid, SIGCONT), 0);
    AWAIT_CONSOLES(answer_to(flush) && vt_machine_answer(machine, VT_CURSOR_QUEUE, cursor));
    const struct vt_resource *resource = vt_table_find(&LIST_FIRST(&rig->device.clients)->resources, BUFFER);
    assert_int_equal(*(const uint32_t *)resource->pixels, 0xffff0000);
    AWAIT_CONSOLES(console->pixels[0] == 0xffff0000 && console->cursor[0] == 0xffff0000);
}

/* In Linux's order, and ignoring the answers as it does. */
static void add_textures(uint32_t context, uint32_t first, uint32_t count)
{
    for (uint32_t id = first; id < first + count; id++) {
        call(vt_encode_create_3d(id, RENDER_TARGET_AND_SAMPLER, SIDE, SIDE));
        call(vt_encode_plain_backing(id, PAGE_AT(FIRST_OWN), PAGE));
        call(VT_ENCODE(CTX_ATTACH_RESOURCE, context, id, 0));
    }
}

static bool client_runs(void)
{
    const struct virtio_gpu_ctrl_hdr *answer = call(vt_encode_submit(CLIENT, &(uint32_t){0}, 4));
    return answer->type == OK_NODATA;
}

/* OPENGL is the compositor, and has one of the 20 textures that there is room for. */
static void start_compositor_and_client(void)
{
    start_virgl();
    rig->config.limits.device_memory = 20 * SIDE * SIDE * 4;
    add_buffer(0);
    RUN(vt_encode_submit(OPENGL, &(uint32_t){0}, 4));
    add_context(CLIENT, "greedy");
    assert_true(client_runs());
}

/* By way of `id`, which is one of its own. */
static void assert_compositor_draws(uint32_t id)
{
    const struct vt_machine_console *console = &machine->consoles[0];
    clear_red(id, XRGB, FLOAT_ONE);
    blit(BUFFER, id);
    RUN(vt_encode_set_scanout(0, BUFFER, WHOLE));
    RUN(vt_encode_flush(BUFFER, WHOLE));
    AWAIT_CONSOLES(console->pixels && console->pixels[0] == 0xffff0000);
}

static void assert_client_was_ended(void)
{
    assert_false(client_runs());
    vt_test_assert_contains(rig->log, "ended the context of \"greedy\"");
    assert_logged("--max-device-memory");
}

static void a_program_that_passes_the_limit_fails_alone(void **state)
{
    start_compositor_and_client();
    add_textures(CLIENT, FIRST_OF_CLIENT, 25);
    add_textures(OPENGL, FIRST_OWN, 12);
    assert_compositor_draws(FIRST_OWN + 11);
    assert_client_was_ended();
}

static void a_program_that_holds_the_most_makes_room_for_the_compositor(void **state)
{
    start_compositor_and_client();
    add_textures(CLIENT, FIRST_OF_CLIENT, 15);
    add_textures(OPENGL, FIRST_OWN, 4);
    assert_true(client_runs());
    add_textures(OPENGL, FIRST_OWN + 4, 1);
    assert_compositor_draws(FIRST_OWN + 4);
    assert_client_was_ended();
}

static void a_compositor_that_holds_the_most_makes_no_room(void **state)
{
    start_compositor_and_client();
    add_textures(OPENGL, FIRST_OWN, 12);
    add_textures(CLIENT, FIRST_OF_CLIENT, 1);
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, FIRST_OF_CLIENT, 0));
    add_textures(CLIENT, FIRST_OF_CLIENT + 1, 7);
    assert_compositor_draws(FIRST_OWN);
    assert_client_was_ended();
}

/* The program knows nothing of its end, and goes on presenting. */
static void a_compositor_survives_the_windows_of_an_ended_program(void **state)
{
    start_compositor_and_client();
    add_textures(OPENGL, FIRST_OWN, 1);
    add_textures(CLIENT, FIRST_OF_CLIENT, 25);
    for (uint32_t id = FIRST_OF_CLIENT; id < FIRST_OF_CLIENT + 25; id += 24) {
        RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, id, 0));
        blit(BUFFER, id);
    }
    assert_compositor_draws(FIRST_OWN);
    assert_client_was_ended();
}

static void the_queries_of_an_ended_program_complete(void **state)
{
    start_compositor_and_client();
    add_textures(CLIENT, FIRST_OF_CLIENT, 25);
    struct vt_command create = vt_encode_create_3d(IMAGE, BIND_CUSTOM, QUERY_SIZE, 1);
    ((struct virtio_gpu_resource_create_3d *)create.bytes)->target = 0;
    call(create);
    RUN(vt_encode_plain_backing(IMAGE, PAGE_AT(IMAGE), PAGE));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, CLIENT, IMAGE, 0));
    uint32_t *query_state = vt_machine_ram(machine, PAGE_AT(IMAGE));
    *query_state = QUERY_WAITING;
    struct vt_command read = vt_encode_transfer_3d(CLIENT, IMAGE, VT_RECT(0, 0, QUERY_SIZE, 1));
    read.header.type = VIRTIO_GPU_CMD_TRANSFER_FROM_HOST_3D;
    call(read);
    assert_int_equal(*query_state, QUERY_DONE);
}

#define TEXTURE_CASE(name) cmocka_unit_test_teardown(name, stop_virgl)

int run_texture_cases(void)
{
    const struct CMUnitTest tests[] = {
        TEXTURE_CASE(an_opengl_compositor_shows_vulkans_frames),
        TEXTURE_CASE(vulkan_and_kms_see_what_opengl_drew),
        TEXTURE_CASE(a_vulkan_compositor_draws_into_opengls_buffers),
        TEXTURE_CASE(mesa_maps_an_image_as_packed_rows),
        TEXTURE_CASE(each_format_has_its_bytes_and_its_colours),
        TEXTURE_CASE(a_scanout_turns_rgba_round),
        TEXTURE_CASE(a_picture_is_read_only_once_the_gpu_has_drawn_it),
        TEXTURE_CASE(a_program_that_passes_the_limit_fails_alone),
        TEXTURE_CASE(a_program_that_holds_the_most_makes_room_for_the_compositor),
        TEXTURE_CASE(a_compositor_that_holds_the_most_makes_no_room),
        TEXTURE_CASE(a_compositor_survives_the_windows_of_an_ended_program),
        TEXTURE_CASE(the_queries_of_an_ended_program_complete),
    };
    return cmocka_run_group_tests_name("textures", tests, NULL, NULL);
}
