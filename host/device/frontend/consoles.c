/* QEMU's consoles. The loop's thread keeps each one's picture and notes what has changed, and the socket's
 * thread sends that. A slow QEMU therefore skips to the newest picture, and holds nothing up. */
#include "host/device/frontend/consoles.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/device/vhost/stream.h"
#include "protocol/util/rect.h"

#define CURSOR_PIXELS (VT_CURSOR_SIZE * VT_CURSOR_SIZE)
#define MAX_KEPT_SOCKETS 64

struct console {
    uint32_t width;
    uint32_t height;
    uint32_t *pixels;
    bool was_on;  /* ever, so that QEMU may show something of ours */
    bool resized; /* QEMU has yet to learn the size */
    struct virtio_gpu_rect damage;

    struct cursor {
        int32_t x;
        int32_t y;
        uint32_t hot_x;
        uint32_t hot_y;
        bool visible;
        bool was_visible;
        bool reshaped;
        bool moved;
        uint32_t pixels[CURSOR_PIXELS];
    } cursor;
};

struct vt_consoles {
    struct vt_device *device;
    struct vt_watch answers; /* an eventfd, which says that `answered` has risen */
    int kept_sockets[MAX_KEPT_SOCKETS];
    uint32_t kept_count;
    pthread_t thread;
    int socket; /* -1 while there is no thread */

    /* The thread's own: what it is sending while it does not hold the lock. */
    struct vt_vhost_send_record *record;
    struct vt_vhost_send_record own_record;
    uint32_t *outgoing;
    size_t outgoing_size;

    pthread_mutex_t lock; /* for the rest, and never held across a system call that can block */
    pthread_cond_t work;
    bool connected;
    bool is_idle; /* the thread waits for `work` */
    bool wants_sizes;
    uint64_t asked;
    uint64_t answered;
    bool has_sizes;
    struct vt_console sizes[VT_MAX_SCANOUTS];
    struct console consoles[VT_MAX_SCANOUTS];
};

static void post_answer(struct vt_consoles *all, uint64_t query)
{
    all->answered = query;
    eventfd_write(all->answers.fd, 1);
}

/* The socket's thread. Each function is called with the lock, and lets go of it while it talks. */

static void send_unlocked(struct vt_consoles *all, uint32_t request, const uint32_t *words, size_t word_count,
                          const uint32_t *pixels, size_t pixel_count)
{
    const struct vt_vhost_header header = {request, 0,
                                           (uint32_t)((word_count + pixel_count) * sizeof(*words))};
    pthread_mutex_unlock(&all->lock);
    bool sent =
        vt_vhost_send_recorded(all->socket, all->record, &header, words, word_count * sizeof(*words), pixels);
    pthread_mutex_lock(&all->lock);
    all->connected &= sent;
}

static bool send_size_query(struct vt_consoles *all)
{
    if (!all->wants_sizes)
        return false;
    uint64_t query = all->asked;
    all->wants_sizes = false;
    struct {
        struct vt_vhost_header header;
        struct virtio_gpu_resp_display_info info;
    } __attribute__((packed)) reply;
    /* An earlier device process may have died before it read its reply. */
    while (recv(all->socket, &reply, sizeof(reply), MSG_DONTWAIT) > 0)
        continue;
    send_unlocked(all, VT_GPU_GET_DISPLAY_INFO, NULL, 0, NULL, 0);

    pthread_mutex_unlock(&all->lock);
    bool answered = recv(all->socket, &reply, sizeof(reply), MSG_WAITALL) == sizeof(reply) &&
                    reply.header.request == VT_GPU_GET_DISPLAY_INFO &&
                    reply.header.size == sizeof(reply.info);
    const struct virtio_gpu_resp_display_info info = reply.info;
    pthread_mutex_lock(&all->lock);
    all->connected &= answered;
    all->has_sizes |= answered;
    for (uint32_t i = 0; answered && i < VT_MAX_SCANOUTS; i++)
        all->sizes[i] =
            (struct vt_console){info.pmodes[i].enabled, info.pmodes[i].r.width, info.pmodes[i].r.height};
    post_answer(all, query);
    return true;
}

static bool copy_damage(struct vt_consoles *all, const struct console *console, struct virtio_gpu_rect rect)
{
    size_t row_size = rect.width * sizeof(uint32_t);
    if (row_size * rect.height > all->outgoing_size) {
        free(all->outgoing);
        all->outgoing = malloc(row_size * rect.height);
        all->outgoing_size = all->outgoing ? row_size * rect.height : 0;
    }
    for (size_t y = 0; all->outgoing && y < rect.height; y++)
        memcpy(all->outgoing + y * rect.width, console->pixels + (rect.y + y) * console->width + rect.x,
               row_size);
    return all->outgoing != NULL;
}

