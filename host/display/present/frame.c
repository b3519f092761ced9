/* A frame that the device process lends, and what is said back about it. */
#include "host/display/present/frame.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "host/ipc/socket.h"

static bool has_valid_params(const struct vt_frame *frame)
{
    static const struct vt_frame_params none;
    return vt_frame_params_is_valid(&frame->params) ||
           !memcmp(&frame->params, &none, offsetof(struct vt_frame_params, hdr));
}

bool vt_frame_is_valid(const struct vt_frame *frame, int memfd)
{
    if (!has_valid_params(frame))
        return false;
    if (!frame->width)
        return !frame->height;
    struct stat file;
    int seals = fcntl(memfd, F_GET_SEALS);
    return frame->height && frame->width <= VT_DISPLAY_MAX_EXTENT && frame->height <= VT_DISPLAY_MAX_EXTENT &&
           frame->buffer < 2 && vt_range_fits(frame->damage.x, frame->damage.width, frame->width) &&
           vt_range_fits(frame->damage.y, frame->damage.height, frame->height) && seals >= 0 &&
           (seals & F_SEAL_SHRINK) && !fstat(memfd, &file) &&
           (uint64_t)file.st_size >= vt_picture_size(vt_frame_buffer_size(frame));
}

static void tell(int link, const struct vt_event *event)
{
    vt_ipc_send(link, event, sizeof(*event), NULL, 0);
}

void vt_frame_return(int link, uint32_t scanout)
{
    tell(link, &(struct vt_event){VT_EVENT_FRAME_READ, scanout});
}

void vt_frame_request(int link, uint32_t scanout)
{
    tell(link, &(struct vt_event){VT_EVENT_FRAME_WANTED, scanout});
}

void vt_frame_report(int link, uint32_t scanout, struct vt_frame_feedback feedback)
{
    if (feedback.serial)
        tell(link, &(struct vt_event){VT_EVENT_FEEDBACK, scanout, .feedback = feedback});
}
