/* How much of a VM's RAM may be shared with the host. */
#include "guest/transport/ram.h"

#include <limits.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "protocol/util/util.h"

#define MIB (UINT64_C(1) << 20)
#define SMALLEST_RESERVE (32 * MIB)
#define LARGEST_RESERVE (512 * MIB)
#define GROUPS "/sys/fs/cgroup"
/* Only a program that takes the pages first makes anyone wait for this many looks that find no more. Looks
 * are counted in place of time, since a machine that is slow to free pages is as slow to look. */
#define RETURN_LOOKS 2500u
#define RETURN_POLL_MS 2
#define EXPECTATION_TIME (60000 * VT_MS)

/* Linux frees a resource's pages some time after the host has answered its destruction, and tells nobody.
 * Until the deadline, this much RAM is expected to be available once they are all back. */
static _Atomic uint64_t expected_available;
static _Atomic uint64_t expectation_deadline;

struct ram {
    uint64_t total;
    uint64_t available;
};

/* What follows `key` on the first line that begins with it. */
static bool read_text(const char *folder, const char *name, const char *key, char text[PATH_MAX])
{
    FILE *file = snprintf(text, PATH_MAX, "%s/%s", folder, name) < PATH_MAX ? fopen(text, "re") : NULL;
    if (!file)
        return false;
    size_t length = strlen(key);
    bool found = false;
    while (!found && fgets(text, PATH_MAX, file))
        found = strncmp(text, key, length) == 0;
    fclose(file);
    if (!found)
        return false;
    text[strcspn(text, "\n")] = '\0';
    memmove(text, text + length, strlen(text + length) + 1);
    return true;
}

static uint64_t read_number(const char *folder, const char *name, const char *key, uint64_t otherwise)
{
    char text[PATH_MAX], *end = text;
    uint64_t value = read_text(folder, name, key, text) ? strtoull(text, &end, 10) : 0;
    return end == text ? otherwise : value;
}

static void heed_group(struct ram *ram, const char *folder)
{
    uint64_t limit = read_number(folder, "memory.max", "", UINT64_MAX);
    if (limit == UINT64_MAX)
        return;
    uint64_t used = read_number(folder, "memory.current", "", 0);
    uint64_t cached = read_number(folder, "memory.stat", "inactive_file ", 0) +
                      read_number(folder, "memory.stat", "active_file ", 0);
    ram->total = VT_MIN(ram->total, limit);
    ram->available = VT_MIN(ram->available, limit - VT_MIN(used - VT_MIN(cached, used), limit));
}

static struct ram measure(void)
{
    struct sysinfo system = {0};
    sysinfo(&system);
    struct ram ram = {.total = (uint64_t)system.totalram * system.mem_unit};
    ram.available = 1024 * read_number("/proc", "meminfo", "MemAvailable:", ram.total / 1024);

    char group[PATH_MAX], folder[sizeof(GROUPS) + PATH_MAX];
    if (!read_text("/proc/self", "cgroup", "0::", group))
        return ram;
    snprintf(folder, sizeof(folder), GROUPS "%s", group);
    for (; strlen(folder) >= strlen(GROUPS); *strrchr(folder, '/') = '\0')
        heed_group(&ram, folder);
    return ram;
}

uint64_t vt_ram_limit(void)
{
    return measure().total / 4 * 3 / MIB * MIB;
}

static uint64_t room_in(struct ram ram)
{
    uint64_t reserve = VT_MIN(VT_MAX(ram.total / 8, SMALLEST_RESERVE), LARGEST_RESERVE);
    return ram.available - VT_MIN(reserve, ram.available);
}

uint64_t vt_ram_room(void)
{
    return room_in(measure());
}

bool vt_ram_await_room(uint64_t size)
{
    uint64_t most = 0;
    for (unsigned looks = 0; looks < RETURN_LOOKS; looks++) {
        const struct ram ram = measure();
        if (size <= room_in(ram))
            return true;
        const struct ram expected = {ram.total, VT_MIN(expected_available, ram.total)};
        if (size > room_in(expected) || vt_now() >= expectation_deadline)
            return false;
        if (ram.available > most + MIB) {
            most = ram.available;
            looks = 0;
        }
        poll(NULL, 0, RETURN_POLL_MS);
    }
    expectation_deadline = 0;
    return false;
}

void vt_ram_note_taken(uint64_t size)
{
    uint64_t old = expected_available;
    while (!atomic_compare_exchange_weak(&expected_available, &old, old - VT_MIN(size, old)))
        continue;
}

void vt_ram_note_returning(uint64_t size)
{
    const uint64_t available = measure().available;
    const uint64_t last_deadline = atomic_exchange(&expectation_deadline, vt_deadline(EXPECTATION_TIME));
    const bool is_current = vt_now() < last_deadline;
    uint64_t old = expected_available;
    while (!atomic_compare_exchange_weak(&expected_available, &old,
                                         VT_MAX(is_current ? old : 0, available) + size))
        continue;
}
