/* Building paths, and walking the lists of them that environment variables hold. */
#include "host/common/paths.h"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool vt_path_format(char path[PATH_MAX], const char *format, ...)
{
    va_list args;
    va_start(args, format);
    int length = vsnprintf(path, PATH_MAX, format, args);
    va_end(args);
    return length >= 0 && length < PATH_MAX;
}

bool vt_path_list_next(const char **list, char path[PATH_MAX])
{
    while (*list && **list) {
        const char *entry = *list;
        size_t length = strcspn(entry, ":");
        *list += length + (entry[length] == ':');
        if (length && vt_path_format(path, "%.*s", (int)length, entry))
            return true;
    }
    return false;
}

void vt_path_visit(const char *folder, const char *pattern, void (*visit)(void *data, const char *path),
                   void *data)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, alphasort);
    if (count < 0)
        return;
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        const char *name = entries[i]->d_name;
        if (!fnmatch(pattern, name, FNM_PERIOD) && vt_path_format(path, "%s/%s", folder, name))
            visit(data, path);
        free(entries[i]);
    }
    free((void *)entries);
}

const char *vt_getenv_or(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value && *value ? value : fallback;
}

uint64_t vt_read_kernel_setting(const char *path, uint64_t otherwise)
{
    char text[32] = "";
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return otherwise;
    ssize_t length = read(fd, text, sizeof(text) - 1);
    close(fd);
    return length > 0 ? strtoull(text, NULL, 0) : otherwise;
}
