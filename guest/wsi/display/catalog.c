/* Keeps the catalog of displays and modes in step with the host. */
#include "guest/wsi/display/catalog.h"

#include "guest/wsi/surface/host_query.h"
#include "guest/wsi/surface/wsi.h"

/* The loader hands each driver's display modes to all the others. Our handles are numbers under a tag that
 * no pointer has: 16 bits of tag, 16 of the display's number, and 32 of a mode's index plus one. */
#define HANDLE_TAG UINT64_C(0x5654)
#define MAX_DISPLAYS 0x10000u

static uint64_t handle_bits(const struct vt_display *display)
{
    return HANDLE_TAG << 48 | (uint64_t)display->number << 32;
}

VkDisplayKHR vt_display_handle(const struct vt_display *display)
{
    return (VkDisplayKHR)handle_bits(display);
}

VkDisplayModeKHR vt_display_mode_handle(const struct vt_display *display, uint32_t index)
{
    return (VkDisplayModeKHR)(handle_bits(display) | (index + 1));
}

struct vt_display *vt_display_find(struct vt_wsi *wsi, VkDisplayKHR handle)
{
    struct vt_display *display = wsi->displays->all;
    while (display && vt_display_handle(display) != handle)
        display = display->next;
    return display;
}

bool vt_display_mode_find(struct vt_wsi *wsi, VkDisplayModeKHR handle, uint32_t *scanout,
                          struct vt_display_mode *mode)
{
    uint64_t bits = (uint64_t)handle;
    uint32_t index = (uint32_t)bits - 1;

    pthread_mutex_lock(&wsi->displays->lock);
    const struct vt_display *display = vt_display_find(wsi, (VkDisplayKHR)(bits >> 32 << 32));
    bool found = display && index < display->known_count;
    if (found) {
        *scanout = display->info.scanout;
        *mode = display->known[index].mode;
    }
    pthread_mutex_unlock(&wsi->displays->lock);
    return found;
}

/* Another monitor on the same scanout is another display, since a display's name never changes. */
static struct vt_display *find_or_add(struct vt_wsi *wsi, const struct vt_display_info *info)
{
    struct vt_display *newest = wsi->displays->all;
    for (struct vt_display *display = newest; display; display = display->next) {
        if (display->info.scanout == info->scanout && strcmp(display->info.name, info->name) == 0)
            return display;
    }

    uint32_t number = newest ? newest->number + 1 : 0;
    if (number == MAX_DISPLAYS)
        return NULL;
    struct vt_display *display =
        vt_zalloc(vt_wsi_allocator(wsi), sizeof(*display), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!display)
        return NULL;
    *display = (struct vt_display){.next = newest, .number = number, .info = *info};
    wsi->displays->all = display;
    return display;
}

static bool reserve_modes(struct vt_wsi *wsi, struct vt_display *display, uint32_t more)
{
    uint64_t capacity = (uint64_t)display->known_count + more;
    if (capacity <= display->capacity)
        return true;
    if (capacity > INT32_MAX / sizeof(*display->known))
        return false;

    const VkAllocationCallbacks *alloc = vt_wsi_allocator(wsi);
    void *known = vt_realloc(alloc, display->known, capacity * sizeof(*display->known),
                             VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!known)
        return false;
    display->known = known;
    void *listed = vt_realloc(alloc, display->listed, capacity * sizeof(*display->listed),
                              VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!listed)
        return false;
    display->listed = listed;
    display->capacity = capacity;
    return true;
}

bool vt_display_keep_mode(struct vt_wsi *wsi, struct vt_display *display, struct vt_display_mode mode,
                          VkDisplayModeKHR *handle)
{
    uint32_t index = 0;
    while (index < display->known_count && memcmp(&display->known[index].mode, &mode, sizeof(mode)) != 0)
        index++;
    if (index == display->known_count) {
        if (!reserve_modes(wsi, display, 1))
            return false;
        display->known[display->known_count++] = (struct vt_known_mode){mode};
    }
    *handle = vt_display_mode_handle(display, index);
    return true;
}

/* The index of an unlisted mode with these parameters among the first `count`, or `count`. Starting after
 * the previous match keeps an unchanged list linear. */
static uint32_t match_mode(const struct vt_display *display, uint32_t count, uint32_t start,
                           const struct vt_display_mode *mode)
{
    for (uint32_t step = 0; step < count; step++) {
        uint32_t index = (start + step) % count;
        if (!display->known[index].listed && memcmp(&display->known[index].mode, mode, sizeof(*mode)) == 0)
            return index;
    }
    return count;
}

