/* Keeps the implicit layers that are meant for applications out of the supervisor's children. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The names of the variables that turn those layers off. */
struct vt_layer_switches {
    char **variables;
    size_t count;
};

/* Reads the manifests. `named` is the list of --layers, or NULL. Fails only for lack of memory, and then
 * still needs vt_layer_switches_fini. */
bool vt_layer_switches_init(struct vt_layer_switches *switches, const char *named);
void vt_layer_switches_fini(struct vt_layer_switches *switches);

/* Sets them in this process's environment. */
void vt_layer_switches_apply(const struct vt_layer_switches *switches);
