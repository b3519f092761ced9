/* Leaves nothing behind when a test program ends, even by a crash or SIGKILL. Private to tests/support. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* The program's temporary folder, made at the first call. */
const char *vt_test_cleanup_folder(void);

/* Process groups to stop at the end. Removal tells whether the group was there. */
void vt_test_cleanup_add(pid_t group);
bool vt_test_cleanup_remove(pid_t group);
