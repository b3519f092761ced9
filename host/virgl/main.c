/* The virgl process: its start, the device process's orders, and their fences. */
#include "host/virgl/main.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "host/common/log.h"
#include "host/ipc/socket.h"
#include "host/ipc/virgl.h"
#include "host/virgl/egl.h"
#include "host/virgl/libraries.h"
#include "host/virgl/renderer.h"

#define FENCE_POLL_MS 1
/* A compositor waits for a download or a scanout's read, so those poll more often. */
#define READ_POLL_NS 100000

struct virgl_process {
    int socket;
    struct vt_egl egl;
    struct vt_renderer renderer;
    /* The answers that wait for the GPU, by their fence's number. */
    struct vt_virgl_answer fenced[VT_VIRGL_MAX_FENCED];
    uint32_t fences_made;
    uint32_t fences_answered;
};

/* virglrenderer reports only the newest of the fences that have passed. */
static void answer_fences(void *cookie, uint32_t fence)
{
    struct virgl_process *process = cookie;
    while ((int32_t)(fence - process->fences_answered) > 0) {
        const struct vt_virgl_answer *answer =
            &process->fenced[++process->fences_answered % VT_VIRGL_MAX_FENCED];
        vt_ipc_send(process->socket, answer, sizeof(*answer), NULL, 0);
    }
}

static virgl_renderer_gl_context create_context(void *cookie, int scanout,
                                                struct virgl_renderer_gl_ctx_param *wanted)
{
    const struct virgl_process *process = cookie;
    return vt_egl_create_context(&process->egl, wanted->major_ver, wanted->minor_ver, wanted->shared);
}

static void destroy_context(void *cookie, virgl_renderer_gl_context context)
{
    const struct virgl_process *process = cookie;
    VT_GL(eglDestroyContext)(process->egl.display, context);
}

static int make_current(void *cookie, int scanout, virgl_renderer_gl_context context)
{
    const struct virgl_process *process = cookie;
    return VT_GL(eglMakeCurrent)(process->egl.display, EGL_NO_SURFACE, EGL_NO_SURFACE, context) ? 0 : -1;
}

static void ignore_message(const char *format, va_list arguments)
{
}

/* A guest can put any text in these, so they take the log's escaping and its limit. */
VT_PRINTF(1, 0) static void log_message(const char *format, va_list arguments)
{
    char text[VT_REASON_SIZE];
    vsnprintf(text, sizeof(text), format, arguments);
    size_t length = strlen(text);
    while (length && text[length - 1] == '\n')
        text[--length] = '\0';
    if (length)
        vt_log("%s", text);
}

static bool start_renderer(struct virgl_process *process, const char *render_node, struct vt_error *error)
{
    static struct virgl_renderer_callbacks callbacks = {1, answer_fences, create_context, destroy_context,
                                                        make_current};
    if (!vt_virgl_load_libraries(error) || !vt_egl_init(&process->egl, render_node, error))
        return false;
    VT_GL(virgl_set_debug_callback)(ignore_message);
    if (VT_GL(virgl_renderer_init)(process, process->egl.is_gles ? VIRGL_RENDERER_USE_GLES : 0, &callbacks) !=
        0)
        return vt_fail(
            error, ENODEV,
            "virglrenderer cannot run on the host's OpenGL driver, which needs version 3.0 or later");

    struct vt_virgl_hello hello = {0};
    for (uint32_t i = 0; i < VT_VIRGL_CAPSETS; i++) {
        struct vt_virgl_capset *capset = &hello.capsets[i];
        VT_GL(virgl_renderer_get_cap_set)(VIRTIO_GPU_CAPSET_VIRGL + i, &capset->version, &capset->size);
        if (capset->size > sizeof(capset->data))
            capset->version = 0;
        if (capset->version)
            VT_GL(virgl_renderer_fill_caps)(VIRTIO_GPU_CAPSET_VIRGL + i, capset->version, capset->data);
    }
    VT_GL(virgl_set_debug_callback)(log_message);
    vt_ipc_send(process->socket, &hello, sizeof(hello), NULL, 0);
    return true;
}

