/* Turns the host's surface lists into snapshots: its order, less what cannot be presented, plus what the
 * specification requires. */
#include "guest/wsi/ask.h"
#include "guest/wsi/wsi.h"

struct vt_later_lists {
    struct vt_later_lists *next;
    struct vt_lists lists;
};

#define IMMEDIATE VK_PRESENT_MODE_IMMEDIATE_KHR
#define MAILBOX VK_PRESENT_MODE_MAILBOX_KHR
#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define RELAXED VK_PRESENT_MODE_FIFO_RELAXED_KHR

/* What the guest's swapchains implement, on every kind of surface. */
static const struct vt_mode_list every_mode = {4, {FIFO, MAILBOX, IMMEDIATE, RELAXED}};

/* By slot: the probe that it asks for, and the modes that it has whatever that probe lists. */
static const struct {
    enum vt_surface_kind kind;
    enum vt_origin origin;
    struct vt_mode_list required;
} windows[VT_SLOT_FIRST_SCANOUT] = {
    [VT_SLOT_X11] = {VT_SURFACE_X11, VT_ORIGIN_XCB_PROBE, {2, {FIFO, IMMEDIATE}}},
    [VT_SLOT_WAYLAND] = {VT_SURFACE_WAYLAND, VT_ORIGIN_WAYLAND_PROBE, {2, {FIFO, MAILBOX}}},
    [VT_SLOT_HEADLESS] = {VT_SURFACE_HEADLESS, VT_ORIGIN_HEADLESS_PROBE, {1, {FIFO}}},
};

/* What holds for any surface: the answer when memory runs out before the host's has been read. */
static const struct vt_lists guaranteed = {
    .present = {4, {FIFO, MAILBOX, IMMEDIATE, RELAXED}},
    .format_count = 2,
    .formats = {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB},
    .compatible[FIFO] = {4, {FIFO, MAILBOX, IMMEDIATE, RELAXED}},
    .compatible[MAILBOX] = {4, {MAILBOX, FIFO, IMMEDIATE, RELAXED}},
    .compatible[IMMEDIATE] = {4, {IMMEDIATE, FIFO, MAILBOX, RELAXED}},
    .compatible[RELAXED] = {4, {RELAXED, FIFO, MAILBOX, IMMEDIATE}},
    .source = VT_SOURCE_FORMAT_PROPERTIES,
    .format_source.added = 2,
    .present_source.added = 4,
};

static bool has_mode(const struct vt_mode_list *list, uint32_t mode)
{
    for (uint32_t i = 0; i < list->count; i++) {
        if (list->modes[i] == mode)
            return true;
    }
    return false;
}

static bool add_mode(struct vt_mode_list *list, uint32_t mode)
{
    if (mode >= VT_PRESENT_MODES || has_mode(list, mode))
        return false;
    list->modes[list->count++] = mode;
    return true;
}

static bool has_format(const struct vt_lists *lists, VkFormat format)
{
    for (uint32_t i = 0; i < lists->format_count; i++) {
        if (lists->formats[i] == format)
            return true;
    }
    return false;
}

static void add_format(struct vt_wsi *wsi, struct vt_lists *lists, VkFormat format)
{
    const struct vt_format *known = vt_format_find(format);
    if (known && !has_format(lists, format) && vt_format_is_presentable(wsi->physical, known))
        lists->formats[lists->format_count++] = format;
}

static void read_formats(struct vt_wsi *wsi, const struct vt_answer *answer, struct vt_display_table table,
                         struct vt_lists *lists)
{
    struct vt_surface_format entry;
    uint32_t given = 0;
    for (; VT_ANSWER_ENTRY(answer, table, given, &entry); given++) {
        if (entry.color_space == VK_COLOR_SPACE_SRGB_NONLINEAR_KHR)
            add_format(wsi, lists, entry.format);
    }

    uint32_t kept = lists->format_count;
    for (uint32_t i = 0; i < VT_PRESENTABLE_FORMATS && !lists->format_count; i++)
        add_format(wsi, lists, vt_formats[i].format);
    for (uint32_t i = 0; i < VT_PRESENTABLE_FORMATS; i++) {
        if (has_format(lists, vt_formats[i].twin))
            add_format(wsi, lists, vt_formats[i].format);
    }

    lists->format_source = (struct vt_list_source){kept, given - kept, lists->format_count - kept};
}

static void read_compatible(const struct vt_answer *answer, struct vt_display_table table,
                            VkPresentModeKHR mode, struct vt_lists *lists)
{
    struct vt_mode_list *compatible = &lists->compatible[mode];
    add_mode(compatible, mode);

    uint32_t other;
    for (uint32_t i = 0; VT_ANSWER_ENTRY(answer, table, i, &other); i++) {
        lists->compatible_from_host[mode] = VK_TRUE;
        if (has_mode(&lists->present, other))
            add_mode(compatible, other);
    }

    /* The guest's swapchains can switch among all modes, and the host knows only of its own. */
    uint32_t first = lists->compatible_from_host[mode] ? lists->present_source.kept : 0;
    for (uint32_t i = first; i < lists->present.count; i++)
        add_mode(compatible, lists->present.modes[i]);
}

