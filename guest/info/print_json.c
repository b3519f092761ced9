/* The report, for programs. docs/manual/vitrine-info.md describes its members. */
#include <inttypes.h>

#include "guest/info/escape.h"
#include "guest/info/names.h"
#include "guest/info/survey.h"
#include "protocol/util/util.h"

struct json {
    int depth;
    int flat_depth; /* from this depth on, members share a line; 0 if they do not */
    bool is_first;
};

static void break_line(const struct json *json)
{
    printf("\n%*s", 2 * json->depth, "");
}

/* Begins a value: a member of an object, or with a NULL key an element of an array. */
static void begin(struct json *json, const char *key)
{
    if (!json->is_first)
        fputs(json->flat_depth ? ", " : ",", stdout);
    if (json->depth && !json->flat_depth)
        break_line(json);
    json->is_first = false;
    if (key)
        printf("\"%s\": ", key);
}

static void open_nested(struct json *json, const char *key, char bracket)
{
    begin(json, key);
    putchar(bracket);
    json->depth++;
    json->is_first = true;
}

static void open_flat(struct json *json, const char *key, char bracket)
{
    open_nested(json, key, bracket);
    if (!json->flat_depth)
        json->flat_depth = json->depth;
}

static void close_nested(struct json *json, char bracket)
{
    json->depth--;
    if (!json->flat_depth && !json->is_first)
        break_line(json);
    if (json->depth < json->flat_depth)
        json->flat_depth = 0;
    putchar(bracket);
    json->is_first = false;
}

static void put_string(struct json *json, const char *key, const char *text)
{
    begin(json, key);
    vt_print_json_string(stdout, text);
}

static void put_number(struct json *json, const char *key, uint32_t number)
{
    begin(json, key);
    printf("%u", number);
}

static void put_extent(struct json *json, const char *key, VkExtent2D extent)
{
    open_flat(json, key, '[');
    put_number(json, NULL, extent.width);
    put_number(json, NULL, extent.height);
    close_nested(json, ']');
}

static void put_from(struct json *json, const char *key, bool is_the_hosts)
{
    put_string(json, key, is_the_hosts ? "host" : "vitrine");
}

static void put_left_out(struct json *json, const char *key, uint32_t count, const struct vt_dropped *dropped,
                         bool are_formats)
{
    open_nested(json, key, '[');
    for (uint32_t i = 0; i < VT_MIN(count, VT_MAX_DROPPED); i++) {
        open_flat(json, NULL, '{');
        if (are_formats) {
            put_string(json, "format", vt_format_name(dropped[i].value));
            put_string(json, "color_space", vt_color_space_name(dropped[i].color_space));
        } else {
            put_string(json, "mode", vt_present_mode_name(dropped[i].value));
        }
        put_string(json, "reason", vt_drop_words(dropped[i].reason).key);
        close_nested(json, '}');
    }
    close_nested(json, ']');
}

static void put_flags(struct json *json, const char *key, const struct vt_words *words, uint32_t flags)
{
    open_flat(json, key, '[');
    for (uint32_t bit = 0; words[bit].key; bit++) {
        if (flags & 1u << bit)
            put_string(json, NULL, words[bit].key);
    }
    close_nested(json, ']');
}

static void put_lists(struct json *json, const struct vt_surface_survey *surface)
{
    open_nested(json, "formats", '[');
    for (uint32_t i = 0; i < surface->format_count; i++) {
        open_flat(json, NULL, '{');
        put_string(json, "format", vt_format_name(surface->formats[i].format));
        put_string(json, "color_space", vt_color_space_name(surface->formats[i].colorSpace));
        put_from(json, "from", i < surface->source.formats.kept);
        close_nested(json, '}');
    }
    close_nested(json, ']');
    put_number(json, "dropped_formats", surface->source.formats.dropped);
    put_left_out(json, "left_out_formats", surface->source.formats.dropped, surface->details.dropped_formats,
                 true);

    open_nested(json, "present_modes", '[');
    for (uint32_t i = 0; i < surface->mode_count; i++) {
        const struct vt_mode_survey *mode = &surface->modes[i];
        open_flat(json, NULL, '{');
        put_string(json, "mode", vt_present_mode_name(mode->mode));
        put_from(json, "from", i < surface->source.present_modes.kept);
        open_flat(json, "compatible", '[');
        for (uint32_t j = 0; j < mode->compatible_count; j++)
            put_string(json, NULL, vt_present_mode_name(mode->compatible[j]));
        close_nested(json, ']');
        put_from(json, "compatible_from", mode->compatibility_from_host);
        close_nested(json, '}');
    }
    close_nested(json, ']');
    put_number(json, "dropped_present_modes", surface->source.present_modes.dropped);
    put_left_out(json, "left_out_present_modes", surface->source.present_modes.dropped,
                 surface->details.dropped_present_modes, false);
}

