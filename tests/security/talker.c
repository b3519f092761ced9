/* A library that the loader takes for a driver. It uses its standard descriptors as VT_TALK says. */
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

static void meddle(void)
{
    bool has_terminal = false, has_read = false, has_truncated = false;
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        char byte;
        has_terminal |= isatty(fd);
        has_read |= poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 0) == 1 && read(fd, &byte, 1) == 1;
        has_truncated |= !ftruncate(fd, 0);
    }
    fprintf(stderr, "terminal %d, read %d, truncated %d, \033[6n.\n", has_terminal, has_read, has_truncated);
}

static void die_talking(void)
{
    for (int i = 0; i < 5000; i++)
        fprintf(i % 2 ? stdout : stderr, "line %d of a long report\n", i);
    fputs("last words", stderr);
    raise(SIGKILL);
}

static void *flood(void *unused)
{
    static const char line[] = "a driver that has much to say\n";
    while (write(STDERR_FILENO, line, strlen(line)) > 0)
        continue;
    return NULL;
}

static bool is_in(const char *process)
{
    char name[16] = "";
    prctl(PR_GET_NAME, name);
    return !strcmp(name, process);
}

__attribute__((constructor)) static void talk(void)
{
    const char *what = getenv("VT_TALK");
    pthread_t thread;
    if (!strcmp(what, "meddle") && is_in("vitrine-probe"))
        meddle();
    if (!strcmp(what, "die") && is_in("vitrine-probe"))
        die_talking();
    if (!strcmp(what, "flood") && is_in("vitrine-worker") && !pthread_create(&thread, NULL, flood, NULL))
        pthread_detach(thread);
}