static const struct vt_mode_list *required_modes(uint32_t slot, uint32_t origin)
{
    static const struct vt_mode_list fifo = {1, {FIFO}};
    if (slot < VT_SLOT_FIRST_SCANOUT)
        return origin == windows[slot].origin ? &windows[slot].required : &every_mode;
    return origin == VT_ORIGIN_HOST_WINDOW || origin == VT_ORIGIN_HOST_MONITOR ? &fifo : &every_mode;
}

static void read_present_modes(const struct vt_answer *answer, struct vt_display_table table,
                               const struct vt_mode_list *required, struct vt_lists *lists)
{
    struct vt_display_table compatible[VT_PRESENT_MODES] = {0};
    struct vt_present_mode entry;
    uint32_t given = 0;
    for (; VT_ANSWER_ENTRY(answer, table, given, &entry); given++) {
        if (add_mode(&lists->present, entry.mode))
            compatible[entry.mode] = entry.compatible;
    }

    uint32_t kept = lists->present.count;
    for (uint32_t i = 0; i < required->count; i++)
        add_mode(&lists->present, required->modes[i]);
    lists->present_source = (struct vt_list_source){kept, given - kept, lists->present.count - kept};

    for (uint32_t i = 0; i < lists->present.count; i++) {
        VkPresentModeKHR mode = lists->present.modes[i];
        read_compatible(answer, compatible[mode], mode, lists);
    }
}

static enum vt_source source_of(uint32_t origin)
{
    switch (origin) {
    case VT_ORIGIN_FORMAT_PROPERTIES:
        return VT_SOURCE_FORMAT_PROPERTIES;
    case VT_ORIGIN_HEADLESS_PROBE:
        return VT_SOURCE_HEADLESS_PROBE;
    case VT_ORIGIN_HOST_WINDOW:
        return VT_SOURCE_HOST_WINDOW;
    case VT_ORIGIN_HOST_MONITOR:
        return VT_SOURCE_HOST_MONITOR;
    default:
        return VT_SOURCE_WINDOW_PROBE;
    }
}

static VkResult fetch(struct vt_wsi *wsi, uint32_t slot, struct vt_display_mode mode, struct vt_lists *lists)
{
    struct vt_display_request request = {.question = VT_ASK_PROBE_SURFACE};
    if (slot < VT_SLOT_FIRST_SCANOUT)
        request.kind = windows[slot].kind;
    else
        request = (struct vt_display_request){VT_ASK_SCANOUT_SURFACE, slot - VT_SLOT_FIRST_SCANOUT, mode};

    struct vt_answer answer;
    struct vt_surface_reply reply;
    VkResult result = vt_answer_init(&answer, wsi->physical, &request, &reply, sizeof(reply));
    if (result != VK_SUCCESS)
        return result;

    *lists = (struct vt_lists){.source = source_of(reply.origin)};
    read_formats(wsi, &answer, reply.formats, lists);
    read_present_modes(&answer, reply.present_modes, required_modes(slot, reply.origin), lists);
    vt_answer_fini(&answer);

    /* A host that died meanwhile gave no format properties. */
    bool lost = vt_context_is_lost(vt_wsi_context(wsi)) || !lists->format_count;
    return lost ? VK_ERROR_SURFACE_LOST_KHR : VK_SUCCESS;
}

/* Readers take no lock, so a snapshot that was ever current is never overwritten. */
static VkResult publish(struct vt_wsi *wsi, struct vt_list_slot *slot, const struct vt_lists *fresh)
{
    const struct vt_lists *current = atomic_load(&slot->current);
    if (current && memcmp(current, fresh, sizeof(*fresh)) == 0)
        return VK_SUCCESS;

    struct vt_lists *storage = &slot->first;
    if (current) {
        struct vt_later_lists *later =
            vt_zalloc(vt_wsi_allocator(wsi), sizeof(*later), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
        if (!later)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        later->next = wsi->lists.later;
        wsi->lists.later = later;
        storage = &later->lists;
    }
    *storage = *fresh;
    atomic_store(&slot->current, storage);
    return VK_SUCCESS;
}

VkResult vt_lists_refresh(struct vt_wsi *wsi, uint32_t slot_index, struct vt_display_mode mode,
                          const struct vt_lists **lists)
{
    struct vt_list_slot *slot = &wsi->lists.slots[slot_index];
    VkResult result = VK_SUCCESS;

    pthread_mutex_lock(&wsi->lists.lock);
    /* Read before asking, so that a change during the question causes another. */
    uint32_t generation = vt_context_display_generation(vt_wsi_context(wsi));
    if (!atomic_load(&slot->current) || atomic_load(&slot->generation) != generation) {
        struct vt_lists fresh;
        result = fetch(wsi, slot_index, mode, &fresh);
        if (result == VK_SUCCESS)
            result = publish(wsi, slot, &fresh);
        if (result == VK_SUCCESS)
            atomic_store(&slot->generation, generation);
    }
    const struct vt_lists *current = atomic_load(&slot->current);
    pthread_mutex_unlock(&wsi->lists.lock);

    *lists = current ? current : &guaranteed;
    return result == VK_ERROR_SURFACE_LOST_KHR ? result : VK_SUCCESS;
}

void vt_lists_fini(struct vt_wsi *wsi)
{
    while (wsi->lists.later) {
        struct vt_later_lists *later = wsi->lists.later;
        wsi->lists.later = later->next;
        vt_free(vt_wsi_allocator(wsi), later);
    }
}
