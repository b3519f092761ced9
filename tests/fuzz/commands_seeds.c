/* The commands fuzzer's seeds: what a console, a Vulkan program and an OpenGL program each send, alone and
 * with images in common. */
#include <vulkan/vulkan_core.h>

#include "protocol/abi/frame.h"
#include "protocol/util/util.h"
#include "tests/device/rig/encoder.h"
#include "tests/fuzz/commands.h"

#define PAGE VT_PAGE_SIZE
#define VIRGL_RENDER_TARGET 2u

static struct vt_fuzz_seed seed;
static enum step_kind sender;

static void add(struct vt_command command)
{
    bool has_memfd = command.header.type == VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING;
    vt_fuzz_add_step(&seed, sender, has_memfd ? WITH_MEMFD : 0, command.bytes, command.size);
}

static void add_cursor(uint32_t type, uint32_t scanout, uint32_t id)
{
    const struct vt_command command = vt_encode_cursor(type, scanout, id, -5, 7);
    vt_fuzz_add_step(&seed, VM_CURSOR, 0, command.bytes, command.size);
}

static void add_event(enum step_kind kind, unsigned argument, uint32_t word)
{
    vt_fuzz_add_step(&seed, kind, argument, &word, word ? sizeof(word) : 0);
}

static void add_shared(uint32_t context, uint32_t id, uint64_t address, uint32_t side)
{
    add(vt_fenced(vt_encode_create_3d(id, VT_BIND_SHARED, side, side), id));
    add(vt_encode_plain_backing(id, address, (uint32_t)vt_align(side * side * VT_BYTES_PER_PIXEL, PAGE)));
    add(VT_ENCODE(CTX_ATTACH_RESOURCE, context, id, 0));
}

static void add_console(uint32_t scanout)
{
    const struct virtio_gpu_mem_entry entries[] = {{PAGE, PAGE}, {REGION_SIZE - PAGE, 2 * PAGE}, {0, PAGE}};
    add(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    add(VT_ENCODE(GET_EDID, 0, scanout, 0));
    add(VT_ENCODE(GET_DISPLAY_INFO, 0, 0, 0));
    vt_fuzz_add_step(&seed, CONSOLES_ANSWER, 0, (const uint32_t[]){1, 640, 480, 1, 5120, 2880}, 24);
    add(vt_encode_create_2d(9, VIRTIO_GPU_FORMAT_R8G8B8A8_UNORM, 64, 64));
    add(vt_encode_backing(9, entries, VT_COUNT(entries)));
    add(vt_encode_transfer_2d(9, VT_RECT(0, 0, 64, 64), 0));
    add(vt_encode_set_scanout(scanout, 9, VT_RECT(8, 8, 40, 40)));
    add(vt_encode_flush(9, VT_RECT(0, 0, 20, 20)));
    add_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, scanout, 9);
    add_cursor(VIRTIO_GPU_CMD_MOVE_CURSOR, scanout, 0);
}

static void add_vulkan(void)
{
    add(vt_fenced(VT_ENCODE(GET_CAPSET, 0, VT_CAPSET_ID, VT_CAPSET_VERSION), 0));
    add_shared(1, 1, 0, 32);
    add(vt_encode_hello(1, 1));
    add_shared(1, 2, PAGE, 32);
    add(vt_encode_device(1, VT_DEVICE_REGISTER, 2, 0, 1, 0));
    add(vt_fenced(vt_encode_device(1, VT_DEVICE_WAIT, 2, 0, 0, 0), 10));
    add(vt_fenced(vt_encode_device(1, VT_DEVICE_WAKE, 1, 64, 0, 0), 11));
    add_event(VM_WRITES, 1, 1);
}

