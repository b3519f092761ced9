/* System calls that may never return, made in a process of their own. Linux waits for room in virtio-gpu's
 * queue past any signal, and a host that has gone makes none. A thread that waited so would keep the
 * application from ever ending. The application gets no SIGCHLD, and its wait() sees no child. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define VT_SUBPROCESS_MAX_DATA 256u

/* Gets a duplicate of the caller's descriptor and a copy of its data. It allocates nothing and takes no lock.
 * Returns 0 or an errno. */
typedef int vt_subprocess_job(int fd, void *data);

/* Returns the job's result, with `data` as it left it. Returns ETIMEDOUT once it has stood still for
 * `patience` nanoseconds; the subprocess then holds the file until its call returns. Where a sandbox allows
 * no subprocess, the caller runs the job itself. */
int vt_subprocess_run(int fd, vt_subprocess_job *job, void *data, size_t size, uint64_t patience);

/* Leaves the last close of a file to a subprocess, which makes it once `fd` is closed or the application has
 * ended. Until then `fd` is a pipe, on which every ioctl fails. False leaves `fd` as it was. */
bool vt_subprocess_take_file(int fd);
