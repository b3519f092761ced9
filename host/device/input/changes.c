/* The changes to one input device that wait for the guest. */
#include "host/device/input/changes.h"

#include "host/ipc/input.h"
#include "protocol/util/util.h"

_Static_assert(VT_INPUT_LAST_KEY <= VT_CHANGES_RESERVE, "every key may be down");
_Static_assert((VT_INPUT_MAX_FINGERS + 1) * (VT_INPUT_MAX_FINGERS + 1) <= VT_CHANGES_RESERVE,
               "every finger may slide before and after each lift");

void vt_changes_init(struct vt_changes *changes, enum vt_input_kind kind)
{
    changes->limit = kind == VT_INPUT_DEVICE_KEYBOARD ? VT_CHANGES_KEY_LIMIT : VT_CHANGES_POINTER_LIMIT;
    changes->first = 0;
    changes->count = 0;
    memset(changes->is_down, 0, sizeof(changes->is_down));
}

/* A pointer never touches the pages beyond its limit. */
static uint32_t position(const struct vt_changes *changes, uint32_t index)
{
    return (changes->first + index) % (changes->limit + VT_CHANGES_RESERVE);
}

static void append(struct vt_changes *changes, struct vt_change change)
{
    changes->ring[position(changes, changes->count)] = change;
    changes->count++;
}

/* The waiting change that this one continues, or NULL. Nothing passes a change of another type, so a click
 * stays where it was made. */
static struct vt_change *find_earlier(struct vt_changes *changes, struct vt_change change)
{
    for (uint32_t i = changes->count; i--;) {
        struct vt_change *earlier = &changes->ring[position(changes, i)];
        if (earlier->type != change.type)
            return NULL;
        if (earlier->code == change.code)
            return earlier;
    }
    return NULL;
}

static void add_place(struct vt_changes *changes, struct vt_change change)
{
    struct vt_change *earlier = find_earlier(changes, change);
    if (earlier)
        *earlier = change;
    else
        append(changes, change);
}

static int32_t cut(int64_t distance)
{
    return (int32_t)VT_MAX(VT_MIN(distance, VT_CHANGE_MAX_DISTANCE), -VT_CHANGE_MAX_DISTANCE);
}

static void add_distance(struct vt_changes *changes, struct vt_change change)
{
    struct vt_change *earlier = find_earlier(changes, change);
    if (earlier) {
        earlier->x = cut((int64_t)earlier->x + change.x);
        earlier->y = cut((int64_t)earlier->y + change.y);
    } else if (change.type == VT_CHANGE_MOTION || changes->count < changes->limit) {
        append(changes, (struct vt_change){.type = change.type, .x = cut(change.x), .y = cut(change.y)});
    }
}

static void add_transition(struct vt_changes *changes, struct vt_change change, bool down)
{
    if (changes->is_down[change.code] == down || (down && changes->count >= changes->limit))
        return;
    changes->is_down[change.code] = down;
    append(changes, change);
}

void vt_changes_add(struct vt_changes *changes, struct vt_change change)
{
    if (change.type == VT_CHANGE_LAND && changes->is_down[change.code])
        change.type = VT_CHANGE_SLIDE;
    switch (change.type) {
    case VT_CHANGE_PRESS:
    case VT_CHANGE_LAND:
        add_transition(changes, change, true);
        break;
    case VT_CHANGE_RELEASE:
    case VT_CHANGE_LIFT:
        add_transition(changes, change, false);
        break;
    case VT_CHANGE_PLACE:
    case VT_CHANGE_SLIDE:
        add_place(changes, change);
        break;
    default:
        add_distance(changes, change);
    }
}

bool vt_changes_take(struct vt_changes *changes, struct vt_change *change)
{
    if (!changes->count)
        return false;
    *change = changes->ring[changes->first];
    changes->count--;
    changes->first = changes->count ? position(changes, 1) : 0;
    return true;
}
