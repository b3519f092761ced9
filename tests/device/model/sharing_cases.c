/* Resources that several workers map, and what the device tells a scripted virgl process about them. */
#include <errno.h>
#include <string.h>
#include <vulkan/vulkan_core.h>

#include "tests/device/model/model.h"

#define BGRA VK_FORMAT_B8G8R8A8_UNORM

enum {
    EXPORTER = 1,
    IMPORTER,
    OPENGL,
    IMAGE = 10,
    OTHER = 20,
};

static const struct vt_image_shape small = {BGRA, 8, 8, 64};

/* Returns the cause of a refusal, or 0. */
static int import(struct vt_rig_child *worker, uint32_t context, uint32_t id)
{
    struct vt_worker_message message;
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, context, id, 0));
    RUN(vt_encode_device(context, VT_DEVICE_REGISTER, id, 0, 1, 0));
    assert_true(vt_rig_worker_receive(worker, &message, NULL, 0));
    assert_int_equal(message.type, message.error ? VT_WORKER_REFUSE : VT_WORKER_REGISTER);
    return (int)message.error;
}

static void pages_go_back_when_the_last_worker_has(void **state)
{
    struct vt_context_page *pages[3];
    struct vt_rig_child *workers[3];
    for (uint32_t i = 0; i < 3; i++) {
        pages[i] = say_hello(i + 1);
        workers[i] = take_worker();
        if (i == 0)
            add_shared(1, IMAGE, 1);
        assert_int_equal(import(workers[i], i + 1, IMAGE), 0);
    }
    vt_rig_worker_release(workers[1], IMAGE);
    int unref = offer(VT_ENCODE(RESOURCE_UNREF, 0, IMAGE, 0));
    assert_lost(pages[0], "in use");
    assert_int_not_equal(pages[1]->state, VT_CONTEXT_LOST);
    assert_lost(pages[2], "in use");
    vt_rig_end_child(rig, workers[2], 0);
    assert_null(answer_to(unref));
    vt_rig_end_child(rig, workers[0], 0);
    assert_non_null(answer_to(unref));
}

static void an_importer_outlives_a_killed_exporter(void **state)
{
    say_hello(EXPORTER);
    struct vt_rig_child *exporter = take_worker();
    const struct vt_context_page *page = say_hello(IMPORTER);
    struct vt_rig_child *importer = take_worker();
    add_shared(EXPORTER, IMAGE, 1);
    assert_int_equal(import(exporter, EXPORTER, IMAGE), 0);
    assert_int_equal(import(importer, IMPORTER, IMAGE), 0);

    RUN(VT_ENCODE(CTX_DETACH_RESOURCE, EXPORTER, IMAGE, 0));
    offer(VT_ENCODE(RESOURCE_UNREF, 0, EXPORTER, 0));
    RUN(VT_ENCODE(CTX_DESTROY, EXPORTER, 0, 0));
    call(vt_fenced(vt_encode_device(IMPORTER, VT_DEVICE_ACQUIRE, IMAGE, 0, 0, 0), 1));

    /* The exporter's worker still maps the pages when the importer is done with them. */
    vt_rig_worker_release(importer, IMAGE);
    int unref = offer(VT_ENCODE(RESOURCE_UNREF, 0, IMAGE, 0));
    assert_null(answer_to(unref));
    vt_rig_end_child(rig, exporter, 9);
    assert_non_null(answer_to(unref));
    assert_int_not_equal(page->state, VT_CONTEXT_LOST);
    assert_string_equal(rig->log, "");
}

static void what_cannot_be_mapped_is_refused_and_the_context_lives(void **state)
{
    say_hello(EXPORTER);
    add_shared(EXPORTER, OTHER, 1);
    const struct vt_context_page *page = say_hello(IMPORTER);
    struct vt_rig_child *worker = take_worker();
    for (uint32_t id = OTHER; id <= OTHER + 1; id++) {
        struct vt_worker_message message;
        RUN(vt_encode_device(IMPORTER, VT_DEVICE_REGISTER, id, 0, 1, 0));
        assert_true(vt_rig_worker_receive(worker, &message, NULL, 0));
        assert_int_equal(message.error, ENOENT);
    }
    assert_int_equal(import(worker, IMPORTER, EXPORTER), EPERM);

    const struct {
        struct virtio_gpu_mem_entry entry;
        int error;
    } backings[] = {
        {{PAGE_AT(IMAGE) + 8, PAGE}, EINVAL},
        {{PAGE_AT(IMAGE), PAGE - 8}, EINVAL},
        {{0, (uint32_t)rig->config.limits.resource_size + PAGE}, ENOMEM},
    };
    RUN(vt_encode_create_2d(IMAGE, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 8, 8));
    assert_int_equal(import(worker, IMPORTER, IMAGE), EINVAL);
    for (size_t i = 0; i < VT_COUNT(backings); i++) {
        RUN(vt_encode_backing(IMAGE, &backings[i].entry, 1));
        assert_int_equal(import(worker, IMPORTER, IMAGE), backings[i].error);
        RUN(VT_ENCODE(RESOURCE_DETACH_BACKING, 0, IMAGE, 0));
    }
    uint64_t charged = rig->device.usage.shared_memory;
    RUN(vt_encode_plain_backing(IMAGE, PAGE_AT(IMAGE), PAGE));
    assert_int_equal(import(worker, IMPORTER, IMAGE), 0);
    assert_int_equal(rig->device.usage.shared_memory, charged + PAGE);
    assert_int_not_equal(page->state, VT_CONTEXT_LOST);

    assert_null(answer_to(offer(VT_ENCODE(RESOURCE_DETACH_BACKING, 0, IMAGE, 0))));
    assert_lost(page, "in use");
}

