/* Present pages: reading a frame's parameters from one, and writing its feedback there. */
#include "host/device/scanout/present_page.h"

#include <stdlib.h>

#include "host/device/core/context.h"
#include "host/device/core/request.h"
#include "protocol/util/futex.h"

/* Takes a present page's news while its VM is paused. */
struct vt_present_page_copy {
    LIST_ENTRY(vt_present_page_copy) link;
    struct vt_present_page_place place;
    struct vt_present_page present_page;
};

/* The pages may go or move at any time. */
static struct vt_present_page *locate_in_guest(struct vt_present_page_place place)
{
    if (!place.resource || place.offset % _Alignof(struct vt_present_page))
        return NULL;
    void *words = vt_backing_words(&place.resource->backing, place.offset, sizeof(struct vt_present_page));
    return (uintptr_t)words % _Alignof(struct vt_present_page) ? NULL : words;
}

/* Where its news goes, or NULL. */
static struct vt_present_page *locate(struct vt_present_page_place place)
{
    struct vt_present_page *present_page = locate_in_guest(place);
    if (!present_page || !place.resource->client->is_paused)
        return present_page;
    struct vt_screens *screens = &place.resource->client->device->screens;
    struct vt_present_page_copy *copy;
    LIST_FOREACH (copy, &screens->present_page_copies, link) {
        if (copy->place.resource == place.resource && copy->place.offset == place.offset)
            return &copy->present_page;
    }
    copy = malloc(sizeof(*copy));
    if (!copy)
        return NULL;
    copy->place = place;
    memcpy(&copy->present_page, present_page, sizeof(*present_page));
    LIST_INSERT_HEAD(&screens->present_page_copies, copy, link);
    return &copy->present_page;
}

static void leave_present_page(struct vt_resource *frame)
{
    if (frame->present_page.resource)
        LIST_REMOVE(frame, present_page_link);
    frame->present_page = (struct vt_present_page_place){0};
}

void vt_present_page_take_params(struct vt_context *context, struct vt_present_page_place place,
                                 struct vt_resource *frame)
{
    struct vt_present_page *present_page = locate(place);
    if (!present_page) {
        vt_context_fail(context, "resource %u has no room for a present page at offset %u",
                        place.resource->id, place.offset);
        return;
    }
    struct vt_frame_params params;
    memcpy(&params, &present_page->params, sizeof(params));
    /* What is checked must be this copy, and not the guest's bytes again. */
    atomic_signal_fence(memory_order_seq_cst);
    if (!vt_frame_params_is_valid(&params)) {
        vt_context_fail(context, "a frame cannot have format %u, colour space %u, power %u and that metadata",
                        params.format, params.color_space, params.power);
        return;
    }
    present_page->clock = vt_now();
    frame->params = params;
    leave_present_page(frame);
    frame->present_page = place;
    LIST_INSERT_HEAD(&place.resource->present_page_frames, frame, present_page_link);
}

static struct vt_present_page_feed *feed_of(struct vt_screens *screens, uint32_t index)
{
    return &screens->screens[index].feed;
}

static void publish(struct vt_present_page_place place, struct vt_present_page *present_page)
{
    atomic_fetch_add(&present_page->news, 1);
    vt_futex_wake(&present_page->news);
    vt_client_check_waits(place.resource->client);
}

/* NULL unless the ticket is open. */
static struct vt_present_page *locate_for(const struct vt_present_page_feed *feed, uint32_t ticket)
{
    return ticket && feed->ticket - ticket < feed->open_count ? locate(feed->place) : NULL;
}

static void note_taken(void *data, uint32_t index, uint32_t ticket)
{
    const struct vt_present_page_feed *feed = feed_of(data, index);
    struct vt_present_page *present_page = locate_for(feed, ticket);
    if (!present_page)
        return;
    atomic_store(&present_page->taken, feed->serials[ticket % VT_PRESENT_PAGE_FEEDBACKS]);
    publish(feed->place, present_page);
}

