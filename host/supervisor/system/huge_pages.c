/* Reads the kernel's settings for huge pages. */
#include "host/supervisor/system/huge_pages.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "host/common/paths.h"
#include "host/supervisor/system/hardware.h"

#define SHMEM_SETTING "/sys/kernel/mm/transparent_hugepage/shmem_enabled"

static bool has_udmabuf(void)
{
    return vt_hardware_try_node("/dev/udmabuf") == 0;
}

bool vt_huge_pages_check_transparent(struct vt_error *error)
{
    const char *other_way = has_udmabuf() ? ", or reserve some and give its memory backend hugetlb=on" : "";
    FILE *file = fopen(SHMEM_SETTING, "re");
    if (!file)
        return vt_fail(error, ENOENT,
                       "guest RAM gets none, which can slow a VM; boot a kernel with transparent ones%s",
                       other_way);
    /* The file lists every mode, with the chosen one in brackets. */
    char modes[128] = "";
    (void)!fgets(modes, sizeof(modes), file);
    fclose(file);
    if (strstr(modes, "[never]") || strstr(modes, "[deny]"))
        return vt_fail(error, ENOTSUP,
                       "guest RAM gets none, which can slow a VM; write advise to " SHMEM_SETTING "%s",
                       other_way);
    return true;
}

static void note_pool(void *has_reserved, const char *folder)
{
    char path[PATH_MAX];
    if (vt_path_format(path, "%s/nr_hugepages", folder) && vt_read_kernel_setting(path, 0))
        *(bool *)has_reserved = true;
}

bool vt_huge_pages_check_reserved(struct vt_error *error)
{
    bool has_reserved = false;
    vt_path_visit("/sys/kernel/mm/hugepages", "hugepages-*", note_pool, &has_reserved);
    if (!has_reserved || has_udmabuf())
        return true;
    return vt_fail(
        error, ENOTSUP,
        "some are reserved, but a guest whose RAM is on hugetlbfs has Vulkan only through /dev/udmabuf; "
        "give this user that device, or leave hugetlb=on out");
}