static void a_bad_shape_or_params_or_a_foreign_resource_ends_the_context(void **state)
{
    const struct {
        const char *cause;
        struct vt_command command;
    } faults[] = {
        {"cannot hold", vt_encode_describe(EXPORTER, IMAGE, 0, (struct vt_image_shape){BGRA, 0, 8, 64})},
        {"cannot hold", vt_encode_describe(EXPORTER, IMAGE, 0, (struct vt_image_shape){BGRA, 8, 0, 64})},
        {"cannot hold", vt_encode_describe(EXPORTER, IMAGE, 0, (struct vt_image_shape){BGRA, 8, 8, 31})},
        {"cannot hold", vt_encode_describe(EXPORTER, IMAGE, 1, (struct vt_image_shape){BGRA, 32, 32, 128})},
        {"cannot hold", vt_encode_describe(EXPORTER, IMAGE, UINT32_MAX, small)},
        {"cannot hold",
         vt_encode_describe(EXPORTER, IMAGE, 0, (struct vt_image_shape){BGRA, 0x40000001, 1, 4})},
        {"cannot hold",
         vt_encode_describe(EXPORTER, IMAGE, 0, (struct vt_image_shape){BGRA, 1, 3, 1u << 31})},
        {"context page", vt_encode_describe(EXPORTER, EXPORTER, 0, small)},
        {"no room for a present page",
         vt_encode_device(EXPORTER, VT_DEVICE_FRAME_PARAMS, IMAGE, 4096 - 472, IMAGE, 0)},
        {"no room for a present page",
         vt_encode_device(EXPORTER, VT_DEVICE_FRAME_PARAMS, IMAGE, 4, IMAGE, 0)},
        {"no room for a present page",
         vt_encode_device(EXPORTER, VT_DEVICE_FRAME_PARAMS, IMAGE, UINT32_MAX - 7, IMAGE, 0)},
        {"cannot have format 0", vt_encode_device(EXPORTER, VT_DEVICE_FRAME_PARAMS, IMAGE, 0, IMAGE, 0)},
        {"not attached", vt_encode_device(EXPORTER, VT_DEVICE_FRAME_PARAMS, IMAGE, 0, OTHER, 0)},
        {"not attached", vt_encode_device(EXPORTER, VT_DEVICE_FRAME_PARAMS, OTHER, 0, IMAGE, 0)},
        {"not attached", vt_encode_describe(EXPORTER, OTHER, 0, small)},
        {"not attached", vt_encode_device(EXPORTER, VT_DEVICE_ACQUIRE, OTHER, 0, 0, 0)},
        {"not attached", vt_encode_device(EXPORTER, VT_DEVICE_RELEASE, OTHER, 0, 0, 0)},
    };
    say_hello(IMPORTER);
    add_shared(IMPORTER, IMAGE, 1);
    add_shared(IMPORTER, OTHER, 1);
    for (size_t i = 0; i < VT_COUNT(faults); i++) {
        const struct vt_context_page *page = say_hello(EXPORTER);
        struct vt_rig_child *worker = take_worker();
        RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, EXPORTER, IMAGE, 0));
        RUN(vt_encode_describe(EXPORTER, IMAGE, 0, (struct vt_image_shape){BGRA, 32, 32, 128}));
        assert_int_not_equal(page->state, VT_CONTEXT_LOST);
        call(faults[i].command);
        assert_lost(page, faults[i].cause);
        assert_logged(faults[i].cause);
        vt_rig_end_child(rig, worker, 0);
        RUN(VT_ENCODE(RESOURCE_UNREF, 0, EXPORTER, 0));
        RUN(VT_ENCODE(CTX_DESTROY, EXPORTER, 0, 0));
    }
}