/* QEMU makes a surface for each SCANOUT, adopts it at the next UPDATE, and checks for neither. So a size goes
 * out only together with its first pixels, and no pixels follow a size of zero. */
static bool send_picture(struct vt_consoles *all, uint32_t index)
{
    struct console *console = &all->consoles[index];
    const uint32_t size[] = {index, console->width, console->height};
    struct virtio_gpu_rect rect = console->damage;
    bool resized = console->resized;
    if (vt_rect_is_empty(rect) && (!resized || console->pixels))
        return false;
    console->damage = (struct virtio_gpu_rect){0};
    if (console->pixels && !copy_damage(all, console, rect))
        return false;
    console->resized = false;
    if (resized)
        send_unlocked(all, VT_GPU_SCANOUT, size, VT_COUNT(size), NULL, 0);
    const uint32_t place[] = {index, rect.x, rect.y, rect.width, rect.height};
    if (!vt_rect_is_empty(rect))
        send_unlocked(all, VT_GPU_UPDATE, place, VT_COUNT(place), all->outgoing,
                      (size_t)rect.width * rect.height);
    return true;
}

static bool send_cursor(struct vt_consoles *all, uint32_t index)
{
    struct cursor *cursor = &all->consoles[index].cursor;
    const uint32_t words[] = {index, (uint32_t)cursor->x, (uint32_t)cursor->y, cursor->hot_x, cursor->hot_y};
    bool reshaped = cursor->reshaped;
    if (!reshaped && !cursor->moved)
        return false;
    cursor->reshaped = false;
    cursor->moved = false;
    if (reshaped && cursor->visible) {
        uint32_t pixels[CURSOR_PIXELS];
        memcpy(pixels, cursor->pixels, sizeof(pixels));
        send_unlocked(all, VT_GPU_CURSOR_UPDATE, words, VT_COUNT(words), pixels, VT_COUNT(pixels));
    } else {
        send_unlocked(all, cursor->visible ? VT_GPU_CURSOR_POS : VT_GPU_CURSOR_POS_HIDE, words, 3, NULL, 0);
    }
    return true;
}

static void *serve_socket(void *data)
{
    struct vt_consoles *all = data;
    bool is_in_step = vt_vhost_finish_send(all->socket, all->record);
    pthread_mutex_lock(&all->lock);
    all->connected &= is_in_step;
    while (all->connected) {
        bool worked = send_size_query(all);
        for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
            worked |= send_cursor(all, i);
            worked |= send_picture(all, i);
        }
        all->is_idle = !worked;
        if (!worked)
            pthread_cond_wait(&all->work, &all->lock);
        all->is_idle = false;
    }
    post_answer(all, all->asked);
    pthread_mutex_unlock(&all->lock);
    return NULL;
}

/* The loop's thread. */

static struct console *begin_change(struct vt_consoles *all, uint32_t scanout)
{
    pthread_mutex_lock(&all->lock);
    return &all->consoles[scanout];
}

static void end_change(struct vt_consoles *all)
{
    pthread_mutex_unlock(&all->lock);
    pthread_cond_signal(&all->work);
}

static void ask(void *data, uint64_t query)
{
    struct vt_consoles *all = data;
    pthread_mutex_lock(&all->lock);
    all->asked = query;
    all->wants_sizes = true;
    if (!all->connected)
        post_answer(all, query);
    end_change(all);
}

static bool set_size(void *data, uint32_t scanout, uint32_t width, uint32_t height)
{
    uint32_t *pixels = width ? calloc((size_t)width * height, sizeof(*pixels)) : NULL;
    if (width && !pixels)
        return false;
    struct console *console = begin_change(data, scanout);
    free(console->pixels);
    console->pixels = pixels;
    console->width = width;
    console->height = height;
    console->was_on = true;
    console->resized = true;
    console->damage = (struct virtio_gpu_rect){0};
    end_change(data);
    return true;
}

static void update(void *data, uint32_t scanout, struct virtio_gpu_rect damage, const void *pixels,
                   size_t stride)
{
    struct console *console = begin_change(data, scanout);
    if (vt_range_fits(damage.x, damage.width, console->width) &&
        vt_range_fits(damage.y, damage.height, console->height)) {
        for (size_t y = 0; y < damage.height; y++)
            memcpy(console->pixels + (damage.y + y) * console->width + damage.x,
                   (const char *)pixels + y * stride, damage.width * sizeof(uint32_t));
        console->damage = vt_rect_unite(console->damage, damage);
    }
    end_change(data);
}

