/* The payload behind an opaque descriptor of a fence or a binary semaphore. */
#include "guest/vulkan/flag.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "protocol/futex.h"

#define MAGIC 0x47414c46u /* "FLAG" */
#define SEALS (F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL)
#define LONGEST_SILENCE_MS 3000

enum state {
    CLEAR,
    SET,
    PROMISED,
};

/* The same in 32-bit programs. */
struct flag_file {
    uint32_t magic;
    _Atomic uint32_t state;
    _Atomic uint32_t last_beat; /* in milliseconds */
};

/* It may end on the publisher's thread, so it is not the application's to allocate. */
struct vt_flag {
    struct flag_file *file;
    int fd;
    _Atomic uint32_t users;
};

static struct vt_flag *map(int fd)
{
    struct vt_flag *flag = malloc(sizeof(*flag));
    void *file =
        flag ? mmap(NULL, sizeof(struct flag_file), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) : MAP_FAILED;
    if (file == MAP_FAILED) {
        free(flag);
        return NULL;
    }
    *flag = (struct vt_flag){file, fd, 1};
    return flag;
}

struct vt_flag *vt_flag_create(bool is_set)
{
    const struct flag_file contents = {MAGIC, is_set ? SET : CLEAR};
    int fd = memfd_create("vitrine-flag", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (fd < 0)
        return NULL;
    bool is_made =
        write(fd, &contents, sizeof(contents)) == sizeof(contents) && !fcntl(fd, F_ADD_SEALS, SEALS);
    struct vt_flag *flag = is_made ? map(fd) : NULL;
    if (!flag)
        close(fd);
    return flag;
}

struct vt_flag *vt_flag_import(int fd)
{
    struct flag_file contents;
    int seals = fcntl(fd, F_GET_SEALS);
    bool is_ours = seals >= 0 && (seals & SEALS) == SEALS &&
                   pread(fd, &contents, sizeof(contents), 0) == sizeof(contents) && contents.magic == MAGIC;
    return is_ours ? map(fd) : NULL;
}

int vt_flag_export(const struct vt_flag *flag)
{
    return fcntl(flag->fd, F_DUPFD_CLOEXEC, 0);
}

struct vt_flag *vt_flag_get(struct vt_flag *flag)
{
    atomic_fetch_add(&flag->users, 1);
    return flag;
}

void vt_flag_put(struct vt_flag *flag)
{
    if (atomic_fetch_sub(&flag->users, 1) != 1)
        return;
    munmap(flag->file, sizeof(*flag->file));
    close(flag->fd);
    free(flag);
}

void vt_flag_set(struct vt_flag *flag)
{
    atomic_store(&flag->file->state, SET);
    vt_futex_wake(&flag->file->state);
}

void vt_flag_clear(struct vt_flag *flag)
{
    atomic_store(&flag->file->state, CLEAR);
}

static uint32_t milliseconds(void)
{
    return (uint32_t)(vt_now() / VT_MS);
}

void vt_flag_beat(struct vt_flag *flag)
{
    atomic_store(&flag->file->last_beat, milliseconds());
}

void vt_flag_promise(struct vt_flag *flag)
{
    vt_flag_beat(flag);
    atomic_store(&flag->file->state, PROMISED);
}

bool vt_flag_is_clear(const struct vt_flag *flag)
{
    return atomic_load(&flag->file->state) == CLEAR;
}

static bool is_set(const struct flag_file *file)
{
    uint32_t state = atomic_load(&file->state);
    uint32_t last_beat = atomic_load(&file->last_beat);
    return state == PROMISED ? milliseconds() - last_beat > LONGEST_SILENCE_MS : state != CLEAR;
}

bool vt_flag_wait(struct vt_flag *flag, uint64_t timeout)
{
    uint32_t state = atomic_load(&flag->file->state);
    if (timeout && !is_set(flag->file))
        vt_futex_wait(&flag->file->state, state, timeout);
    return is_set(flag->file);
}