static void a_dumb_buffer_shows_what_vulkan_drew(void **state)
{
    const struct virtio_gpu_rect all = {0, 0, 8, 8};
    uint32_t *pixels = vt_machine_ram(machine, PAGE_AT(IMAGE));
    const struct vt_machine_console *console = &machine->consoles[0];
    say_hello(IMPORTER);
    RUN(vt_encode_create_2d(IMAGE, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 8, 8));
    RUN(vt_encode_plain_backing(IMAGE, PAGE_AT(IMAGE), PAGE));
    assert_int_equal(import(take_worker(), IMPORTER, IMAGE), 0);
    RUN(vt_encode_set_scanout(0, IMAGE, all));
    for (uint32_t frame = 1; frame <= 2; frame++) {
        pixels[63] = frame;
        RUN(vt_encode_device(IMPORTER, VT_DEVICE_RELEASE, IMAGE, 0, 0, 0));
        if (frame == 2)
            RUN(vt_encode_transfer_2d(IMAGE, VT_RECT(0, 0, 1, 1), 0));
        RUN(vt_encode_flush(IMAGE, all));
        AWAIT_CONSOLES(console->pixels && console->pixels[63] == frame);
    }
    /* A transfer that moves pixels keeps the rest of the picture. */
    RUN(vt_encode_transfer_2d(IMAGE, VT_RECT(0, 0, 1, 1), 63 * VT_BYTES_PER_PIXEL));
    RUN(vt_encode_flush(IMAGE, all));
    AWAIT_CONSOLES(console->pixels[0] == 2);
    assert_int_equal(console->pixels[63], 2);
}

/* Answers all orders, and checks them: a letter for each that concerns a texture, and S for a submission. */
static void expect_orders(const struct vt_rig_child *virgl, const char *expected)
{
    char seen[32] = "";
    struct vt_virgl_request order;
    struct virtio_gpu_ctrl_hdr header;
    while (vt_rig_virgl_receive(virgl, &order, &header)) {
        char *next = seen + VT_MIN(strlen(seen), sizeof(seen) - 2);
        if (order.type != VT_VIRGL_COMMAND)
            *next = (const char[]){
                [VT_VIRGL_READ] = 'R', [VT_VIRGL_UPLOAD] = 'U', [VT_VIRGL_DOWNLOAD] = 'D'}[order.type];
        else if (header.type == VIRTIO_GPU_CMD_RESOURCE_CREATE_3D)
            *next = '+';
        else if (header.type == VIRTIO_GPU_CMD_RESOURCE_UNREF)
            *next = '-';
        else if (header.type == VIRTIO_GPU_CMD_SUBMIT_3D)
            *next = 'S';
        vt_rig_virgl_answer(virgl, order.serial, false);
        vt_rig_pump(rig);
    }
    assert_string_equal(seen, expected);
}

static void draw_with_opengl(void)
{
    offer(vt_encode_submit(OPENGL, &(uint32_t){0}, 4));
}

static int offer_about(enum vt_device_command_type type)
{
    return offer(vt_fenced(vt_encode_device(EXPORTER, type, IMAGE, 0, 0, 0), machine->last_fence + 1));
}

/* IMAGE is attached to a Vulkan and a virgl context, and not described yet. */
static struct vt_rig_child *start_both(void)
{
    struct vt_rig_child *virgl = start_with_virgl(true);
    say_hello(EXPORTER);
    add_shared(EXPORTER, IMAGE, 1);
    RUN(VT_ENCODE(CTX_CREATE, OPENGL, 0, 0));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, IMAGE, 0));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, EXPORTER, 0));
    draw_with_opengl();
    expect_orders(virgl, "S");
    return virgl;
}

static void pixels_move_only_when_the_other_side_looks(void **state)
{
    const struct vt_rig_child *virgl = start_both();
    RUN(vt_encode_describe(EXPORTER, IMAGE, 0, small));
    assert_non_null(answer_to(offer_about(VT_DEVICE_ACQUIRE)));
    draw_with_opengl();
    draw_with_opengl();
    expect_orders(virgl, "+USS");
    assert_int_equal(rig->device.usage.virgl_memory, 8 * 8 * 4);

    /* The pages are not current until the download is done. */
    int acquire = offer_about(VT_DEVICE_ACQUIRE);
    RUN(vt_encode_set_scanout(0, IMAGE, VT_RECT(0, 0, 8, 8)));
    offer(vt_encode_flush(IMAGE, VT_RECT(0, 0, 8, 8)));
    assert_null(answer_to(acquire));
    expect_orders(virgl, "DR");
    assert_non_null(answer_to(acquire));
    assert_non_null(answer_to(offer_about(VT_DEVICE_ACQUIRE)));
    RUN(vt_encode_flush(IMAGE, VT_RECT(0, 0, 8, 8)));
    draw_with_opengl();
    expect_orders(virgl, "S");

    assert_null(answer_to(offer_about(VT_DEVICE_RELEASE)));
    RUN(vt_encode_flush(IMAGE, VT_RECT(0, 0, 8, 8)));
    expect_orders(virgl, "");
    offer(VT_ENCODE(CTX_DETACH_RESOURCE, OPENGL, IMAGE, 0));
    draw_with_opengl();
    int unref = offer(VT_ENCODE(RESOURCE_UNREF, 0, IMAGE, 0));
    assert_null(answer_to(unref));
    expect_orders(virgl, "S-");
    assert_non_null(answer_to(unref));
}

