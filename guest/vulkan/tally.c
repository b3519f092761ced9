/* The payload behind an opaque descriptor of a fence or a semaphore. */
#include "guest/vulkan/tally.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "protocol/futex.h"

#define MAGIC UINT64_C(0x594c4c4154) /* "TALLY" */
#define SEALS (F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL)
#define LONGEST_SILENCE_MS 3000

/* The same in 32-bit programs. */
struct tally_file {
    uint64_t magic;
    _Atomic uint64_t value;
    _Atomic uint64_t promised;
    _Atomic uint32_t raises;    /* what sleepers wait on */
    _Atomic uint32_t last_beat; /* in milliseconds */
};

/* It may end on the publisher's thread, so it is not the application's to allocate. */
struct vt_tally {
    struct tally_file *file;
    int fd;
    _Atomic uint32_t users;
};

static struct vt_tally *map(int fd)
{
    struct vt_tally *tally = malloc(sizeof(*tally));
    if (!tally)
        return NULL;
    void *file = mmap(NULL, sizeof(struct tally_file), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (file == MAP_FAILED) {
        free(tally);
        return NULL;
    }
    *tally = (struct vt_tally){file, fd, 1};
    return tally;
}

struct vt_tally *vt_tally_create(uint64_t value)
{
    const struct tally_file contents = {MAGIC, value};
    int fd = memfd_create("vitrine-tally", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (fd < 0)
        return NULL;
    bool is_made =
        write(fd, &contents, sizeof(contents)) == sizeof(contents) && !fcntl(fd, F_ADD_SEALS, SEALS);
    struct vt_tally *tally = is_made ? map(fd) : NULL;
    if (!tally)
        close(fd);
    return tally;
}

struct vt_tally *vt_tally_import(int fd)
{
    struct tally_file contents;
    int seals = fcntl(fd, F_GET_SEALS);
    bool is_ours = seals >= 0 && (seals & SEALS) == SEALS &&
                   pread(fd, &contents, sizeof(contents), 0) == sizeof(contents) && contents.magic == MAGIC;
    return is_ours ? map(fd) : NULL;
}

int vt_tally_export(const struct vt_tally *tally)
{
    return fcntl(tally->fd, F_DUPFD_CLOEXEC, 0);
}

struct vt_tally *vt_tally_get(struct vt_tally *tally)
{
    atomic_fetch_add(&tally->users, 1);
    return tally;
}

void vt_tally_put(struct vt_tally *tally)
{
    if (atomic_fetch_sub(&tally->users, 1) != 1)
        return;
    munmap(tally->file, sizeof(*tally->file));
    close(tally->fd);
    free(tally);
}

static void raise_word(_Atomic uint64_t *word, uint64_t value)
{
    uint64_t old = atomic_load(word);
    while (old < value && !atomic_compare_exchange_weak(word, &old, value))
        continue;
}

void vt_tally_raise(struct vt_tally *tally, uint64_t value)
{
    raise_word(&tally->file->value, value);
    atomic_fetch_add(&tally->file->raises, 1);
    vt_futex_wake(&tally->file->raises);
}

void vt_tally_clear(struct vt_tally *tally)
{
    atomic_store(&tally->file->promised, 0);
    atomic_store(&tally->file->value, 0);
}

static uint32_t milliseconds(void)
{
    return (uint32_t)(vt_now() / VT_MS);
}

void vt_tally_beat(struct vt_tally *tally)
{
    atomic_store(&tally->file->last_beat, milliseconds());
}

void vt_tally_promise(struct vt_tally *tally, uint64_t value)
{
    vt_tally_beat(tally);
    raise_word(&tally->file->promised, value);
}

bool vt_tally_is_clear(const struct vt_tally *tally)
{
    return !atomic_load(&tally->file->promised) && !atomic_load(&tally->file->value);
}

uint64_t vt_tally_read(const struct vt_tally *tally)
{
    uint64_t promised = atomic_load(&tally->file->promised);
    uint32_t last_beat = atomic_load(&tally->file->last_beat);
    uint64_t value = atomic_load(&tally->file->value);
    return promised > value && milliseconds() - last_beat > LONGEST_SILENCE_MS ? promised : value;
}

bool vt_tally_wait_past(struct vt_tally *tally, uint64_t value, uint64_t timeout)
{
    uint32_t raises = atomic_load(&tally->file->raises);
    if (timeout && vt_tally_read(tally) <= value)
        vt_futex_wait(&tally->file->raises, raises, timeout);
    return vt_tally_read(tally) > value;
}
