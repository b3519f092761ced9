/* Both ends of a conversation with a second process, whose standard input is a socket. */
#include "tests/render/client/support/partner.h"

#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include "protocol/util/fd_passing.h"

static void send_fd(int socket, int fd)
{
    assert_int_equal(vt_send_with_fds(socket, "", 1, &fd, 1), 1);
    close(fd);
}

static int receive_fd(int socket)
{
    int fd = -1;
    assert_int_equal(vt_receive_with_fds(socket, &(char){0}, 1, 0, &(struct vt_received_fds){&fd, 1}), 1);
    assert_true(fd >= 0);
    return fd;
}

static struct vt_test_process *start_partner(const char *role, const struct terms *terms, int *socket)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends), 0);
    const char *group = terms->memory_type == DMA_BUF ? "dma-buf-partner" : "partner";
    struct vt_test_process *partner =
        vt_test_start_with_input(VT_ARGS(vt_test_build_path("tests/render/client/render-client"),
                                         vt_test_format("%s:%s", group, role)),
                                 NULL, ends[1]);
    close(ends[1]);
    *socket = ends[0];
    assert_int_equal(write(*socket, terms, sizeof(*terms)), sizeof(*terms));
    return partner;
}

static struct terms hear_terms(void)
{
    struct terms terms;
    assert_int_equal(read(STDIN_FILENO, &terms, sizeof(terms)), sizeof(terms));
    return terms;
}

/* Draws every other picture from `first` on. Each turn is announced by the descriptor of its semaphore. */
static void play(const struct vt_gpu *gpu, const struct terms *terms, const struct shared_image *image,
                 int socket, uint32_t first)
{
    VkSemaphore theirs = vt_gpu_create_semaphore(gpu);
    VkSemaphore ours = create_exportable(gpu, terms->semaphore_type);
    for (uint32_t picture = first; picture <= 2 * terms->rounds; picture += 2) {
        if (picture)
            VT_CHECK(try_import_semaphore(gpu, theirs, terms->semaphore_type, receive_fd(socket)));
        bool is_last = picture == 2 * terms->rounds;
        take_turn(gpu, image, picture, picture ? theirs : VK_NULL_HANDLE, is_last ? VK_NULL_HANDLE : ours);
        if (!is_last)
            send_fd(socket, export_semaphore(gpu, ours, terms->semaphore_type));
    }
    vkDestroySemaphore(gpu->device, ours, NULL);
    vkDestroySemaphore(gpu->device, theirs, NULL);
}

void play_with_partner(const struct vt_gpu *gpu, struct terms terms)
{
    struct shared_image image;
    shared_image_init(&image, gpu, &terms, -1);
    if (terms.tiling == VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT) {
        VkSubresourceLayout layout;
        vkGetImageSubresourceLayout(gpu->device, image.handle,
                                    &(VkImageSubresource){VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT}, &layout);
        terms.offset = (uint32_t)layout.offset;
        terms.pitch = (uint32_t)layout.rowPitch;
    }
    int socket;
    struct vt_test_process *partner = start_partner("answers", &terms, &socket);
    send_fd(socket, export_memory(gpu, image.memory, terms.memory_type));
    play(gpu, &terms, &image, socket, 0);
    vt_test_assert_status(partner, 0);
    close(socket);
    shared_image_fini(&image, gpu);
}

static void answers(const struct vt_gpu *gpu)
{
    const struct terms terms = hear_terms();
    struct shared_image image;
    shared_image_init(&image, gpu, &terms, receive_fd(STDIN_FILENO));
    play(gpu, &terms, &image, STDIN_FILENO, 1);
    shared_image_fini(&image, gpu);
}

void outlive_partner(const struct vt_gpu *gpu, struct terms terms)
{
    int socket;
    struct vt_test_process *partner = start_partner("never_signals", &terms, &socket);
    struct shared_image image;
    shared_image_init(&image, gpu, &terms, receive_fd(socket));
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    VT_CHECK(try_import_fence(gpu, fence, VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT, receive_fd(socket)));
    VkSemaphore semaphore = vt_gpu_create_semaphore(gpu);
    VT_CHECK(try_import_semaphore(gpu, semaphore, OPAQUE_SEMAPHORE, receive_fd(socket)));
    int unopened = receive_fd(socket);

    check_device_renders(gpu);
    VT_EXPECT(VK_NOT_READY, vkGetFenceStatus(gpu->device, fence));
    vt_test_signal(partner, SIGKILL);
    vt_test_assert_status(partner, 128 + SIGKILL);
    VT_CHECK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, VT_GPU_TIMEOUT));
    take_turn(gpu, &image, 1, semaphore, VK_NULL_HANDLE);

    /* The descriptor alone keeps the pixels too. */
    shared_image_fini(&image, gpu);
    shared_image_init(&image, gpu, &terms, unopened);
    take_turn(gpu, &image, 2, VK_NULL_HANDLE, VK_NULL_HANDLE);
    shared_image_fini(&image, gpu);
    vkDestroySemaphore(gpu->device, semaphore, NULL);
    vkDestroyFence(gpu->device, fence, NULL);
    close(socket);
}

static void never_signals(const struct vt_gpu *gpu)
{
    const struct terms terms = hear_terms();
    struct shared_image image;
    shared_image_init(&image, gpu, &terms, -1);
    take_turn(gpu, &image, 0, VK_NULL_HANDLE, VK_NULL_HANDLE);
    const struct vt_batch stuck = {
        .wait = vt_gpu_create_timeline(gpu, 0),
        .wait_value = 1,
        .signal = create_exportable(gpu, OPAQUE_SEMAPHORE),
        .fence = create_exportable_fence(gpu, VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT),
    };
    vt_submit_batch(gpu->queue, stuck);
    send_fd(STDIN_FILENO, export_memory(gpu, image.memory, terms.memory_type));
    send_fd(STDIN_FILENO, export_fence(gpu, stuck.fence, VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT));
    send_fd(STDIN_FILENO, export_semaphore(gpu, stuck.signal, OPAQUE_SEMAPHORE));
    send_fd(STDIN_FILENO, export_memory(gpu, image.memory, terms.memory_type));
    pause();
}

const struct render_case partner_cases[] = {
    RENDER_CASE(answers, OPAQUE_EXTENSIONS),
    RENDER_CASE(never_signals, OPAQUE_EXTENSIONS),
    {NULL},
};

const struct render_case dma_buf_partner_cases[] = {
    RENDER_CASE(answers, DMA_BUF_EXTENSIONS),
    RENDER_CASE(never_signals, DMA_BUF_EXTENSIONS),
    {NULL},
};