static void put_timing(struct json *json, const struct vt_timing_survey *timing)
{
    put_flags(json, "presents", vt_timing_words, timing->abilities);
    put_flags(json, "present_stages", vt_stage_words, timing->stages);
    if (!timing->has_swapchain)
        return;
    put_flags(json, "time_domains", vt_domain_words, timing->domains);
    begin(json, "refresh_duration_ns");
    printf("%" PRIu64, timing->refresh_duration);
    begin(json, "refresh_interval_ns");
    printf("%" PRId64, (int64_t)timing->refresh_interval);
}

static void put_surface(struct json *json, const char *key, const struct vt_surface_survey *surface)
{
    open_nested(json, key, '{');
    put_string(json, "kind", surface->kind);
    if (surface->absence) {
        put_string(json, "not_tried", surface->absence);
    } else if (surface->result != VK_SUCCESS) {
        put_string(json, "error", vt_result_name(surface->result));
    } else {
        put_string(json, "source", vt_source_words(surface->source.source).key);
        put_number(json, "min_image_count", surface->capabilities.minImageCount);
        put_number(json, "max_image_count", surface->capabilities.maxImageCount);
        put_extent(json, "current_extent", surface->capabilities.currentExtent);
        put_extent(json, "max_extent", surface->capabilities.maxImageExtent);
        put_lists(json, surface);
        put_flags(json, "scaling", vt_scaling_words, surface->scaling);
        put_flags(json, "carried", vt_carries_words, surface->details.carries);
        put_timing(json, &surface->timing);
        begin(json, "vblank_counter");
        fputs(surface->counts_vblanks ? "true" : "false", stdout);
    }
    close_nested(json, '}');
}

static void put_display(struct json *json, const struct vt_display_survey *display)
{
    open_nested(json, NULL, '{');
    put_string(json, "name", display->properties.displayName);
    put_number(json, "scanout", display->source.scanout);
    put_string(json, "source", vt_source_words(display->source.source).key);
    put_extent(json, "resolution", display->properties.physicalResolution);
    put_extent(json, "size_mm", display->properties.physicalDimensions);
    open_nested(json, "modes", '[');
    for (uint32_t i = 0; i < display->mode_count; i++) {
        const VkDisplayModeParametersKHR *mode = &display->modes[i].parameters;
        open_flat(json, NULL, '{');
        put_number(json, "width", mode->visibleRegion.width);
        put_number(json, "height", mode->visibleRegion.height);
        put_number(json, "refresh_mhz", mode->refreshRate);
        close_nested(json, '}');
    }
    close_nested(json, ']');
    put_surface(json, "surface", &display->surface);
    close_nested(json, '}');
}

static void put_device(struct json *json, const struct vt_survey *survey)
{
    const VkPhysicalDeviceProperties *properties = &survey->loader->properties;
    char version[32];
    snprintf(version, sizeof(version), "%u.%u.%u", VK_API_VERSION_MAJOR(properties->apiVersion),
             VK_API_VERSION_MINOR(properties->apiVersion), VK_API_VERSION_PATCH(properties->apiVersion));
    open_nested(json, "device", '{');
    put_string(json, "name", properties->deviceName);
    put_string(json, "api_version", version);
    put_string(json, "transport", survey->route->is_local ? "local" : "virtio-gpu");
    put_string(json, "path", survey->route->path);
    put_string(json, "driver", survey->loader->library);
    close_nested(json, '}');
    open_nested(json, "other_devices", '[');
    for (uint32_t i = 0; i < survey->loader->other_count; i++)
        put_string(json, NULL, survey->loader->others[i]);
    close_nested(json, ']');
}

void vt_survey_print_json(const struct vt_survey *survey)
{
    struct json json = {.is_first = true};
    open_nested(&json, NULL, '{');
    put_string(&json, "version", VT_VERSION);
    put_device(&json, survey);
    open_nested(&json, "surfaces", '[');
    for (size_t i = 0; i < VT_COUNT(survey->surfaces); i++)
        put_surface(&json, NULL, &survey->surfaces[i]);
    close_nested(&json, ']');
    open_nested(&json, "displays", '[');
    for (uint32_t i = 0; i < survey->display_count; i++)
        put_display(&json, &survey->displays[i]);
    close_nested(&json, ']');
    close_nested(&json, '}');
    putchar('\n');
}
