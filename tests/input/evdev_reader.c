/* Runs in a guest: takes Vitrine's input devices from all other readers, says "ready", and prints their
 * events. Each report begins with its device's name. Repeats of a key go to standard error. */
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/input/events.h"

#define DEVICE_COUNT 4
#define PREFIX "Vitrine "

static struct pollfd devices[DEVICE_COUNT];
static char names[DEVICE_COUNT][64];

static bool open_devices(void)
{
    int count = 0;
    for (int i = 0; i < 32 && count < DEVICE_COUNT; i++) {
        char path[32];
        snprintf(path, sizeof(path), "/dev/input/event%d", i);
        int fd = open(path, O_RDONLY | O_CLOEXEC);
        if (ioctl(fd, EVIOCGNAME(sizeof(names[count])), names[count]) > 0 &&
            strncmp(names[count], PREFIX, strlen(PREFIX)) == 0 && ioctl(fd, EVIOCGRAB, 1) == 0)
            devices[count++] = (struct pollfd){.fd = fd, .events = POLLIN};
        else if (fd >= 0)
            close(fd);
    }
    return count == DEVICE_COUNT;
}

static void print_event(int device, const struct input_event *event)
{
    static bool is_within_report[DEVICE_COUNT];
    if (event->type == EV_KEY && event->value == 2) {
        fprintf(stderr, "repeat of %u\n", event->code);
        return;
    }
    if (event->type == EV_SYN && event->code == SYN_REPORT && !is_within_report[device])
        return;
    if (!is_within_report[device])
        printf("%s: ", names[device] + strlen(PREFIX));
    is_within_report[device] = event->type != EV_SYN;
    fputs(vt_event_text(event->type, event->code, event->value), stdout);
}

int main(void)
{
    /* However slow the guest is, nothing else in it keeps this program from reading. */
    const struct sched_param priority = {.sched_priority = 1};
    if (!open_devices() || mlockall(MCL_CURRENT | MCL_FUTURE) ||
        sched_setscheduler(0, SCHED_FIFO, &priority)) {
        perror("cannot take the four devices");
        return 1;
    }
    puts("ready");
    while (fflush(stdout) == 0 && poll(devices, DEVICE_COUNT, -1) > 0) {
        for (int i = 0; i < DEVICE_COUNT; i++) {
            struct input_event events[64];
            ssize_t size = devices[i].revents ? read(devices[i].fd, events, sizeof(events)) : 0;
            if (size < 0)
                return 1;
            for (size_t j = 0; j < (size_t)size / sizeof(*events); j++)
                print_event(i, &events[j]);
        }
    }
    return 1;
}
