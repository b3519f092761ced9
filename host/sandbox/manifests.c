/* Finds and parses the manifests of the drivers and layers that the Vulkan loader and libglvnd could load. */
#include "host/sandbox/manifests.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "host/common/paths.h"

#define MAX_MANIFEST_SIZE (4 << 20)
#define MAX_MANIFEST_DEPTH 1000 /* the loader's own limit */

/* clang-format off */
static const char *const manifest_variables[] = {
    "VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES", "VK_LAYER_PATH", "VK_ADD_LAYER_PATH",
    "VK_IMPLICIT_LAYER_PATH", "VK_ADD_IMPLICIT_LAYER_PATH", "__EGL_VENDOR_LIBRARY_FILENAMES",
    "__EGL_VENDOR_LIBRARY_DIRS",
};
/* clang-format on */

bool vt_is_folder(const char *path)
{
    struct stat status;
    return !stat(path, &status) && S_ISDIR(status.st_mode);
}

char *vt_read_text(const char *path)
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

const char *vt_manifest_string(const struct json_object *entry, const char *key)
{
    struct json_object *value = json_object_object_get(entry, key);
    return json_object_is_type(value, json_type_string) ? json_object_get_string(value) : NULL;
}

static void report_path(const struct vt_manifest_visitor *visitor, enum vt_access access, const char *path)
{
    if (visitor->path)
        visitor->path(visitor->data, access, path);
}

static void report_entry(const struct vt_manifest_visitor *visitor, const char *path,
                         struct json_object *entry)
{
    if (json_object_is_type(entry, json_type_object))
        visitor->entry(visitor->data, path, entry);
}

static void visit_manifest(void *visitor, const char *path)
{
    char *text = vt_read_text(path);
    if (!text)
        return;
    report_path(visitor, VT_ACCESS_READ, path);
    struct json_object *root = parse(text);
    free(text);
    report_entry(visitor, path, json_object_object_get(root, "ICD"));
    report_entry(visitor, path, json_object_object_get(root, "layer"));
    const struct json_object *layers = json_object_object_get(root, "layers");
    if (json_object_is_type(layers, json_type_array)) {
        for (size_t i = 0; i < json_object_array_length(layers); i++)
            report_entry(visitor, path, json_object_array_get_idx(layers, i));
    }
    json_object_put(root);
}

static void visit_manifests_at(void *visitor, const char *path)
{
    if (!vt_is_folder(path)) {
        visit_manifest(visitor, path);
        return;
    }
    report_path(visitor, VT_ACCESS_LIST, path);
    vt_path_visit(path, "*.json", visit_manifest, visitor);
    vt_path_visit(path, ".*.json", visit_manifest, visitor); /* the loader reads hidden files too */
}

/* The loader looks in the same few folders beneath each base, such as vulkan/icd.d. */
static void visit_bases(struct vt_manifest_visitor *visitor, const char *bases)
{
    char base[PATH_MAX];
    char folder[PATH_MAX];
    while (vt_path_list_next(&bases, base)) {
        if (vt_path_format(folder, "%s/vulkan", base) && vt_is_folder(folder)) {
            report_path(visitor, VT_ACCESS_READ, folder);
            vt_path_visit(folder, "*.d", visit_manifests_at, visitor);
        }
        if (vt_path_format(folder, "%s/glvnd", base))
            vt_path_visit(folder, "egl_vendor.d", visit_manifests_at, visitor);
    }
}

static void visit_home_base(struct vt_manifest_visitor *visitor, const char *variable, const char *in_home)
{
    char fallback[PATH_MAX];
    if (vt_path_format(fallback, "%s/%s", vt_getenv_or("HOME", ""), in_home))
        visit_bases(visitor, vt_getenv_or(variable, fallback));
}

void vt_manifests_visit(struct vt_manifest_visitor *visitor)
{
    visit_home_base(visitor, "XDG_CONFIG_HOME", ".config");
    visit_home_base(visitor, "XDG_DATA_HOME", ".local/share");
    visit_bases(visitor, vt_getenv_or("XDG_CONFIG_DIRS", "/etc/xdg"));
    visit_bases(visitor, getenv("XDG_DATA_DIRS"));
    visit_bases(visitor, "/etc:/usr/local/etc:/usr/local/share:/usr/share");

    char path[PATH_MAX];
    for (size_t i = 0; i < VT_COUNT(manifest_variables); i++) {
        for (const char *list = getenv(manifest_variables[i]); vt_path_list_next(&list, path);)
            visit_manifests_at(visitor, path);
    }
}
