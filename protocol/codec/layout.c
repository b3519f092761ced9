/* Look-ups in the generated tables. */
#include <stdlib.h>

#include "protocol/codec/commands.h"

static int compare_extension(const void *name, const void *extension)
{
    return strcmp(name, ((const struct vt_extension *)extension)->name);
}

int vt_extension_index(const char *name)
{
    const struct vt_extension *found =
        bsearch(name, vt_extensions, VT_EXTENSION_COUNT, sizeof(*found), compare_extension);
    return found ? (int)(found - vt_extensions) : -1;
}

uint32_t vt_extensions_narrow(VkExtensionProperties *list, uint32_t count)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        int index = vt_extension_index(list[i].extensionName);
        if (index < 0)
            continue;
        list[kept] = list[i];
        list[kept].specVersion = VT_MIN(list[kept].specVersion, vt_extensions[index].version);
        kept++;
    }
    return kept;
}

const struct vt_layout *vt_layout_find_extension(const struct vt_layout *base, uint32_t stype)
{
    for (const struct vt_layout *const *other = base->extensions; other && *other; other++) {
        if ((uint32_t)(*other)->stype == stype)
            return *other;
    }
    return NULL;
}