static uint8_t *receive_payload(int socket, size_t size)
{
    uint8_t *payload = malloc(size + 1);
    for (size_t done = 0; payload && done < size; done += VT_VIRGL_CHUNK_SIZE) {
        if (vt_ipc_receive(socket, payload + done, VT_MIN(size - done, VT_VIRGL_CHUNK_SIZE), NULL, NULL) !=
            VT_IPC_OK) {
            free(payload);
            return NULL;
        }
    }
    return payload;
}

static bool defer_answer(struct virgl_process *process, struct vt_virgl_answer answer, uint32_t context)
{
    uint32_t fence = process->fences_made + 1;
    if (fence - process->fences_answered > VT_VIRGL_MAX_FENCED ||
        VT_GL(virgl_renderer_create_fence)((int)fence, context) != 0)
        return false;
    process->fenced[fence % VT_VIRGL_MAX_FENCED] = answer;
    process->fences_made = fence;
    return true;
}

/* OpenGL does not order a read after another context's drawing. Linux fences each submission that names a
 * buffer, so this waits for all that could have drawn. */
static void await_drawing(struct virgl_process *process)
{
    VT_GL(virgl_renderer_poll)();
    while (process->fences_made != process->fences_answered) {
        nanosleep(&(struct timespec){0, READ_POLL_NS}, NULL);
        VT_GL(virgl_renderer_poll)();
    }
}

static bool serve_order(struct virgl_process *process)
{
    struct vt_virgl_request order;
    int fds[VT_MAX_REGIONS];
    size_t fd_count = VT_COUNT(fds);
    if (vt_ipc_receive(process->socket, &order, sizeof(order), fds, &fd_count) != VT_IPC_OK)
        return false;
    void *payload = receive_payload(process->socket, order.size);
    if (!payload)
        return false;
    struct vt_virgl_answer answer = {order.serial};
    if (order.type == VT_VIRGL_READ || order.type == VT_VIRGL_DOWNLOAD)
        await_drawing(process);
    if (order.type == VT_VIRGL_MEMORY)
        answer.failed = !vt_renderer_set_memory(&process->renderer, payload, fds, fd_count);
    else if (order.type == VT_VIRGL_READ)
        answer.failed = !fd_count || !vt_renderer_read(&process->renderer, payload, fds[0]);
    else if (order.type == VT_VIRGL_UPLOAD)
        answer.failed = !vt_renderer_upload(&process->renderer, payload);
    else if (order.type == VT_VIRGL_DOWNLOAD)
        answer.failed = !vt_renderer_download(&process->renderer, payload);
    else
        answer.failed = !vt_renderer_run(&process->renderer, payload);
    const struct virtio_gpu_ctrl_hdr *header = payload;
    if (!order.fenced || !defer_answer(process, answer, header->ctx_id))
        vt_ipc_send(process->socket, &answer, sizeof(answer), NULL, 0);
    free(payload);
    return true;
}

int vt_virgl_main(const struct vt_virgl_start *start)
{
    /* It lasts as long as virglrenderer's own state, which is until the process exits. */
    static struct virgl_process process;
    process.socket = start->device_fd;
    struct vt_error error;
    if (!start_renderer(&process, start->config->render_node, &error)) {
        vt_log("the guest gets no OpenGL, only Vulkan and 2D: %s, or pass --no-virgl", error.text);
        return 0;
    }
    struct pollfd orders = {process.socket, POLLIN, 0};
    for (;;) {
        bool is_waiting = process.fences_made != process.fences_answered;
        if (poll(&orders, 1, is_waiting ? FENCE_POLL_MS : -1) > 0 && !serve_order(&process))
            return 0;
        if (process.fences_made != process.fences_answered)
            VT_GL(virgl_renderer_poll)();
    }
}