static void add_presentation(void)
{
    add_shared(1, 3, 2 * PAGE, 48);
    add(vt_encode_describe(1, 3, 0, (struct vt_image_shape){VK_FORMAT_R8G8B8A8_UNORM, 48, 48, 200}));
    add(vt_encode_device(1, VT_DEVICE_CLAIM, 3, 0, 1, 1));
    add(vt_encode_set_scanout(1, 3, VT_RECT(0, 0, 48, 48)));
    add(vt_encode_flush(3, VT_RECT(1, 2, 3, 4)));
    const struct vt_frame_params params = {1, VK_FORMAT_A2B10G10R10_UNORM_PACK32, .flags = VT_FRAME_HAS_HDR};
    vt_fuzz_add_step(&seed, VM_WRITES, 1, &params, sizeof(params));
    add(vt_encode_device(1, VT_DEVICE_FRAME_PARAMS, 2, 0, 3, 0));
    add(vt_encode_flush(3, VT_RECT(0, 0, 48, 48)));
    add(vt_encode_device(1, VT_DEVICE_SYNC, 3, 0, 1, 2));
    add(vt_encode_device(1, VT_DEVICE_UNCLAIM, 0, 0, 1, 0));
}

static void add_opengl(void)
{
    add_event(CHILD_GREETS, 0, 0);
    add(VT_ENCODE(GET_CAPSET, 0, VIRTIO_GPU_CAPSET_VIRGL2, 0));
    add(VT_ENCODE(CTX_CREATE, 2, 0, 0));
    add(vt_encode_create_3d(5, VIRGL_RENDER_TARGET, 64, 64));
    add(vt_encode_plain_backing(5, 0, 4 * PAGE));
    add(VT_ENCODE(CTX_ATTACH_RESOURCE, 2, 5, 0));
    add(vt_encode_transfer_3d(2, 5, VT_RECT(0, 0, 8, 8)));
    add(vt_fenced(vt_encode_submit(2, (const uint32_t[]){0x1001c, 1}, 8), 20));
    add(vt_encode_set_scanout(2, 5, VT_RECT(0, 0, 64, 64)));
    add(vt_encode_flush(5, VT_RECT(0, 0, 64, 64)));
    add_event(CHILD_WORKS, 0, 0);
}

static void add_about(uint32_t context, enum vt_device_command_type type, uint32_t id)
{
    add(vt_fenced(vt_encode_device(context, type, id, 0, 1, 0), 30));
}

static void add_showing(uint32_t id)
{
    add(vt_encode_set_scanout(1, id, VT_RECT(0, 0, 64, 64)));
    add(vt_encode_flush(id, VT_RECT(0, 0, 64, 64)));
    add_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, 1, id);
}

/* Contexts 1 and 3 map resource `id`, and OpenGL's context 2 has it too. It is 64 x 64 pixels, or holds such.
 */
static void add_sharing(uint32_t id)
{
    for (uint32_t context = 1; context <= 3; context += 2) {
        add(VT_ENCODE(CTX_CREATE, context, 0, 0));
        add_shared(context, context, 0, 32);
        add(vt_encode_hello(context, context));
        add(VT_ENCODE(CTX_ATTACH_RESOURCE, context, id, 0));
        add_about(context, VT_DEVICE_REGISTER, id);
    }
    add(vt_encode_describe(1, id, 0, (struct vt_image_shape){VK_FORMAT_B8G8R8A8_SRGB, 64, 64, 256}));
    add_about(1, VT_DEVICE_RELEASE, id);
    add(vt_encode_transfer_2d(id, VT_RECT(0, 1, 8, 8), 256));
    add_showing(id);
    add(VT_ENCODE(CTX_ATTACH_RESOURCE, 2, id, 0));
    add(vt_encode_transfer_3d(2, id, VT_RECT(0, 0, 8, 8)));
    add_showing(id);
    add_about(3, VT_DEVICE_ACQUIRE, id);
    add_event(CHILD_WORKS, 0, 0);
    add(VT_ENCODE(CTX_DETACH_RESOURCE, 2, id, 0));
    add(vt_encode_describe(3, id, 12, (struct vt_image_shape){VK_FORMAT_R8G8B8A8_UNORM, 64, 64, 260}));
    add_showing(id);
    add_event(CHILD_ENDS, 0, 11);
    add(VT_ENCODE(CTX_ATTACH_RESOURCE, 2, id, 0));
    add(vt_encode_submit(2, &(uint32_t){0}, 4));
    add_event(CHILD_WORKS, 1, id);
    add(vt_fenced(VT_ENCODE(RESOURCE_UNREF, 0, id, 0), 31));
}

