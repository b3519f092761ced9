/* The report, for people. */
#include "guest/info/escape.h"
#include "guest/info/names.h"
#include "guest/info/survey.h"
#include "protocol/util/util.h"

#define MODES_PER_LINE 4u

/* Begins a line of a section. Only a list's first line has the label. */
static void label(const char *name, uint32_t line)
{
    printf("  %-14s ", line ? "" : name);
}

static void print_field(const char *name, uint32_t line, const char *text)
{
    label(name, line);
    vt_print_escaped(stdout, text);
    putchar('\n');
}

static void print_device(const struct vt_survey *survey)
{
    const struct vt_loader *loader = survey->loader;
    uint32_t version = loader->properties.apiVersion;
    fputs("Device: ", stdout);
    vt_print_escaped(stdout, loader->properties.deviceName);
    putchar('\n');
    label("Vulkan", 0);
    printf("%u.%u.%u\n", VK_API_VERSION_MAJOR(version), VK_API_VERSION_MINOR(version),
           VK_API_VERSION_PATCH(version));
    print_field(survey->route->is_local ? "local socket" : "virtio-gpu", 0, survey->route->path);
    print_field("driver", 0, loader->library);
    for (uint32_t i = 0; i < loader->other_count; i++)
        print_field("other devices", i, loader->others[i]);
}

static const char *mark(struct vt_list_source list, uint32_t index)
{
    return index < list.kept ? "" : "  (added by Vitrine)";
}

static void print_dropped(struct vt_list_source list, const struct vt_dropped *dropped, bool are_formats)
{
    for (uint32_t i = 0; i < VT_MIN(list.dropped, VT_MAX_DROPPED); i++) {
        label("  left out", i);
        fputs(are_formats ? vt_format_name(dropped[i].value) : vt_present_mode_name(dropped[i].value),
              stdout);
        if (are_formats)
            printf(" in %s", vt_color_space_name(dropped[i].color_space));
        printf(": %s\n", vt_drop_words(dropped[i].reason).phrase);
    }
    if (list.dropped > VT_MAX_DROPPED) {
        label("", 0);
        printf("and %u more\n", list.dropped - VT_MAX_DROPPED);
    }
}

static void print_flags(const char *name, const struct vt_words *words, uint32_t flags, const char *none)
{
    label(name, 0);
    const char *separator = "";
    for (uint32_t bit = 0; words[bit].key; bit++) {
        if (flags & 1u << bit) {
            printf("%s%s", separator, words[bit].phrase);
            separator = "; ";
        }
    }
    puts(*separator ? "" : none);
}

static void print_abilities(const struct vt_surface_survey *surface)
{
    uint32_t carries = surface->details.carries;
    print_flags("scaling", vt_scaling_words, surface->scaling, "none");
    if (surface->counts_vblanks)
        print_field("vblank count", 0, carries & VT_CARRIES_VBLANKS ? "the monitor's" : "by the clock");
    if (carries)
        print_flags("carried", vt_carries_words, carries, "");
    if (carries)
        print_flags("host lacks", vt_carries_words, ~carries, "nothing");
}

static void print_timing(const struct vt_timing_survey *timing)
{
    if (!timing->abilities)
        return;
    print_flags("presents have", vt_timing_words, timing->abilities, "");
    print_flags("timed stages", vt_stage_words, timing->stages, "none");
    if (!timing->has_swapchain)
        return;
    print_flags("time domains", vt_domain_words, timing->domains, "none");
    label("refresh", 0);
    if (!timing->refresh_duration)
        puts("not known before a frame is shown");
    else
        printf("%.3f ms%s\n", (double)timing->refresh_duration / VT_MS,
               timing->refresh_interval == UINT64_MAX ? " or more"
               : timing->refresh_interval             ? ", fixed"
                                                      : "");
}

