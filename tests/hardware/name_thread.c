/* Enters a worker's sandbox, and names a new thread as CUDA does. The status is 0, or the errno. */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "host/sandbox/sandbox.h"

static void *name_self(void *status)
{
    char path[64];
    char name[16] = "";
    snprintf(path, sizeof(path), "/proc/self/task/%d/comm", gettid());
    FILE *file = fopen(path, "wb");
    if (!file || fputs("cuda-EvtHandlr", file) < 0 || fclose(file) || prctl(PR_GET_NAME, name))
        *(int *)status = errno;
    else
        *(int *)status = strcmp(name, "cuda-EvtHandlr") ? EBADMSG : 0;
    return NULL;
}

int main(void)
{
    struct vt_sandbox sandbox;
    pthread_t thread;
    int status = ECHILD;
    vt_sandbox_init(&sandbox, false);
    if (vt_sandbox_enter(&sandbox, VT_PROFILE_WORKER) && !pthread_create(&thread, NULL, name_self, &status))
        pthread_join(thread, NULL);
    _exit(status);
}
