/* The frame counters of VITRINE_DEBUG=stats. */
#include "tests/present/support/stats.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static unsigned read_counter(const char *log, const char *name)
{
    vt_test_assert_contains(log, name);
    return (unsigned)strtoul(strstr(log, name) + strlen(name), NULL, 10);
}

struct vt_frame_counts vt_frame_counts_parse(const char *log)
{
    return (struct vt_frame_counts){read_counter(log, " frames="), read_counter(log, " frames_copied=")};
}

void vt_stage_init_counting(struct vt_stage *stage)
{
    setenv("VITRINE_DEBUG", "stats", 1);
    vt_stage_init(stage, NULL, NULL, NULL);
}

struct vt_frame_counts vt_stage_fini_counting(struct vt_stage *stage)
{
    const char *path = vt_test_temp_path("stats");
    int log = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    int saved = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    assert_true(log >= 0 && saved >= 0);
    dup2(log, STDERR_FILENO);
    vt_stage_fini(stage);
    dup2(saved, STDERR_FILENO);
    close(saved);
    close(log);
    return vt_frame_counts_parse(vt_test_read_file(path, NULL));
}
