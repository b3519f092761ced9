/* Preloaded into QEMU, this stands for a user who resizes its window: no display of QEMU's takes Vitrine's
 * console on a host without a GPU. It uses the calls that QEMU exports to its display modules.
 * Each pair of 32-bit words on the FIFO that VT_RESIZER_FIFO names is a new size for the first console. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

struct ui_info {
    uint16_t millimetres[2];
    int32_t offset[2];
    uint32_t size[2];
    uint32_t later_fields[8];
};

#define FROM_QEMU __attribute__((weak, visibility("default")))
FROM_QEMU void *qemu_console_lookup_by_index(unsigned index);
/* Newer versions have the second name. */
FROM_QEMU int dpy_set_ui_info(void *console, struct ui_info *info, bool delay);
FROM_QEMU int qemu_console_set_ui_info(void *console, struct ui_info *info, bool delay);
FROM_QEMU void bql_lock_impl(const char *file, int line);
FROM_QEMU void bql_unlock(void);

static int (*set_ui_info)(void *console, struct ui_info *info, bool delay);

static void *serve(void *path)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    int fifo = open(path, O_RDWR | O_CLOEXEC);
    for (struct ui_info info = {{0}}; read(fifo, info.size, sizeof(info.size)) == sizeof(info.size);) {
        bql_lock_impl(__FILE__, __LINE__);
        set_ui_info(qemu_console_lookup_by_index(0), &info, false);
        bql_unlock();
    }
    return NULL;
}

/* The launcher's other programs load this too, and lack QEMU's functions. */
__attribute__((constructor)) static void start(void)
{
    pthread_t thread;
    char *path = getenv("VT_RESIZER_FIFO");
    set_ui_info = dpy_set_ui_info ? dpy_set_ui_info : qemu_console_set_ui_info;
    if (path && set_ui_info)
        pthread_create(&thread, NULL, serve, path);
}