static void print_capabilities(const VkSurfaceCapabilitiesKHR *capabilities)
{
    label("images", 0);
    printf("%u ", capabilities->minImageCount);
    if (capabilities->maxImageCount)
        printf("to %u, ", capabilities->maxImageCount);
    else
        fputs("or more, ", stdout);
    if (capabilities->currentExtent.width == UINT32_MAX)
        printf("up to %ux%u\n", capabilities->maxImageExtent.width, capabilities->maxImageExtent.height);
    else
        printf("of %ux%u\n", capabilities->currentExtent.width, capabilities->currentExtent.height);
}

static void print_present_mode(const struct vt_mode_survey *mode)
{
    printf("%-13s switches to", vt_present_mode_name(mode->mode));
    uint32_t others = 0;
    for (uint32_t i = 0; i < mode->compatible_count; i++) {
        if (mode->compatible[i] != mode->mode)
            printf("%s %s", others++ ? "," : "", vt_present_mode_name(mode->compatible[i]));
    }
    printf("%s [%s]", others ? "" : " no other", mode->compatibility_from_host ? "host" : "Vitrine");
}

static void print_surface(const struct vt_surface_survey *surface)
{
    if (surface->result != VK_SUCCESS) {
        print_field("error", 0, vt_result_name(surface->result));
        return;
    }
    print_field("answered by", 0, vt_source_words(surface->source.source).phrase);
    print_capabilities(&surface->capabilities);
    for (uint32_t i = 0; i < surface->format_count; i++) {
        label("formats", i);
        printf("%-25s ", vt_format_name(surface->formats[i].format));
        printf("%s%s\n", vt_color_space_name(surface->formats[i].colorSpace),
               mark(surface->source.formats, i));
    }
    print_dropped(surface->source.formats, surface->details.dropped_formats, true);
    for (uint32_t i = 0; i < surface->mode_count; i++) {
        label("present modes", i);
        print_present_mode(&surface->modes[i]);
        puts(mark(surface->source.present_modes, i));
    }
    print_dropped(surface->source.present_modes, surface->details.dropped_present_modes, false);
    print_abilities(surface);
    print_timing(&surface->timing);
}

static void print_modes(const struct vt_display_survey *display)
{
    for (uint32_t i = 0; i < display->mode_count; i++) {
        VkDisplayModeParametersKHR mode = display->modes[i].parameters;
        char text[48];
        snprintf(text, sizeof(text), "%ux%u@%.10g", mode.visibleRegion.width, mode.visibleRegion.height,
                 mode.refreshRate / 1000.0);
        if (i % MODES_PER_LINE == 0)
            label("modes", i);
        bool ends_line = (i + 1) % MODES_PER_LINE == 0 || i + 1 == display->mode_count;
        printf(ends_line ? "%s\n" : "%-16s ", text);
    }
}

static void print_display(const struct vt_display_survey *display)
{
    const VkDisplayPropertiesKHR *properties = &display->properties;
    printf("\nDisplay %u: ", display->source.scanout);
    vt_print_escaped(stdout, properties->displayName);
    putchar('\n');
    print_field("stands for", 0, vt_source_words(display->source.source).phrase);
    label("size", 0);
    printf("%ux%u, %u x %u mm\n", properties->physicalResolution.width, properties->physicalResolution.height,
           properties->physicalDimensions.width, properties->physicalDimensions.height);
    print_modes(display);
    printf("\nSurface: plane of display %u\n", display->source.scanout);
    print_surface(&display->surface);
}

void vt_survey_print_text(const struct vt_survey *survey)
{
    print_device(survey);
    for (size_t i = 0; i < VT_COUNT(survey->surfaces); i++) {
        const struct vt_surface_survey *surface = &survey->surfaces[i];
        if (surface->absence) {
            printf("\nSurface: %s (not tried: %s)\n", surface->kind, surface->absence);
        } else {
            printf("\nSurface: %s\n", surface->kind);
            print_surface(surface);
        }
    }
    for (uint32_t i = 0; i < survey->display_count; i++)
        print_display(&survey->displays[i]);
    if (!survey->display_count)
        puts("\nDisplays: none");
}
