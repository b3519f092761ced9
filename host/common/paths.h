/* Building paths, and walking the lists of them that environment variables hold. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#include "protocol/util/util.h"

/* Returns false if the path does not fit. */
bool vt_path_format(char path[PATH_MAX], const char *format, ...) VT_PRINTF(2, 3);

/* Takes the next non-empty entry of a colon-separated list, which may be NULL. */
bool vt_path_list_next(const char **list, char path[PATH_MAX]);

/* Calls `visit` with the path of each entry of `folder` whose name matches the shell `pattern`, in order. */
void vt_path_visit(const char *folder, const char *pattern, void (*visit)(void *data, const char *path),
                   void *data);

/* The variable's value, or `fallback` if it is unset or empty. */
const char *vt_getenv_or(const char *name, const char *fallback);

/* The number in a file of /proc or /sys. */
uint64_t vt_read_kernel_setting(const char *path, uint64_t otherwise);