static void set_cursor(void *data, uint32_t scanout, const uint32_t *pixels, uint32_t hot_x, uint32_t hot_y)
{
    struct cursor *cursor = &begin_change(data, scanout)->cursor;
    cursor->reshaped |= pixels || cursor->visible;
    cursor->visible = pixels != NULL;
    cursor->was_visible |= cursor->visible;
    cursor->hot_x = hot_x;
    cursor->hot_y = hot_y;
    if (pixels)
        memcpy(cursor->pixels, pixels, sizeof(cursor->pixels));
    end_change(data);
}

static void move_cursor(void *data, uint32_t scanout, int32_t x, int32_t y)
{
    struct cursor *cursor = &begin_change(data, scanout)->cursor;
    cursor->x = x;
    cursor->y = y;
    cursor->moved = cursor->visible;
    end_change(data);
}

static const struct vt_console_ops console_ops = {ask, set_size, update, set_cursor, move_cursor};

static void take_answer(void *data)
{
    struct vt_consoles *all = data;
    struct vt_console sizes[VT_MAX_SCANOUTS];
    eventfd_t count;
    eventfd_read(all->answers.fd, &count);
    pthread_mutex_lock(&all->lock);
    uint64_t query = all->answered;
    bool has_sizes = all->has_sizes;
    memcpy(sizes, all->sizes, sizeof(sizes));
    pthread_mutex_unlock(&all->lock);
    vt_screens_take_consoles(&all->device->screens, query, has_sizes ? sizes : NULL);
}

/* When a guest is reset in its sleep, QEMU brings a new socket and goes on watching the old one. Were that to
 * hang up, QEMU would wait for ever for a message on the new one. */
static bool keep_socket_open(struct vt_consoles *all)
{
    struct pollfd hang_up = {all->socket};
    if (all->kept_count == MAX_KEPT_SOCKETS || poll(&hang_up, 1, 0) != 0)
        return false;
    int copy = fcntl(all->socket, F_DUPFD_CLOEXEC, 0);
    if (copy >= 0)
        all->kept_sockets[all->kept_count++] = copy;
    return copy >= 0;
}

static void disconnect(struct vt_consoles *all)
{
    if (all->socket < 0)
        return;
    pthread_mutex_lock(&all->lock);
    all->connected = false;
    bool is_idle = all->is_idle;
    end_change(all);
    if (!is_idle || !keep_socket_open(all))
        shutdown(all->socket, SHUT_RDWR);
    pthread_join(all->thread, NULL);
    all->record->size = 0;
    close(all->socket);
    all->socket = -1;
}

bool vt_consoles_connect(struct vt_consoles *consoles, int socket, struct vt_vhost_send_record *record)
{
    disconnect(consoles);
    consoles->record = record ? record : &consoles->own_record;
    /* QEMU closes the socket at each pause, with whatever it had not read. */
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        struct console *console = &consoles->consoles[i];
        console->resized = console->was_on;
        console->damage = (struct virtio_gpu_rect){0, 0, console->width, console->height};
        console->cursor.reshaped = console->cursor.was_visible;
    }
    consoles->wants_sizes = true;
    consoles->connected = true;
    consoles->socket = socket;
    if (fcntl(socket, F_SETFL, 0) == 0 &&
        pthread_create(&consoles->thread, NULL, serve_socket, consoles) == 0)
        return true;
    consoles->connected = false;
    consoles->socket = -1;
    close(socket);
    return false;
}

struct vt_consoles *vt_consoles_create(struct vt_device *device)
{
    struct vt_consoles *all = calloc(1, sizeof(*all));
    if (!all || !vt_watch_open(&all->answers, device->loop, eventfd(0, EFD_CLOEXEC), take_answer, all)) {
        free(all);
        return NULL;
    }
    all->device = device;
    all->socket = -1;
    pthread_mutex_init(&all->lock, NULL);
    pthread_cond_init(&all->work, NULL);
    device->screens.consoles = &console_ops;
    device->screens.consoles_data = all;
    return all;
}

void vt_consoles_destroy(struct vt_consoles *consoles)
{
    disconnect(consoles);
    for (uint32_t i = 0; i < consoles->kept_count; i++)
        close(consoles->kept_sockets[i]);
    consoles->device->screens.consoles = NULL;
    vt_watch_close(&consoles->answers);
    pthread_cond_destroy(&consoles->work);
    pthread_mutex_destroy(&consoles->lock);
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        free(consoles->consoles[i].pixels);
    free(consoles->outgoing);
    free(consoles);
}
