/* Grants the drivers and layers that manifests lead to, wherever they are. Outside the system's folders it
 * grants manifests and libraries one by one, never what lies beside. */
#include <stdlib.h>
#include <string.h>

#include "host/common/paths.h"
#include "host/sandbox/manifests.h"
#include "host/sandbox/parts.h"

static const char *const library_variables[] = {"LD_LIBRARY_PATH", "LIBGL_DRIVERS_PATH", "GBM_BACKENDS_PATH"};

static void grant_file(void *sandbox, const char *path)
{
    if (!vt_is_folder(path))
        vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, VT_ACCESS_READ, path);
}

/* Whether grants.c has granted all of it already. This saves each child thousands of rules. */
static bool is_system_folder(const char *folder)
{
    char real[PATH_MAX];
    return realpath(folder, real) && (!strncmp(real, "/usr/lib", 8) || !strncmp(real, "/lib", 4));
}

static void grant_libraries_in(struct vt_sandbox *sandbox, const char *folder)
{
    if (is_system_folder(folder))
        return;
    vt_path_visit(folder, "*.so", grant_file, sandbox);
    vt_path_visit(folder, "*.so.[0-9]*", grant_file, sandbox);
}

/* A bare name is the dynamic linker's to find. A driver outside the system often needs its neighbours. */
static void grant_library(struct vt_sandbox *sandbox, const char *manifest, const char *library)
{
    char path[PATH_MAX];
    const char *slash = strrchr(manifest, '/');
    int base_length = slash && library[0] != '/' ? (int)(slash - manifest) + 1 : 0;
    if (!strchr(library, '/') || !vt_path_format(path, "%.*s%s", base_length, manifest, library))
        return;
    grant_file(sandbox, path);
    *strrchr(path, '/') = '\0';
    grant_libraries_in(sandbox, path);
}

static void grant_entry(void *sandbox, const char *manifest, struct json_object *entry)
{
    const char *library = vt_manifest_string(entry, "library_path");
    if (library)
        grant_library(sandbox, manifest, library);
}

static void grant_path(void *sandbox, enum vt_access access, const char *path)
{
    vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, access, path);
}

/* Each line of a file in /etc/ld.so.conf.d that begins with a slash is a folder of libraries. */
static void grant_linker_folders(void *sandbox, const char *path)
{
    char *text = vt_read_text(path);
    for (char *rest = text; rest;) {
        char *line = strsep(&rest, "\n");
        line[strcspn(line, " \t#")] = '\0';
        if (line[0] == '/' && !is_system_folder(line))
            vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, VT_ACCESS_READ, line);
    }
    free(text);
}

static void grant_layer_settings(struct vt_sandbox *sandbox)
{
    const char *place = vt_getenv_or("VK_LAYER_SETTINGS_PATH", ".");
    grant_file(sandbox, place);
    /* By its name, since libvirt's AppArmor profile does not let the current folder be listed. */
    char path[PATH_MAX];
    if (vt_path_format(path, "%s/vk_layer_settings.txt", place))
        grant_file(sandbox, path);
}

void vt_sandbox_grant_drivers(struct vt_sandbox *sandbox)
{
    vt_manifests_visit(
        &(struct vt_manifest_visitor){.path = grant_path, .entry = grant_entry, .data = sandbox});
    grant_layer_settings(sandbox);
    vt_path_visit("/etc/ld.so.conf.d", "*.conf", grant_linker_folders, sandbox);

    char path[PATH_MAX];
    for (size_t i = 0; i < VT_COUNT(library_variables); i++) {
        for (const char *list = getenv(library_variables[i]); vt_path_list_next(&list, path);)
            grant_libraries_in(sandbox, path);
    }
}