static void note_feedback(void *data, uint32_t index, const struct vt_frame_feedback *feedback)
{
    struct vt_present_page_feed *feed = feed_of(data, index);
    struct vt_present_page *present_page = locate_for(feed, feedback->serial);
    if (!present_page)
        return;
    feed->open_count = feed->ticket - feedback->serial;
    uint32_t serial = feed->serials[feedback->serial % VT_PRESENT_PAGE_FEEDBACKS];
    if (!feed->open_count)
        atomic_store(&present_page->taken, serial);
    uint32_t count = atomic_load(&present_page->feedback_count) + 1;
    struct vt_frame_feedback told = *feedback;
    told.serial = serial;
    present_page->feedbacks[count % VT_PRESENT_PAGE_FEEDBACKS] = told;
    atomic_store(&present_page->feedback_count, count);
    publish(feed->place, present_page);
}

static void note_vblank(void *data, uint32_t index, uint32_t count)
{
    const struct vt_present_page_feed *feed = feed_of(data, index);
    struct vt_present_page *present_page = locate(feed->place);
    if (!present_page)
        return;
    atomic_store(&present_page->vblanks, count);
    publish(feed->place, present_page);
}

const struct vt_frame_listener vt_present_page_listener = {note_taken, note_feedback, note_vblank};

void vt_present_page_settle(struct vt_screens *screens, uint32_t index)
{
    struct vt_present_page_feed *feed = feed_of(screens, index);
    note_feedback(screens, index, &(struct vt_frame_feedback){feed->ticket});
    note_vblank(screens, index, 0);
    feed->place = (struct vt_present_page_place){0};
    feed->open_count = 0;
}

struct vt_frame_params vt_present_page_begin_frame(struct vt_screens *screens, uint32_t index,
                                                   const struct vt_resource *frame)
{
    struct vt_present_page_feed *feed = feed_of(screens, index);
    struct vt_frame_params params = frame->params;
    bool is_same_present_page = frame->present_page.resource == feed->place.resource &&
                                frame->present_page.offset == feed->place.offset;
    if (!is_same_present_page || !params.serial)
        vt_present_page_settle(screens, index);
    if (!params.serial)
        return params;

    if (!feed->place.resource || params.serial != feed->serials[feed->ticket % VT_PRESENT_PAGE_FEEDBACKS]) {
        /* The display process takes 0 for no ticket. */
        if (feed->ticket == UINT32_MAX) {
            vt_present_page_settle(screens, index);
            feed->ticket = 0;
        }
        feed->place = frame->present_page;
        feed->serials[++feed->ticket % VT_PRESENT_PAGE_FEEDBACKS] = params.serial;
        feed->open_count = VT_MIN(feed->open_count + 1, VT_PRESENT_PAGE_FEEDBACKS);
    }
    params.serial = feed->ticket;
    return params;
}

/* The guest may be running again already, so the order is that of the notes above. */
static void write_back(const struct vt_present_page_copy *copy)
{
    struct vt_present_page *present_page = locate_in_guest(copy->place);
    if (!present_page)
        return;
    atomic_store(&present_page->vblanks, copy->present_page.vblanks);
    atomic_store(&present_page->taken, copy->present_page.taken);
    memcpy(present_page->feedbacks, copy->present_page.feedbacks, sizeof(present_page->feedbacks));
    atomic_store(&present_page->feedback_count, copy->present_page.feedback_count);
    publish(copy->place, present_page);
}

void vt_present_page_resume(struct vt_screens *screens)
{
    for (struct vt_present_page_copy *copy = LIST_FIRST(&screens->present_page_copies), *next; copy;
         copy = next) {
        next = LIST_NEXT(copy, link);
        write_back(copy);
        free(copy);
    }
    LIST_INIT(&screens->present_page_copies);
}

void vt_present_page_forget(struct vt_screens *screens, struct vt_resource *resource)
{
    for (struct vt_present_page_copy *copy = LIST_FIRST(&screens->present_page_copies), *next; copy;
         copy = next) {
        next = LIST_NEXT(copy, link);
        if (copy->place.resource != resource)
            continue;
        LIST_REMOVE(copy, link);
        free(copy);
    }
    leave_present_page(resource);
    while (!LIST_EMPTY(&resource->present_page_frames))
        leave_present_page(LIST_FIRST(&resource->present_page_frames));
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        if (feed_of(screens, i)->place.resource == resource)
            feed_of(screens, i)->place = (struct vt_present_page_place){0};
    }
}
