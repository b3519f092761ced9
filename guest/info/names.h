/* The words for the values in a report. */
#pragma once

#include <vitrine/origin.h>

/* Vulkan's names without their prefix and suffix, or the number for a value from a newer driver. Such a
 * number lasts until the next call. */
const char *vt_format_name(VkFormat format);
const char *vt_color_space_name(VkColorSpaceKHR space);
const char *vt_present_mode_name(VkPresentModeKHR mode);
const char *vt_result_name(VkResult result);

struct vt_words {
    const char *key; /* for JSON */
    const char *phrase;
};

struct vt_words vt_source_words(enum vt_source source);
struct vt_words vt_drop_words(enum vt_drop_reason reason);

/* By the position of a bit. Each ends with a NULL key. */
extern const struct vt_words vt_carries_words[];
extern const struct vt_words vt_scaling_words[];
extern const struct vt_words vt_timing_words[];
extern const struct vt_words vt_stage_words[];
extern const struct vt_words vt_domain_words[];
