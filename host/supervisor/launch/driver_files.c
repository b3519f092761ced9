/* Keeps drivers working whatever the state of the temporary folder. */
#include "host/supervisor/launch/driver_files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"

/* A total size, and 65,536 SHA-1 keys. */
#define MESA_INDEX_SIZE (8 + 65536 * 20)
/* Nothing is ever made there. */
#define MEMORY_FOLDER "/proc/self"
#define MEMORY_PREFIX MEMORY_FOLDER "/mesa-shared-"

static const char *const cache_variables[] = {"XDG_CACHE_HOME", "MESA_SHADER_CACHE_DIR",
                                              "__GL_SHADER_DISK_CACHE_PATH", "AMD_VK_PIPELINE_CACHE_PATH"};

int vt_make_temporary_file(char *name, int flags) __asm__("mkostemp64")
    __attribute__((visibility("default")));

/* Takes the place of the C library's. A Mesa that was built without memfd_create, as conda-forge's is, makes
 * a file in XDG_RUNTIME_DIR instead, and lavapipe keeps all its device memory there. A real folder would put
 * that on a disk, crash the worker when it is full, and let other workers open the file. */
int vt_make_temporary_file(char *name, int flags)
{
    if (!strncmp(name, MEMORY_PREFIX, strlen(MEMORY_PREFIX)))
        return memfd_create("mesa-shared", flags & O_CLOEXEC ? MFD_CLOEXEC : 0);
    return mkostemps(name, 0, flags);
}

/* Mesa 22 maps its cache's index as a sparse file, and dies of SIGBUS when a page of that finds no room.
 * Returns 0 or an errno. */
static int reserve_mesa_index(const char *cache)
{
    char folder[PATH_MAX];
    char path[PATH_MAX];
    if (!vt_path_format(folder, "%s/mesa_shader_cache", cache) || !vt_path_format(path, "%s/index", folder))
        return ENAMETOOLONG;
    if (mkdir(folder, S_IRWXU) && errno != EEXIST)
        return errno;
    int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (fd < 0)
        return errno;
    int result = posix_fallocate(fd, 0, MESA_INDEX_SIZE);
    close(fd);
    return result;
}

static bool can_use_cache(const char *cache)
{
    if (!cache[0])
        return false;
    int result = reserve_mesa_index(cache);
    if (result)
        vt_log("goes on without a shader cache, since %s takes none (%s); make room, or give --shader-cache "
               "another folder",
               cache, strerror(result));
    return !result;
}

void vt_driver_files_prepare(const char *cache)
{
    setenv("XDG_RUNTIME_DIR", MEMORY_FOLDER, 1);
    if (!can_use_cache(cache)) {
        setenv("MESA_SHADER_CACHE_DISABLE", "true", 1);
        setenv("__GL_SHADER_DISK_CACHE", "0", 1);
        return;
    }
    for (size_t i = 0; i < VT_COUNT(cache_variables); i++)
        setenv(cache_variables[i], cache, 1);
}
