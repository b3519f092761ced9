/* Styled frames: taking a style from a guest's board, and telling that board how the frame fares. */
#include "host/device/boards.h"

#include <stdlib.h>

#include "host/device/context.h"
#include "host/device/request.h"
#include "protocol/futex.h"

/* Takes a board's news while its VM is paused. */
struct vt_board_copy {
    LIST_ENTRY(vt_board_copy) link;
    struct vt_board_place place;
    struct vt_frame_board board;
};

/* The pages may go or move at any time. */
static struct vt_frame_board *locate_in_guest(struct vt_board_place place)
{
    if (!place.resource || place.offset % _Alignof(struct vt_frame_board))
        return NULL;
    void *words = vt_backing_words(&place.resource->backing, place.offset, sizeof(struct vt_frame_board));
    return (uintptr_t)words % _Alignof(struct vt_frame_board) ? NULL : words;
}

/* Where its news goes, or NULL. */
static struct vt_frame_board *locate(struct vt_board_place place)
{
    struct vt_frame_board *board = locate_in_guest(place);
    if (!board || !place.resource->client->is_paused)
        return board;
    struct vt_screens *screens = &place.resource->client->device->screens;
    struct vt_board_copy *copy;
    LIST_FOREACH (copy, &screens->board_copies, link) {
        if (copy->place.resource == place.resource && copy->place.offset == place.offset)
            return &copy->board;
    }
    copy = malloc(sizeof(*copy));
    if (!copy)
        return NULL;
    copy->place = place;
    memcpy(&copy->board, board, sizeof(*board));
    LIST_INSERT_HEAD(&screens->board_copies, copy, link);
    return &copy->board;
}

static void leave_board(struct vt_resource *frame)
{
    if (frame->board.resource)
        LIST_REMOVE(frame, board_link);
    frame->board = (struct vt_board_place){0};
}

void vt_boards_take_style(struct vt_context *context, struct vt_board_place place, struct vt_resource *frame)
{
    struct vt_frame_board *board = locate(place);
    if (!board) {
        vt_context_fail(context, "resource %u has no room for a board at offset %u", place.resource->id,
                        place.offset);
        return;
    }
    struct vt_frame_style style;
    memcpy(&style, &board->style, sizeof(style));
    /* What is checked must be this copy, and not the guest's bytes again. */
    atomic_signal_fence(memory_order_seq_cst);
    if (!vt_frame_style_is_valid(&style)) {
        vt_context_fail(context, "a frame cannot have format %u, colour space %u, power %u and that metadata",
                        style.format, style.color_space, style.power);
        return;
    }
    board->clock = vt_now();
    frame->style = style;
    leave_board(frame);
    frame->board = place;
    LIST_INSERT_HEAD(&place.resource->styled, frame, board_link);
}

static struct vt_board_feed *feed_of(struct vt_screens *screens, uint32_t index)
{
    return &screens->screens[index].feed;
}

static void publish(struct vt_board_place place, struct vt_frame_board *board)
{
    atomic_fetch_add(&board->news, 1);
    vt_futex_wake(&board->news);
    vt_client_check_waits(place.resource->client);
}

/* NULL unless the ticket is open. */
static struct vt_frame_board *locate_for(const struct vt_board_feed *feed, uint32_t ticket)
{
    return ticket && feed->ticket - ticket < feed->open_count ? locate(feed->place) : NULL;
}

static void note_taken(void *data, uint32_t index, uint32_t ticket)
{
    const struct vt_board_feed *feed = feed_of(data, index);
    struct vt_frame_board *board = locate_for(feed, ticket);
    if (!board)
        return;
    atomic_store(&board->taken, feed->serials[ticket % VT_BOARD_FATES]);
    publish(feed->place, board);
}

