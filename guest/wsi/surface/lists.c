/* Turns the host's surface lists into snapshots: its order, less what cannot be presented, plus what the
 * specification requires. */
#include "guest/transport/scanout.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/surface/host_query.h"
#include "guest/wsi/surface/wsi.h"
#include "protocol/abi/frame.h"

struct vt_later_lists {
    struct vt_later_lists *next;
    struct vt_lists lists;
};

#define IMMEDIATE VK_PRESENT_MODE_IMMEDIATE_KHR
#define MAILBOX VK_PRESENT_MODE_MAILBOX_KHR
#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define RELAXED VK_PRESENT_MODE_FIFO_RELAXED_KHR

/* What the guest's swapchains implement, on every kind of surface. */
static const struct vt_mode_list every_mode = {VT_PRESENT_MODES,
                                               {
                                                   FIFO,
                                                   MAILBOX,
                                                   IMMEDIATE,
                                                   RELAXED,
#ifdef VK_EXT_present_mode_fifo_latest_ready
                                                   VK_PRESENT_MODE_FIFO_LATEST_READY_EXT,
#endif
                                               }};

/* By slot: the probe that it asks for, and the modes that it has whatever that probe lists. */
static const struct {
    enum vt_surface_kind kind;
    enum vt_origin origin;
    struct vt_mode_list required;
} windows[VT_SLOT_FIRST_SCANOUT] = {
    [VT_SLOT_X11] = {VT_SURFACE_X11, VT_ORIGIN_XCB_PROBE, {2, {FIFO, IMMEDIATE}}},
    [VT_SLOT_DEEP_X11] = {VT_SURFACE_X11, VT_ORIGIN_XCB_PROBE, {2, {FIFO, IMMEDIATE}}},
    [VT_SLOT_WAYLAND] = {VT_SURFACE_WAYLAND, VT_ORIGIN_WAYLAND_PROBE, {2, {FIFO, MAILBOX}}},
    [VT_SLOT_HEADLESS] = {VT_SURFACE_HEADLESS, VT_ORIGIN_HEADLESS_PROBE, {1, {FIFO}}},
};

/* What holds for any surface: the answer when memory runs out before the host's has been read. */
static const struct vt_lists guaranteed = {
    .present = {4, {FIFO, MAILBOX, IMMEDIATE, RELAXED}},
    .format_count = 2,
    .formats = {{VK_FORMAT_B8G8R8A8_UNORM}, {VK_FORMAT_B8G8R8A8_SRGB}},
    .compatible[FIFO] = {4, {FIFO, MAILBOX, IMMEDIATE, RELAXED}},
    .compatible[MAILBOX] = {4, {MAILBOX, FIFO, IMMEDIATE, RELAXED}},
    .compatible[IMMEDIATE] = {4, {IMMEDIATE, FIFO, MAILBOX, RELAXED}},
    .compatible[RELAXED] = {4, {RELAXED, FIFO, MAILBOX, IMMEDIATE}},
    .source = VT_SOURCE_FORMAT_PROPERTIES,
    .format_source.added = 2,
    .present_source.added = 4,
};

static bool add_mode(struct vt_mode_list *list, uint32_t mode)
{
    if (vt_mode_index(mode) >= VT_PRESENT_MODES || vt_has_present_mode(list->modes, list->count, mode))
        return false;
    list->modes[list->count++] = mode;
    return true;
}

static void note_dropped(struct vt_dropped *list, struct vt_list_source *source, struct vt_dropped entry)
{
    if (source->dropped < VT_MAX_DROPPED)
        list[source->dropped] = entry;
    source->dropped++;
}

static bool has_format(const struct vt_lists *lists, VkFormat format, VkColorSpaceKHR color_space)
{
    for (uint32_t i = 0; i < lists->format_count; i++) {
        if (lists->formats[i].format == format && lists->formats[i].colorSpace == color_space)
            return true;
    }
    return false;
}

