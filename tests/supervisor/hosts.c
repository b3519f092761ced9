/* Looking at a running vitrine-host from outside. */
#include "tests/supervisor/hosts.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const char *const *vt_host_argv(const char *const *flags)
{
    return vt_test_join(VT_ARGS(vt_test_host_program()), flags);
}

struct vt_test_process *vt_host_launch(const char *const *flags, const char *const *env)
{
    return vt_test_start(vt_host_argv(flags), vt_test_join(vt_test_host_env(NULL), env));
}

const char *const *vt_host_faulty_env(const char *fault, const char *process)
{
    const char *manifest = vt_test_temp_path("icd.json");
    vt_test_write_file(manifest,
                       vt_test_format("{\"file_format_version\": \"1.0.0\", \"ICD\": {\"api_version\": "
                                      "\"1.3.0\", \"library_path\": \"%s\"}}",
                                      vt_test_build_path("tests/supervisor/libfaulty.so")));
    return vt_test_join(
        vt_test_driver_env(vt_test_format("%s:%s", vt_test_lavapipe(), manifest)),
        VT_ARGS(vt_test_format("VT_FAULT=%s", fault), vt_test_format("VT_FAULT_IN=%s", process)));
}

void vt_host_assert_refusal(struct vt_test_process *host, int status, const char *text)
{
    vt_test_assert_status(host, status);
    assert_string_equal(vt_test_out(host), "");
    const char *log = vt_test_err(host);
    vt_test_assert_contains(log, text);
    if (vt_test_count_text(log, "\n") != 1 || strstr(log, "vitrine-host: ") != log || !strstr(log, "; "))
        VT_TEST_FAIL("not one line with a cause and a next step: %s", log);
}

bool vt_path_exists(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0;
}

size_t vt_count_entries(const char *folder)
{
    DIR *entries = opendir(folder);
    assert_non_null(entries);
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(entries));)
        count += strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
    closedir(entries);
    return count;
}

const char *vt_process_file(pid_t pid, const char *name)
{
    FILE *file = fopen(vt_test_format("/proc/%d/%s", pid, name), "re");
    if (!file)
        return "";
    char *text = NULL;
    size_t size = 0;
    const char *copy = getdelim(&text, &size, '\0', file) > 0 ? vt_test_format("%s", text) : "";
    free(text);
    fclose(file);
    return copy;
}

uint64_t vt_process_status(pid_t pid, const char *key, int base)
{
    const char *label = vt_test_format("\n%s:", key);
    const char *line = strstr(vt_process_file(pid, "status"), label);
    if (!line)
        VT_TEST_FAIL("process %d has no %s", pid, key);
    return strtoull(line + strlen(label), NULL, base);
}

struct vt_tree vt_host_children(const struct vt_test_process *host, const char *name)
{
    struct vt_tree tree = {0};
    pid_t all[VT_MAX_TREE];
    size_t count = vt_test_descendants(host->pid, all, VT_MAX_TREE);
    assert_in_range(count, 0, VT_MAX_TREE);
    for (size_t i = 0; i < count; i++) {
        if (!strncmp(vt_process_file(all[i], "comm"), name, strlen(name)))
            tree.pids[tree.count++] = all[i];
    }
    return tree;
}

pid_t vt_host_await_only(const struct vt_test_process *host, const char *name, pid_t other_than)
{
    struct vt_tree tree;
    VT_TEST_WAIT_UNTIL((tree = vt_host_children(host, name)).count == 1 && tree.pids[0] != other_than);
    return tree.pids[0];
}

bool vt_tree_is_gone(const struct vt_tree *tree)
{
    for (size_t i = 0; i < tree->count; i++) {
        if (vt_test_is_alive(tree->pids[i]))
            return false;
    }
    return true;
}