static void note_fate(void *data, uint32_t index, const struct vt_frame_fate *fate)
{
    struct vt_board_feed *feed = feed_of(data, index);
    struct vt_frame_board *board = locate_for(feed, fate->serial);
    if (!board)
        return;
    feed->open_count = feed->ticket - fate->serial;
    uint32_t serial = feed->serials[fate->serial % VT_BOARD_FATES];
    if (!feed->open_count)
        atomic_store(&board->taken, serial);
    uint32_t count = atomic_load(&board->fate_count) + 1;
    board->fates[count % VT_BOARD_FATES] = (struct vt_frame_fate){serial, 0, fate->time, fate->period};
    atomic_store(&board->fate_count, count);
    publish(feed->place, board);
}

static void note_vblank(void *data, uint32_t index, uint32_t count)
{
    const struct vt_board_feed *feed = feed_of(data, index);
    struct vt_frame_board *board = locate(feed->place);
    if (!board)
        return;
    atomic_store(&board->vblanks, count);
    publish(feed->place, board);
}

const struct vt_frame_listener vt_boards_listener = {note_taken, note_fate, note_vblank};

void vt_boards_settle(struct vt_screens *screens, uint32_t index)
{
    struct vt_board_feed *feed = feed_of(screens, index);
    note_fate(screens, index, &(struct vt_frame_fate){feed->ticket});
    note_vblank(screens, index, 0);
    feed->place = (struct vt_board_place){0};
    feed->open_count = 0;
}

struct vt_frame_style vt_boards_begin_frame(struct vt_screens *screens, uint32_t index,
                                            const struct vt_resource *frame)
{
    struct vt_board_feed *feed = feed_of(screens, index);
    struct vt_frame_style style = frame->style;
    bool is_same_board =
        frame->board.resource == feed->place.resource && frame->board.offset == feed->place.offset;
    if (!is_same_board || !style.serial)
        vt_boards_settle(screens, index);
    if (!style.serial)
        return style;

    if (!feed->place.resource || style.serial != feed->serials[feed->ticket % VT_BOARD_FATES]) {
        /* The display process takes 0 for no ticket. */
        if (feed->ticket == UINT32_MAX) {
            vt_boards_settle(screens, index);
            feed->ticket = 0;
        }
        feed->place = frame->board;
        feed->serials[++feed->ticket % VT_BOARD_FATES] = style.serial;
        feed->open_count = VT_MIN(feed->open_count + 1, VT_BOARD_FATES);
    }
    style.serial = feed->ticket;
    return style;
}

/* The guest may be running again already, so the order is that of the notes above. */
static void write_back(const struct vt_board_copy *copy)
{
    struct vt_frame_board *board = locate_in_guest(copy->place);
    if (!board)
        return;
    atomic_store(&board->vblanks, copy->board.vblanks);
    atomic_store(&board->taken, copy->board.taken);
    memcpy(board->fates, copy->board.fates, sizeof(board->fates));
    atomic_store(&board->fate_count, copy->board.fate_count);
    publish(copy->place, board);
}

void vt_boards_resume(struct vt_screens *screens)
{
    for (struct vt_board_copy *copy = LIST_FIRST(&screens->board_copies), *next; copy; copy = next) {
        next = LIST_NEXT(copy, link);
        write_back(copy);
        free(copy);
    }
    LIST_INIT(&screens->board_copies);
}

void vt_boards_forget(struct vt_screens *screens, struct vt_resource *resource)
{
    for (struct vt_board_copy *copy = LIST_FIRST(&screens->board_copies), *next; copy; copy = next) {
        next = LIST_NEXT(copy, link);
        if (copy->place.resource != resource)
            continue;
        LIST_REMOVE(copy, link);
        free(copy);
    }
    leave_board(resource);
    while (!LIST_EMPTY(&resource->styled))
        leave_board(LIST_FIRST(&resource->styled));
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        if (feed_of(screens, i)->place.resource == resource)
            feed_of(screens, i)->place = (struct vt_board_place){0};
    }
}
