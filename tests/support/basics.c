/* The strings, files, polling and /proc readers of process.h. */
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/cleanup.h"
#include "tests/support/process.h"

#define MAX_PROCESSES 4096

void vt_test_fail(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflush(stdout);
    fprintf(stderr, "ERROR: %s\n", vt_test_vformat(format, arguments));
    va_end(arguments);
    _fail(file, line);
    abort();
}

struct vt_test_poll vt_test_poll_begin(double seconds)
{
    return (struct vt_test_poll){.deadline = vt_deadline((uint64_t)(seconds * 1e9)), .pause = VT_MS};
}

bool vt_test_poll_sleep(struct vt_test_poll *poll)
{
    if (vt_now() >= poll->deadline)
        return false;
    usleep(poll->pause / 1000);
    poll->pause = VT_MIN(poll->pause * 5 / 4, 50 * VT_MS);
    return true;
}

void *vt_test_alloc(size_t size)
{
    /* The chain keeps every block reachable, so that the leak checker reports the product's leaks alone. */
    static struct block {
        struct block *next;
        max_align_t data[];
    } *volatile blocks;

    struct block *block = calloc(1, sizeof(*block) + size);
    if (!block)
        abort();
    block->next = blocks;
    blocks = block;
    return block->data;
}

const char *vt_test_vformat(const char *format, va_list arguments)
{
    char *text;
    int length = vasprintf(&text, format, arguments);
    if (length < 0)
        abort();
    const char *kept = memcpy(vt_test_alloc((size_t)length + 1), text, length);
    free(text);
    return kept;
}

const char *vt_test_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *text = vt_test_vformat(format, arguments);
    va_end(arguments);
    return text;
}

static size_t list_length(const char *const *list)
{
    size_t length = 0;
    while (list && list[length])
        length++;
    return length;
}

const char *const *vt_test_join(const char *const *first, const char *const *second)
{
    size_t split = list_length(first);
    size_t length = split + list_length(second);
    const char **joined = vt_test_alloc((length + 1) * sizeof(*joined));
    for (size_t i = 0; i < length; i++)
        joined[i] = i < split ? first[i] : second[i - split];
    return joined;
}

size_t vt_test_count_text(const char *text, const char *part)
{
    size_t count = 0;
    for (const char *at = strstr(text, part); at; at = strstr(at + strlen(part), part))
        count++;
    return count;
}

void vt_test_assert_contains(const char *text, const char *part)
{
    if (!strstr(text, part))
        VT_TEST_FAIL("\"%s\" is not in:\n%s", part, text);
}

static const char *path_in(const char *folder, const char *relative)
{
    const char *moved = getenv("VT_TEST_ROOT");
    return vt_test_format("%s/%s", moved ? moved : folder, relative);
}

const char *vt_test_build_path(const char *relative)
{
    return path_in(VT_BUILD_DIR, relative);
}

const char *vt_test_source_path(const char *relative)
{
    return path_in(VT_SOURCE_DIR, relative);
}

const char *vt_test_temp_path(const char *name)
{
    static unsigned serial;
    return vt_test_format("%s/%d-%u-%s", vt_test_cleanup_folder(), getpid(), serial++, name);
}

const char *vt_test_temp_dir(void)
{
    const char *path = vt_test_temp_path("dir");
    assert_int_equal(mkdir(path, 0700), 0);
    return path;
}

const char *vt_test_read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "re");
    if (!file)
        VT_TEST_FAIL("cannot read %s: %s", path, strerror(errno));

    /* Files in /proc have no size to ask for. */
    char *data;
    size_t length;
    FILE *copy = open_memstream(&data, &length);
    char chunk[16384];
    for (size_t got; (got = fread(chunk, 1, sizeof(chunk), file));)
        fwrite(chunk, 1, got, copy);
    fclose(file);
    fclose(copy);

    const char *kept = memcpy(vt_test_alloc(length + 1), data, length);
    free(data);
    if (size)
        *size = length;
    return kept;
}

void vt_test_write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "we");
    if (!file || fputs(text, file) < 0 || fclose(file) != 0)
        VT_TEST_FAIL("cannot write %s: %s", path, strerror(errno));
}

size_t vt_test_count_fds(pid_t pid)
{
    DIR *folder = opendir(vt_test_format("/proc/%d/fd", pid));
    if (!folder)
        VT_TEST_FAIL("cannot list the descriptors of process %d: %s", pid, strerror(errno));
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    closedir(folder);
    return count - (pid == getpid());
}

size_t vt_test_count_mappings(pid_t pid)
{
    return vt_test_count_text(vt_test_read_file(vt_test_format("/proc/%d/maps", pid), NULL), "\n");
}

struct process_info {
    pid_t pid;
    pid_t parent;
    char name[16];
};

/* False for a process that has ended. */
static bool read_process(pid_t pid, struct process_info *info)
{
    char line[256];
    snprintf(line, sizeof(line), "/proc/%d/stat", pid);
    FILE *file = fopen(line, "re");
    if (!file)
        return false;
    bool got = fgets(line, sizeof(line), file);
    fclose(file);

    /* The line reads "PID (NAME) STATE PARENT ...", and NAME can hold any character. */
    const char *name = got ? strchr(line, '(') : NULL;
    const char *end = name ? strrchr(name, ')') : NULL;
    if (!end || end[2] == 'Z' || end[2] == 'X')
        return false;
    info->pid = pid;
    info->parent = (pid_t)strtol(end + 3, NULL, 10);
    snprintf(info->name, sizeof(info->name), "%.*s", (int)(end - name - 1), name + 1);
    return true;
}

bool vt_test_is_alive(pid_t pid)
{
    struct process_info info;
    return read_process(pid, &info);
}

size_t vt_test_descendants(pid_t pid, pid_t *pids, size_t capacity)
{
    static struct process_info all[MAX_PROCESSES];
    size_t total = 0;
    DIR *folder = opendir("/proc");
    if (!folder)
        VT_TEST_FAIL("cannot list /proc: %s", strerror(errno));
    for (const struct dirent *entry; total < MAX_PROCESSES && (entry = readdir(folder));)
        total += read_process((pid_t)strtol(entry->d_name, NULL, 10), &all[total]);
    closedir(folder);

    pid_t family[MAX_PROCESSES + 1] = {pid};
    size_t count = 0;
    for (size_t next = 0; next <= count; next++) {
        for (size_t i = 0; i < total && count < MAX_PROCESSES; i++) {
            if (all[i].parent == family[next])
                family[++count] = all[i].pid;
        }
    }
    for (size_t i = 0; i < VT_MIN(count, capacity); i++)
        pids[i] = family[i + 1];
    return count;
}

pid_t vt_test_find_descendant(pid_t pid, const char *name)
{
    pid_t pids[MAX_PROCESSES];
    size_t count = vt_test_descendants(pid, pids, MAX_PROCESSES);
    for (size_t i = 0; i < count; i++) {
        struct process_info info;
        if (read_process(pids[i], &info) && strncmp(info.name, name, strlen(name)) == 0)
            return pids[i];
    }
    return 0;
}
