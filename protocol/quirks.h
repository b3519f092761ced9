/* What Vitrine does only for some engines or drivers. quirks.c has the table, with the reasons. */
#pragma once

#include "protocol/util/error.h"

enum vt_quirk {
    VT_QUIRK_NO_DESCRIPTOR_BUFFERS = 1 << 0,
    VT_QUIRK_HOST_POINTERS = 1 << 1,
    VT_QUIRK_IMPLICIT_MODIFIER = 1 << 2,
    VT_QUIRK_UNBOUNDED_POOLS = 1 << 3,
    VT_QUIRK_ADDRESS_DESCRIPTORS = 1 << 4,
    VT_QUIRK_BLIT_RGB10 = 1 << 5,
    VT_QUIRK_SWAP_ON_CPU = 1 << 6,
    VT_QUIRK_DRAW_IN_PLACE = 1 << 7,
    VT_QUIRK_SUBMIT_BEFORE_QUERIES = 1 << 8,
    VT_QUIRK_NO_DESCRIPTOR_HEAPS = 1 << 9,
};

/* Those for this device and application, which may be NULL, as VITRINE_QUIRKS amends them. It fails if that
 * variable has an unknown name, and `*quirks` then heeds the rest of it. */
bool vt_quirks_choose(const VkPhysicalDeviceProperties *device, const VkApplicationInfo *application,
                      uint32_t *quirks, struct vt_error *error);
/* As VITRINE_QUIRKS spells it. */
const char *vt_quirk_name(enum vt_quirk quirk);

/* With optimal tiling. */
VkFormatFeatureFlags vt_format_real_features(uint32_t quirks, VkFormat format,
                                             const VkFormatProperties *properties);
