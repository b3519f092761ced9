/* The private temporary folder. Its owner holds a lock on it, by which later hosts tell an abandoned one. */
#include "host/supervisor/system/scratch.h"

#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/common/paths.h"

/* Made once the lock is held. Without it, a folder is either still being set up or none of ours. */
#define MARKER "remove-when-unlocked"
/* So that a socket's path in the folder still fits an address. */
#define MAX_BASE_LENGTH 72
#define OPEN_FOLDERS 16

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *position)
{
    remove(path);
    return 0;
}

static void remove_tree(const char *path)
{
    nftw(path, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static int open_folder(const char *path)
{
    return open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static void remove_if_abandoned(void *unused, const char *path)
{
    struct stat status;
    int fd = open_folder(path);
    if (fd < 0)
        return;
    if (!fstat(fd, &status) && status.st_uid == geteuid() && !(status.st_mode & (S_IRWXG | S_IRWXO)) &&
        !faccessat(fd, MARKER, F_OK, 0) && !flock(fd, LOCK_EX | LOCK_NB))
        remove_tree(path);
    close(fd);
}

static bool create_in(struct vt_scratch *scratch, const char *base)
{
    vt_path_format(scratch->path, "%s/vitrine-host.XXXXXX", base);
    if (!mkdtemp(scratch->path)) {
        scratch->path[0] = '\0';
        return false;
    }
    scratch->lock = open_folder(scratch->path);
    if (scratch->lock >= 0 && !flock(scratch->lock, LOCK_EX))
        mkdirat(scratch->lock, MARKER, S_IRWXU);
    vt_path_visit(base, "vitrine-host.??????", remove_if_abandoned, NULL);
    return true;
}

bool vt_scratch_init(struct vt_scratch *scratch)
{
    char real[PATH_MAX];
    const char *base = vt_getenv_or("TMPDIR", "");
    if (base[0] != '/' && realpath(base, real))
        base = real;
    return (base[0] == '/' && strlen(base) <= MAX_BASE_LENGTH && create_in(scratch, base)) ||
           create_in(scratch, "/tmp");
}

void vt_scratch_fini(struct vt_scratch *scratch)
{
    if (!scratch->path[0])
        return;
    remove_tree(scratch->path);
    if (scratch->lock >= 0)
        close(scratch->lock);
    scratch->path[0] = '\0';
}
