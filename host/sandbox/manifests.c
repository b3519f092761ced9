/* Finds the drivers and layers that the Vulkan loader and libglvnd could load, wherever they are, and grants
 * them. Outside the system's folders it grants manifests and libraries one by one, never what lies beside. */
#include <json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "host/common/paths.h"
#include "host/sandbox/parts.h"

#define MAX_MANIFEST_SIZE (4 << 20)
#define MAX_MANIFEST_DEPTH 1000 /* the loader's own limit */

/* clang-format off */
static const char *const manifest_variables[] = {
    "VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES", "VK_LAYER_PATH", "VK_ADD_LAYER_PATH",
    "VK_IMPLICIT_LAYER_PATH", "VK_ADD_IMPLICIT_LAYER_PATH", "__EGL_VENDOR_LIBRARY_FILENAMES",
    "__EGL_VENDOR_LIBRARY_DIRS",
};
/* clang-format on */

static const char *const library_variables[] = {"LD_LIBRARY_PATH", "LIBGL_DRIVERS_PATH", "GBM_BACKENDS_PATH"};

static bool is_folder(const char *path)
{
    struct stat status;
    return !stat(path, &status) && S_ISDIR(status.st_mode);
}

static void grant_file(void *sandbox, const char *path)
{
    if (!is_folder(path))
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

static char *read_text(const char *path)
{
    struct stat status;
    if (stat(path, &status) || !S_ISREG(status.st_mode) || status.st_size > MAX_MANIFEST_SIZE)
        return NULL;
    FILE *file = fopen(path, "re");
    if (!file)
        return NULL;
    char *text = malloc((size_t)status.st_size + 1);
    if (text)
        text[fread(text, 1, (size_t)status.st_size, file)] = '\0';
    fclose(file);
    return text;
}

/* `entry` describes a driver or a layer. It may be NULL, or of any type. */
static void grant_entry(struct vt_sandbox *sandbox, const char *manifest, const struct json_object *entry)
{
    struct json_object *library = json_object_object_get(entry, "library_path");
    if (json_object_is_type(library, json_type_string))
        grant_library(sandbox, manifest, json_object_get_string(library));
}

/* NULL if it is no JSON. The loader passes over a byte-order mark, and over whatever follows the value. */
static struct json_object *parse(const char *text)
{
    static const char mark[] = "\xef\xbb\xbf";
    if (!strncmp(text, mark, strlen(mark)))
        text += strlen(mark);
    struct json_tokener *tokener = json_tokener_new_ex(MAX_MANIFEST_DEPTH);
    if (!tokener)
        return NULL;
    struct json_object *root = json_tokener_parse_ex(tokener, text, -1);
    json_tokener_free(tokener);
    return root;
}

static void grant_manifest(void *sandbox, const char *path)
{
    char *text = read_text(path);
    if (!text)
        return;
    grant_file(sandbox, path);
    struct json_object *root = parse(text);
    free(text);
    grant_entry(sandbox, path, json_object_object_get(root, "ICD"));
    grant_entry(sandbox, path, json_object_object_get(root, "layer"));
    const struct json_object *layers = json_object_object_get(root, "layers");
    if (json_object_is_type(layers, json_type_array)) {
        for (size_t i = 0; i < json_object_array_length(layers); i++)
            grant_entry(sandbox, path, json_object_array_get_idx(layers, i));
    }
    json_object_put(root);
}

static void grant_manifests_at(void *sandbox, const char *path)
{
    if (!is_folder(path)) {
        grant_manifest(sandbox, path);
        return;
    }
    vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, VT_ACCESS_LIST, path);
    vt_path_visit(path, "*.json", grant_manifest, sandbox);
}

/* The loader looks in the same few folders beneath each base, such as vulkan/icd.d. */
static void grant_search_bases(struct vt_sandbox *sandbox, const char *bases)
{
    char base[PATH_MAX];
    char folder[PATH_MAX];
    while (vt_path_list_next(&bases, base)) {
        if (vt_path_format(folder, "%s/vulkan", base) && is_folder(folder)) {
            vt_sandbox_grant(sandbox, VT_FOR_DRIVERS, VT_ACCESS_READ, folder);
            vt_path_visit(folder, "*.d", grant_manifests_at, sandbox);
        }
        if (vt_path_format(folder, "%s/glvnd", base))
            vt_path_visit(folder, "egl_vendor.d", grant_manifests_at, sandbox);
    }
}

static void grant_home_base(struct vt_sandbox *sandbox, const char *variable, const char *in_home)
{
    char fallback[PATH_MAX];
    if (vt_path_format(fallback, "%s/%s", vt_getenv_or("HOME", ""), in_home))
        grant_search_bases(sandbox, vt_getenv_or(variable, fallback));
}

/* Each line of a file in /etc/ld.so.conf.d that begins with a slash is a folder of libraries. */
static void grant_linker_folders(void *sandbox, const char *path)
{
    char *text = read_text(path);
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
    vt_path_visit(place, "vk_layer_settings.txt", grant_file, sandbox);
}

void vt_sandbox_grant_drivers(struct vt_sandbox *sandbox)
{
    grant_home_base(sandbox, "XDG_CONFIG_HOME", ".config");
    grant_home_base(sandbox, "XDG_DATA_HOME", ".local/share");
    grant_search_bases(sandbox, vt_getenv_or("XDG_CONFIG_DIRS", "/etc/xdg"));
    grant_search_bases(sandbox, getenv("XDG_DATA_DIRS"));
    grant_search_bases(sandbox, "/etc:/usr/local/etc:/usr/local/share:/usr/share");
    grant_layer_settings(sandbox);
    vt_path_visit("/etc/ld.so.conf.d", "*.conf", grant_linker_folders, sandbox);

    char path[PATH_MAX];
    for (size_t i = 0; i < VT_COUNT(manifest_variables); i++) {
        for (const char *list = getenv(manifest_variables[i]); vt_path_list_next(&list, path);)
            grant_manifests_at(sandbox, path);
    }
    for (size_t i = 0; i < VT_COUNT(library_variables); i++) {
        for (const char *list = getenv(library_variables[i]); vt_path_list_next(&list, path);)
            grant_libraries_in(sandbox, path);
    }
}
