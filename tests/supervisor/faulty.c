/* A driver that commits the fault in VT_FAULT when the process in VT_FAULT_IN loads it. */
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

static volatile int counter;

static __attribute__((noinline)) void *count_up(void *unused)
{
    counter++;
    return NULL;
}

static __attribute__((noinline)) void use_after_free(void)
{
    int *volatile number = calloc(1, sizeof(int));
    free(number);
    counter = *number;
}

static void race(void)
{
    pthread_t threads[2];
    for (int i = 0; i < 2; i++)
        pthread_create(&threads[i], NULL, count_up, NULL);
    for (int i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
}

__attribute__((constructor)) static void commit_fault(void)
{
    char name[16] = "";
    const char *fault = getenv("VT_FAULT");
    prctl(PR_GET_NAME, name);
    if (strcmp(name, getenv("VT_FAULT_IN")) != 0)
        return;
    if (!strcmp(fault, "address")) {
        use_after_free();
    } else if (!strcmp(fault, "undefined")) {
        counter = INT_MAX;
        count_up(NULL);
    } else if (!strcmp(fault, "thread")) {
        race();
    } else {
        raise(SIGKILL);
    }
}
