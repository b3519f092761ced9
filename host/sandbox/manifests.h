/* Walks the manifests of drivers and layers, in every place to which the environment leads a loader. */
#pragma once

#include <json.h>

#include "host/sandbox/sandbox.h"

struct vt_manifest_visitor {
    /* A folder or a manifest, and the access that a loader needs to it. May be NULL. */
    void (*path)(void *data, enum vt_access access, const char *path);
    /* The description of one driver or layer. It lasts for the call, unless the visitor takes a reference. */
    void (*entry)(void *data, const char *manifest, struct json_object *entry);
    void *data;
};

/* A manifest that two ways lead to is visited twice. What cannot be read or parsed is passed over. */
void vt_manifests_visit(struct vt_manifest_visitor *visitor);

/* A member of `entry`, or NULL unless it is a string. */
const char *vt_manifest_string(const struct json_object *entry, const char *key);

bool vt_is_folder(const char *path);
/* The text of a plain file of a manifest's size at most, for the caller to free, or NULL. */
char *vt_read_text(const char *path);