static bool is_host_sink(const struct vt_lists *lists)
{
    return lists->source == VT_SOURCE_HOST_WINDOW || lists->source == VT_SOURCE_HOST_MONITOR;
}

/* Gives the reason, unless the entry can be listed. */
static bool must_drop(struct vt_wsi *wsi, const struct vt_lists *lists, struct vt_surface_format entry,
                      enum vt_drop_reason *reason)
{
    const struct vt_format *known = vt_format_find(entry.format);
    bool is_srgb = entry.color_space == VK_COLOR_SPACE_SRGB_NONLINEAR_KHR;
    if (has_format(lists, entry.format, entry.color_space))
        *reason = VT_DROP_REPEATED;
    else if (!known || !vt_color_space_is_known(entry.color_space))
        *reason = VT_DROP_UNKNOWN;
    else if (!is_srgb && (!is_host_sink(lists) || !vt_frame_texel_size(entry.format)))
        *reason = VT_DROP_NOT_CARRIED;
    else if (!is_srgb && !(lists->carries & VT_CARRIES_FORMAT))
        *reason = VT_DROP_OLD_HOST;
    else if (!is_srgb && !wsi->physical->instance->knows_color_spaces)
        *reason = VT_DROP_NOT_ENABLED;
    else if (!is_srgb && lists->format_count >= VT_MAX_SURFACE_FORMATS - VT_PRESENTABLE_FORMATS)
        *reason = VT_DROP_TOO_MANY; /* which leaves room for every format in sRGB */
    else if (!vt_format_is_presentable(wsi->physical, known))
        *reason = VT_DROP_NOT_RENDERABLE;
    else
        return false;
    return true;
}

static void add_format(struct vt_wsi *wsi, struct vt_lists *lists, VkFormat format)
{
    enum vt_drop_reason reason;
    if (!must_drop(wsi, lists, (struct vt_surface_format){format}, &reason))
        lists->formats[lists->format_count++] = (VkSurfaceFormatKHR){format};
}

/* In sRGB, and of any depth if that is 0. */
static bool has_depth(const struct vt_lists *lists, uint32_t depth)
{
    for (uint32_t i = 0; i < lists->format_count; i++) {
        if (lists->formats[i].colorSpace == VK_COLOR_SPACE_SRGB_NONLINEAR_KHR &&
            (!depth || vt_format_find(lists->formats[i].format)->depth == depth))
            return true;
    }
    return false;
}

static void read_formats(struct vt_wsi *wsi, const struct vt_answer *answer,
                         const struct vt_surface_reply *reply, uint32_t slot, struct vt_lists *lists)
{
    struct vt_surface_format entry;
    for (uint32_t i = 0; VT_ANSWER_ENTRY(answer, reply->formats, i, &entry); i++) {
        struct vt_dropped dropped = {entry.format, entry.color_space};
        if (must_drop(wsi, lists, entry, &dropped.reason))
            note_dropped(lists->dropped_formats, &lists->format_source, dropped);
        else
            lists->formats[lists->format_count++] = (VkSurfaceFormatKHR){entry.format, entry.color_space};
    }
    lists->format_source.kept = lists->format_count;

    /* A driver lists the formats of its window's depth, and the probe's may be another. */
    if (slot == VT_SLOT_DEEP_X11 && !has_depth(lists, 10))
        add_format(wsi, lists, VK_FORMAT_A2R10G10B10_UNORM_PACK32);
    if (slot != VT_SLOT_DEEP_X11 && reply->origin == VT_ORIGIN_XCB_PROBE && !has_depth(lists, 8))
        add_format(wsi, lists, VK_FORMAT_B8G8R8A8_UNORM);
    for (uint32_t i = 0; i < VT_PRESENTABLE_FORMATS && !has_depth(lists, 0); i++)
        add_format(wsi, lists, vt_formats[i].format);
    for (uint32_t i = 0; i < VT_PRESENTABLE_FORMATS; i++) {
        if (has_format(lists, vt_format_toggle_srgb(vt_formats[i].format), VK_COLOR_SPACE_SRGB_NONLINEAR_KHR))
            add_format(wsi, lists, vt_formats[i].format);
    }
    lists->format_source.added = lists->format_count - lists->format_source.kept;
}