/* Modes with equal parameters stay apart: a monitor's may differ in timings that Vulkan does not show. */
static void update(struct vt_display *display, const struct vt_display_info *info,
                   const struct vt_answer *answer)
{
    /* The application may be reading the name, which is equal anyway. */
    memcpy(&display->info, info, offsetof(struct vt_display_info, name));

    uint32_t old_count = display->known_count;
    for (uint32_t i = 0; i < old_count; i++)
        display->known[i].listed = false;

    struct vt_display_mode mode;
    uint32_t count = 0;
    for (uint32_t start = 0; VT_ANSWER_ENTRY(answer, info->modes, count, &mode); count++) {
        uint32_t index = match_mode(display, old_count, start, &mode);
        if (index == old_count)
            index = display->known_count++;
        else
            start = index + 1;
        display->known[index] = (struct vt_known_mode){mode, true};
        display->listed[count] = index;
    }
    display->listed_count = count;
}

/* Allocates everything first, so that failure changes no list. */
static VkResult adopt(struct vt_wsi *wsi, const struct vt_answer *answer, struct vt_display_table table)
{
    struct vt_display *connected[VT_MAX_SCANOUTS] = {0};
    struct vt_display_info infos[VT_MAX_SCANOUTS];
    struct vt_display_info info;

    for (uint32_t i = 0; VT_ANSWER_ENTRY(answer, table, i, &info); i++) {
        if (info.scanout >= VT_MAX_SCANOUTS || !info.modes.count ||
            !vt_display_table_fits(info.modes, answer->size))
            continue;
        info.name[sizeof(info.name) - 1] = '\0';
        struct vt_display *display = find_or_add(wsi, &info);
        if (!display || !reserve_modes(wsi, display, info.modes.count))
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        connected[info.scanout] = display;
        infos[info.scanout] = info;
    }

    for (uint32_t scanout = 0; scanout < VT_MAX_SCANOUTS; scanout++) {
        wsi->displays->connected[scanout] = connected[scanout];
        if (connected[scanout]) {
            update(connected[scanout], &infos[scanout], answer);
            wsi->displays->plane_count = VT_MAX(wsi->displays->plane_count, scanout + 1);
        }
    }
    return VK_SUCCESS;
}

VkResult vt_displays_lock(struct vt_wsi *wsi, bool count_call)
{
    struct vt_display_catalog *catalog = wsi->displays;
    pthread_mutex_lock(&catalog->lock);

    /* Read before asking, so that a change during the question causes another. */
    uint32_t generation = vt_context_display_generation(vt_wsi_context(wsi));
    if (wsi->physical->index || (catalog->fetched && (!count_call || catalog->generation == generation)))
        return VK_SUCCESS;

    const struct vt_display_request request = {.question = VT_ASK_DISPLAYS};
    struct vt_answer answer;
    struct vt_displays_reply reply;
    VkResult result = vt_answer_init(&answer, wsi->physical, &request, &reply, sizeof(reply));
    if (result == VK_SUCCESS) {
        result = adopt(wsi, &answer, reply.displays);
        vt_answer_fini(&answer);
    }
    if (result == VK_SUCCESS) {
        catalog->fetched = true;
        catalog->generation = generation;
    }
    /* Display queries have no result code for a lost host. */
    return result == VK_ERROR_SURFACE_LOST_KHR ? VK_SUCCESS : result;
}

void vt_displays_unlock(struct vt_wsi *wsi)
{
    pthread_mutex_unlock(&wsi->displays->lock);
}

bool vt_displays_init(struct vt_wsi *wsi)
{
    wsi->displays =
        vt_zalloc(vt_wsi_allocator(wsi), sizeof(*wsi->displays), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!wsi->displays)
        return false;
    pthread_mutex_init(&wsi->displays->lock, NULL);
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        pthread_mutex_init(&wsi->displays->planes[i].lock, NULL);
    return true;
}

void vt_displays_fini(struct vt_wsi *wsi)
{
    while (wsi->displays->all) {
        struct vt_display *display = wsi->displays->all;
        wsi->displays->all = display->next;
        vt_free(vt_wsi_allocator(wsi), display->known);
        vt_free(vt_wsi_allocator(wsi), display->listed);
        vt_free(vt_wsi_allocator(wsi), display);
    }
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        pthread_mutex_destroy(&wsi->displays->planes[i].lock);
    pthread_mutex_destroy(&wsi->displays->lock);
    vt_free(vt_wsi_allocator(wsi), wsi->displays);
}