static void emit_sharing_seeds(vt_fuzz_emit *emit)
{
    const struct vt_command creations[] = {
        vt_encode_create_3d(6, VT_BIND_SHARED, PAGE / VT_BYTES_PER_PIXEL, 5),
        vt_encode_create_3d(6, VIRGL_RENDER_TARGET, 64, 64),
        vt_encode_create_2d(6, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 64, 64),
    };
    sender = VM_COMMAND;
    for (size_t i = 0; i < VT_COUNT(creations); i++) {
        add_event(CHILD_GREETS, 0, 0);
        add(VT_ENCODE(CTX_CREATE, 2, 0, 0));
        add(creations[i]);
        add(vt_encode_plain_backing(6, REGION_SIZE - 5 * PAGE, 5 * PAGE));
        add_sharing(6);
        vt_fuzz_finish_seed(&seed, emit);
    }
}

/* In the pause a local client takes the window, which settles the guest's frame there, and the worker dies.
 */
static void emit_pause_seed(vt_fuzz_emit *emit)
{
    const struct vt_frame_params params = {1, VK_FORMAT_B8G8R8A8_UNORM};
    sender = VM_COMMAND;
    add(VT_ENCODE(CTX_CREATE, 1, 0, 0));
    add_vulkan();
    add_shared(1, 3, 2 * PAGE, 32);
    vt_fuzz_add_step(&seed, VM_WRITES, 1, &params, sizeof(params));
    add(vt_encode_device(1, VT_DEVICE_FRAME_PARAMS, 2, 0, 3, 0));
    add(vt_encode_set_scanout(0, 3, VT_RECT(0, 0, 32, 32)));
    add(vt_encode_flush(3, VT_RECT(0, 0, 32, 32)));
    add_event(VM_PAUSES, 0, 0);
    sender = LOCAL_COMMAND;
    add_shared(1, 1, 0, 32);
    add(vt_encode_device(1, VT_DEVICE_CLAIM, 1, 0, 0, 1));
    add(vt_encode_set_scanout(0, 1, VT_RECT(0, 0, 32, 32)));
    add(vt_encode_flush(1, VT_RECT(0, 0, 32, 32)));
    add_event(CHILD_ENDS, 1, 11);
    vt_fuzz_finish_seed(&seed, emit);
}

void vt_fuzz_seeds(vt_fuzz_emit *emit)
{
    for (uint32_t scanout = 0; scanout < 2; scanout++) {
        sender = VM_COMMAND;
        add_console(scanout);
        add(VT_ENCODE(RESOURCE_DETACH_BACKING, 0, 9, 0));
        add(VT_ENCODE(RESOURCE_UNREF, 0, 9, 0));
        vt_fuzz_finish_seed(&seed, emit);
    }
    for (unsigned variant = 0; variant < 4; variant++) {
        sender = variant & 1 ? LOCAL_COMMAND : VM_COMMAND;
        if (sender == VM_COMMAND)
            add(VT_ENCODE(CTX_CREATE, 1, 0, 0));
        add_vulkan();
        add_presentation();
        add_event(CHILD_WORKS, 1, variant & 2);
        add(VT_ENCODE(CTX_DETACH_RESOURCE, 1, 2, 0));
        add(vt_fenced(VT_ENCODE(RESOURCE_UNREF, 0, 2, 0), 12));
        add_event(TIME_PASSES, 0, 0);
        add_event(CHILD_ENDS, 1, 9);
        add(VT_ENCODE(CTX_DESTROY, 1, 0, 0));
        add_event(LOCAL_HANGS_UP, 0, 0);
        vt_fuzz_finish_seed(&seed, emit);
    }
    sender = VM_COMMAND;
    add_opengl();
    add_console(1);
    add(VT_ENCODE(CTX_ATTACH_RESOURCE, 2, 9, 0));
    add_cursor(VIRTIO_GPU_CMD_UPDATE_CURSOR, 1, 9);
    add_event(CHILD_WORKS, 0, 0);
    add(VT_ENCODE(RESOURCE_UNREF, 0, 5, 0));
    add_event(CHILD_ENDS, 0, 11);
    add(VT_ENCODE(CTX_DESTROY, 2, 0, 0));
    add_event(VM_CHANGES_MEMORY, 1, 0);
    add_event(VM_RESETS, 0, 0);
    vt_fuzz_finish_seed(&seed, emit);
    emit_sharing_seeds(emit);
    emit_pause_seed(emit);
}