static void read_compatible(const struct vt_answer *answer, struct vt_display_table table,
                            VkPresentModeKHR mode, struct vt_lists *lists)
{
    uint32_t index = vt_mode_index(mode);
    if (index >= VT_PRESENT_MODES)
        return;
    struct vt_mode_list *compatible = &lists->compatible[index];
    add_mode(compatible, mode);

    uint32_t other;
    for (uint32_t i = 0; VT_ANSWER_ENTRY(answer, table, i, &other); i++) {
        lists->compatible_from_host[index] = VK_TRUE;
        if (vt_has_present_mode(lists->present.modes, lists->present.count, other))
            add_mode(compatible, other);
    }

    /* The guest's swapchains can switch among all modes, and the host knows only of its own. */
    uint32_t first = lists->compatible_from_host[index] ? lists->present_source.kept : 0;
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
    struct vt_display_table compatible[VT_PRESENT_MODES] = {0}; /* by the place in the list */
    struct vt_present_mode entry;
    for (uint32_t i = 0; VT_ANSWER_ENTRY(answer, table, i, &entry); i++) {
        uint32_t index = vt_mode_index(entry.mode);
        if (add_mode(&lists->present, entry.mode))
            compatible[lists->present.count - 1] = entry.compatible;
        else
            note_dropped(lists->dropped_modes, &lists->present_source,
                         (struct vt_dropped){entry.mode, 0,
                                             index < VT_PRESENT_MODES ? VT_DROP_REPEATED : VT_DROP_UNKNOWN});
    }

    lists->present_source.kept = lists->present.count;
    for (uint32_t i = 0; i < required->count; i++)
        add_mode(&lists->present, required->modes[i]);
    lists->present_source.added = lists->present.count - lists->present_source.kept;

    for (uint32_t i = 0; i < lists->present.count; i++)
        read_compatible(answer, compatible[i], lists->present.modes[i], lists);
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

static uint32_t carried_by(uint32_t abilities)
{
    return VT_CARRIES_FORMAT | (abilities & VT_ABILITY_HDR_METADATA ? VT_CARRIES_HDR_METADATA : 0) |
           (abilities & VT_ABILITY_PRESENT_TIMES ? VT_CARRIES_PRESENT_TIMES : 0) |
           (abilities & VT_ABILITY_VBLANKS ? VT_CARRIES_VBLANKS : 0) |
           (abilities & VT_ABILITY_POWER ? VT_CARRIES_POWER : 0);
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
    if (is_host_sink(lists) && vt_scanout_takes_params(vt_context_transport(vt_wsi_context(wsi))))
        lists->carries = carried_by(reply.abilities);
    lists->host_stages = lists->carries ? reply.stages & VT_PIXEL_STAGES : 0;
    read_formats(wsi, &answer, &reply, slot, lists);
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

void vt_lists_prepare(struct vt_wsi *wsi)
{
    struct vt_instance *instance = wsi->physical->instance;
    if (!vt_host_knows(wsi->physical, VT_OP_PrepareProbe))
        return;
    if (instance->knows_x11)
        vt_wire_PrepareProbe(vt_wire_instance(wsi->physical), VT_SURFACE_X11);
    if (instance->knows_wayland)
        vt_wire_PrepareProbe(vt_wire_instance(wsi->physical), VT_SURFACE_WAYLAND);
}

void vt_lists_fini(struct vt_wsi *wsi)
{
    while (wsi->lists.later) {
        struct vt_later_lists *later = wsi->lists.later;
        wsi->lists.later = later->next;
        vt_free(vt_wsi_allocator(wsi), later);
    }
}
