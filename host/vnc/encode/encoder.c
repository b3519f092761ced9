/* Cuts updates into rectangles, and shares those out among threads. Viewers take turns. */
#include "host/vnc/encode/encoder.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#define MAX_THREADS 8

struct vt_vnc_job {
    pixman_box16_t box;
    bool starts_zrle;
    _Atomic bool is_done;
    uint8_t *bytes;
    size_t size;
};

static struct vt_vnc_compressor compressors[MAX_THREADS];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t has_work = PTHREAD_COND_INITIALIZER;
static pthread_cond_t has_finished = PTHREAD_COND_INITIALIZER;
static struct vt_vnc_encoder *waiting; /* those with jobs that no thread has taken */
static int news = -1;

/* The link that points to it, or the list's end. */
static struct vt_vnc_encoder **find_link(const struct vt_vnc_encoder *encoder)
{
    struct vt_vnc_encoder **link = &waiting;
    while (*link && *link != encoder)
        link = &(*link)->next;
    return link;
}

static void enqueue(struct vt_vnc_encoder *encoder)
{
    encoder->next = NULL;
    *find_link(NULL) = encoder;
}

static void *work(void *compressor)
{
    pthread_mutex_lock(&lock);
    for (;;) {
        while (!waiting)
            pthread_cond_wait(&has_work, &lock);
        struct vt_vnc_encoder *encoder = waiting;
        struct vt_vnc_job *job = &encoder->jobs[encoder->taken_jobs++];
        waiting = encoder->next;
        if (encoder->taken_jobs < encoder->job_count)
            enqueue(encoder);
        encoder->running_jobs++;
        pthread_mutex_unlock(&lock);

        job->bytes = vt_vnc_encode_rect(compressor, &encoder->coding, encoder->picture, job->box,
                                        job->starts_zrle, &job->size);
        atomic_store(&job->is_done, true);
        eventfd_write(news, 1);

        pthread_mutex_lock(&lock);
        encoder->running_jobs--;
        pthread_cond_signal(&has_finished);
    }
    return NULL;
}

int vt_vnc_start_encoding(struct vt_error *error)
{
    cpu_set_t processors;
    int count = sched_getaffinity(0, sizeof(processors), &processors) ? MAX_THREADS : CPU_COUNT(&processors);
    news = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int failure = news < 0 ? errno : 0;
    for (int i = 0; !failure && i < VT_MIN(count, MAX_THREADS); i++) {
        pthread_t thread;
        failure = vt_vnc_compressor_init(&compressors[i])
                      ? pthread_create(&thread, NULL, work, &compressors[i])
                      : ENOMEM;
    }
    if (!failure)
        return news;
    vt_fail(error, failure, "cannot start its encoders (%s); check the limits on memory, threads and files",
            strerror(failure));
    return -1;
}

void vt_vnc_hear_encoding(void)
{
    eventfd_read(news, &(eventfd_t){0});
}

static void end_update(struct vt_vnc_encoder *encoder)
{
    pthread_mutex_lock(&lock);
    struct vt_vnc_encoder **link = find_link(encoder);
    if (*link)
        *link = encoder->next;
    while (encoder->running_jobs)
        pthread_cond_wait(&has_finished, &lock);
    pthread_mutex_unlock(&lock);
    for (uint32_t i = encoder->sent_jobs; encoder->jobs && i < encoder->job_count; i++)
        free(encoder->jobs[i].bytes);
    free(encoder->jobs);
    encoder->jobs = NULL;
}

void vt_vnc_encoder_fini(struct vt_vnc_encoder *encoder)
{
    end_update(encoder);
    if (encoder->picture)
        pixman_image_unref(encoder->picture);
    encoder->picture = NULL;
}

bool vt_vnc_encoder_is_busy(const struct vt_vnc_encoder *encoder)
{
    return encoder->jobs;
}

bool vt_vnc_encoder_resize(struct vt_vnc_encoder *encoder, struct vt_window_size size)
{
    vt_vnc_encoder_fini(encoder);
    encoder->picture = pixman_image_create_bits(PIXMAN_x8r8g8b8, (int)size.width, (int)size.height, NULL, 0);
    return encoder->picture;
}

static struct vt_vnc_coding choose_coding(const struct vt_encoding_settings *settings)
{
    uint32_t i = 0;
    while (i < settings->count && !vt_vnc_can_encode(&settings->format, settings->encodings[i]))
        i++;
    return (struct vt_vnc_coding){settings->format, i < settings->count ? settings->encodings[i] : VT_RFB_RAW,
                                  settings->jpeg};
}

/* Without `jobs`, it only counts them. */
static uint32_t cut(const pixman_box16_t *boxes, int box_count, struct vt_vnc_job *jobs)
{
    uint32_t count = 0;
    for (const pixman_box16_t *box = boxes; box < boxes + box_count; box++) {
        for (int y = box->y1; y < box->y2; y += VT_VNC_RECT_HEIGHT) {
            for (int x = box->x1; x < box->x2; x += VT_VNC_RECT_WIDTH, count++) {
                if (jobs)
                    jobs[count].box = (pixman_box16_t){(int16_t)x, (int16_t)y,
                                                       (int16_t)VT_MIN(x + VT_VNC_RECT_WIDTH, box->x2),
                                                       (int16_t)VT_MIN(y + VT_VNC_RECT_HEIGHT, box->y2)};
            }
        }
    }
    return count;
}

uint32_t vt_vnc_encoder_begin(struct vt_vnc_encoder *encoder, const struct vt_encoding_settings *settings,
                              pixman_region16_t *region)
{
    int box_count;
    const pixman_box16_t *boxes = pixman_region_rectangles(region, &box_count);
    /* The count has 16 bits, and its largest value means "unknown". */
    if (cut(boxes, box_count, NULL) >= UINT16_MAX) {
        boxes = pixman_region_extents(region);
        box_count = 1;
    }
    encoder->jobs = calloc(cut(boxes, box_count, NULL) + 1, sizeof(*encoder->jobs));
    if (!encoder->jobs)
        return 0;
    encoder->job_count = cut(boxes, box_count, encoder->jobs);
    encoder->sent_jobs = encoder->taken_jobs = 0;
    encoder->coding = choose_coding(settings);
    encoder->jobs[0].starts_zrle = encoder->coding.encoding == VT_RFB_ZRLE && !encoder->has_started_zrle;
    encoder->has_started_zrle |= encoder->jobs[0].starts_zrle;

    pthread_mutex_lock(&lock);
    enqueue(encoder);
    pthread_mutex_unlock(&lock);
    pthread_cond_broadcast(&has_work);
    return encoder->job_count;
}

bool vt_vnc_encoder_is_ready(const struct vt_vnc_encoder *encoder)
{
    return encoder->jobs && atomic_load(&encoder->jobs[encoder->sent_jobs].is_done);
}

const uint8_t *vt_vnc_encoder_peek(const struct vt_vnc_encoder *encoder, size_t *size)
{
    const struct vt_vnc_job *job = &encoder->jobs[encoder->sent_jobs];
    *size = job->size - encoder->sent_bytes;
    return job->bytes ? job->bytes + encoder->sent_bytes : NULL;
}

void vt_vnc_encoder_take(struct vt_vnc_encoder *encoder, size_t size)
{
    struct vt_vnc_job *job = &encoder->jobs[encoder->sent_jobs];
    encoder->sent_bytes += size;
    if (encoder->sent_bytes < job->size)
        return;
    free(job->bytes);
    encoder->sent_bytes = 0;
    if (++encoder->sent_jobs == encoder->job_count)
        end_update(encoder);
}
