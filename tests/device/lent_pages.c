/* The pages of a VM's RAM that its workers map, as the test's own process sees them. */
#include "tests/device/lent_pages.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "protocol/abi/context.h"

/* QEMU's name for it. */
#define RAM_FILE "/memfd:memory-backend-memfd"

static int open_ram(const glob_t *files, ino_t inode)
{
    for (size_t i = 0; i < files->gl_pathc; i++) {
        struct stat file;
        if (stat(files->gl_pathv[i], &file) == 0 && S_ISREG(file.st_mode) && file.st_ino == inode)
            return open(files->gl_pathv[i], O_RDWR | O_CLOEXEC);
    }
    VT_TEST_FAIL("QEMU has no descriptor for its RAM");
}

/* A line of /proc/PID/maps: start-end, permissions, offset, device, inode and name. */
static void add_run(struct vt_lent_pages *pages, const glob_t *files, pid_t worker, char *line)
{
    uint64_t start = strtoull(line, &line, 16);
    size_t size = strtoull(line + 1, &line, 16) - start;
    off_t offset = (off_t)strtoull(line + strlen(" rw-s"), &line, 16);
    int ram = open_ram(files, strtoull(strchr(line + 1, ' '), NULL, 10));
    void *words = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, ram, offset);
    assert_true(words != MAP_FAILED && pages->count < VT_COUNT(pages->runs));
    close(ram);
    pages->runs[pages->count++] = (struct vt_lent_run){worker, words, size};
}

/* NULL unless the run is a context page whose robust futex a thread of its worker holds. */
static const volatile uint32_t *life_of(const struct vt_lent_run *run)
{
    const volatile uint32_t *life = run->words + offsetof(struct vt_context_page, life) / sizeof(*life);
    if (*run->words != VT_CONTEXT_READY)
        return NULL;
    return access(vt_test_format("/proc/%d/task/%u", run->worker, *life), F_OK) ? NULL : life;
}

/* The runs from `first` on are one worker's. */
static void note_holder(struct vt_lent_pages *pages, size_t first)
{
    const volatile uint32_t *life = NULL;
    for (size_t i = first; i < pages->count && !life; i++)
        life = life_of(&pages->runs[i]);
    for (size_t i = first; i < pages->count && life; i++)
        pages->runs[i].holder = (pid_t)*life;
}

struct vt_lent_pages *vt_lent_pages_find(const struct vt_test_vm *vm)
{
    struct vt_lent_pages *pages = vt_test_alloc(sizeof(*pages));
    glob_t files;
    assert_int_equal(glob(vt_test_format("/proc/%d/fd/*", vm->qemu_pid), 0, NULL, &files), 0);
    pid_t children[64];
    size_t count = vt_test_descendants(vm->host_pid, children, VT_COUNT(children));
    assert_true(count <= VT_COUNT(children));
    for (size_t i = 0; i < count; i++) {
        /* An earlier case's worker may be ending. */
        FILE *name = fopen(vt_test_format("/proc/%d/comm", children[i]), "re");
        FILE *maps = fopen(vt_test_format("/proc/%d/maps", children[i]), "re");
        char line[512];
        bool is_worker = name && maps && fgets(line, sizeof(line), name) && strstr(line, "vitrine-worker");
        const size_t first = pages->count;
        while (is_worker && fgets(line, sizeof(line), maps)) {
            if (strstr(line, RAM_FILE))
                add_run(pages, &files, children[i], line);
        }
        note_holder(pages, first);
        if (name)
            fclose(name);
        if (maps)
            fclose(maps);
    }
    globfree(&files);
    assert_true(pages->count > 0);
    return pages;
}

void vt_lent_pages_fill(const struct vt_lent_pages *pages)
{
    for (const struct vt_lent_run *run = pages->runs; run < pages->runs + pages->count; run++) {
        for (size_t i = 0; i < run->size / sizeof(*run->words); i++)
            run->words[i] = (uint32_t)run->holder;
    }
}

size_t vt_lent_pages_count_changes(const struct vt_lent_pages *pages)
{
    size_t changes = 0;
    for (const struct vt_lent_run *run = pages->runs; run < pages->runs + pages->count; run++) {
        for (size_t i = 0; i < run->size / sizeof(*run->words); i++)
            changes += run->words[i] != (uint32_t)run->holder;
    }
    return changes;
}

const volatile uint32_t *vt_lent_pages_find_life(const struct vt_lent_pages *pages, pid_t *worker)
{
    for (const struct vt_lent_run *run = pages->runs; run < pages->runs + pages->count; run++) {
        const volatile uint32_t *life = life_of(run);
        *worker = run->worker;
        if (life)
            return life;
    }
    VT_TEST_FAIL("no page has a living worker's robust futex");
}