static void a_shape_changes_only_while_opengl_does_not_use_it(void **state)
{
    const struct vt_image_shape wide = {VK_FORMAT_R16G16B16A16_SFLOAT, 16, 8, 128};
    const struct vt_rig_child *virgl = start_both();
    RUN(vt_encode_describe(EXPORTER, IMAGE, 0,
                           (struct vt_image_shape){VK_FORMAT_BC1_RGB_UNORM_BLOCK, 64, 64, 128}));
    EXPECT(VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER, vt_encode_set_scanout(0, IMAGE, VT_RECT(0, 0, 8, 8)));
    assert_logged("cannot show");
    expect_orders(virgl, "");
    RUN(vt_encode_describe(EXPORTER, IMAGE, 0, small));
    RUN(vt_encode_describe(EXPORTER, IMAGE, 0, wide));
    offer(VT_ENCODE(CTX_DETACH_RESOURCE, OPENGL, IMAGE, 0));
    RUN(vt_encode_describe(EXPORTER, IMAGE, 0, small));
    expect_orders(virgl, "+");

    RUN(vt_encode_describe(EXPORTER, IMAGE, 0, wide));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, IMAGE, 0));
    expect_orders(virgl, "-+");
    assert_int_equal(rig->device.usage.virgl_memory, 16 * 8 * 8);
}

static void a_texture_beyond_the_limit_leaves_the_pages(void **state)
{
    const struct vt_rig_child *virgl = start_both();
    rig->config.limits.device_memory = 8 * 8 * 4 - 1;
    RUN(vt_encode_describe(EXPORTER, IMAGE, 0, small));
    assert_logged("--max-device-memory");
    assert_lost(vt_machine_ram(machine, PAGE_AT(EXPORTER)), "--max-device-memory");
    draw_with_opengl();
    /* The placeholder. */
    expect_orders(virgl, "+S");
    assert_non_null(answer_to(offer_about(VT_DEVICE_ACQUIRE)));
}

static void the_pages_outlive_the_virgl_process(void **state)
{
    struct vt_rig_child *virgl = start_both();
    RUN(vt_encode_describe(EXPORTER, IMAGE, 0, small));
    draw_with_opengl();
    int acquire = offer_about(VT_DEVICE_ACQUIRE);
    vt_rig_end_child(rig, virgl, 11);
    assert_non_null(answer_to(acquire));
    assert_non_null(answer_to(offer_about(VT_DEVICE_ACQUIRE)));
    RUN(vt_encode_set_scanout(0, IMAGE, VT_RECT(0, 0, 8, 8)));
    RUN(vt_encode_flush(IMAGE, VT_RECT(0, 0, 8, 8)));

    offer(VT_ENCODE(CTX_DESTROY, OPENGL, 0, 0));
    RUN(VT_ENCODE(CTX_CREATE, OPENGL, 0, 0));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OPENGL, IMAGE, 0));
    draw_with_opengl();
    virgl = &rig->children[rig->child_count - 1];
    vt_rig_virgl_greet(virgl);
    expect_orders(virgl, "+US");
    assert_int_equal(rig->device.usage.virgl_memory, 8 * 8 * 4);
}

int run_sharing_cases(void)
{
    const struct CMUnitTest tests[] = {
        MODEL_CASE(pages_go_back_when_the_last_worker_has),
        MODEL_CASE(an_importer_outlives_a_killed_exporter),
        MODEL_CASE(what_cannot_be_mapped_is_refused_and_the_context_lives),
        MODEL_CASE(a_bad_shape_or_params_or_a_foreign_resource_ends_the_context),
        MODEL_CASE(a_dumb_buffer_shows_what_vulkan_drew),
        MODEL_CASE(pixels_move_only_when_the_other_side_looks),
        MODEL_CASE(a_shape_changes_only_while_opengl_does_not_use_it),
        MODEL_CASE(a_texture_beyond_the_limit_leaves_the_pages),
        MODEL_CASE(the_pages_outlive_the_virgl_process),
    };
    return cmocka_run_group_tests_name("sharing", tests, NULL, NULL);
}
