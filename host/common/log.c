/* The host's log: single lines on standard error. */
#include "host/common/log.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "protocol/util/shared_pages.h"

#define MAX_TEXT 768
#define COUNT_BITS 24
#define COUNT_MASK ((UINT64_C(1) << COUNT_BITS) - 1)
/* Well under the 1.25 s after which a guest without a device gives up. */
#define RELAY_PATIENCE (500 * VT_MS)
#define RELAY_POLL_MICROSECONDS 200

static char process_name[32];
static int relay = -1;
static atomic_bool relay_is_behind;
static atomic_uint lost_lines;
static struct vt_log_limit limit = {.fd = -1};
/* Shared by all processes: the millisecond at which the current second began, above its count of lines. One
 * word, because a process may be killed at any moment and so must hold no lock. */
static _Atomic uint64_t *current_second;

void vt_log_set_name(const char *name)
{
    snprintf(process_name, sizeof(process_name), "%s%s", name ? name : "", name ? ": " : "");
}

void vt_log_use_relay(int socket)
{
    relay = socket;
}

bool vt_log_limit_rate(uint32_t lines)
{
    limit.lines = lines;
    current_second = vt_shared_pages_create("log-rate", sizeof(*current_second), &limit.fd);
    return current_second;
}

struct vt_log_limit vt_log_get_limit(void)
{
    return limit;
}

bool vt_log_join_limit(struct vt_log_limit given)
{
    if (given.fd < 0)
        return true;
    limit.lines = given.lines;
    current_second = vt_shared_pages_join(given.fd, sizeof(*current_second), PROT_READ | PROT_WRITE);
    return current_second;
}

void vt_log_lift_limit(void)
{
    current_second = NULL;
}

/* So that a cause is in the log before the guest hears of its effect. A stuck log is waited for only once. */
static void wait_for_relay(void)
{
    uint64_t deadline = vt_deadline(relay_is_behind ? 0 : RELAY_PATIENCE);
    int unread = 0;
    while (!ioctl(relay, TIOCOUTQ, &unread) && unread && vt_now() < deadline)
        usleep(RELAY_POLL_MICROSECONDS);
    relay_is_behind = unread != 0;
}

static bool send_to_relay(const char *line, size_t length)
{
    wait_for_relay(); /* for room, after what a driver has printed */
    bool is_sent = send(relay, line, length, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
    wait_for_relay();
    return is_sent;
}

static bool write_line(const char *name, const char *text)
{
    char line[4 * MAX_TEXT + 64];
    size_t length = (size_t)snprintf(line, sizeof(line), "vitrine-host: %s", name);
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c < 0x20 || *c > 0x7e || *c == '\\')
            length += (size_t)snprintf(line + length, sizeof(line) - length, "\\x%02x", *c);
        else
            line[length++] = (char)*c;
    }
    line[length++] = '\n';
    /* One write, so that lines of different processes never mix. */
    return relay >= 0 ? send_to_relay(line, length) : write(STDERR_FILENO, line, length) >= 0;
}

static void tell_of_lost_lines(void)
{
    char text[MAX_TEXT];
    unsigned count = atomic_exchange(&lost_lines, 0);
    if (!count)
        return;
    snprintf(text, sizeof(text), "the log has not taken %u lines; see that standard error is read", count);
    if (!write_line(process_name, text))
        lost_lines += count;
}

/* Counts a line, and returns its number within the current second, from 1. */
static uint64_t count_line(void)
{
    uint64_t before = atomic_load(current_second);
    uint64_t after;
    do {
        uint64_t now = vt_now() / VT_MS;
        if (!before || now - (before >> COUNT_BITS) >= 1000)
            after = now << COUNT_BITS | 1;
        else
            after = before + ((before & COUNT_MASK) != COUNT_MASK);
    } while (!atomic_compare_exchange_weak(current_second, &before, after));
    return after & COUNT_MASK;
}

void vt_log(const char *format, ...)
{
    char text[MAX_TEXT];
    uint64_t number = current_second ? count_line() : 0;
    if (number == (uint64_t)limit.lines + 1) {
        snprintf(text, sizeof(text),
                 "the log is past --max-log-rate %" PRIu32 ", and drops the rest of this second's lines",
                 limit.lines);
        write_line("", text);
    }
    if (number > limit.lines)
        return;

    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    tell_of_lost_lines();
    if (!write_line(process_name, text))
        lost_lines++;
}
