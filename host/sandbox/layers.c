/* Turns implicit layers off through the disable_environment that the loader demands of each one's manifest.
 *
 * That only stops the loader from adding a layer by itself. It still loads one that vkCreateInstance names,
 * and then at that place in the order, so the layers of --layers are turned off like the rest.
 * VK_LOADER_LAYERS_DISABLE would drop those too, and loader 1.3.239 knows no exception to it but
 * VK_LOADER_LAYERS_ENABLE, which forces a layer on and to the front. */
#include "host/sandbox/layers.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "host/sandbox/manifests.h"

struct survey {
    struct json_object *layers; /* an array of the manifests' entries */
    bool incomplete;
};

static void note_layer(void *data, const char *manifest, struct json_object *entry)
{
    struct survey *survey = data;
    if (!vt_manifest_string(entry, "name"))
        return;
    if (json_object_array_add(survey->layers, entry))
        survey->incomplete = true;
    else
        json_object_get(entry);
}

static bool chooses_the_gpu(const char *name)
{
    /* Unless it is told which GPU to put first, Mesa's layer asks the desktop, and complains of finding none.
     */
    if (!strcmp(name, "VK_LAYER_MESA_device_select"))
        return getenv("MESA_VK_DEVICE_SELECT") || getenv("DRI_PRIME");
    return !strcmp(name, "VK_LAYER_NV_optimus") || !fnmatch("VK_LAYER_AMD_switchable_graphics*", name, 0);
}

static bool is_named(const char *named, const char *name)
{
    while (named && *named) {
        size_t length = strcspn(named, ",:");
        if (length == strlen(name) && !strncmp(named, name, length))
            return true;
        named += length + (named[length] != '\0');
    }
    return false;
}

static bool has_component(const struct json_object *layer, const char *name)
{
    const struct json_object *components = json_object_object_get(layer, "component_layers");
    if (!json_object_is_type(components, json_type_array))
        return false;
    for (size_t i = 0; i < json_object_array_length(components); i++) {
        const char *component = json_object_get_string(json_object_array_get_idx(components, i));
        if (component && !strcmp(component, name))
            return true;
    }
    return false;
}

/* The loader leaves a meta-layer's implicit component out if it is turned off. */
static bool is_part_of_named(const struct json_object *layers, const char *named, const char *name)
{
    for (size_t i = 0; i < json_object_array_length(layers); i++) {
        const struct json_object *layer = json_object_array_get_idx(layers, i);
        if (is_named(named, vt_manifest_string(layer, "name")) && has_component(layer, name))
            return true;
    }
    return false;
}

/* The loader heeds the first member alone, whatever its value. */
static const char *find_switch(const struct json_object *layer)
{
    struct json_object *members = json_object_object_get(layer, "disable_environment");
    if (!json_object_is_type(members, json_type_object) || !json_object_object_length(members))
        return NULL;
    const struct json_object_iterator first = json_object_iter_begin(members);
    return json_object_iter_peek_name(&first);
}

static bool collect(struct vt_layer_switches *switches, const struct json_object *layers, const char *named)
{
    size_t count = json_object_array_length(layers);
    switches->variables = (char **)calloc(count + 1, sizeof(*switches->variables));
    if (!switches->variables)
        return false;
    for (size_t i = 0; i < count; i++) {
        const struct json_object *layer = json_object_array_get_idx(layers, i);
        const char *name = vt_manifest_string(layer, "name");
        const char *variable = find_switch(layer);
        if (!variable || chooses_the_gpu(name) || is_part_of_named(layers, named, name))
            continue;
        char *copy = strdup(variable);
        if (!copy)
            return false;
        switches->variables[switches->count++] = copy;
    }
    return true;
}

bool vt_layer_switches_init(struct vt_layer_switches *switches, const char *named)
{
    *switches = (struct vt_layer_switches){0};
    struct survey survey = {.layers = json_object_new_array()};
    if (!survey.layers)
        return false;
    vt_manifests_visit(&(struct vt_manifest_visitor){.entry = note_layer, .data = &survey});
    bool complete = !survey.incomplete && collect(switches, survey.layers, named);
    json_object_put(survey.layers);
    return complete;
}

void vt_layer_switches_fini(struct vt_layer_switches *switches)
{
    for (size_t i = 0; i < switches->count; i++)
        free(switches->variables[i]);
    free((void *)switches->variables);
    *switches = (struct vt_layer_switches){0};
}

void vt_layer_switches_apply(const struct vt_layer_switches *switches)
{
    for (size_t i = 0; i < switches->count; i++)
        setenv(switches->variables[i], "1", 0);
}
