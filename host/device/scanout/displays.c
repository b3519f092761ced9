/* What a guest learns of the sinks: GET_DISPLAY_INFO, GET_EDID, and word of each change. */
#include <fcntl.h>
#include <stdlib.h>

#include "host/device/core/context.h"
#include "host/device/core/request.h"
#include "host/device/scanout/edid.h"
#include "host/device/scanout/present_page.h"

#define HEADER_SIZE sizeof(struct virtio_gpu_ctrl_hdr)

static void describe_displays(const struct vt_screens *screens, struct vt_request *request)
{
    struct virtio_gpu_display_one *displays = vt_request_answer(
        request, VIRTIO_GPU_RESP_OK_DISPLAY_INFO, sizeof(struct virtio_gpu_resp_display_info) - HEADER_SIZE);
    for (uint32_t i = 0; displays && i < VT_MAX_SCANOUTS; i++) {
        const struct vt_output *output = vt_display_link_output(screens->link, i);
        if (output->connected)
            displays[i] = (struct virtio_gpu_display_one){
                .r = {0, 0, output->modes[0].width, output->modes[0].height}, .enabled = 1};
    }
}

static void describe_monitor(const struct vt_screens *screens, struct vt_request *request)
{
    struct {
        uint32_t size;
        uint32_t padding;
        uint8_t edid[VT_EDID_MAX_SIZE];
    } *body = vt_request_answer(request, VIRTIO_GPU_RESP_OK_EDID, sizeof(*body));
    _Static_assert(HEADER_SIZE + sizeof(*body) == sizeof(struct virtio_gpu_resp_edid), "the answer's layout");
    if (body)
        body->size = vt_edid_write(body->edid, vt_display_link_output(screens->link, request->scanout),
                                   request->scanout);
}

static void answer_queries(struct vt_screens *screens, bool regardless)
{
    while (!TAILQ_EMPTY(&screens->queries)) {
        struct vt_request *request = TAILQ_FIRST(&screens->queries);
        if (!regardless && (request->query > screens->answered || !vt_display_link_is_settled(screens->link)))
            return;
        TAILQ_REMOVE(&screens->queries, request, held_link);
        if (request->type == VIRTIO_GPU_CMD_GET_EDID)
            describe_monitor(screens, request);
        else
            describe_displays(screens, request);
        vt_request_release(request);
    }
}

void vt_screens_take_consoles(struct vt_screens *screens, uint64_t query, const struct vt_console *consoles)
{
    if (consoles)
        vt_display_link_set_consoles(screens->link, consoles);
    screens->answered = VT_MAX(screens->answered, query);
    answer_queries(screens, false);
}

void vt_handle_display_query(struct vt_request *request)
{
    struct vt_screens *screens = &request->client->device->screens;
    if (request->type == VIRTIO_GPU_CMD_GET_EDID)
        request->scanout = ((const struct virtio_gpu_cmd_get_edid *)request->command)->scanout;
    if (request->scanout >= VT_MAX_SCANOUTS) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_SCANOUT_ID, "unknown scanout %u",
                        request->scanout);
        return;
    }
    vt_request_hold(request);
    TAILQ_INSERT_TAIL(&screens->queries, request, held_link);
    /* QEMU tells only the guest of a change, and Linux then asks for the EDIDs first, so each query asks. */
    if (request->client->memory && screens->consoles) {
        request->query = ++screens->asked;
        screens->consoles->ask(screens->consoles_data, request->query);
    }
    answer_queries(screens, false);
}

static void announce_change(const struct vt_device *device)
{
    const struct vt_client *client;
    LIST_FOREACH (client, &device->clients, link) {
        struct vt_context *context;
        for (uint32_t cursor = 0; (context = vt_table_next(&client->contexts, &cursor));)
            vt_context_report_display_change(context);
    }
}

static void dispatch(void *data)
{
    struct vt_screens *screens = data;
    if (vt_display_link_dispatch(screens->link)) {
        announce_change(screens->device);
        vt_screens_follow_sinks(screens);
    }
    answer_queries(screens, false);
}

bool vt_screens_init(struct vt_screens *screens, struct vt_device *device, int display_rendezvous)
{
    *screens = (struct vt_screens){.device = device};
    TAILQ_INIT(&screens->queries);
    screens->link = vt_display_link_create(device->config, display_rendezvous);
    if (!screens->link)
        return false;
    vt_display_link_feed(screens->link, device->input);
    vt_display_link_listen(screens->link, &vt_present_page_listener, screens);
    int fd = fcntl(vt_display_link_fd(screens->link), F_DUPFD_CLOEXEC, 0);
    if (vt_watch_open(&screens->link_watch, device->loop, fd, dispatch, screens))
        return true;
    vt_display_link_destroy(screens->link);
    return false;
}

void vt_screens_fini(struct vt_screens *screens)
{
    answer_queries(screens, true);
    vt_watch_close(&screens->link_watch);
    vt_display_link_destroy(screens->link);
    free(screens->scratch);
}
